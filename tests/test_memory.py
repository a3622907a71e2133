"""Budgets and resuming. What a budget saves is measured in benchmarks/."""

import re

import pytest
from helpers import correlated, inputs, prepare
from oracles import judge_model

import cggm
from benchmarks.certificate import certify
from cggm._util.files import read_json
from cggm.pipeline import jobs
from cggm.settings.resolve import resolve
from cggm.tuning.checkpoint import Checkpoint


def test_a_budget_that_is_too_small_is_refused_with_a_figure_that_works():
    x, y = correlated(60, 3000, 400)
    with pytest.raises(cggm.InputError, match="memory_mb is 1, too little") as refusal:
        cggm.fit(x, y, 0.6, 0.8, memory_mb=1, threads=2)
    needed = int(re.search(r"at least (\d+)", str(refusal.value))[1])
    tight, free = (
        cggm.fit(x, y, 0.6, 0.8, memory_mb=mb, tol=1e-4, threads=2) for mb in (needed, None)
    )
    assert tight.history[-1]["blocks"] > free.history[-1]["blocks"]
    assert tight.objective == pytest.approx(free.objective, rel=1e-6)
    assert judge_model(x, y, tight)[1] < 1.01e-4


@pytest.mark.parametrize("method", ["alternating", "joint"])
def test_dense_methods_refuse_what_will_not_fit(method):
    with pytest.raises(cggm.InputError, match="method 'block'"):
        cggm.fit(*correlated(60, 100, 600), 0.4, 0.8, method=method, memory_mb=30)


def test_the_baseline_serves_a_search():
    model = cggm.fit_to_edges(*correlated(60, 40, 30), 60, 30, method="joint")
    assert (model.precision.nnz, model.theta.nnz) == pytest.approx((30 + 120, 30), rel=0.02)


@pytest.mark.parametrize("filled", [0, 1000])
def test_the_benchmarks_certificate_agrees_with_dense_algebra(monkeypatch, filled):
    monkeypatch.setattr("benchmarks.certificate._FILLED", filled)
    monkeypatch.setattr("benchmarks.certificate._CELLS", 400)
    x, y = correlated(40, 70, 50)
    model = cggm.fit(x, y, 0.55, 0.6)
    model.lambda_network, model.lambda_snp = 0.5, 0.5
    found = certify(x, y, model.precision, model.theta, (0.5, 0.5))
    assert found == pytest.approx(judge_model(x, y, model)[:2], rel=1e-9)


def test_genotypes_stay_one_byte_each(clean, tmp_path):
    study = prepare(inputs(clean), tmp_path)
    assert (tmp_path / "study/genotypes.bin").stat().st_size == 61 * (study.store.rows.max() + 1)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_killed_search_resumes_unless_its_settings_changed(clean, tmp_path, monkeypatch, seed):
    prepare(inputs(clean), tmp_path)
    files = tmp_path / "study", tmp_path / "model.npz", tmp_path / "search.json"
    save, finished = Checkpoint.save, []

    def save_then_die(self, trials, solution):
        save(self, trials, solution)
        if len(trials) == 2:
            finished.extend(trials)
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save", save_then_die)
        jobs.fit(resolve(inputs(clean)).for_job("fit"), *files, 1, None)
    assert not files[1].exists()
    jobs.fit(resolve(inputs(clean, seed=seed)).for_job("fit"), *files, 1, None)
    trials = read_json(files[2])["trials"]
    resumed = trials[:2] == finished and trials[2]["lambda_snp"] == pytest.approx(
        finished[1]["lambda_snp"]
    )
    assert resumed == (seed == 0)
    assert cggm.load(files[1]).theta.nnz == 24 and not (tmp_path / "resume.npz").exists()

"""A search that is killed and resumed ends exactly where an undisturbed one does."""

import errno
import logging
import shutil
from unittest.mock import Mock

import numpy as np
import pytest
import scipy.sparse as sp

import cggm
from cggm._util.files import read_json
from cggm.pipeline.stages.fitting import CHECKPOINT
from cggm.solver import hybrid
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import Options, Penalties, Problem
from cggm.tuning import checkpoint
from cggm.tuning.checkpoint import Checkpoint, ResumableSolver
from cggm.tuning.edge_count import stages
from tests.support.helpers import correlated, inputs
from tests.support.stages import run_jobs

BIC = {"network": {"by": "bic"}}
FDR = {"snp": {"by": "fdr", "value": 0.2}}
SEARCHES = {
    "edges": {},
    "bic": {"penalty": BIC},
    "fdr": {"penalty": FDR},
    "both": {"penalty": BIC | FDR},
    "dual ascent": {"penalty": BIC},
    "working set": {},
    "joint": {"solver": {"method": "joint"}, "penalty": {"network": {"value": 1}}},
}


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkpoint")
    cggm.simulate.study(120, 100, 30).write(folder)
    config = inputs(folder, confidence={"permutations": 3})
    return config, run_jobs(config, folder / "out", "prepare")


def fit(config, out, monkeypatch=None, killed_after=None):
    """The model's bytes and the trials; or None if killed after that many saves."""
    if killed_after:
        save, saves = Checkpoint.save_if_due, iter(range(1, 1000))

        def save_then_die(self, state, shared):
            save(self, state, shared)
            if next(saves) == killed_after:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Checkpoint, "is_due", lambda self: True)
            patch.setattr(Checkpoint, "save_if_due", save_then_die)
            run_jobs(config, out, "fit")
        return None
    run_jobs(config, out, "fit")
    assert not (out / CHECKPOINT).exists()
    trials = [trial | {"seconds": 0} for trial in read_json(out / "work/search.json")["trials"]]
    nulls = [path.read_bytes() for path in out.glob("work/refits/*")]
    return (out / "model.npz").read_bytes(), nulls, trials


@pytest.mark.parametrize("name", SEARCHES)
def test_a_resumed_search_gives_the_same_files(prepared, tmp_path, monkeypatch, caplog, name):
    if name == "dual ascent":
        monkeypatch.setattr(hybrid, "_MIN_WIDTH", 0)
        monkeypatch.setattr(hybrid, "_LARGE_COMPONENT_GENES", 0)
    if name == "working set":  # as with many SNPs
        monkeypatch.setattr(stages, "_MAX_SNPS_TO_ALWAYS_SCAN", 0)
    caplog.set_level(logging.INFO, "cggm")
    config, out = prepared[0] | SEARCHES[name], shutil.copytree(prepared[1], tmp_path / "out")
    undisturbed = fit(config, out)
    fits = len(undisturbed[-1])
    for kills in ([1], [fits // 2, 1], [fits]):
        for killed_after in kills:
            fit(config, out, monkeypatch, killed_after)
        caplog.clear()
        assert fit(config, out) == undisturbed
        assert f"Resuming the search after fit {sum(kills)}" in caplog.text
    engines = {step.get("engine") for step in cggm.load(out / "model.npz").history}
    assert "dual" in engines or name != "dual ascent"


@pytest.mark.parametrize("change", [{"seed": 1}, {"solver": {"memory_mb": 500}}, "damage"])
def test_a_checkpoint_of_another_search_is_ignored(prepared, tmp_path, monkeypatch, caplog, change):
    caplog.set_level(logging.INFO, "cggm")
    config, out = prepared[0], shutil.copytree(prepared[1], tmp_path / "out")
    fit(config, out, monkeypatch, killed_after=2)
    if change == "damage":
        (out / CHECKPOINT).write_bytes((out / CHECKPOINT).read_bytes()[:5000])
    else:
        config = config | change
    assert fit(config, out) == fit(config, out) and "Resuming" not in caplog.text


def test_a_search_goes_on_without_room_for_its_checkpoint(prepared, tmp_path, monkeypatch):
    config, out = prepared[0], shutil.copytree(prepared[1], tmp_path / "out")
    undisturbed, attempts = fit(config, out), []

    def refuse(*arguments):
        attempts.append(arguments)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(checkpoint, "_MIN_SECONDS_BETWEEN_SAVES", -1)
    monkeypatch.setattr(checkpoint, "save_snapshot", refuse)
    assert fit(config, out) == undisturbed and attempts


def test_a_refusal_is_repeated_to_a_resumed_search(tmp_path, monkeypatch):
    monkeypatch.setattr(Checkpoint, "is_due", lambda self: True)
    x, y = correlated(40, 10, 6)
    indefinite, theta = sp.csr_matrix(2 - np.eye(6)), sp.csr_matrix((10, 6))

    def search():
        with thread_pool(1) as pool:
            problem = Problem(DenseInputs(x, pool), y, None)
            solver = ResumableSolver(
                problem, Options(), pool, Checkpoint(tmp_path / "saved", "key")
            )
            with pytest.raises(cggm.InputError, match="positive definite"):
                solver.restart(indefinite, theta)
            solver.restart(sp.identity(6), theta)
            return solver.solve(Penalties(0.3, 0.3, 0.3)).objective

    first = search()
    monkeypatch.setattr(hybrid.Hybrid, "restart", Mock(side_effect=AssertionError))
    assert search() == first

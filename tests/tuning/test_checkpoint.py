"""Resuming a search that was killed."""

import pytest

import cggm
from cggm._util.files import read_json
from cggm.pipeline import jobs
from cggm.settings.resolve import resolve
from cggm.tuning.checkpoint import Checkpoint
from tests.support.helpers import inputs, prepare


@pytest.mark.parametrize("seed", [0, 1])
def test_a_killed_search_resumes_unless_its_settings_changed(clean, tmp_path, monkeypatch, seed):
    prepare(inputs(clean), tmp_path)
    files = tmp_path / "work/study", tmp_path / "model.npz", tmp_path / "search.json"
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

"""Full disks and folders that cannot be written to."""

import errno
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from cggm import cli
from cggm.pipeline.caches import redirect_unwritable_caches
from cggm.pipeline.terminal.logs import log, logged
from tests.pipeline.fakes import Run
from tests.support.helpers import inputs, room_for
from tests.support.stages import DRAWING, run_jobs

FULL_DEVICE = Path("/dev/full")


@pytest.mark.parametrize("job", ["prepare", "fit", "findings", "tables", "summary", *DRAWING[:2]])
def test_a_job_without_room_names_the_file_and_the_remedy(
    job, clean, result, tmp_path, monkeypatch
):
    monkeypatch.setenv("CGGM_LOGS_FOLLOWED", "1")
    out = shutil.copytree(result, tmp_path / "out")
    with room_for(1500), pytest.raises(SystemExit), logged(tmp_path / "log"):
        log.setLevel("WARNING")
        run_jobs(inputs(clean, confidence={"permutations": 0}), out, job)
    last = (tmp_path / "log").read_text().splitlines()[-1]
    assert last.startswith(f"ERROR: {out}/") and "Make room" in last and "partial" not in last
    assert not list(out.rglob("*.partial"))


@pytest.mark.parametrize(
    ("code", "remedy"),
    [
        (errno.ENOSPC, "Make room"),
        (errno.EDQUOT, "Make room"),
        (errno.EROFS, "Change its permissions"),
        (errno.EACCES, "Change its permissions"),
        (errno.ESTALE, "The file system failed"),
        (errno.EINVAL, "A fault in cggm"),
    ],
)
def test_the_systems_error_is_found_inside_a_librarys(tmp_path, code, remedy):
    with pytest.raises(SystemExit), logged(tmp_path / "log"):
        raise RuntimeError("could not write") from OSError(code, os.strerror(code), "a.tsv")
    text = (tmp_path / "log").read_text()
    assert remedy in text and ("Traceback" in text) == (code == errno.EINVAL)


@pytest.mark.skipif(not FULL_DEVICE.exists(), reason="needs /dev/full")
def test_a_log_without_room_gives_no_traceback(capsys):
    with pytest.raises(SystemExit), logged(FULL_DEVICE):
        pass
    printed = capsys.readouterr().err
    assert "No space left on device. Make room" in printed and "Traceback" not in printed


def test_a_job_that_could_log_nothing_is_blamed_on_the_full_disk(monkeypatch, tmp_path):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=0))
    run = Run(monkeypatch)
    run.fail(run.start("fit", tmp_path / "logs/fit.log"))
    assert f"ERROR: The disk that holds {tmp_path} is full." in run.exit()


@pytest.fixture
def environment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path / "home")})
    return os.environ


def test_a_usable_home_is_left_alone(environment):
    redirect_unwritable_caches()
    assert not {"XDG_CACHE_HOME", "MPLCONFIGDIR"} & set(environment)


def test_a_full_home_is_avoided(environment, tmp_path):
    with room_for(10_000):
        redirect_unwritable_caches()
    assert environment["XDG_CACHE_HOME"] == str(tmp_path / ".snakemake/cache")


def test_cggm_run_avoids_a_home_that_cannot_be_written_to(environment, tmp_path, monkeypatch):
    (tmp_path / "home").touch()  # a file, since root could write to any folder
    monkeypatch.setattr(os, "execv", lambda *_: None)
    cli._run([])
    for name in ("XDG_CACHE_HOME", "MPLCONFIGDIR"):
        assert Path(environment[name]).is_relative_to(tmp_path / ".snakemake")

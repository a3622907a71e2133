"""The wheel, and the `cggm` command that it installs."""

import os
import subprocess
import sys
import zipfile

import pytest
import yaml

from cggm import cli
from cggm._util.records import as_plain
from cggm.settings.definitions import Settings
from tests.support.helpers import ROOT, inputs


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    """The `cggm` command of an unpacked wheel."""
    site = tmp_path_factory.mktemp("site")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", site],
        cwd=ROOT,
        check=True,
    )
    with zipfile.ZipFile(next(site.glob("*.whl"))) as wheel:
        wheel.extractall(site)
        tracked = {
            p.relative_to(ROOT).as_posix()
            for p in (ROOT / "workflow").rglob("*")
            if p.is_file() and p.suffix != ".pyc"
        }
        assert {f"cggm/_workflow/{name}" for name in tracked} | {
            "cggm/export/report/report.js",
            "cggm/py.typed",
        } <= set(wheel.namelist())

    def run(folder, *arguments):
        main = [sys.executable, "-c", "from cggm.cli import main; main()", *arguments]
        return subprocess.run(
            main,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(site)},
            capture_output=True,
            text=True,
        )

    run.site = site
    return run


def test_init_writes_the_defaults_and_never_overwrites(command, tmp_path):
    assert command(tmp_path, "init").returncode == 0
    assert yaml.safe_load((tmp_path / "study.yaml").read_text()) == as_plain(Settings())
    again = command(tmp_path, "init")
    assert again.returncode == 1 and "already exists" in again.stderr


def test_run_uses_the_packaged_workflow_and_the_study_file(command, clean, tmp_path, monkeypatch):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(inputs(clean)))
    monkeypatch.setenv("HOME", str(tmp_path / "study.yaml"))  # where nothing can be written
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    done = command(tmp_path, "run", "results/work/study/study.json", "--verbose")
    assert done.returncode == 0 and "Kept 61 samples" in done.stderr
    assert "rule prepare:" in done.stderr and "61 of its 61 samples" in done.stderr  # as verbose
    assert str(command.site / "cggm/_workflow/Snakefile") in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("given", "adds_cores"), [("--jobscript", True), ("--jobs=2", False), ("-c2", False)]
)
def test_cores_are_added_unless_they_are_given(monkeypatch, given, adds_cores):
    commands = []
    monkeypatch.setattr(os, "execv", lambda _, command: commands.append(command))
    cli._run([given])
    assert ("--cores" in commands[0]) == adds_cores

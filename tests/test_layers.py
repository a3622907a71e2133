"""The import contracts in pyproject.toml, which `make lint` checks, catch what they should."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.helpers import ROOT


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "cggm", tmp_path / "cggm", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    return tmp_path


def lint_imports(folder):
    """It checks the package in the folder that it is run from."""
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    return subprocess.run(command, cwd=folder, text=True, capture_output=True)


def test_an_unchanged_copy_passes(copy):
    done = lint_imports(copy)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("layer", "imported"),
    [
        ("study", "cggm.export.tables"),  # backward
        ("stats", "cggm._util.files"),  # these three run downward, but are forbidden
        ("solver", "cggm.settings.fields"),
        ("traits", "cggm.study.load"),
    ],
)
def test_a_backward_or_forbidden_import_fails(copy, layer, imported):
    (copy / "cggm" / layer / "stray.py").write_text(f"import {imported}\n")
    done = lint_imports(copy)
    assert done.returncode == 1 and f"cggm.{layer}.stray -> {imported}" in done.stdout

"""Running a study that one of the shared tools has written."""

import shutil
import subprocess
from contextlib import chdir

import pytest
import yaml

from tests.support.stages import run_stages


def need_gemma_examples():
    command = ["dpkg", "-L", "gemma-doc"]
    if not shutil.which("dpkg") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("needs the genotypes in Debian's gemma-doc")


def run_study(folder, **changes):
    """Run `folder`'s study.yaml, into the `results` beside it, where the judges look."""
    settings = yaml.safe_load((folder / "study.yaml").read_text()) | changes
    with chdir(folder):
        return run_stages(settings, folder / "results", 1)

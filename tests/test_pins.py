"""The pinned environments agree with each other and with pyproject.toml."""

import runpy
import sys
import tomllib
from importlib import metadata

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.helpers import ROOT

PYTHONS = ["3.11", "3.12", "3.13", "3.14"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def applying(lines, python):
    where = {"python_version": python, "python_full_version": f"{python}.0", "extra": ""}
    return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(where)]


def pins(lines, python):
    found = applying(lines, python)
    return {pin.name: str(pin.specifier).removeprefix("==") for pin in found}


def locked(name, python):
    return pins((ROOT / "envs" / name).read_text().splitlines(), python)


def conda_environment():
    return yaml.safe_load((ROOT / "envs/cggm.yaml").read_text())


def conda_pins():
    return pins(conda_environment()["dependencies"][-1]["pip"], "3.11")


def test_the_conda_environment_has_the_tested_pins():
    written = (ROOT / "envs/cggm.yaml").read_text()
    assert written == runpy.run_path(str(ROOT / "envs/sync.py"))["environment"](), "run `make lock`"
    pinned = conda_pins()
    assert pinned.items() <= locked("requirements-dev.txt", "3.11").items()
    needed = {r.name for r in applying(PROJECT["dependencies"], "3.11")}
    assert needed - set(pinned) == {"snakemake", "jsonschema"} and "pandas-plink" in pinned


def test_a_mirror_of_conda_forge_alone_can_build_the_conda_environment():
    assert conda_environment()["channels"] == ["conda-forge"]


@pytest.mark.parametrize("python", PYTHONS)
def test_the_pins_for_running_meet_the_requirements_and_are_those_tested(python):
    run, dev = locked("requirements.txt", python), locked("requirements-dev.txt", python)
    assert run.items() <= dev.items() and not {"pytest", "mypy", "cvxpy"} & set(run)
    for wanted in applying(PROJECT["dependencies"], python):
        assert run[wanted.name] in wanted.specifier
    old = python in ("3.11", "3.12")
    assert ("pandas-plink" in run) == run["numpy"].startswith("1.") == old
    assert run["pandas"].startswith("2.") == old


def test_the_pins_for_running_need_nothing_else():
    """They are installed with --no-deps, and the tests' own packages would hide a gap."""
    python = "{}.{}".format(*sys.version_info)
    run = locked("requirements.txt", python)
    for name in run:
        for needed in applying(metadata.requires(name) or (), python):
            assert canonicalize_name(needed.name) in run, f"{name} needs {needed}"

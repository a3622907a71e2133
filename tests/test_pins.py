"""The pinned environments agree with each other and with pyproject.toml."""

import os
import re
import runpy
import subprocess
import sys
import tomllib
import venv
import zipfile
from importlib import metadata

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.helpers import ROOT

PYTHONS = ["3.11", "3.12", "3.13", "3.14"]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = PYPROJECT["project"]
SYNC = runpy.run_path(str(ROOT / "envs/sync.py"))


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


def test_the_conda_environment_has_the_tested_pins():
    for name, text in SYNC["files"]().items():
        assert (ROOT / "envs" / name).read_text() == text, "run `make lock`"
    pinned = locked("requirements-jobs.txt", "3.11")
    assert pinned.items() <= locked("requirements-dev.txt", "3.11").items()
    needed = {r.name for r in applying(PROJECT["dependencies"], "3.11")}
    assert needed - set(pinned) == {"snakemake", "jsonschema"} and "pandas-plink" in pinned


def test_a_mirror_of_conda_forge_alone_can_build_the_conda_environment():
    assert conda_environment()["channels"] == ["conda-forge"]


def test_every_package_of_the_conda_environment_is_pinned():
    from_conda = conda_environment()["dependencies"]
    for pin in from_conda + SYNC["locked"]("requirements-jobs.txt"):
        assert re.fullmatch(r"[\w.-]+==\d[\w.]*", pin)  # so the shell needs no quotes either
    versions = dict(pin.split("==") for pin in from_conda)
    assert re.fullmatch(r"3\.11\.\d+", versions["python"]) and "pip" in versions
    assert not {"libgcc", "ld_impl_linux-64", "libuuid", "libcxx"} & set(versions), "not portable"


def test_the_conda_environment_hides_the_users_own_packages():
    environment = conda_environment()
    assert environment["variables"]["PYTHONNOUSERSITE"] == "1"
    assert all(isinstance(pin, str) for pin in environment["dependencies"]), "conda would run pip"


def test_the_wheel_has_the_whole_conda_environment():
    """Without the script, Snakemake would build it with no packages, and say nothing."""
    included = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]
    assert {f"envs/{name}" for name in SYNC["files"]()} <= set(included)


def test_the_pip_step_neither_counts_on_nor_changes_the_users_own_packages(tmp_path):
    """A venv stands in for conda's environment. tests/manual/conda.sh tries the real one."""
    prefix, local = tmp_path / "a project (1)" / "env", tmp_path / "home" / ".local"
    venv.create(prefix, system_site_packages=True, symlinks=True, with_pip=True)
    packages = "lib/python{}.{}/site-packages".format(*sys.version_info)
    with zipfile.ZipFile(tmp_path / "planted-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("planted.py", "")
        for name, text in {
            "METADATA": "Metadata-Version: 2.1\nName: planted\nVersion: 1\n",
            "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
            "RECORD": "planted.py,,\n",
        }.items():
            wheel.writestr(f"planted-1.dist-info/{name}", text)
        wheel.extractall(local / packages)
    before = set(local.rglob("*"))

    script, text = prefix.with_suffix(".post-deploy.sh"), SYNC["post_deploy"](["planted==1"])
    script.write_text(text)
    variables = {"HOME": local.parent, "CONDA_PREFIX": prefix, "PYTHONPATH": local / packages}
    variables |= dict.fromkeys(["PYTHONUSERBASE", "PIP_PREFIX", "PIP_ROOT", "PIP_TARGET"], local)
    variables |= {"PIP_USER": "1", "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": tmp_path}
    command = f"{text.splitlines()[0].removeprefix('#!')} {script}"  # as Snakemake forms it
    subprocess.run(command, shell=True, check=True, env=os.environ | variables)
    assert (prefix / packages / "planted.py").exists() and set(local.rglob("*")) == before


@pytest.mark.parametrize("python", PYTHONS)
def test_the_pins_for_running_meet_the_requirements_and_are_those_tested(python):
    run, dev = locked("requirements.txt", python), locked("requirements-dev.txt", python)
    assert run.items() <= dev.items() and not {"pytest", "mypy", "cvxpy"} & set(run)
    for wanted in applying(PROJECT["dependencies"], python):
        assert run[wanted.name] in wanted.specifier
    old = python in ("3.11", "3.12")
    assert ("pandas-plink" in run) == run["numpy"].startswith("1.") == old
    assert run["pandas"].startswith("2.") == old


@pytest.mark.skipif(bool(os.environ.get("CGGM_UNLOCKED")), reason="needs the locked versions")
def test_the_pins_for_running_need_nothing_else():
    """They are installed with --no-deps, and the tests' own packages would hide a gap."""
    python = "{}.{}".format(*sys.version_info)
    run = locked("requirements.txt", python)
    for name in run:
        for needed in applying(metadata.requires(name) or (), python):
            assert canonicalize_name(needed.name) in run, f"{name} needs {needed}"

"""What differs from one Python to the next: the pins, the .bed decoder and pandas' defaults."""

import runpy
import sys
import tomllib
from importlib import metadata

import numpy as np
import pandas as pd
import pytest
import yaml
from bed_reader import to_bed
from helpers import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from cggm import InputError
from cggm.export.cytoscape.elements import elements
from cggm.export.tables import write_tables
from cggm.findings.frames import Findings
from cggm.findings.layout import lay_out
from cggm.readers.genotypes.codes import as_copies
from cggm.readers.genotypes.plink1 import Plink1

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


def conda_pins():
    environment = yaml.safe_load((ROOT / "envs/cggm.yaml").read_text())
    return pins(environment["dependencies"][-1]["pip"], "3.11")


def test_the_conda_environment_has_the_tested_pins():
    written = (ROOT / "envs/cggm.yaml").read_text()
    assert written == runpy.run_path(str(ROOT / "envs/sync.py"))["environment"](), "run `make lock`"
    pinned = conda_pins()
    assert pinned.items() <= locked("requirements-dev.txt", "3.11").items()
    needed = {r.name for r in applying(PROJECT["dependencies"], "3.11")}
    assert needed - set(pinned) == {"snakemake", "jsonschema"} and "pandas-plink" in pinned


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


def written_by_bed_reader(folder, samples):
    """The fileset, and its copies of the allele in column 5 as variants × samples."""
    calls = np.random.default_rng(samples).choice([0, 1, 2, np.nan], (23, samples))
    calls[3], calls[4], calls[5] = np.nan, 0, 2
    to_bed(folder / "x.bed", calls.T)
    return Plink1(*(folder / f"x.{ending}" for ending in ("bed", "bim", "fam"))), calls


def decoded(fileset, wanted, step):
    everyone = np.arange(len(fileset.samples))
    for _, codes in fileset.screen(wanted, everyone, step, lambda counts: counts.missing >= 0):
        yield as_copies(codes)


SUBSETS = {"all": range(23), "some": [1, 3, 4, 15, 16, 22], "last": [22]}


@pytest.mark.parametrize("samples", [1, 8, 9, 10, 11, 259])
@pytest.mark.parametrize("subset", SUBSETS)
@pytest.mark.parametrize("decoder", ["pandas_plink", "pgenlib"])
def test_either_decoder_gives_the_calls_written(decoder, subset, samples, tmp_path, monkeypatch):
    if decoder == "pandas_plink" and sys.version_info >= (3, 13):
        pytest.skip("pandas-plink needs Python 3.11 or 3.12")
    other = "pgenlib" if decoder == "pandas_plink" else "pandas_plink"
    monkeypatch.setitem(sys.modules, other, None)  # as if it were not installed
    fileset, calls = written_by_bed_reader(tmp_path, samples)
    wanted = np.isin(np.arange(len(calls)), SUBSETS[subset])
    chunks = list(decoded(fileset, wanted, 5))
    assert all(0 < len(chunk) <= 5 for chunk in chunks)
    np.testing.assert_array_equal(np.vstack(chunks), calls[wanted].astype(np.float32), strict=True)
    assert not list(decoded(fileset, np.zeros_like(wanted), 5))


def test_pgenlib_names_the_files_of_a_bed_that_was_cut_short(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas_plink", None)
    fileset, calls = written_by_bed_reader(tmp_path, 9)
    fileset.path.write_bytes(fileset.path.read_bytes()[:-1])
    with pytest.raises(InputError, match=r"x\.bed: damaged, or its \.bim or \.fam"):
        list(decoded(fileset, np.ones(len(calls), bool), 5))


@pytest.mark.parametrize("dtype", [object, "string", None])
def test_text_is_escaped_whatever_its_dtype(dtype, result, tmp_path):
    findings = Findings.load(result / "findings")
    symbols = ["=1+1", "bell\x07", None, *[""] * (len(findings.genes) - 3)]
    findings.genes["chrom"] = pd.Series(symbols, dtype=dtype)
    write_tables(findings, [], tmp_path)
    rows = [line.split("\t") for line in (tmp_path / "genes.tsv").read_text().splitlines()]
    assert [row[2] for row in rows[:5]] == ["chrom", "'=1+1", "bell\\x07", "", ""]
    nodes = list(elements(findings, None).nodes.values())[:4]
    assert [node.get("chrom", "absent") for node in nodes] == ["=1+1", "bell\\x07", *["absent"] * 2]


@pytest.mark.parametrize("targets", [[0, 2], [2, 0]])
def test_a_snp_torn_between_modules_sits_by_the_first(targets):
    genes = pd.DataFrame({"module": [1, 1, 2, 2], "degree": 1})
    network = pd.DataFrame({"a": [0, 2], "b": [1, 3]})
    gene_xy, snp_xy = lay_out(genes, network, pd.DataFrame({"i": 0, "j": targets}), 0)
    assert genes.module[np.linalg.norm(gene_xy - snp_xy, axis=1).argmin()] == 1

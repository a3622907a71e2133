"""The workflow in another folder or environment, or as another workflow's module."""

import json
import re
import shutil
from pathlib import Path

import pytest

from tests.support.helpers import ROOT, inputs, snakemake, summary
from tests.support.spellings import SPELLINGS

NUMERICAL = ["numpy", "scipy", "pandas", "numba", "matplotlib", "networkx", "pymetis", "pyarrow"]


@pytest.mark.slow
def test_a_dry_run_with_a_numeric_outdir_and_a_sites_memory(clean, tmp_path):
    flags = ["-n", "--config", "outdir=2026_12_20", "--default-resources", "mem_mb_per_cpu=100"]
    planned = snakemake(tmp_path, "2026_12_20/modules", *flags, config=inputs(clean))
    assert "2026_12_20/model.npz" in planned and "rule graphs:" in planned
    requests = [line for line in planned.splitlines() if "runtime=" in line]
    assert requests and all("mem_mb=" in line and "per_cpu" not in line for line in requests)
    assert not list(tmp_path.glob("2026*"))


def module(name, config):
    return (
        f"module {name}:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: {config!r}\n"
        f"    prefix: {name!r}\n\nuse rule * from {name} as {name}_*\n\n"
    )


def host(folder, text, *arguments):
    (folder / "Snakefile").write_text(text)
    return snakemake(folder, *arguments, snakefile=folder / "Snakefile")


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_a_host_keeps_its_default_target(tmp_path, order):
    parts = ["rule mine:\n    output: touch('mine')\n\n", module("a", {})]
    planned = host(tmp_path, "".join(parts[::order]), "-n")
    assert "rule mine:" in planned and "a_fit" not in planned


@pytest.mark.slow
def test_a_host_without_rules_gets_the_example_under_its_prefix(tmp_path):
    planned = host(tmp_path, module("a", {}), "-n")
    assert "rule a_all:" in planned and " a/results/example/genotypes.bed" in planned
    assert "a/a/" not in planned and " results/" not in planned


@pytest.mark.slow
def test_a_prefix_with_inputs_here_there_and_absolute(clean, tmp_path):
    (tmp_path / "a").mkdir()
    for path in clean.glob("genotypes.*"):
        shutil.copy(path, tmp_path / "a")
    shutil.copy(clean / "expression.tsv", tmp_path)
    config = inputs(clean, genotypes="genotypes", expression="expression.tsv")
    study = Path("a/results/work/study/study.json")
    host(tmp_path, module("a", config), str(study))
    read = json.loads((tmp_path / study).read_text())["inputs"]
    assert {"a/genotypes.bed", "expression.tsv", str(clean / "genes.tsv")} <= set(read)
    assert not (tmp_path / "results").exists()


def test_the_snakefile_admits_the_snakemakes_that_the_package_does():
    admitted = re.search(r'min_version\("(.*?)"\)', (ROOT / "Snakefile").read_text())[1]
    assert f"snakemake[reports]>={admitted}," in (ROOT / "pyproject.toml").read_text()


def test_every_rule_with_a_script_names_the_environment():
    rules = "".join(path.read_text() for path in (ROOT / "workflow/rules").glob("*.smk"))
    assert (
        len(re.findall(r"^\s*rule \w+:", rules, re.M)) - len(re.findall(r"^\s*run:", rules, re.M))
        == len(re.findall(r"conda:\s+ENVIRONMENT", rules))
        > 5
    )


@pytest.mark.slow
def test_reading_the_snakefile_needs_no_numerical_package(clean, tmp_path, monkeypatch):
    for name in NUMERICAL:
        (tmp_path / f"{name}.py").write_text("raise ModuleNotFoundError(name=__name__)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert "rule report:" in snakemake(tmp_path, "-n", config=inputs(clean))


@pytest.mark.slow
def test_under_directory_with_relative_paths(folder, tmp_path):
    SPELLINGS["one_fileset_for_each_chromosome"](folder)
    relative = [
        "--config",
        "genotypes=chr{chrom}.qc",
        "expression=expression.tsv",
        "confidence={permutations: 0}",
    ]
    snakemake(tmp_path, "results/summary.json", "--directory", str(folder), *relative)
    assert summary(folder / "results")["genes"] == 24 and not (tmp_path / "results").exists()


@pytest.mark.slow
def test_as_a_module(clean, tmp_path):
    config = inputs(clean, outdir="networks", confidence={"permutations": 1})
    (tmp_path / "Snakefile").write_text(
        f"module networks:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: {config!r}\n\n"
        "use rule * from networks as cggm_*\n"
    )
    snakemake(tmp_path, snakefile=tmp_path / "Snakefile")
    assert summary(tmp_path / "networks")["settings"]["filter"]["min_maf"] == 0.05
    assert (tmp_path / "networks/report.html").exists()

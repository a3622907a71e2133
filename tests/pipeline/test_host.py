"""The workflow in another folder or environment, or as another workflow's module."""

import json
import re
import shutil
from pathlib import Path

import pytest

from tests.support.helpers import ROOT, inputs
from tests.support.spellings import SPELLINGS
from tests.support.workflow import dry_run, snakemake

NUMERICAL = ["numpy", "scipy", "pandas", "numba", "matplotlib", "networkx", "pymetis", "pyarrow"]


def test_a_dry_run_with_a_numeric_outdir_and_a_sites_memory(clean, tmp_path):
    flags = ["--config", "outdir=2026_12_20", "--default-resources", "mem_mb_per_cpu=100"]
    planned = dry_run(tmp_path, "2026_12_20/modules", *flags, config=inputs(clean))
    assert "2026_12_20/model.npz" in planned and "rule graphs:" in planned
    requests = [line for line in planned.splitlines() if "runtime=" in line]
    assert requests and all("mem_mb=" in line and "per_cpu" not in line for line in requests)
    assert not list(tmp_path.glob("2026*"))


def module(name, config):
    return (
        f"module {name}:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: {config!r}\n"
        f"    prefix: {name!r}\n\nuse rule * from {name} as {name}_*\n\n"
    )


def host(folder, text):
    (folder / "Snakefile").write_text(text)
    return folder / "Snakefile"


@pytest.mark.parametrize("order", [1, -1])
def test_a_host_keeps_its_default_target(tmp_path, order):
    parts = ["rule mine:\n    output: touch('mine')\n\n", module("a", {})]
    planned = dry_run(tmp_path, snakefile=host(tmp_path, "".join(parts[::order])))
    assert "rule mine:" in planned and "a_fit" not in planned


def test_a_host_without_rules_gets_the_example_under_its_prefix(tmp_path):
    planned = dry_run(tmp_path, snakefile=host(tmp_path, module("a", {})))
    assert "rule a_all:" in planned and " a/results/example/genotypes.bed" in planned
    assert "a/a/" not in planned and " results/" not in planned


def test_a_prefix_with_inputs_here_there_and_absolute(clean, tmp_path):
    (tmp_path / "a").mkdir()
    for path in clean.glob("genotypes.*"):
        shutil.copy(path, tmp_path / "a")
    shutil.copy(clean / "expression.tsv", tmp_path)
    config = inputs(clean, genotypes="genotypes", expression="expression.tsv")
    study = Path("a/results/work/study/study.json")
    snakemake(tmp_path, str(study), snakefile=host(tmp_path, module("a", config)))
    read = json.loads((tmp_path / study).read_text())["inputs"]
    assert {"a/genotypes.bed", "expression.tsv", str(clean / "genes.tsv")} <= set(read)
    assert not (tmp_path / "results").exists()


def test_the_snakefile_admits_the_snakemakes_that_the_package_does():
    admitted = re.search(r'min_version\("(.*?)"\)', (ROOT / "workflow/Snakefile").read_text())[1]
    assert f"snakemake[reports]>={admitted}," in (ROOT / "pyproject.toml").read_text()


def test_every_rule_with_a_script_names_the_environment():
    rules = "".join(path.read_text() for path in (ROOT / "workflow/rules").glob("*.smk"))
    assert (
        len(re.findall(r"^\s*rule \w+:", rules, re.M)) - len(re.findall(r"^\s*run:", rules, re.M))
        == len(re.findall(r"conda:\s+ENVIRONMENT", rules))
        > 5
    )


def test_reading_the_snakefile_needs_no_numerical_package(clean, tmp_path, monkeypatch):
    for name in NUMERICAL:
        (tmp_path / f"{name}.py").write_text("raise ModuleNotFoundError(name=__name__)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert "rule report:" in snakemake(tmp_path, "-n", config=inputs(clean))


def test_under_directory_with_relative_paths(folder, tmp_path):
    SPELLINGS["one_fileset_for_each_chromosome"](folder)
    relative = [
        "--config",
        "genotypes=chr{chrom}.qc",
        "expression=expression.tsv",
    ]
    study = "results/work/study/study.json"
    snakemake(tmp_path, study, "--directory", str(folder), *relative)
    assert json.loads((folder / study).read_text())["genes"] == 24
    assert not (tmp_path / "results").exists()


def test_a_module_simulates_the_example_and_a_host_may_change_one_rule(tmp_path):
    text = (
        module("a", {"outdir": "networks"}) + "use rule fit from a as a_fit with:\n    threads: 2\n"
    )
    snakefile = host(tmp_path, text)
    snakemake(tmp_path, "a/networks/example/true_snp_edges.tsv", snakefile=snakefile)
    assert (tmp_path / "a/networks/example/genotypes.bed").exists()
    planned = dry_run(tmp_path, snakefile=snakefile)
    assert "rule a_report:" in planned and "rule a_simulate:" not in planned
    assert re.search(r"rule a_fit:\n( .*\n)* +threads: 2", planned)


def test_the_catalogs_snakefile_works_alone(tmp_path):
    assert "rule all:" in dry_run(tmp_path, snakefile=ROOT / "workflow/Snakefile")

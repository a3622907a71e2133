"""Settings as Snakemake passes them, and the workflow as another's module."""

import json
import shutil
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, inputs, snakemake
from snakemake.cli import parse_config

from cggm import InputError
from cggm.settings.resolve import resolve
from cggm.settings.verbatim import restore_verbatim


@pytest.mark.parametrize("text", ["2026_12_20", "007", "1e3", "1.10", "7", "0x1F", "2026-12-20"])
def test_text_is_used_as_typed(text, tmp_path):
    arguments = [f"outdir={text}", "seed=007"]
    settings = resolve(restore_verbatim(parse_config(arguments), [], arguments))
    assert (settings.outdir, settings.seed) == (text, 7)
    file = tmp_path / "study.yaml"
    lines = f"{{outdir: {text}, filter: {{chromosomes: [{text}, X]}}}}"
    for content in (lines, f"networks: {lines}"):
        file.write_text(content)
        settings = resolve(restore_verbatim(yaml.safe_load(lines), [file], []))
        assert (settings.outdir, settings.filter.chromosomes) == (text, [text, "X"])


def test_text_that_is_lost_is_refused():
    for config, arguments in (({"outdir": 1.1}, []), ({"outdir": 7}, ["run=007"])):
        with pytest.raises(InputError, match=r"outdir was read as .* in quotes"):
            resolve(restore_verbatim(config, [], arguments))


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


@pytest.mark.parametrize("order", [1, -1])
def test_a_host_keeps_its_default_target(tmp_path, order):
    parts = ["rule mine:\n    output: touch('mine')\n\n", module("a", {})]
    planned = host(tmp_path, "".join(parts[::order]), "-n")
    assert "rule mine:" in planned and "a_fit" not in planned


def test_a_host_without_rules_gets_the_example_under_its_prefix(tmp_path):
    planned = host(tmp_path, module("a", {}), "-n")
    assert "rule a_all:" in planned and " a/results/example/genotypes.bed" in planned
    assert "a/a/" not in planned and " results/" not in planned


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

"""The workflow away from its checkout. tests/manual/installs.sh does so with real installs."""

import os
import re
import subprocess
import sys
import zipfile

import pytest
import yaml
from helpers import ROOT, inputs, snakemake, summary
from spellings import SPELLINGS

from cggm._util.records import as_plain
from cggm.settings.definitions import Settings

NUMERICAL = ["numpy", "scipy", "pandas", "numba", "matplotlib", "networkx", "pymetis", "pyarrow"]


def test_every_rule_names_the_environment():
    rules = "".join(path.read_text() for path in (ROOT / "workflow/rules").glob("*.smk"))
    assert (
        len(re.findall(r"^\s*rule \w+:", rules, re.M))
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
        "confidence={permutations: 0}",
    ]
    snakemake(tmp_path, "results/summary.json", "--directory", str(folder), *relative)
    assert summary(folder / "results")["genes"] == 24 and not (tmp_path / "results").exists()


def test_as_a_module(clean, tmp_path):
    config = inputs(clean, outdir="networks", confidence={"permutations": 1})
    (tmp_path / "Snakefile").write_text(
        f"module networks:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: {config!r}\n\n"
        "use rule * from networks as cggm_*\n"
    )
    snakemake(tmp_path, snakefile=tmp_path / "Snakefile")
    assert summary(tmp_path / "networks")["settings"]["filter"]["min_maf"] == 0.05
    assert (tmp_path / "networks/report.html").exists()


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
            for p in (ROOT / "workflow").rglob("*.*")
            if p.suffix != ".pyc"
        }
        assert {f"cggm/_workflow/{name}" for name in tracked} | {
            "cggm/export/report/report.js"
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


def test_run_uses_the_packaged_workflow_and_the_study_file(command, clean, tmp_path):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(inputs(clean)))
    done = command(tmp_path, "run", "results/work/study/study.json", "--verbose")
    assert done.returncode == 0 and "Kept 61 samples" in done.stderr
    assert str(command.site / "cggm/_workflow/Snakefile") in done.stdout + done.stderr

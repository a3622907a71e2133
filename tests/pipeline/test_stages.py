"""The in-process stand-in, which most tests use, does what Snakemake does with the real rules."""

import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest

from cggm.export.columns import REPLICATION_COLUMNS
from cggm.pipeline.plan import RESULT_TABLES, TRAIT_TABLES, Plan
from tests.support.helpers import snakemake, summary
from tests.support.stages import run_stages, stages
from tests.support.studies import with_held_out

pytestmark = pytest.mark.slow

ONE_THREAD = [f"{rule}=1" for rule in ("fit", "permutation", "subsample", "traits")]


class Runs(NamedTuple):
    real: Path
    stand_in: Path
    remaining: set[str]


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stages")
    confidence = {"permutations": 2, "subsamples": 1}
    config = with_held_out(folder) | {"confidence": confidence, "outdir": str(folder / "results")}
    return config | {"replication": {name: config[name] for name in ("expression", "covariates")}}


@pytest.fixture(scope="module")
def runs(config, tmp_path_factory):
    """Snakemake's results, the stand-in's for the same outdir, and the rules still to be run."""
    folder, out = tmp_path_factory.mktemp("snakemake"), Path(config["outdir"])
    snakemake(folder, str(out / "summary.json"), "--set-threads", *ONE_THREAD, config=config)
    remaining = re.findall(r"^(?:local)?rule (\w+):", snakemake(folder, "-n", config=config), re.M)
    real = out.rename(folder / "real")
    return Runs(real, run_stages(config, out, 1), set(remaining))


def files(out):
    found = {path.relative_to(out) for path in out.rglob("*") if path.is_file()}
    return {path for path in found if path.parts[0] != "logs"}


def test_the_same_jobs_run(config, runs):
    logged = {path.stem for path in (runs.real / "logs").iterdir()}
    assert logged - {"permutation_1", "permutation_2"} == set(stages(Plan(config), 1))
    assert logged >= {"gene_sets", "permutation_2", "subsample_1", "held_out", "paths", "replicate"}


def test_only_the_drawing_is_left_out(runs):
    assert runs.remaining == {"graphs", "plots", "report", "all"}


def test_the_same_files_are_written(runs):
    assert files(runs.real) == files(runs.stand_in)


@pytest.mark.parametrize("name", [*RESULT_TABLES, *TRAIT_TABLES, *REPLICATION_COLUMNS])
def test_the_tables_are_identical_but_for_timings(runs, name):
    real, stand_in = (
        pd.read_csv(out / f"tables/{name}.tsv", sep="\t", dtype=str, keep_default_na=False)
        for out in (runs.real, runs.stand_in)
    )
    timings = ["seconds"] if name == "search" else []
    pd.testing.assert_frame_equal(real.drop(columns=timings), stand_in.drop(columns=timings))


def test_the_summaries_are_identical_but_for_timings(runs):
    real, stand_in = (
        {key: value for key, value in summary(out).items() if "seconds" not in key}
        for out in (runs.real, runs.stand_in)
    )
    assert real == stand_in and real["traits"]["check"]["individuals"] == 30

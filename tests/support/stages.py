"""Running a plan's jobs in this process, which saves starting an interpreter for each.

tests/pipeline/test_rules.py holds the jobs' results here to those of the real rules.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd
from PIL import Image

from cggm.pipeline import jobs
from cggm.pipeline.job import Workplace
from cggm.pipeline.plan import Plan
from cggm.simulate import SimulatedStudy

DRAWING = "graphs", "plots", "report"


def job_order(plan: Plan) -> list[str]:
    """The names of the jobs up to the summary, in an order that they can run in."""
    last = ["tables", "summary"]
    return [name for name in plan.jobs if name not in (*last, *DRAWING)] + last


def run_jobs(
    config: dict[str, Any], out: Path, *names: str, threads: int = 1, stretches: int | None = None
) -> Path:
    """Run these jobs, or else all up to the summary, with `out` as the outdir. Returns `out`."""
    plan = Plan(config | {"outdir": str(out)}, stretches=stretches)
    for name in names or job_order(plan):
        job = jobs.from_params(jobs.as_params(plan.jobs[name]))
        jobs.run(job, Workplace(out, threads))
    return out


def run_stages(config: dict[str, Any], out: Path, threads: int) -> Path:
    return run_jobs(config, out, threads=threads)


def draw(out: Path, *names: str) -> Path:
    """Run these of the `DRAWING` jobs, or else all, on a run that has its summary."""
    for name in names or DRAWING:
        jobs.run(jobs.JOBS[name](), Workplace(out))
    return out


@contextmanager
def blank_plots() -> Iterator[None]:
    """Build each figure, but save one pixel of it. Rendering is slow, and has tests of its own."""

    def save(figure: Any, path: Path, **options: Any) -> None:
        Image.new("RGB", (1, 1)).save(path, "png")

    with patch("matplotlib.figure.Figure.savefig", save):
        yield


def simulated_inputs(truth: SimulatedStudy, folder: Path) -> dict[str, Any]:
    """Write the study; returns the settings that name its files."""
    truth.write(folder)
    files = {"genotypes": "genotypes", "expression": "expression.tsv"}
    files |= {"annotation": "genes.tsv", "covariates": "covariates.tsv"}
    return {name: str(folder / file) for name, file in files.items()}


def result_table(out: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(out / "tables" / f"{name}.tsv", sep="\t")

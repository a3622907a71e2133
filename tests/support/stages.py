"""A stand-in for Snakemake, which runs the jobs up to the tables in this process.

It saves starting an interpreter for each job, where many studies must be run. It writes to the
same paths as the rules, and tests/pipeline/test_stages.py holds it to their jobs and results.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cggm.pipeline import jobs
from cggm.pipeline.plan import Plan
from cggm.simulate import SimulatedStudy


def stages(plan: Plan, threads: int) -> dict[str, Callable[[], None]]:
    """The jobs in an order that they can run in, each under the name of its rule's log."""
    study, findings = _folder(plan.study_parts()), _folder(plan.findings())
    model, search = Path(plan.out("model.npz")), Path(plan.work("search.json"))
    sets = plan.gene_sets()

    def summary_from(job: str) -> Path | None:
        return Path(str(path)) if (path := plan.summary_from(job)) else None

    fit_params, searched = plan.params("fit"), plan.searched_permutations()
    refits = plan.permutations(), plan.subsamples()

    todo = {"prepare": partial(jobs.prepare, plan.params("prepare"), study)}
    if sets:
        todo["gene_sets"] = partial(jobs.gene_sets, plan.params("gene_sets"), study, sets)
    todo["fit"] = partial(jobs.fit, fit_params, study, model, search, threads, None, searched)
    if plan.permutations() and not searched:
        outputs = Path(plan.separate_permutations()), plan.permutation_logs()
        todo["permutation"] = partial(
            jobs.permutation, plan.permutation_params(), study, model, *outputs, threads, None
        )
    for index, path in enumerate(plan.subsamples(), 1):
        todo[f"subsample_{index}"] = partial(
            jobs.subsample, fit_params, study, model, index, Path(path), threads, None
        )
    results = findings, summary_from("tables")
    todo["tables"] = partial(
        jobs.tables, plan.gene_layer_params(), study, model, search, refits, *results, sets, threads
    )
    if plan.settings.traits:
        trait_model, trait_edges = Path(plan.out("trait_model.npz")), _folder(plan.trait_edges())
        held_out = Path(plan.work("held_out.bin"))
        todo["held_out"] = partial(jobs.held_out, study, held_out)
        todo["traits"] = partial(
            jobs.traits, plan.params("traits"), study, trait_model, trait_edges, threads
        )
        todo["paths"] = partial(
            jobs.paths,
            plan.first_study_params(),
            study=study,
            held_out=held_out,
            gene_model=model,
            gene_findings=findings,
            trait_model=trait_model,
            trait_edges=trait_edges,
            folder=_folder(plan.trait_findings()),
            summary=summary_from("paths"),
        )
    if plan.second:
        second = _folder(plan.study_parts("second"))
        todo["prepare_second"] = partial(jobs.prepare_second, plan.second_study_params(), second)
        todo["replicate"] = partial(
            jobs.replicate,
            plan.params(),
            study=study,
            second=second,
            gene_findings=findings,
            first_summary=Path(plan.first_summary()),
            folder=_folder(plan.replication_findings()),
            summary=Path(plan.out("summary.json")),
            threads=threads,
        )
    return todo


def _folder(files: list[str]) -> Path:
    return Path(files[0]).parent


def run_stages(config: dict[str, Any], out: Path, threads: int) -> Path:
    """Run every stage with `out` as the outdir, and return `out`."""
    for job in stages(Plan(config | {"outdir": str(out)}), threads).values():
        job()
    return out


def simulated_inputs(truth: SimulatedStudy, folder: Path) -> dict[str, Any]:
    """Write the study; returns the settings that name its files."""
    truth.write(folder)
    files = {"genotypes": "genotypes", "expression": "expression.tsv"}
    files |= {"annotation": "genes.tsv", "covariates": "covariates.tsv"}
    return {name: str(folder / file) for name, file in files.items()}


def result_table(out: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(out / "tables" / f"{name}.tsv", sep="\t")

"""The workflow's jobs up to the tables, in this process, for when many studies must be run."""

from pathlib import Path
from typing import Any

import pandas as pd

from cggm.pipeline import jobs
from cggm.pipeline.plan import Plan
from cggm.simulate import SimulatedStudy


def run_stages(config: dict[str, Any], out: Path, threads: int) -> Path:
    plan = Plan(config | {"outdir": str(out)})
    study, model, search = out / "study", out / "model.npz", out / "search.json"
    jobs.prepare(plan.params("prepare"), study)
    if sets := plan.gene_sets():
        jobs.gene_sets(plan.params("gene_sets"), study, sets)
    jobs.fit(plan.params("fit"), study, model, search, threads, None, plan.searched_permutations())
    refits = plan.permutations(), plan.subsamples()
    for kind, paths in zip(("permutation", "subsample"), refits, strict=True):
        for index, path in enumerate(paths, 1):
            if path not in plan.searched_permutations():
                jobs.refit(
                    plan.params("fit"), study, model, (kind, index), Path(path), threads, None
                )
    findings, summary, traits = out / "findings", out / "summary.json", plan.settings.traits
    results = findings, None if traits else summary
    jobs.tables(plan.gene_layer_params(), study, model, search, refits, *results, sets)
    if traits:
        trait_model, held_out = out / "trait_model.npz", out / "held_out.bin"
        jobs.held_out(study, held_out)
        jobs.traits(plan.params("traits"), study, trait_model, out / "traits", threads)
        jobs.paths(
            plan.params(),
            study=study,
            held_out=held_out,
            gene_model=model,
            gene_findings=findings,
            trait_model=trait_model,
            trait_edges=out / "traits",
            folder=out / "paths",
            summary=summary,
        )
    return out


def simulated_inputs(truth: SimulatedStudy, folder: Path) -> dict[str, Any]:
    """Write the study; returns the settings that name its files."""
    truth.write(folder)
    files = {"genotypes": "genotypes", "expression": "expression.tsv"}
    files |= {"annotation": "genes.tsv", "covariates": "covariates.tsv"}
    return {name: str(folder / file) for name, file in files.items()}


def result_table(out: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(out / "tables" / f"{name}.tsv", sep="\t")

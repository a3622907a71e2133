"""Fit a prepared study by its settings."""

from typing import Any

from cggm.model import Model
from cggm.solver.problem import Options, Problem
from cggm.solver.threads import thread_pool
from cggm.study.prepared import Study
from cggm.tuning.checkpoint import Checkpoint
from cggm.tuning.models import as_model
from cggm.tuning.search import Search


def fit_study(
    study: Study, settings: dict[str, Any], threads: int, checkpoint: Checkpoint
) -> tuple[Model, dict[str, Any]]:
    """The model, and an account of the search: its trials, targets and warnings."""
    penalty, genes = settings["penalty"], study.about["genes"]
    rules = {kind: penalty[kind] for kind in ("network", "snp")}
    fixed = {kind: float(rule["value"]) for kind, rule in rules.items() if rule["by"] == "lambda"}
    targets = {
        kind: round(rule["value"] * (genes if rule["by"] == "edges_per_gene" else 1))
        for kind, rule in rules.items()
        if rule["by"] in ("edges", "edges_per_gene")
    }
    options = Options(**settings["solver"], seed=settings["seed"])
    problem = Problem(study.genotypes(), study.array("expression"))
    with thread_pool(threads) as pool:
        search = Search(problem, options, pool, checkpoint.save)
        if earlier := checkpoint.load():
            search.trials = earlier[0]
            search.start_from(earlier[1])
        outcome = search.run(fixed, targets, penalty["tolerance"])
        del search
    model = as_model(outcome.solution, study.snps.snp.tolist(), study.genes.gene.tolist())
    # Times belong in search.tsv alone, so that a repeated run gives the same model file.
    model.history = [{k: v for k, v in step.items() if k != "seconds"} for step in model.history]
    named = {f"{kind}_edges": count for kind, count in targets.items()}
    return model, {"trials": outcome.trials, "targets": named, "warnings": outcome.warnings}

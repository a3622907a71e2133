"""Fit a prepared study by its settings, and refit it."""

from dataclasses import replace
from typing import Any

from cggm.errors import InputError
from cggm.model import Model
from cggm.solver.machinery.budget import machine_memory_mb
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import Options, Problem, Solution
from cggm.study.positions import cis_ranges
from cggm.study.prepared import Study
from cggm.tuning.checkpoint import Checkpoint
from cggm.tuning.models import as_model, as_solution
from cggm.tuning.rate_search import search_rates
from cggm.tuning.resampling import fit_shuffled, fit_subsample
from cggm.tuning.search import Outcome, Search

Settings = dict[str, Any]


def _pose(study: Study, settings: Settings) -> tuple[Problem, Options]:
    cis = None
    if settings["penalty"]["cis"] is not None:
        cis = cis_ranges(study.genes, study.snps, settings["cis_window"])
        if not (cis[:, 1] > cis[:, 0]).any():
            raise InputError(
                "penalty.cis is set, but no SNP is within cis_window of a gene. "
                "Give an annotation with positions on the SNPs' chromosomes, or widen the window."
            )
    problem = Problem(study.genotypes(), study.array("expression"), cis)
    # At the default tolerance a network's edge count can still be a tenth off the optimum's.
    options = Options(**settings["solver"], seed=settings["seed"], search_slack=0.3)
    if any(settings["penalty"][kind]["by"] == "fdr" for kind in problem.kinds):
        # A shuffled fit runs while the search keeps its own state.
        options = replace(options, memory_mb=(options.memory_mb or machine_memory_mb()) / 2)
    return problem, options


def fit_study(
    study: Study, settings: Settings, threads: int, checkpoint: Checkpoint
) -> tuple[Model, dict[str, Any]]:
    """The model, and an account of the search: its trials, targets and warnings."""
    problem, options = _pose(study, settings)

    def values(*rules: str) -> dict[str, Any]:
        chosen = {kind: settings["penalty"][kind] for kind in problem.kinds}
        return {kind: float(rule["value"]) for kind, rule in chosen.items() if rule["by"] in rules}

    per_gene = {
        kind: value * study.about["genes"] for kind, value in values("edges_per_gene").items()
    }
    targets = {kind: round(value) for kind, value in (values("edges") | per_gene).items()}
    with thread_pool(threads) as pool:
        search, start = Search(problem, options, pool, checkpoint.save), None
        if earlier := checkpoint.load():
            search.trials, start = earlier
            search.start_from(start)

        def fit(found: dict[str, float]) -> Outcome:
            return search.run(values("lambda") | found, targets, settings["penalty"]["tolerance"])

        def shuffle(observed: Solution) -> list[Solution]:
            indices = range(1, settings["shuffles"] + 1)
            return [fit_shuffled(study, problem, observed, k, options, pool) for k in indices]

        freedom = study.about["samples"] - len(study.array("basis"))
        rates = values("fdr")
        outcome = search_rates(problem, rates, freedom, fit, shuffle, start) if rates else fit({})
    names = study.snps.snp.tolist(), study.genes.gene.tolist()
    model = as_model(outcome.solution, *names, cis=problem.cis is not None)
    # Times belong in search.tsv alone, so that a repeated run gives the same model file.
    model.history = [{k: v for k, v in step.items() if k != "seconds"} for step in model.history]
    named = {f"{kind}_edges": count for kind, count in targets.items()}
    return model, {"trials": outcome.trials, "targets": named, "warnings": outcome.warnings}


def refit_study(
    study: Study, model: Model, settings: Settings, kind: str, index: int, threads: int
) -> Model:
    """`kind` is "permutation" or "subsample". The result has no names."""
    problem, options = _pose(study, settings)
    refit = fit_shuffled if kind == "permutation" else fit_subsample
    with thread_pool(threads) as pool:
        return as_model(refit(study, problem, as_solution(model), index, options, pool), [], [])

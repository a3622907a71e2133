"""The second layer: the same model, with genes as its inputs and traits as its outputs."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.findings.snp_edge_fdr import estimate_fdr
from cggm.model import Model
from cggm.settings.definitions import Rule, Settings
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import Pool, thread_pool
from cggm.solver.problem import Options, Problem, Solution
from cggm.stats.residuals import (
    residual_dof,
    residualize,
)
from cggm.stats.transforms import winsorize_twice
from cggm.summary import TraitSummary
from cggm.thresholds import TRAIT_LAYER_WINSOR_SD
from cggm.traits.adjust import TraitData
from cggm.traits.prune import prune_edges, refit_on_edges
from cggm.tuning.edge_count.search import Outcome, Search
from cggm.tuning.fdr_search import search_fdr
from cggm.tuning.models import as_stored_model

log = logging.getLogger(__name__)

SHUFFLES = 30  # they are cheap here, and a few traits give too few null edges for less
_TOL, _MAX_VIOLATION = 1e-3, 0.01


@dataclass
class TraitLayer:
    model: Model  # from the gene layer's outputs to traits in standard deviations
    fitted: Solution  # on standardised data, as the `nulls` are
    nulls: list[Solution]
    explained: Array  # each trait's share of variance

    def summary(self, data: TraitData) -> TraitSummary:
        fitted, nulls = self.fitted, [null.count("snp", None) for null in self.nulls]
        return TraitSummary(
            traits=len(data.names),
            skipped=len(data.skipped),
            samples=data.traits.shape[1],
            edges=fitted.count("snp", None),
            network_edges=fitted.count("network", None),
            lambda_trait=fitted.penalties.snp,
            lambda_trait_network=fitted.penalties.network,
            fdr=estimate_fdr(fitted.count("snp", None), nulls),
            heritability=data.mixed.heritability if data.mixed else None,
            converged=fitted.converged,
        )


def fit_traits(
    data: TraitData, genes: list[str], settings: Settings, memory_mb: float, threads: int
) -> TraitLayer:
    winsorized = winsorize_twice(data.genes, TRAIT_LAYER_WINSOR_SD, data.basis)
    x, y = winsorized.copy(), data.traits.copy()
    if data.mixed:
        whitening = data.mixed.whitening()
        x, y = x @ whitening, y @ whitening
    per_gene, per_trait = _standardise(x, data.basis), _standardise(y, data.basis)
    options = Options(
        tol=_TOL, max_violation=_MAX_VIOLATION, memory_mb=memory_mb, seed=settings.seed
    )
    log.info("Below, SNP edges are gene → trait edges, and the network is that of the traits.")
    with thread_pool(threads) as pool:
        inputs = DenseInputs(x.T, pool)
        fitted, nulls = _search(Problem(inputs, y.T), data, settings, options, pool)
    fitted = replace(fitted, theta=inputs.unmerged(fitted.theta))

    # A gap was fitted as 0, which thins a trait's effects by the share that was observed.
    to_fitted = sp.diags(data.observed.mean(1) / per_trait)
    natural = replace(
        fitted,
        precision=(to_fitted @ fitted.precision @ to_fitted).tocsr(),
        theta=sp.diags(1 / per_gene) @ fitted.theta @ to_fitted,
    )
    natural.precision = (natural.precision + natural.precision.T) / 2
    predicted = -np.linalg.solve(natural.precision.toarray(), natural.theta.T @ winsorized)
    left = (((data.traits - predicted) * data.observed) ** 2).sum(1) / (data.traits**2).sum(1)
    explained = (1 - left).clip(min=0).round(6)
    return TraitLayer(as_stored_model(natural, genes, data.names), fitted, nulls, explained)


def _standardise(rows: Array, basis: Array) -> Array:
    """In place; returns what each row was divided by."""
    sd = residualize(rows, basis)
    sd[sd == 0] = np.inf
    rows /= sd[:, None]
    return sd


def _search(
    problem: Problem, data: TraitData, settings: Settings, options: Options, pool: Pool
) -> tuple[Solution, list[Solution]]:
    count, penalty = len(data.names), settings.penalty
    rules = {"network": penalty.trait_network, "snp": penalty.trait}
    fixed = {kind: float(rule.value) for kind, rule in rules.items() if rule.by == "lambda"}
    most = {"network": count * (count - 1) // 2, "snp": count * problem.inputs.count}
    targets = {
        kind: min(_edges(rule, count), most[kind])
        for kind, rule in rules.items()
        if rule.by.startswith("edges")
    }
    search, shuffled = Search(problem, options, pool, label="Traits"), _shuffled(data, options.seed)
    nulls: list[Solution] = []
    dof = residual_dof(data.basis)
    prunes = "snp" not in targets  # a number of edges that is asked for is given

    def refit(restricted: Problem, penalties: dict[str, float]) -> Solution:
        again = Search(restricted, options, pool, label="Without stand-ins")
        return again.run(fixed | penalties, targets, penalty.tolerance).solution

    def fit(found: dict[str, float]) -> Outcome:
        outcome = search.run(fixed | found, targets, penalty.tolerance)
        kept = prune_edges(problem, outcome.solution, dof)
        if prunes and kept.theta.nnz < outcome.solution.theta.nnz:
            outcome.solution = refit_on_edges(problem, kept, refit)
        return outcome

    def shuffle(observed: Solution) -> list[Solution]:
        nulls.clear()
        for outputs in shuffled:
            other = replace(problem, outputs=outputs)
            outcome = Search(other, options, pool, label="Shuffle").run(
                observed.penalties._asdict(), {}, 0
            )
            null = outcome.solution
            nulls.append(prune_edges(other, null, dof) if prunes else null)
        return nulls

    if penalty.trait.by == "fdr":
        rates = {"snp": penalty.trait.value}
        found = search_fdr(problem, rates, dof, None, fit, shuffle, None).solution
    else:
        found = fit({}).solution
        shuffle(found)
    _warn(found, nulls, targets, penalty.tolerance)
    return found, nulls


def _edges(rule: Rule, traits: int) -> int:
    return round(rule.value * (traits if rule.by == "edges_per_trait" else 1))


def _shuffled(data: TraitData, seed: int) -> list[Array]:
    """Each is individuals × traits. An individual's traits move together, gaps and all."""
    copies = []
    for index in range(SHUFFLES):
        random = np.random.default_rng([seed, 4, index])
        if data.mixed:
            y = data.traits @ data.mixed.permuted_whitening(random)
        else:
            y = data.traits[:, random.permutation(data.traits.shape[1])]
        _standardise(y, data.basis)
        copies.append(y.T)
    return copies


def _warn(
    found: Solution, nulls: list[Solution], targets: dict[str, int], tolerance: float
) -> None:
    if not all(solution.converged for solution in (found, *nulls)):
        log.warning(
            "The fit of the traits did not converge, so its edges may be wrong. Ask for fewer, in "
            "penalty.trait or penalty.trait_network, or remove traits that repeat others."
        )
    for kind, target in targets.items():
        if abs(found.count(kind, None) - target) > max(tolerance * target, 2):
            setting = "trait_network" if kind == "network" else "trait"
            log.warning(
                f"penalty.{setting} asks for {target:,} edges, but the nearest fit has "
                f"{found.count(kind, None):,}. Ask for that many."
            )

"""Fitting the trait layer: the gene layer's model, with genes as inputs and traits as outputs."""

import logging
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.findings.snp_edge_fdr import estimate_fdr
from cggm.model import Model
from cggm.settings.for_jobs import TraitSettings
from cggm.settings.sections import Rule
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import Pool, thread_pool
from cggm.solver.problem import Options, Problem, Solution
from cggm.stats.fdr import permutation_q_values, posterior_q_values
from cggm.stats.residuals import residual_dof, residualize
from cggm.stats.transforms import winsorize_twice
from cggm.summary import TraitSummary
from cggm.thresholds import CREDIBLE, TRAIT_LAYER_WINSOR_SD
from cggm.traits.adjust import TraitData
from cggm.traits.restricted import refit_on_edges
from cggm.traits.select import GeneSelector
from cggm.tuning.edge_count.search import Outcome, Search
from cggm.tuning.fdr_search import search_fdr
from cggm.tuning.models import as_stored_model

log = logging.getLogger(__name__)

# The solver calls its inputs SNPs, in its penalties and its counts. Here its inputs are the genes.
_GENES = "snp"
_EDGE_NAMES = {"network": "trait–trait edges", _GENES: "gene → trait edges", "cis": "kept edges"}

_PERMUTATIONS = 30  # they are cheap here, and with fewer, a few traits give too few null edges
# The stopping rule. This fit is small, so it can afford to be stricter than the gene layer's.
_TOL = 1e-3
_MAX_VIOLATION = 0.01


@dataclass
class TraitLayer:
    """The fitted trait layer, and its fits to permuted traits."""

    model: Model  # from the gene layer's outputs to traits in standard deviations
    solution: Solution  # the same fit on standardised data, to compare with the `nulls`
    nulls: list[Solution]  # one for each permutation
    explained: Array  # the share of each trait's variance that its prediction explains
    # These have an item for each edge, in the order of `solution.theta.tocoo()`.
    probabilities: Array  # that this gene, and no rival, carries the association
    rivals: list[list[int]]

    def strengths(self) -> Array:
        """Return each edge's absolute effect, in residual standard deviations of its trait."""
        return _strengths(self.solution)

    def q_values(self) -> Array:
        """Return each edge's q-value: by its probability, and no lower than by the permutations."""
        null_strengths = np.concatenate([_strengths(null) for null in self.nulls])
        by_chance = permutation_q_values(self.strengths(), null_strengths, len(self.nulls))
        # Sure edges would otherwise pay for one that is more likely wrong than right.
        own = np.where(self.probabilities < 0.5, 1 - self.probabilities, 0)
        return np.max([posterior_q_values(self.probabilities), by_chance, own], axis=0)

    def summary(self, data: TraitData) -> TraitSummary:
        """Return the trait layer's part of summary.json, as yet without its validation."""
        edges = self.solution.count(_GENES, None)
        null_edges = [null.count(_GENES, None) for null in self.nulls]
        chance = estimate_fdr(edges, null_edges)
        wrong = float((1 - self.probabilities).sum()) / max(edges, 1)
        # The edges are right or wrong about independently, which gives that share an interval.
        margin = 1.96 * np.sqrt(self.probabilities @ (1 - self.probabilities)) / max(edges, 1)
        interval = np.maximum(chance.interval, [wrong - margin, wrong + margin]).clip(max=1)
        return TraitSummary(
            traits=len(data.names),
            skipped=len(data.skipped),
            samples=data.traits.shape[1],
            edges=edges,
            network_edges=self.solution.count("network", None),
            lambda_trait=_gene_penalty(self.solution),
            lambda_trait_network=self.solution.penalties.network,
            fdr=replace(chance, rate=max(chance.rate, wrong), interval=interval.tolist()),
            heritability=data.mixed_model.heritability if data.mixed_model else None,
            converged=self.solution.converged,
            credible_edges=int((self.q_values() <= CREDIBLE).sum()),
            chance_rate=chance.rate,
        )


def _strengths(solution: Solution) -> Array:
    theta = solution.theta.tocoo()
    return np.abs(theta.data) / np.sqrt(solution.precision.diagonal()[theta.col])


def fit_traits(
    data: TraitData, genes: list[str], settings: TraitSettings, memory_mb: float, threads: int
) -> TraitLayer:
    """Fit the traits on the genes, at the penalties that the settings ask for.

    The genes are winsorized. Then genes and traits are whitened, if there is a mixed model, and
    standardised. `genes` names the rows of `data.genes`.
    """
    winsorized = winsorize_twice(data.genes, TRAIT_LAYER_WINSOR_SD, data.basis)
    x, y = data.whitened(winsorized.copy()), data.whitened(data.traits.copy())
    gene_sd, trait_sd = _standardize(x, data.basis), _standardize(y, data.basis)
    options = Options(
        tol=_TOL, max_violation=_MAX_VIOLATION, memory_mb=memory_mb, seed=settings.seed
    )
    with thread_pool(threads) as pool:
        inputs, selector = DenseInputs(x.T, pool), GeneSelector(x, data, pool)
        selections = selector.select(y, settings.seed)
        permuted = _permuted_traits(data, settings.seed)
        allowed = None
        if not settings.penalty.by.startswith("edges"):  # which may ask for more genes
            models = [[selection.genes for selection in selections]]
            models += pool.map(selector.select_by_chance, [traits.T for traits in permuted])
            allowed = [inputs.merged(selector.support(chosen)) for chosen in models]
        problems = [Problem(inputs, traits) for traits in (y.T, *permuted)]
        solution, nulls = _search(problems, allowed, data, settings, options, pool)
    solution = replace(solution, theta=inputs.unmerged(solution.theta))
    edges = solution.theta.tocoo()
    posteriors = [(j, selections[t].posterior) for j, t in zip(edges.row, edges.col, strict=True)]

    unscaled = _unstandardize(solution, gene_sd, trait_sd, data.observed.mean(1))
    return TraitLayer(
        model=as_stored_model(unscaled, genes, data.names),
        solution=solution,
        nulls=nulls,
        explained=_variance_explained(unscaled, winsorized, data),
        probabilities=np.array([posterior.probabilities[j] for j, posterior in posteriors]),
        rivals=[selector.rivals(j, posterior) for j, posterior in posteriors],
    )


def _standardize(rows: Array, basis: Array) -> Array:
    """Regress the covariates out of each row and scale it to unit variance, in place.

    Returns what each row was divided by, which is infinite for a row with nothing left.
    """
    sd = residualize(rows, basis)
    sd[sd == 0] = np.inf
    rows /= sd[:, None]
    return sd


def _unstandardize(
    solution: Solution, gene_sd: Array, trait_sd: Array, share_observed: Array
) -> Solution:
    """Return the solution in the units of `TraitData`.

    Missing values were fitted as 0, which multiplies a trait's effects by the share of its values
    that were observed. That is undone too.
    """
    trait_scale = sp.diags(share_observed / trait_sd)
    precision = (trait_scale @ solution.precision @ trait_scale).tocsr()
    return replace(
        solution,
        precision=(precision + precision.T) / 2,  # exactly symmetric, despite rounding
        theta=sp.diags(1 / gene_sd) @ solution.theta @ trait_scale,
    )


def _variance_explained(solution: Solution, genes: Array, data: TraitData) -> Array:
    """Return each trait's R², among those who have it, from `genes` (genes × individuals)."""
    predicted = -np.linalg.solve(solution.precision.toarray(), solution.theta.T @ genes)
    residual_squares = (((data.traits - predicted) * data.observed) ** 2).sum(1)
    total_squares = (data.traits**2).sum(1)
    return (1 - residual_squares / total_squares).clip(min=0).round(6)


def _search(
    problems: list[Problem],
    allowed: list[sp.csc_matrix] | None,
    data: TraitData,
    settings: TraitSettings,
    options: Options,
    pool: Pool,
) -> tuple[Solution, list[Solution]]:
    """Find the penalties. Returns the fit at them, and the fits to the permuted traits.

    The first of the `problems` has the observed traits. Each may have only its `allowed` edges, if
    those are given.
    """
    problem, traits, tolerance = problems[0], len(data.names), settings.tolerance
    rules = {"network": settings.network_penalty, _GENES: settings.penalty}
    fixed = {kind: float(rule.value) for kind, rule in rules.items() if rule.by == "lambda"}
    possible = {"network": traits * (traits - 1) // 2, _GENES: traits * problem.inputs.count}
    targets = {
        kind: min(_edge_target(rule, traits), possible[kind])
        for kind, rule in rules.items()
        if rule.by.startswith("edges")
    }
    new_search = partial(Search, options=options, pool=pool, edge_names=_EDGE_NAMES)
    nulls: list[Solution] = []  # of the latest round of permutations

    def fit_allowed(index: int, penalties: dict[str, float], aims: dict[str, int]) -> Solution:
        def refit(restricted: Problem, outside_penalty: float) -> Solution:
            both = penalties | {_GENES: outside_penalty, "cis": penalties[_GENES]}
            label = "Permutation" if index else "Traits"
            return new_search(restricted, label=label).run(both, aims, tolerance).solution

        assert allowed
        return refit_on_edges(problems[index], allowed[index], refit)

    def fit(penalties: dict[str, float]) -> Outcome:
        if allowed:
            return Outcome(fit_allowed(0, fixed | penalties, targets), [], [])
        return new_search(problem, label="Traits").run(fixed | penalties, targets, tolerance)

    def fit_permutation(index: int, observed: Solution) -> Solution:
        penalties = observed.penalties._asdict()
        if not allowed:
            return new_search(problems[index], label="Permutation").run(penalties, {}, 0).solution
        if not allowed[index].nnz:
            return replace(observed, theta=allowed[index])
        return fit_allowed(index, penalties, {})

    def fit_permutations(observed: Solution) -> list[Solution]:
        nulls[:] = [fit_permutation(index, observed) for index in range(1, len(problems))]
        return nulls

    if settings.penalty.by == "fdr":
        fdrs = {_GENES: settings.penalty.value}
        solution = search_fdr(
            problem, fdrs, residual_dof(data.basis), fit, fit_permutations, edge_names=_EDGE_NAMES
        ).solution
    else:
        solution = fit({}).solution
        fit_permutations(solution)
    _warn_of_shortfalls(solution, nulls, targets, tolerance)
    return solution, nulls


def _gene_penalty(solution: Solution) -> float:
    """Return the penalty on the gene → trait edges."""
    return getattr(solution.penalties, _GENES)


def _edge_target(rule: Rule, traits: int) -> int:
    """Return the number of edges that a rule asks for, over all the traits."""
    return round(rule.value * (traits if rule.by == "edges_per_trait" else 1))


def _permuted_traits(data: TraitData, seed: int) -> list[Array]:
    """Return standardised copies of the traits (individuals × traits), each permuted at random.

    An individual's traits move together, missing values included, so they keep their correlations.
    """
    copies = []
    for index in range(_PERMUTATIONS):
        random = np.random.default_rng([seed, 4, index])
        if data.mixed_model:
            y = data.traits @ data.mixed_model.permuted_whitening(random)
        else:
            y = data.traits[:, random.permutation(data.traits.shape[1])]
        _standardize(y, data.basis)
        copies.append(y.T)
    return copies


def _warn_of_shortfalls(
    solution: Solution, nulls: list[Solution], targets: dict[str, int], tolerance: float
) -> None:
    """Log a warning if any fit did not converge, or if a number of edges was missed."""
    if not all(fit.converged for fit in (solution, *nulls)):
        log.warning(
            "The fit of the traits did not converge, so its edges may be wrong. Ask for fewer, in "
            "penalty.trait or penalty.trait_network, or remove traits that repeat others."
        )
    for kind, target in targets.items():
        edges = solution.count(kind, None)
        if abs(edges - target) > max(tolerance * target, 2):
            setting = "trait_network" if kind == "network" else "trait"
            log.warning(
                f"penalty.{setting} asks for {target:,} edges, but the nearest fit has "
                f"{edges:,}. Ask for that many."
            )

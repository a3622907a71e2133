"""Fits to permuted genotypes, whose SNP edges are all false, for false-discovery rates.

Permuted genotypes explain almost nothing, so every such fit ends at nearly the same Λ: that of the
model without SNPs. That *null network* is fitted once, and each permutation then fits only Θ, in
one scan. Where its edges do explain enough to move Λ, it is refitted in full.
"""

import logging
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm._util.progress import each, portion
from cggm._util.stretches import WHOLE, Stretch
from cggm.settings.fields import AUTO
from cggm.settings.for_jobs import FitSettings
from cggm.solver.base import create_solver
from cggm.solver.dual.fixed_network import fit_theta, network_without_snps
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import Pool
from cggm.solver.problem import Options, Penalties, Problem, Solution
from cggm.solver.working_set import WorkingSet
from cggm.solver.workspace import workspace
from cggm.study.prepared_study import Study, StudyInfo
from cggm.thresholds import FEWEST_PERMUTATIONS
from cggm.tuning.edge_count.search import Search
from cggm.tuning.edge_count.stages import resume
from cggm.tuning.permutation_count import MIN_SAMPLED_EDGES, Design, permutation_count, run_of

log = logging.getLogger(__name__)

_SAME_NETWORK = 0.02  # a network penalty within this share of the last one keeps the null network
# The least gradient of a candidate, as a share of its penalty. A lower floor spares a search the
# scans of its later rounds, since a permutation's gradient hardly depends on the penalties.
_CANDIDATE_FLOOR = 0.88
_SEARCH_CANDIDATE_FLOOR = 0.75
# The memory of a permutation that is kept for a later round.
_KEPT_BYTES_PER_SNP = 16
_KEPT_BYTES_PER_ENTRY = 60
_FEWEST_SIDE_BY_SIDE = 50  # permutations that a study affords, for each to take little memory


def design_of(info: StudyInfo, by_fdr: bool) -> Design:
    return Design(info.samples, info.snps, info.genes, by_fdr, info.heritability is not None)


class Permutations:
    """Fits a study's permutations, at one set of penalties or, if `searching`, at several."""

    def __init__(
        self, study: Study, problem: Problem, options: Options, pool: Pool, searching: bool = False
    ) -> None:
        self._study, self._problem, self._options, self._pool = study, problem, options, pool
        self._searching = searching
        self._null_network: Solution | None = None
        self._network_moves_at: Penalties | None = None  # where holding it fixed last failed
        self._kept: dict[int, tuple[Problem, WorkingSet]] = {}  # by permutation, for later rounds
        self._kept_bytes = 0

    def fit_all(
        self, observed: Solution, settings: FitSettings, stretch: Stretch = WHOLE
    ) -> Iterator[Solution]:
        """As many permutations as the settings ask for. `auto` makes fewer if they prove costly.

        A `stretch` has its share of them.
        """
        design = design_of(self._study.info, settings.penalty.uses_fdr)
        planned = permutation_count(settings.permutations, design)
        with_refits = permutation_count(settings.permutations, design._replace(refits_network=True))
        indices = _share_of(planned, stretch)
        if not self._searching:  # a sample may have left a rougher one
            self._null_network = None
        is_small = permutation_count(AUTO, design) >= _FEWEST_SIDE_BY_SIDE
        goes_apart = is_small and not (self._searching or settings.solver.memory_mb)
        first = indices[: FEWEST_PERMUTATIONS if goes_apart else None]
        ready: dict[int, Solution | None] = {}
        for index in each(indices):
            is_fixed = observed.penalties != self._network_moves_at
            if index > with_refits and not is_fixed:
                return
            if is_fixed and index not in first and index not in ready:
                ready = self._side_by_side(observed, indices[len(first) :])
            yield (is_fixed and ready.get(index)) or self.fit(observed, index)

    def fit_sample(self, observed: Solution, stretch: Stretch) -> Iterator[Solution]:
        """The fewest permutations, each on its own part of the genome, under the null network.

        If that network will not do, or edges are too few, they end with a fit that has no edges
        and has not converged.
        """
        count, genes = self._study.info.snps, self._study.info.genes
        self._null_network = self._rescaled_network(observed)
        parts = run_of(np.arange(count), count) % FEWEST_PERMUTATIONS + 1
        for index in each(_share_of(FEWEST_PERMUTATIONS, stretch)):
            snps = np.flatnonzero(parts == index)
            fit = self._with_fixed_network(self._permuted(index, snps), None, observed, index)
            if fit is None or fit.theta.nnz < MIN_SAMPLED_EDGES:
                yield replace(observed, theta=sp.csc_matrix((count, genes)), converged=False)
                return
            entries = fit.theta.data, snps[fit.theta.indices], fit.theta.indptr
            yield replace(fit, theta=sp.csc_matrix(entries, (count, genes)))

    def _side_by_side(self, observed: Solution, indices: list[int]) -> dict[int, Solution | None]:
        """A small study's permutations are too brief to share threads, so each gets a process."""

        def fit(index: int) -> Solution | None:
            return self._with_fixed_network(self._permuted(index), None, observed, index)

        return dict(zip(indices, self._pool.map_apart(fit, indices), strict=True))

    def fit(self, observed: Solution, index: int) -> Solution:
        """Permutation number `index`, at the penalties of the `observed` fit."""
        problem, theta = self._kept.get(index) or (self._permuted(index), None)
        if observed.penalties != self._network_moves_at:
            if solution := self._with_fixed_network(problem, theta, observed, index):
                return solution
            self._network_moves_at = observed.penalties
        search = Search(problem, self._options, self._pool, label=f"Permutation {index}")
        search.start_from(replace(observed, theta=sp.csc_matrix(observed.theta.shape)))
        return search.run(observed.penalties._asdict(), {}, 0).solution

    def _with_fixed_network(
        self, problem: Problem, theta: WorkingSet | None, observed: Solution, index: int
    ) -> Solution | None:
        """The fit of Θ under the null network, or None if that will not do for a full refit."""
        precision, began = self._network_for(observed).precision, time.perf_counter()
        space = workspace(problem, self._options, self._pool)
        theta = theta or WorkingSet(space, problem, None, certain=False)
        floor = _SEARCH_CANDIDATE_FLOOR if self._searching else _CANDIDATE_FLOOR
        explained = fit_theta(space, precision, theta, observed.penalties, floor)
        theta.release_genotypes()
        # What Θ explains is what it adds to Λ's gradient, which `tol` bounds.
        share = problem.inputs.count / self._study.info.snps
        if explained is None or explained.mean() > share * self._options.tol:
            self._kept.pop(index, None)
            return None
        if self._searching and index not in self._kept:
            self._kept_bytes += space.y.nbytes + problem.inputs.held_bytes
            self._kept_bytes += _KEPT_BYTES_PER_SNP * problem.inputs.count
            self._kept_bytes += _KEPT_BYTES_PER_ENTRY * len(theta.values)
            if self._kept_bytes < space.budget.kept + space.budget.factor:  # it uses neither
                self._kept[index] = problem, theta
        seconds = time.perf_counter() - began
        log.info("Permutation %d: %s SNP edges (%.1f s)", index, f"{theta.edges():,}", seconds)
        return Solution(
            precision=precision,
            theta=theta.matrix(),
            penalties=observed.penalties,
            objective=np.nan,
            converged=True,
            exact=False,
        )

    def _rescaled_network(self, observed: Solution) -> Solution | None:
        """The null network without a fit of its own, if the SNPs explain little."""
        space = workspace(self._problem, self._options, self._pool)
        theta = WorkingSet(space, self._problem, observed.theta, certain=False)
        precision = network_without_snps(space, observed.precision, theta, observed.penalties)
        return None if precision is None else replace(observed, precision=precision)

    def _network_for(self, observed: Solution) -> Solution:
        """The null network at the observed fit's penalty."""
        known, penalty = self._null_network, observed.penalties.network
        if known is None or abs(known.penalties.network / penalty - 1) > _SAME_NETWORK:
            n, q = self._problem.outputs.shape
            no_snps = Problem(DenseInputs(np.zeros((n, 0)), self._pool), self._problem.outputs)
            solver = create_solver(no_snps, self._options, self._pool)
            with portion(0.5):
                resume(solver, replace(known or observed, theta=sp.csc_matrix((0, q))))
                known = solver.solve(observed.penalties)
            self._null_network = known
        return known

    def _permuted(self, index: int, snps: Array | slice = slice(None)) -> Problem:
        """The problem with each sample given another's genotypes at these SNPs, adjusted afresh."""
        study, random = self._study, np.random.default_rng([self._options.seed, 1, index])
        samples, basis = _permutation(study, random), study.array("basis")
        inputs = study.genotypes_of(samples, basis, self._pool.map, snps)
        return replace(self._problem, inputs=inputs)


def _share_of(count: int, stretch: Stretch) -> list[int]:
    """The numbers of this stretch's permutations, from 1."""
    return [index + 1 for index in range(count) if stretch.holds(index / count)]


def _permutation(study: Study, random: np.random.Generator) -> Array:
    """An order of the samples or, under the mixed model, a matrix that also whitens them."""
    mixed, structure = study.mixed_model(), study.info.structure
    if mixed is None:
        return random.permutation(study.info.samples)
    if structure and not (structure.present or study.info.replicates):
        # Kinship is then only the tested SNPs' own, and keeping it would put signal in the null.
        return mixed.whitening()[:, random.permutation(study.info.samples)]
    return mixed.permuted_whitening(random)

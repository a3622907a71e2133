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
from cggm.settings.for_jobs import FitSettings
from cggm.solver.base import create_solver
from cggm.solver.dual.fixed_network import fit_theta
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import Pool
from cggm.solver.problem import Options, Penalties, Problem, Solution
from cggm.solver.working_set import WorkingSet
from cggm.solver.workspace import workspace
from cggm.study.prepared_study import Study, StudyInfo
from cggm.tuning.edge_count.search import Search
from cggm.tuning.edge_count.stages import resume
from cggm.tuning.permutation_count import Design, permutation_count

log = logging.getLogger(__name__)

_SAME_NETWORK = 0.02  # a network penalty within this share of the last one keeps the null network
# The least gradient of a candidate, as a share of its penalty. A lower floor spares a search the
# scans of its later rounds, since a permutation's gradient hardly depends on the penalties.
_CANDIDATE_FLOOR = 0.88
_SEARCH_CANDIDATE_FLOOR = 0.75
# The memory of a permutation that is kept for a later round.
_KEPT_BYTES_PER_SNP = 16
_KEPT_BYTES_PER_ENTRY = 60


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

    def fit_all(self, observed: Solution, settings: FitSettings) -> Iterator[Solution]:
        """As many permutations as the settings ask for. `auto` makes fewer if they prove costly."""
        design = design_of(self._study.info, settings.penalty.uses_fdr)
        planned = permutation_count(settings.permutations, design)
        with_refits = permutation_count(settings.permutations, design._replace(refits_network=True))
        for index in each(range(1, planned + 1)):
            if index > with_refits and observed.penalties == self._network_moves_at:
                return
            yield self.fit(observed, index)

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
        if explained is None or explained.mean() > self._options.tol:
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

    def _permuted(self, index: int) -> Problem:
        """The problem with each sample given another's genotypes, adjusted afresh."""
        study, random = self._study, np.random.default_rng([self._options.seed, 1, index])
        samples, basis = _permutation(study, random), study.array("basis")
        return replace(self._problem, inputs=study.genotypes_of(samples, basis, self._pool.map))


def _permutation(study: Study, random: np.random.Generator) -> Array:
    """An order of the samples or, under the mixed model, a matrix that also whitens them."""
    mixed, structure = study.mixed_model(), study.info.structure
    if mixed is None:
        return random.permutation(study.info.samples)
    if structure and not (structure.present or study.info.replicates):
        # Kinship is then only the tested SNPs' own, and keeping it would put signal in the null.
        return mixed.whitening()[:, random.permutation(study.info.samples)]
    return mixed.permuted_whitening(random)

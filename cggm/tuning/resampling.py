"""Refits: to permuted genotypes, for false-discovery rates; and to subsamples, for stability."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.solver.machinery.threads import Pool
from cggm.solver.problem import Options, Problem, Solution
from cggm.stats.residuals import (
    orthonormalize,
    residualize,
)
from cggm.study.prepared_study import Study
from cggm.study.variants.store import AdjustedGenotypes
from cggm.tuning.edge_count.search import Search


def _genotypes(study: Study, basis: Array, samples: Array, pool: Pool) -> AdjustedGenotypes:
    """The genotypes of these samples, with the covariates regressed out and scaled afresh."""
    sd = study.store.sd(basis, samples, pool.map)
    return AdjustedGenotypes(study.store, basis, sd, study.info.standardize, samples)


def _permutation(study: Study, random: np.random.Generator) -> Array:
    """An order of the samples or, under the mixed model, a matrix that also whitens them."""
    mixed, structure = study.mixed_model(), study.info.structure
    if mixed is None:
        return random.permutation(study.info.samples)
    if structure and not structure.found:
        # Kinship is then only the tested SNPs' own, and keeping it would put signal in the null.
        return mixed.whitening()[:, random.permutation(study.info.samples)]
    return mixed.permuted_whitening(random)


def fit_permuted(
    study: Study, problem: Problem, observed: Solution, index: int, options: Options, pool: Pool
) -> Solution:
    """Refit at the same penalties with each sample given another's genotypes, adjusted afresh."""
    random = np.random.default_rng([options.seed, 1, index])
    order = _permutation(study, random)
    permuted = replace(problem, inputs=_genotypes(study, study.array("basis"), order, pool))
    search = Search(permuted, options, pool, label=f"Permutation {index}")
    search.start_from(replace(observed, theta=sp.csc_matrix(observed.theta.shape)))
    return search.run(observed.penalties._asdict(), {}, 0).solution


def fit_subsample(
    study: Study, problem: Problem, observed: Solution, index: int, options: Options, pool: Pool
) -> Solution:
    """Refit on half of the samples, adjusted afresh, for about as many edges.

    Fewer samples need larger penalties. How much larger depends on whether a penalty is holding
    back noise or weak true edges, so they are searched for, not scaled by a formula.
    """
    basis, (n, q) = study.array("basis"), problem.outputs.shape
    size = (n + len(basis) + 1) // 2  # half of what the covariates leave
    chosen = np.sort(np.random.default_rng([options.seed, 2, index]).permutation(n)[:size])
    basis = orthonormalize(basis[:, chosen])[0]
    y = problem.outputs[chosen].T.copy()
    sd = residualize(y, basis)
    varying = np.flatnonzero(sd > 0)
    y = y[varying] / (sd[varying, None] if study.info.standardize else 1)
    cis = None if problem.cis is None else problem.cis[varying]
    options = replace(options, search_slack=1)
    mixed = study.mixed_model()  # its whitened samples are independent, so any half will do
    samples = mixed.whitening()[:, chosen] if mixed else chosen
    half = Problem(_genotypes(study, basis, samples, pool), y.T, cis)

    counts = {kind: observed.count(kind, problem.cis) for kind in problem.kinds}
    fixed = {
        k: getattr(observed.penalties, k) * np.sqrt(n / size) for k, c in counts.items() if not c
    }
    targets = {kind: count for kind, count in counts.items() if count}
    found = (
        Search(half, options, pool, label=f"Subsample {index}").run(fixed, targets, 0.05).solution
    )
    widen: Any = sp.eye(q, format="csr")[varying]
    return replace(found, precision=widen.T @ found.precision @ widen, theta=found.theta @ widen)

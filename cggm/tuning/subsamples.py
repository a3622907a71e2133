"""Refits to half of the samples, for the stability of edges."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from cggm.solver.machinery.threads import Pool
from cggm.solver.problem import Options, Problem, Solution
from cggm.stats.residuals import orthonormalize, residualize
from cggm.study.prepared_study import Study
from cggm.tuning.edge_count.search import Search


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
    cis = None if problem.cis is None else problem.cis.take(varying)
    options = replace(options, search_slack=1)
    mixed = study.mixed_model()  # its whitened samples are independent, so any half will do
    samples = mixed.whitening()[:, chosen] if mixed else chosen
    half = Problem(study.genotypes_of(samples, basis, pool.map), y.T, cis)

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

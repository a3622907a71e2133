"""How near the network that BIC chooses comes to the best that any penalty gives, by F1."""

from functools import partial

import numpy as np
import scipy.sparse as sp

import cggm
from cggm import simulate
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import Options, Problem
from cggm.tuning.bic import Criterion, choose_by_bic
from cggm.tuning.edge_count.search import Search

CASES = {
    "`study(150, 2000, 300)`": (partial(simulate.study, 150, 2000, 300), 0),
    "`study(500, 2000, 300)`": (partial(simulate.study, 500, 2000, 300), 0),
    "`chain(150, 600, 600)`": (partial(simulate.chain, 150, 600, 600), 0.5),
}
_PATH = np.geomspace(0.5, 8, 17)  # edges per gene


def f1(truth: sp.spmatrix, found: sp.spmatrix) -> float:
    true, listed = (sp.triu(matrix, 1) != 0 for matrix in (truth, found))
    return 2 * true.multiply(listed).nnz / (true.nnz + listed.nnz)


def score(truth: simulate.Simulation, gamma: float) -> tuple[float, float, float]:
    """The best F1 on the path, BIC's F1, and its edges per gene; with one SNP edge per gene."""
    x, y = ((a - a.mean(0)) / a.std(0).clip(min=1e-9) for a in (truth.X, truth.Y))
    n, q = y.shape
    best = max(f1(truth.precision, cggm.fit_to_edges(x, y, k * q, q).precision) for k in _PATH)
    with thread_pool(1) as pool:
        problem = Problem(DenseInputs(x, pool), y)
        search, criterion = (
            Search(problem, Options(), pool),
            partial(Criterion, problem, n, gamma, pool),
        )
        edges, _ = choose_by_bic(search, criterion, {}, {"snp": q}, q)
        chosen = search.run({}, {"network": edges, "snp": q}, 0.02).solution
    return best, f1(truth.precision, chosen.precision), chosen.count("network", None) / q

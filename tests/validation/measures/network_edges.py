"""The false share and the recall of credible network edges, in simulated studies."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import scipy.sparse as sp

import cggm
from cggm import simulate
from cggm.findings.network_edge_p_values import assess_network_edges
from cggm.findings.slopes import UnitVectors
from cggm.model import indexed_network_edges
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import thread_pool
from cggm.thresholds import CREDIBLE


def independent(samples: int, inputs: int, outputs: int, *, seed: int) -> simulate.Simulation:
    """With heavy tails, which a test that trusts normality would mistake for dependence."""
    random = np.random.default_rng(seed)
    x, y = random.standard_normal((samples, inputs)), random.standard_t(3, (samples, outputs))
    return simulate.Simulation(
        x, y, sp.eye(outputs, format="csr"), sp.csr_matrix((inputs, outputs))
    )


NETWORKS: dict[str, Callable[..., simulate.Simulation]] = {
    "`study(150, 2000, 300)`": partial(simulate.study, 150, 2000, 300),
    "`study(500, 2000, 300)`": partial(simulate.study, 500, 2000, 300),
    "`chain(150, 600, 600)`": partial(simulate.chain, 150, 600, 600),
    "`clustered(1000, 500, 500)`": partial(simulate.clustered, 1000, 500, 500),
    "400 independent genes, 150 samples": partial(independent, 150, 500, 400),
}


def score_network(truth: simulate.Simulation, seed: int) -> tuple[float, int, float, float]:
    """At the default edge counts: the false share of all; the credible, their share and recall."""
    x, y = ((a - a.mean(0)) / a.std(0).clip(min=1e-9) for a in (truth.X, truth.Y))
    model = cggm.fit_to_edges(x, y, 5 * y.shape[1], y.shape[1])
    with thread_pool(1) as pool:
        inputs = DenseInputs(x, pool)
    network, theta = indexed_network_edges(model), inputs.merged(model.theta).tocoo()
    links = pd.DataFrame({"i": theta.row, "j": theta.col}).iloc[np.argsort(-np.abs(theta.data))]
    credible = assess_network_edges(
        UnitVectors(inputs, y, len(y) - 1), network, links, seed
    ).q_values
    credible = credible <= CREDIBLE
    true = np.asarray(truth.precision[network.a, network.b]).ravel() != 0
    false_share = (credible & ~true).sum() / max(credible.sum(), 1)
    recall = (credible & true).sum() / max(sp.triu(truth.precision, 1).nnz, 1)
    return 1 - true.mean(), credible.sum(), false_share, recall

"""Whether a few strong factors, such as cell types or batches, are behind the credible network.

A factor makes all the genes that it moves depend on each other, and the fit spends its edges on the
pairs that it moves most. Such an edge fades once the factor is given. A true one stays.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, thinned
from cggm.findings.network_edge_p_values import PartialCorrelationTest
from cggm.findings.slopes import UnitVectors
from cggm.stats.pca import RANDOMIZED_VARIABLES, randomized_pca
from cggm.stats.regression import to_unit_length
from cggm.thresholds import CREDIBLE

_MIN_EDGES, _MAX_EDGES = 10, 300  # credible edges that are tested again
_MAX_FACTORS, _DOF_PER_FACTOR = 10, 8
_STRONG = 2  # a factor's variance, over the largest that independent genes would give
_FADED = 0.7  # of an edge's z-score
_MOST = 0.5  # of the credible edges
_NEARLY_ALL = 0.95  # of what all the strong factors account for


class HiddenFactors(NamedTuple):
    """Both are 0 unless the factors account for most credible edges."""

    factors: int = 0
    share_by_factors: float = 0.0


def find_hidden_factors(
    data: UnitVectors, network: pd.DataFrame, snp_edges: pd.DataFrame, threads: int
) -> HiddenFactors:
    """The fewest leading components of expression that do nearly all that the strong ones do."""
    credible = network[network.q_value <= CREDIBLE]
    if len(credible) < _MIN_EDGES or not len(factors := _strong_factors(data)):
        return HiddenFactors()
    a, b = thinned(credible[["a", "b"]].to_numpy(), _MAX_EDGES).T
    test = PartialCorrelationTest(data, network, snp_edges, threads, factors)
    before = test.z_scores(a, b)
    faded = np.array(
        [np.mean(test.z_scores(a, b, k + 1) < _FADED * before) for k in range(len(factors))]
    )
    if faded.max() <= _MOST:
        return HiddenFactors()
    enough = int(np.argmax(faded >= _NEARLY_ALL * faded.max()))
    return HiddenFactors(factors=enough + 1, share_by_factors=float(faded[enough]))


def _strong_factors(data: UnitVectors) -> Array:
    """The leading components that stand well above Marchenko and Pastur's bound, as unit rows."""
    genes = thinned(data.genes, RANDOMIZED_VARIABLES)
    count = min(_MAX_FACTORS, data.dof // _DOF_PER_FACTOR)
    components = to_unit_length(randomized_pca(genes, count))
    variances = ((genes @ components.T) ** 2).sum(0)
    by_chance = (1 + np.sqrt(len(genes) / data.dof)) ** 2
    return components[variances > _STRONG * by_chance]

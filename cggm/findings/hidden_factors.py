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

_MIN_CREDIBLE_EDGES = 10  # with fewer, no factors are sought
_MAX_RETESTED_EDGES = 300
_MAX_FACTORS = 10
_MIN_DOF_PER_FACTOR = 8  # so a small study is searched for fewer factors
# A factor is strong if its variance is this many times the most that independent genes would give.
_MIN_VARIANCE_OVER_CHANCE = 2
_FADED_Z_RATIO = 0.7  # an edge fades if the factors cut its z-score below this share of itself
_MIN_FADED_SHARE = 0.5  # factors are reported only if more than this share of the edges fade
# Report the fewest factors that fade this share of the most edges that any number of them does.
_SUFFICIENT_FADING_SHARE = 0.95


class HiddenFactors(NamedTuple):
    """Both are 0 unless the factors account for most credible edges."""

    factors: int = 0
    share_by_factors: float = 0.0


def find_hidden_factors(
    data: UnitVectors, network: pd.DataFrame, snp_edges: pd.DataFrame, threads: int
) -> HiddenFactors:
    """The fewest leading components of expression that do nearly all that the strong ones do."""
    credible = network[network.q_value <= CREDIBLE]
    if len(credible) < _MIN_CREDIBLE_EDGES or not len(factors := _strong_factors(data)):
        return HiddenFactors()
    a, b = thinned(credible[["a", "b"]].to_numpy(), _MAX_RETESTED_EDGES).T
    test = PartialCorrelationTest(data, network, snp_edges, threads, factors)
    before = test.z_scores(a, b)
    faded = np.array(
        [np.mean(test.z_scores(a, b, k + 1) < _FADED_Z_RATIO * before) for k in range(len(factors))]
    )
    if faded.max() <= _MIN_FADED_SHARE:
        return HiddenFactors()
    enough = int(np.argmax(faded >= _SUFFICIENT_FADING_SHARE * faded.max()))
    return HiddenFactors(factors=enough + 1, share_by_factors=float(faded[enough]))


def _strong_factors(data: UnitVectors) -> Array:
    """The leading components that stand well above Marchenko and Pastur's bound, as unit rows."""
    genes = thinned(data.genes, RANDOMIZED_VARIABLES)
    count = min(_MAX_FACTORS, data.dof // _MIN_DOF_PER_FACTOR)
    components = to_unit_length(randomized_pca(genes, count))
    variances = ((genes @ components.T) ** 2).sum(0)
    by_chance = (1 + np.sqrt(len(genes) / data.dof)) ** 2
    return components[variances > _MIN_VARIANCE_OVER_CHANCE * by_chance]

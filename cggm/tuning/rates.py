"""False-discovery rates, from the edges of fits to shuffled genotypes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, stdtrit

from cggm.summary import Estimate

Array = NDArray[Any]
DOUBTFUL = 0.2  # a rate or q-value above this is flagged


def false_discovery_rate(observed: Any, null_total: Any, shuffles: int) -> Any:
    """Null edges per shuffle over observed edges, and 0 if there are none to be false.

    One is added to the null edges, as in a permutation p-value: no shuffle can show a rate of 0.
    """
    return np.minimum(1, (null_total + 1) / shuffles / np.maximum(observed, 1)) * (observed > 0)


def estimate(observed: int, nulls: list[int]) -> Estimate:
    """The rate, and a 95% interval for what endless shuffles would give.

    Null edges come in clumps, so the interval is Poisson's or Student's, whichever reaches further.
    """
    shuffles, total = len(nulls), sum(nulls)
    low = gammaincinv(total, 0.025) / shuffles if total else 0.0
    high = gammaincinv(total + 1, 0.975) / shuffles
    if shuffles > 1:
        reach = stdtrit(shuffles - 1, 0.975) * np.std(nulls, ddof=1) / np.sqrt(shuffles)
        low, high = min(low, total / shuffles - reach), max(high, total / shuffles + reach)
    interval = np.clip(np.array([low, high]) / max(observed, 1), 0, 1) * (observed > 0)
    rate = float(false_discovery_rate(observed, total, shuffles))
    return Estimate(rate, interval.tolist(), observed, nulls)


def q_values(strengths: Array, null_strengths: Array, shuffles: int) -> Array:
    """For each edge, the lowest rate of any list of strongest edges that includes it."""
    ordered, nulls = np.sort(strengths), np.sort(null_strengths)
    at_least = [len(values) - np.searchsorted(values, ordered) for values in (ordered, nulls)]
    lowest = np.minimum.accumulate(false_discovery_rate(at_least[0], at_least[1], shuffles))
    return lowest[np.searchsorted(ordered, strengths)]

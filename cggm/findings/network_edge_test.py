"""Which network edges to believe: a test of each pair, given the other genes and the SNPs.

A gene's neighbours and SNPs stand for all the rest. Taking those of both ends keeps the test valid
if either end's are complete.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.special import ndtr, ndtri

from cggm._util.arrays import Array
from cggm.findings.slopes import UnitVectors
from cggm.stats.fdr import benjamini_hochberg
from cggm.stats.p_values import correlation_p_values
from cggm.stats.regression import batched_residuals, to_unit_length
from cggm.stats.transforms import winsorize_robustly
from cggm.thresholds import NETWORK_TEST_WINSOR_SD

_MOST_GIVEN = 60  # for each end, and at most a quarter of the degrees of freedom
_STRATA = (1, 3)  # the fewest shared neighbours of each stratum after the first
_RANDOM_PAIRS, _BEYOND_CHANCE = 6000, 1.1  # an inflation three standard errors above 1
_SPARSE = 0.1
_CELLS = 1_000_000


class Tests(NamedTuple):
    p_values: Array
    q_values: Array
    inflation: float  # of the statistic's variance among random pairs, which the p-values allow for


def assess_network_edges(
    data: UnitVectors, network: pd.DataFrame, links: pd.DataFrame, seed: int
) -> Tests:
    """`links` are the SNP edges. Both tables must have their strongest edges first."""
    if network.empty:
        return Tests(np.zeros(0), np.zeros(0), 1.0)
    q, a, b = len(data.genes), network.a.to_numpy(), network.b.to_numpy()
    given = _Conditioner(data, network, links)
    # Where many of all pairs are edges, a typical pair need not be independent.
    is_sparse = len(network) <= _SPARSE * q * (q - 1) / 2
    inflation = _inflation(given, q, seed) if is_sparse else 1.0
    p = 2 * ndtr(-given.scores(a, b) / np.sqrt(inflation))
    return Tests(p, _q_values(p, a, b, q), inflation)


class _Conditioner:
    def __init__(self, data: UnitVectors, network: pd.DataFrame, links: pd.DataFrame) -> None:
        q, self._dof = len(data.genes), data.dof
        snps, row = np.unique(links.i.to_numpy(), return_inverse=True)
        genes = _winsorized(data.genes.astype(np.float32))
        self._rows = np.vstack([genes, data.snps(snps, np.float32)])
        self._none = len(self._rows)

        pairs = network[["a", "b"]].to_numpy()
        owner = np.concatenate([links.j.to_numpy(), pairs.ravel()]).astype(int)
        member = np.concatenate([q + row, pairs[:, ::-1].ravel()])
        place = pd.Series(owner).groupby(owner).cumcount().to_numpy()
        kept = place < min(_MOST_GIVEN, data.dof // 4)
        self._given = np.full((q, place[kept].max(initial=0) + 1), self._none, np.int32)
        self._given[owner[kept], place[kept]] = member[kept]

    def scores(self, a: Array, b: Array) -> Array:
        """For each pair, the size of the normal deviate that has its p-value."""
        given = np.sort(np.hstack([self._given[a], self._given[b]]))
        repeated = np.diff(given, prepend=-1) == 0
        given[repeated | (given == a[:, None]) | (given == b[:, None])] = self._none
        given.sort()
        sizes, correlation = (given != self._none).sum(1), np.zeros(len(a))
        for size in np.unique(sizes):
            alike = np.flatnonzero(sizes == size)
            batches = -(-len(alike) * (size + 2) * self._rows.shape[1] // _CELLS)
            for part in np.array_split(alike, min(batches, len(alike))):
                ends = self._rows[np.column_stack([a[part], b[part]])]
                correlation[part] = _partial_correlations(ends, self._rows[given[part, :size]])
        return -ndtri(correlation_p_values(correlation, self._dof - 1 - sizes).clip(min=1e-300) / 2)


def _inflation(given: _Conditioner, genes: int, seed: int) -> float:
    """As in genomic control. Causes that the model lacks make every pair a little dependent."""
    random = np.random.default_rng([seed, 3])
    first = random.integers(genes, size=_RANDOM_PAIRS)
    second = (first + random.integers(1, genes, len(first))) % genes
    inflation = float(np.median(given.scores(first, second)) / ndtri(0.75)) ** 2
    return round(inflation, 3) if inflation > _BEYOND_CHANCE else 1.0


def _partial_correlations(ends: Array, given: Array) -> Array:
    """`ends` is pairs × 2 × samples, and `given` pairs × regressors × samples."""
    ends = _winsorized(batched_residuals(ends, given))
    return np.einsum("ij,ij->i", ends[:, 0], ends[:, 1])


def _winsorized(rows: Array) -> Array:
    """Centred and of unit length too. One sample must not carry a test."""
    return to_unit_length(winsorize_robustly(rows, NETWORK_TEST_WINSOR_SD))


def _q_values(p: Array, a: Array, b: Array, genes: int) -> Array:
    """Weighted Benjamini–Hochberg over all pairs, edges or not, so that selection is paid for.

    Pairs that share neighbours are few, and likelier to be edges. Each stratum gets an equal part
    of the rate. That is fair, as a test given the neighbours says nothing of the links to them.
    """
    upper = sp.csr_matrix((np.ones(len(a), np.int32), (a, b)), (genes, genes))
    links = (upper + upper.T).tocsr()
    stratum, pairs = np.zeros(len(a), int), np.zeros(len(_STRATA) + 1)
    for top in range(0, genes, 1000):
        shared, here = links[top : top + 1000] @ links, (top <= a) & (a < top + 1000)
        if here.any():
            counts = np.asarray(shared[a[here] - top, b[here]]).ravel()
            stratum[here] = np.digitize(counts, _STRATA)
        pairs += np.bincount(np.digitize(sp.triu(shared, top + 1).data, _STRATA), None, len(pairs))
    pairs[0] = genes * (genes - 1) / 2 - pairs.sum()
    return np.maximum(benjamini_hochberg(p * pairs[stratum], np.count_nonzero(pairs)), p)

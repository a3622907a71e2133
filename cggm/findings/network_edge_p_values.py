"""P-values and q-values of network edges, by a partial-correlation test of each pair of genes.

The null hypothesis is that two genes are independent given all other genes and SNPs. The test
conditions only on their fitted neighbours and SNPs, which stand for all the rest. Taking those of
both genes keeps it valid if either gene's are complete.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.special import ndtr

from cggm._util.arrays import Array, ceil_div, slices
from cggm.findings.slopes import UnitVectors
from cggm.solver.machinery import simd
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.small_regressions import residuals
from cggm.stats.fdr import benjamini_hochberg
from cggm.stats.p_values import absolute_z_scores, inflation_factor
from cggm.stats.regression import to_unit_length
from cggm.stats.transforms import winsorize_robustly
from cggm.thresholds import NETWORK_TEST_WINSOR_SD

_MAX_REGRESSORS = 60  # for each gene of a pair, and at most a quarter of the degrees of freedom
_STRATA = (1, 3)  # pairs are stratified by their shared neighbours: 0, 1 or 2, and 3 or more
_BATCH_CELLS = 200_000
_BATCH_GENES = 1000

# Genomic control.
_RANDOM_PAIRS = 6000
_RANDOM_STREAM = 3  # keeps these draws apart from those of the permutations and subsamples
_MIN_INFLATION = 1.1  # three standard errors above 1; anything less is ignored
_MAX_DENSITY = 0.1  # if more of all pairs are edges, a typical pair need not be independent


class EdgeTests(NamedTuple):
    """The test of every network edge, in the order of the edge table."""

    p_values: Array
    q_values: Array
    inflation: float  # the genomic-control factor that the p-values were corrected by


def assess_network_edges(
    data: UnitVectors, network: pd.DataFrame, snp_edges: pd.DataFrame, seed: int, threads: int = 1
) -> EdgeTests:
    """Test every edge of the `network` (`a`, `b`), given the SNP edges in `snp_edges` (`i`, `j`).

    Both tables must have their strongest edges first, because a gene with too many neighbours is
    conditioned only on the first.
    """
    if network.empty:
        return EdgeTests(p_values=np.zeros(0), q_values=np.zeros(0), inflation=1.0)
    gene_count, a, b = len(data.genes), network.a.to_numpy(), network.b.to_numpy()
    test = PartialCorrelationTest(data, network, snp_edges, threads)
    inflation = genomic_control(test, gene_count, len(network), seed)
    p_values = 2 * ndtr(-test.z_scores(a, b) / np.sqrt(inflation))
    q_values = _stratified_q_values(p_values, a, b, gene_count)
    return EdgeTests(p_values=p_values, q_values=q_values, inflation=inflation)


class PartialCorrelationTest:
    """Tests any pair of genes, given the SNPs and the neighbours of both.

    A test may also be given the first few of the `factors`, which are unit rows over the samples.
    """

    def __init__(
        self,
        data: UnitVectors,
        network: pd.DataFrame,
        snp_edges: pd.DataFrame,
        threads: int,
        factors: Array | None = None,
    ) -> None:
        gene_count, self._dof, self._threads = len(data.genes), data.dof, threads
        snps, snp_row = np.unique(snp_edges.i.to_numpy(), return_inverse=True)
        genes = _winsorized_unit_vectors(data.genes.astype(np.float32))
        self._samples = genes.shape[1]
        factors = genes[:0] if factors is None else factors
        self._first_factor = first = gene_count + len(snps)
        self._variables = simd.zeros(first + len(factors), self._samples, np.float32)
        self._variables[:gene_count, : self._samples] = genes
        self._variables[gene_count:first, : self._samples] = data.snps(snps, np.float32)
        self._variables[first:, : self._samples] = factors
        self._padding = len(self._variables)  # an index that sorts after every variable

        # List each gene's regressors: its SNPs and then its neighbours, strongest first.
        pairs = network[["a", "b"]].to_numpy()
        gene = np.concatenate([snp_edges.j.to_numpy(), pairs.ravel()]).astype(int)
        regressor = np.concatenate([gene_count + snp_row, pairs[:, ::-1].ravel()])
        rank = pd.Series(gene).groupby(gene).cumcount().to_numpy()
        kept = rank < min(_MAX_REGRESSORS, data.dof // 4)
        width = rank[kept].max(initial=0) + 1
        self._regressors = np.full((gene_count, width), self._padding, np.int32)
        self._regressors[gene[kept], rank[kept]] = regressor[kept]

    def z_scores(self, a: Array, b: Array, factors: int = 0) -> Array:
        """For each pair of genes, the absolute z-score that has the p-value of its t-test."""
        return absolute_z_scores(*self.correlations(a, b, factors))

    def correlations(self, a: Array, b: Array, factors: int = 0) -> tuple[Array, Array]:
        """Each pair's partial correlation, and the degrees of freedom of its t-test."""
        given = self._first_factor + np.arange(factors, dtype=np.int32)
        regressors = np.hstack([np.tile(given, (len(a), 1)), self._pair_regressors(a, b)])
        counts = (regressors != self._padding).sum(1)
        pairs, correlation = np.column_stack([a, b]).astype(int), np.zeros(len(a))

        def correlate(batch: slice) -> None:
            left = residuals(self._variables, pairs[batch], regressors[batch], counts[batch])
            left = _winsorized_unit_vectors(left[:, : self._samples])
            correlation[batch] = np.einsum("ij,ij->i", left[::2], left[1::2])

        with thread_pool(self._threads) as pool:
            pool.map(correlate, slices(len(a), ceil_div(_BATCH_CELLS, 2 * self._samples)))
        return correlation, self._dof - 1 - counts

    def _pair_regressors(self, a: Array, b: Array) -> Array:
        """A row for each pair: both genes' regressors, less the two genes, and then padding."""
        regressors = np.sort(np.hstack([self._regressors[a], self._regressors[b]]))
        repeated = np.diff(regressors, prepend=-1) == 0
        in_pair = (regressors == a[:, None]) | (regressors == b[:, None])
        regressors[repeated | in_pair] = self._padding
        regressors.sort()
        return regressors


def genomic_control(test: PartialCorrelationTest, gene_count: int, edges: int, seed: int) -> float:
    """The inflation factor: the median χ² of random pairs of genes, over its null value.

    Causes that the model lacks make every pair a little dependent.
    """
    if edges > _MAX_DENSITY * gene_count * (gene_count - 1) / 2:
        return 1.0
    random = np.random.default_rng([seed, _RANDOM_STREAM])
    a = random.integers(gene_count, size=_RANDOM_PAIRS)
    b = (a + random.integers(1, gene_count, len(a))) % gene_count
    inflation = float(inflation_factor(test.z_scores(a, b)))
    return round(inflation, 3) if inflation > _MIN_INFLATION else 1.0


def _winsorized_unit_vectors(rows: Array) -> Array:
    """Winsorize the rows, so that one sample cannot carry a test, and give them unit length."""
    return to_unit_length(winsorize_robustly(rows, NETWORK_TEST_WINSOR_SD))


def _stratified_q_values(p_values: Array, a: Array, b: Array, gene_count: int) -> Array:
    """The edges' q-values, by weighted Benjamini–Hochberg over all pairs of genes.

    Pairs without an edge count as tests too, which allows for the edges having been selected.
    Pairs that share neighbours are few, and likelier to be edges, so pairs are stratified by their
    number of shared neighbours and each stratum gets an equal part of the FDR. These weights are
    fair, because the test conditions on the neighbours: under the null, a pair's p-value is about
    independent of its stratum.
    """
    upper = sp.csr_matrix((np.ones(len(a), np.int32), (a, b)), (gene_count, gene_count))
    adjacency = (upper + upper.T).tocsr()
    stratum, stratum_sizes = np.zeros(len(a), int), np.zeros(len(_STRATA) + 1)
    for rows in slices(gene_count, _BATCH_GENES):
        shared = adjacency[rows] @ adjacency  # each pair's number of shared neighbours
        in_batch = (rows.start <= a) & (a < rows.stop)
        if in_batch.any():
            counts = np.asarray(shared[a[in_batch] - rows.start, b[in_batch]]).ravel()
            stratum[in_batch] = np.digitize(counts, _STRATA)
        pair_strata = np.digitize(sp.triu(shared, rows.start + 1).data, _STRATA)
        stratum_sizes += np.bincount(pair_strata, minlength=len(stratum_sizes))
    # The sparse product leaves out the pairs that share no neighbour.
    stratum_sizes[0] = gene_count * (gene_count - 1) / 2 - stratum_sizes.sum()
    # With m pairs in S strata, a stratum of mₛ has the weight w = m / (S·mₛ). So p·m / w = p·mₛ·S.
    weighted = p_values * stratum_sizes[stratum]
    strata = int(np.count_nonzero(stratum_sizes))
    return np.maximum(benjamini_hochberg(weighted, strata), p_values)

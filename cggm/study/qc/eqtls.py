"""Each gene's best SNP by plain regression: quick, and independent of the penalties."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.stats.p_values import correlation_p_values
from cggm.study.cis import cis_ranges
from cggm.study.qc.base import QcData

WINDOW = 1_000_000  # base pairs
# Beyond these, in the search near genes or in that of the whole genome, SNPs are thinned evenly.
_MOST_OPERATIONS, _MOST_CALLS = 1e11, 1e8
_TILE_CELLS = 2_000_000


def find_eqtls(data: QcData, genes: pd.DataFrame) -> pd.DataFrame:
    """A row for each gene: the `near_` and the `any_` SNP, each with its `p`, Bonferroni-adjusted.

    A gene with no SNP near it has the SNP −1 and no p there.
    """
    (q, n), p = data.profiles.shape, len(data.snps)
    y = data.profiles / np.float32(np.sqrt(n))
    nearby = cis_ranges(genes, data.snps, WINDOW)
    columns: dict[str, Array] = {}
    for name, ranges in (("near", nearby), ("any", np.tile([0, p], (q, 1)))):
        work = 2 * n * np.diff(ranges).sum() / _MOST_OPERATIONS
        stride = int(np.ceil(max(work, n * p / _MOST_CALLS * (work > 0), 1)))
        snp, r, tried = _best(data, y, ranges, stride)
        adjusted = np.minimum(correlation_p_values(r, n - 2) * tried, 1)
        columns |= {f"{name}_snp": snp, f"{name}_p": np.where(snp < 0, np.nan, adjusted)}
    return pd.DataFrame(columns)


def _best(data: QcData, y: Array, ranges: Array, stride: int) -> tuple[Array, Array, Array]:
    """Within each gene's range: the best SNP, the size of its correlation, and the SNPs tried."""
    best, size, tried = np.full(len(y), -1), np.zeros(len(y)), np.zeros(len(y))
    for snps, genes in _tiles(ranges, stride, y.shape[1]):
        r = np.abs(y[genes] @ data.store.unit_vectors(snps, np.float32).T)
        first, last = np.searchsorted(snps, ranges[genes].T)
        if (last - first < len(snps)).any():
            place = np.arange(len(snps))
            r[(place < first[:, None]) | (place >= last[:, None])] = 0
        tried[genes] += last - first
        top = r.argmax(1)
        found = r[np.arange(len(genes)), top]
        better = found > size[genes]
        best[genes[better]], size[genes[better]] = snps[top[better]], found[better]
    return best, size, tried


def _tiles(ranges: Array, stride: int, n: int) -> Iterator[tuple[Array, Array]]:
    """Runs of SNPs, each with the genes whose ranges it meets."""
    step = stride * max(64, _TILE_CELLS // max(n, len(ranges), 1000))
    for start in range(0, ranges.max(), step):
        genes = np.flatnonzero((ranges[:, 0] < start + step) & (ranges[:, 1] > start))
        if len(genes):
            yield np.arange(start, min(start + step, ranges.max()), stride), genes

"""A quick eQTL scan for quality control: each gene's best SNP by simple regression."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.threaded import Map
from cggm.stats.p_values import correlation_p_values
from cggm.study.places import ranges_within
from cggm.study.qc.base import QcData

NEAR_WINDOW = 1_000_000  # base pairs
# SNPs are thinned evenly if a scan would do more arithmetic, or read more genotypes, than these.
_MAX_OPERATIONS = 1e11
_MAX_GENOTYPES = 1e8
_TILE_CELLS = 2_000_000
_MIN_TILE_SNPS, _MAX_TILE_SNPS = 64, 2000


def find_eqtls(data: QcData, genes: pd.DataFrame, run: Map = map) -> pd.DataFrame:
    """Return each gene's best SNP within `NEAR_WINDOW`, and its best in the whole genome.

    The columns are `near_snp` and `any_snp`, with their p-values `near_p` and `any_p`, which are
    Bonferroni-adjusted for the SNPs tested. A gene with no SNP near it has −1 and NaN there.
    """
    (gene_count, n), snp_count = data.profiles.shape, len(data.snps)
    y = data.profiles / np.float32(np.sqrt(n))
    nearby = ranges_within(genes, data.snps, NEAR_WINDOW)
    columns: dict[str, Array] = {}
    for name, ranges in (("near", nearby), ("any", np.tile([0, snp_count], (gene_count, 1)))):
        work = 2 * n * np.diff(ranges).sum() / _MAX_OPERATIONS
        stride = int(np.ceil(max(work, n * snp_count / _MAX_GENOTYPES * (work > 0), 1)))
        snp, r, tested = _best_snps(data, y, ranges, stride, run)
        adjusted = np.minimum(correlation_p_values(r, n - 2) * tested, 1)
        columns |= {f"{name}_snp": snp, f"{name}_p": np.where(snp < 0, np.nan, adjusted)}
    return pd.DataFrame(columns)


def _best_snps(
    data: QcData, y: Array, ranges: Array, stride: int, run: Map
) -> tuple[Array, Array, Array]:
    """Return each gene's best SNP, its absolute correlation, and the number of SNPs tested.

    `y` is genes × samples, in rows of unit length. `ranges` (genes × 2) bounds each gene's SNPs, of
    which one in `stride` is tested.
    """
    best, best_r, tested = np.full(len(y), -1), np.zeros(len(y)), np.zeros(len(y))

    def scan(tile: tuple[Array, Array]) -> tuple[Array, ...]:
        snps, genes = tile
        r = (y if len(genes) == len(y) else y[genes]) @ data.store.unit_vectors(snps, np.float32).T
        np.abs(r, out=r)
        first, last = np.searchsorted(snps, ranges[genes].T)
        if (last - first < len(snps)).any():
            column = np.arange(len(snps))
            r *= (first[:, None] <= column) & (column < last[:, None])
        at = r.argmax(1)
        return genes, last - first, snps[at], r[np.arange(len(genes)), at]

    for genes, counts, snps, r in run(scan, _tiles(ranges, stride, y.shape[1])):
        tested[genes] += counts
        better = r > best_r[genes]
        best[genes[better]], best_r[genes[better]] = snps[better], r[better]
    return best, best_r, tested


def _tiles(ranges: Array, stride: int, n: int) -> Iterator[tuple[Array, Array]]:
    """Yield the indices of a tile of SNPs, and of the genes whose ranges overlap it."""
    tile_snps = min(_TILE_CELLS // max(n, len(ranges)), _MAX_TILE_SNPS)
    step = stride * max(_MIN_TILE_SNPS, tile_snps)
    for start in range(0, ranges.max(), step):
        genes = np.flatnonzero((ranges[:, 0] < start + step) & (ranges[:, 1] > start))
        if len(genes):
            yield np.arange(start, min(start + step, ranges.max()), stride), genes

"""Where a study's SNPs lie. A SNP stands for its proxies, so it lies wherever any of them does."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.index_sets import ROW_STRIDE, IndexSets, all_between

UNPLACED = -1  # the contig of the SNPs without a position


def ranges_within(spans: pd.DataFrame, variants: pd.DataFrame, window: int) -> Array:
    """Return the range [start, stop) of the variants within `window` base pairs of each span.

    A span, such as a gene, has a `key`, `start` and `end`. The result is spans × 2, and `variants`
    must be in genome order. An unplaced span has an empty range.
    """
    ranges = np.zeros((len(spans), 2), np.int64)
    placed_count = len(variants) - int(variants.unplaced.sum())  # the unplaced are sorted last
    contig, positions = variants.contig.to_numpy()[:placed_count], variants.position.to_numpy()
    contig_starts = np.flatnonzero(contig[1:] != contig[:-1]) + 1
    spans_by_chromosome = spans.groupby("key", observed=True).indices
    lowest, highest = spans.start.to_numpy() - window, spans.end.to_numpy() + window
    for start, stop in pairwise([0, *contig_starts, placed_count] if placed_count else []):
        if (on_contig := spans_by_chromosome.get(variants.key.iloc[start])) is not None:
            ascending = positions[start:stop]
            ranges[on_contig, 0] = start + np.searchsorted(ascending, lowest[on_contig])
            ranges[on_contig, 1] = start + np.searchsorted(ascending, highest[on_contig], "right")
    return ranges


class Places:
    """The SNPs, the proxies that have a position, and the genes. A proxy has its SNP's `i`."""

    def __init__(self, snps: pd.DataFrame, proxies: pd.DataFrame, genes: pd.DataFrame) -> None:
        self._snps, self._proxies, self._genes = snps, proxies, genes
        self._windows: dict[int, IndexSets] = {}
        self._contig = np.where(snps.unplaced, UNPLACED, snps.contig).astype(np.int32)
        self._placed_count = int(np.count_nonzero(self._contig != UNPLACED))  # they come first
        self._position, self._proxy_snp = snps.position.to_numpy(), proxies.i.to_numpy(np.int64)
        self._proxy_contig = proxies.contig.to_numpy()
        self._proxy_position = proxies.position.to_numpy()
        # In this order, the proxies of one SNP are together, and still in genome order.
        self._by_snp = np.sort(self._proxy_snp * len(proxies) + np.arange(len(proxies)))

        contig_of: dict[str, int] = {}
        for table in (snps, proxies):
            firsts = table[table.contig.diff() != 0]
            contig_of |= dict(zip(firsts.key, firsts.contig, strict=True))
        self._gene_contig = genes.key.mask(genes.key == "").map(contig_of).to_numpy(float)
        self._start, self._end = genes[["start", "end"]].to_numpy(float).T
        self._proxies_before = ranges_within(genes, proxies, 0)[:, 0]

    def place(self, snp: int) -> tuple[int, int]:
        """A SNP's contig and position. The unplaced are numbered from 1, in the place of one."""
        if snp >= self._placed_count:
            return UNPLACED, snp - self._placed_count + 1
        return int(self._contig[snp]), int(self._position[snp])

    def variants(self) -> tuple[Array, Array, Array]:
        """The same for all SNPs and placed proxies, in order of place; and the SNP `i` of each."""
        snps = np.arange(len(self._contig))
        own = np.where(snps < self._placed_count, self._position, snps - self._placed_count + 1)
        contig = np.r_[self._contig, self._proxy_contig].astype(np.int64)
        position = np.r_[own, self._proxy_position]
        order = np.argsort(contig * ROW_STRIDE + position, kind="stable")
        return contig[order], position[order], np.r_[snps, self._proxy_snp][order]

    def gene_contig(self, gene: int) -> int:
        """That of a gene on a chromosome with variants."""
        return int(self._gene_contig[gene])

    def distances(self, snps: Array, genes: Array | int) -> Array:
        """The base pairs from each gene's nearer end to its SNP, or to the nearest of its proxies.

        It is 0 inside the gene, and NaN unless they share a chromosome.
        """

        def gaps(contig: Array, position: Array) -> Array:
            gap = np.maximum(self._start[genes] - position, position - self._end[genes])
            return np.where(contig == self._gene_contig[genes], gap.clip(min=0), np.nan)

        nearest, count = gaps(self._contig[snps], self._position[snps]), len(self._by_snp)
        if count:
            at_gene = np.asarray(snps, np.int64) * count + self._proxies_before[genes]
            after = np.searchsorted(self._by_snp, at_gene)
            for beside in (after - 1, after):
                owner, k = np.divmod(self._by_snp[beside.clip(0, count - 1)], count)
                contig = np.where(owner == snps, self._proxy_contig[k], -1)
                nearest = np.fmin(nearest, gaps(contig, self._proxy_position[k]))
        return nearest

    def distance_table(self, genes: Array, snps: Array) -> Array:
        """The same for every pair (genes × SNPs), but with infinity for NaN."""
        contigs, starts, ends = (
            at[genes, None] for at in (self._gene_contig, self._start, self._end)
        )

        def gaps(contig: Array, position: Array) -> Array:
            gap = np.maximum(np.maximum(starts - position, position - ends), 0)
            np.putmask(gap, contig != contigs, np.inf)
            return gap

        nearest, count = gaps(self._contig[snps], self._position[snps]), len(self._by_snp)
        first, stop = (
            np.searchsorted(self._by_snp, (snps.astype(np.int64) + k) * count) for k in (0, 1)
        )
        if len(owners := np.flatnonzero(first < stop)):
            sizes = (stop - first)[owners]
            proxies = self._by_snp[all_between(first[owners], stop[owners])] % count
            of_proxies = gaps(self._proxy_contig[proxies], self._proxy_position[proxies])
            of_proxies = np.minimum.reduceat(of_proxies, sizes.cumsum() - sizes, axis=1)
            nearest[:, owners] = np.minimum(nearest[:, owners], of_proxies)
        return nearest

    def cis_snps(self, window: int) -> IndexSets:
        """For each gene, the SNPs within `window` base pairs."""
        if window not in self._windows:
            self._windows[window] = self.snps_within(self._genes, window)
        return self._windows[window]

    def snps_within(self, spans: pd.DataFrame, window: int) -> IndexSets:
        """For each span, as in `ranges_within`, the SNPs within `window` base pairs."""
        own = ranges_within(spans, self._snps, window)
        rows, by_proxy = [np.arange(len(spans))], [np.zeros(0, int)]
        for row, (first, last) in enumerate(ranges_within(spans, self._proxies, window).tolist()):
            if first < last:
                snps = self._proxy_snp[first:last]
                by_proxy.append(snps[(snps < own[row, 0]) | (snps >= own[row, 1])])
                rows.append(np.full(len(by_proxy[-1]), row))
        further = np.concatenate(by_proxy)
        starts, stops = np.r_[own[:, 0], further], np.r_[own[:, 1], further + 1]
        return IndexSets.of_runs(np.concatenate(rows), starts, stops, len(spans))

    def extents(self, snps: Array) -> pd.DataFrame:
        """Each SNP's `key`, and the `start` and `end` of it and its proxies on that chromosome."""
        own, count = self._snps.iloc[snps], len(self._by_snp)
        start = end = own.position.to_numpy(np.int64)  # a SNP comes before its proxies
        if count:
            on_contig = np.searchsorted(self._proxy_contig, self._contig[snps], "right")
            last = np.searchsorted(self._by_snp, np.asarray(snps, np.int64) * count + on_contig) - 1
            owner, k = np.divmod(self._by_snp[last], count)
            has_proxy = (owner == snps) & (self._proxy_contig[k] == self._contig[snps])
            end = np.where(has_proxy, self._proxy_position[k], start)
        keys = np.where(own.unplaced, "", own.key)
        return pd.DataFrame({"key": keys, "start": start, "end": end})

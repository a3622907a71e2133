"""Keeping the rows of a GWAS that have the place or the name of one of our variants."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cggm._util.arrays import Array
from cggm._util.index_sets import ROW_STRIDE
from cggm.readers.chromosomes import Genome
from cggm.readers.gwas.blocks import Block, read_blocks
from cggm.readers.gwas.statistics import require_consistent, results
from cggm.study.variants.duplicates import text_digests
from cggm.study.variants.matching import NEAR_BASES

_BASES = pa.array(list("ACGTacgt"))


class Sieve:
    """`ours` has `snp`, `chrom` and `position`, in genome order."""

    def __init__(self, ours: pa.Table, genome: Genome) -> None:
        self.genome, chrom = genome, ours["chrom"].dictionary_encode().combine_chunks()
        self._contigs = pd.Index(list(map(genome.whole, chrom.dictionary.to_pylist()))).unique()
        self.places = self._places(chrom, ours["position"].to_numpy())
        names = [text_digests(chunk) for chunk in ours["snp"].chunks if len(chunk)]
        self._names = pd.Index(np.concatenate(names))
        self._named = np.flatnonzero(~self._names.duplicated())
        self._names = self._names[self._named]
        self.counts: Counter[str] = Counter()  # "rows": all, "placed", and "on our chromosomes"

    def rows_of(self, path: str) -> Iterator[pa.Table]:
        """Yield the rows that have a z-score, each with the index `k` of our variant.

        A row that has the place of one and the name of another comes twice.
        """
        for number, block in enumerate(read_blocks(path)):
            if not number:
                require_consistent(block)
            chrom = block.cells["chromosome"].dictionary_encode()
            position = np.nan_to_num(block.numbers("position", high=ROW_STRIDE - 1))
            position = position.astype(np.int64).clip(min=0)
            places = self._places(chrom, position)
            self.counts.update(rows=len(places), placed=int(np.count_nonzero(position)))
            self.counts["on our chromosomes"] += np.sum((places >= 0) | (position == 0))

            by_place, (by_name, names) = self._by_place(block, places), self._by_name(block)
            by_name[by_name == by_place] = -1
            rows = np.r_[np.flatnonzero(by_place >= 0), np.flatnonzero(by_name >= 0)]
            if not len(rows):
                continue
            contigs = pa.array(list(map(self.genome.whole, chrom.dictionary.to_pylist())))
            kept = {
                "k": np.r_[by_place[by_place >= 0], by_name[by_name >= 0]],
                "line": block.lines[rows],
                "snp": names.take(rows),
                "contig": contigs.take(chrom.indices.take(rows)),
                "position": position[rows],
            }
            table = pa.table(kept | results(block.take(rows)))
            yield table.filter(pc.is_finite(table["z"]))

    def _places(self, chrom: pa.DictionaryArray, position: Array) -> Array:
        """One number for each chromosome and position. It is negative off our chromosomes."""
        contigs = self._contigs.get_indexer(
            list(map(self.genome.whole, chrom.dictionary.to_pylist()))
        )
        return contigs[chrom.indices.to_numpy()] * ROW_STRIDE + position

    def _by_place(self, block: Block, places: Array) -> Array:
        """Our variant at each place, or −1. An indel may be written some way off."""
        after = np.searchsorted(self.places, places).clip(max=len(self.places) - 1)
        before = (after - 1).clip(min=0)
        is_nearer = np.abs(self.places[before] - places) < np.abs(self.places[after] - places)
        nearest = np.where(is_nearer, before, after)
        gaps = np.abs(self.places[nearest] - places)
        near = np.flatnonzero((gaps > 0) & (gaps <= NEAR_BASES))
        for role in {"effect allele", "other allele", "alternative"} & set(block.cells):
            is_base = pc.is_in(block.cells[role].take(near), _BASES)
            gaps[near[~is_base.to_numpy(zero_copy_only=False)]] = 0
        return np.where(gaps == 0, nearest, -1)

    def _by_name(self, block: Block) -> tuple[Array, pa.Array]:
        """Our variant with each row's name, or −1; and that name, from whichever column has it."""
        found = np.full(len(block.lines), -1)
        names = block.cells.get("name", pa.repeat("", len(found)))
        for role in ("other name", "name"):
            if role in block.cells:
                at = self._names.get_indexer(text_digests(block.cells[role]))
                found = np.where(at >= 0, self._named[at], found)
                if "other name" in block.cells:
                    names = pc.if_else(at >= 0, block.cells[role], names)
        return found, names

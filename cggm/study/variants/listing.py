"""Every variant that has a place, whether it was fitted or merged into a SNP that was."""

from collections.abc import Iterable, Iterator
from heapq import merge
from itertools import groupby, pairwise
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cggm._util.arrays import Array
from cggm._util.arrow import load_batches
from cggm.study.variants.proxies import PROXY_SCHEMA

_SCHEMA = pa.schema([*(f for f in PROXY_SCHEMA if f.name != "row"), pa.field("i", pa.int64())])


def placed_variants(snps: Path, proxies: Path, rows: Array) -> Iterator[pa.Table]:
    """Yield a chromosome at a time, in order, with the columns of the proxies' file.

    `i` is the SNP that stands for each variant. `rows` has each SNP's row in the stored genotypes.
    """

    def of_snps() -> Iterator[pa.Table]:
        first, stored = 0, [name for name in _SCHEMA.names if name not in ("i", "per_copy")]
        for batch in load_batches(snps, stored):
            own = {"i": first + np.arange(len(batch)), "per_copy": np.ones(len(batch))}
            yield _with_columns(batch, own)
            first += len(batch)

    def of_proxies() -> Iterator[pa.Table]:
        snp_of_row = pd.Index(rows)
        for batch in load_batches(proxies):
            yield _with_columns(batch, {"i": snp_of_row.get_indexer(batch["row"].to_numpy())})

    pieces = merge(_by_contig(of_snps()), _by_contig(of_proxies()), key=itemgetter(0))
    for _, own in groupby(pieces, itemgetter(0)):
        yield pa.concat_tables(table for _, table in own).sort_by("position").combine_chunks()


def _with_columns(batch: pa.RecordBatch, added: dict[str, Array]) -> pa.Table:
    columns = [added[name] if name in added else batch[name] for name in _SCHEMA.names]
    return pa.table(columns, _SCHEMA.names).cast(_SCHEMA)


def _by_contig(tables: Iterable[pa.Table]) -> Iterator[tuple[int, pa.Table]]:
    is_placed = (pc.field("position") > 0) & (pc.field("key") != "") & (pc.field("i") >= 0)
    for table in tables:
        placed = table.filter(is_placed)
        contigs = placed["contig"].to_numpy()
        for start, stop in pairwise([*np.flatnonzero(np.diff(contigs, prepend=-1)), len(contigs)]):
            yield contigs[start], placed.slice(start, stop - start)

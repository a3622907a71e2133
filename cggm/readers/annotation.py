"""Gene positions and symbols, as columns gene, chrom, start, end (1-based, inclusive), symbol."""

import numpy as np
import pandas as pd

from cggm.errors import InputError
from cggm.files import PathLike
from cggm.readers.numbers import is_missing
from cggm.readers.table import Table, name_key, read_table

CHROM = (
    "chrom",
    "chr",
    "chromosome",
    "seqname",
    "seqnames",
    "seqid",
    "chromosomename",
    "chromosomescaffoldname",
)
START = (
    "start",
    "genestart",
    "genestartbp",
    "startposition",
    "chromstart",
    "txstart",
    "left",
    "s1",
    "begin",
)
END = ("end", "geneend", "geneendbp", "endposition", "chromend", "txend", "right", "s2", "stop")
POINT = ("tss", "position", "pos", "phenotypepos")
SYMBOL = ("symbol", "genesymbol", "genename", "hgncsymbol", "externalgenename", "name")


def read_annotation(path: PathLike, genes: list[str]) -> pd.DataFrame:
    """`genes` are the IDs to look for, which decide between several columns of IDs."""
    return _from_table(read_table(path, short_rows=True), genes)


def _from_table(table: Table, genes: list[str]) -> pd.DataFrame:
    chrom, start, symbol = table.find(*CHROM), table.find(*START, *POINT), table.find(*SYMBOL)
    end = table.find(*END)
    if (chrom is None) != (start is None) or (chrom is None and symbol is None):
        raise InputError(
            f"{table.where()}: no {'chromosome' if chrom is None else 'start'} column among "
            f"{', '.join(table.header[:8])}. Name the columns gene_id, chrom, start, end and "
            "symbol."
        )
    others = [k for k in range(len(table.header)) if k not in (chrom, start, end)]
    if not others:
        raise InputError(f"{table.where()}: no column of gene IDs. Add one called gene_id.")
    wanted = set(genes)
    ids = max(others[:20], key=lambda k: len(wanted.intersection(table.text(k))))
    zero_based = start is not None and name_key(table.header[start]) == "chromstart"
    return positions(table, ids, chrom, start, start if end is None else end, symbol, zero_based)


def positions(
    table: Table,
    ids: int,
    chrom: int | None,
    start: int | None,
    end: int | None,
    symbol: int | None,
    zero_based: bool,
) -> pd.DataFrame:
    """The annotation in these columns of a table."""

    def text(column: int | None) -> list[str]:
        cells = [""] * len(table.lines) if column is None else table.text(column)
        return ["" if is_missing(cell) else cell for cell in cells]

    span = np.full((len(table.lines), 2), np.nan)
    if start is not None and end is not None:
        span = table.values([start, end])
        wrong = np.argwhere((span < 0) | (span > 2**53) | (np.floor(span) < span))
        if len(wrong):
            row, side = wrong[0]
            raise InputError(
                f"{table.where(row, (start, end)[side])}: {span[row, side]:g} is not a position. "
                "Give whole base pairs, without thousands separators."
            )
        span[:, 0] += zero_based & (span[:, 0] != span[:, 1])
    low, high = np.fmin(*span.T), np.fmax(*span.T)  # the minus strand may be given backwards
    columns = {"gene": table.text(ids), "chrom": text(chrom), "start": low, "end": high}
    return pd.DataFrame(columns | {"symbol": text(symbol)})

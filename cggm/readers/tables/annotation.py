"""Gene positions and symbols, as columns gene, chrom, start, end (1-based, inclusive), symbol."""

import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers.tables.gtf import is_gtf, read_gtf
from cggm.readers.tables.table import Table, name_key, read_table
from cggm.readers.text.lines import first_bytes
from cggm.readers.text.numbers import is_missing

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
_GENE_ID = re.compile(r"(ensembl|entrez|ncbi)?(gene)?(stable)?id|ensembl(gene)?|gene")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.'’ \xa0\u202f])\d{3}(\1\d{3})*|\d{1,2}(,\d\d)+,\d{3}")


def read_annotation(path: PathLike, genes: list[str]) -> pd.DataFrame:
    """`genes` are the IDs to look for, which decide between several columns of IDs."""
    if not first_bytes(path).startswith((b"PK", b"\xd0\xcf")) and is_gtf(path):
        return read_gtf(path)
    table = read_table(path, short_rows=True)
    wanted = set(map(plain_id, genes))
    if len(table.header) >= 3 and all(
        c.isdigit() or _GROUPED.fullmatch(c) for c in table.header[1:3]
    ):
        table = table.without_header()
        if len(table.header) < 4 or not (_is_bed_file(path) or _overlap(table, 3, wanted)):
            raise InputError(
                f"{table.where()}: no header, and no gene IDs in column 4 as in a BED file. "
                "Name the columns gene_id, chrom, start, end and symbol."
            )
        return positions(table, 3, 0, 1, 2, None, bed=True)
    return _from_table(table, wanted)


def plain_id(gene: str) -> str:
    """Without GFF3's prefix and escapes, or an Ensembl ID's version, lifting and _PAR_Y."""
    gene = re.sub(r"^gene[-:]", "", unquote(gene))
    return re.sub(r"^(ENS[A-Z]*\d+)(\.\d+)?(_\d+)?(_PAR_Y)?(_\d+)?$", r"\1", gene)


def _overlap(table: Table, column: int, wanted: set[str]) -> int:
    return len(wanted.intersection(map(plain_id, table.text(column))))


def _is_bed_file(path: PathLike) -> bool:
    return ".bed" in [suffix.lower() for suffix in Path(path).suffixes[-2:]]


def _from_table(table: Table, wanted: set[str]) -> pd.DataFrame:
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
    ids = max(others[:20], key=lambda k: _overlap(table, k, wanted))
    if name_key(table.header[ids]) in SYMBOL:
        # Only the IDs tell two genes with one symbol from two rows of one gene.
        named = [k for k in others if _GENE_ID.fullmatch(name_key(table.header[k]))]
        if named and not any(map(is_missing, table.text(named[0]))):
            ids, symbol = named[0], ids
    return positions(table, ids, chrom, start, end, None if symbol == ids else symbol)


def positions(
    table: Table,
    ids: int,
    chrom: int | None,
    start: int | None,
    end: int | None,
    symbol: int | None,
    bed: bool = False,
) -> pd.DataFrame:
    """The annotation in these columns of a table. Only a BED counts its starts from 0."""
    if (chrom, start, end) == (0, 1, 2):
        bed |= _is_bed_file(table.path) or table.header[0].startswith("#")
    zero_based = bed or (
        start is not None and name_key(table.header[start]) in ("chromstart", "txstart")
    )
    end = start if end is None else end

    def text(column: int | None) -> list[str]:
        cells = [""] * len(table.lines) if column is None else table.text(column)
        return ["" if is_missing(cell) else cell for cell in cells]

    span = np.full((len(table.lines), 2), np.nan)
    if start is not None and end is not None:
        span = _ungrouped(table, {start, end}).values([start, end])
        wrong = np.argwhere((span < 0) | (span > 2**53) | (np.floor(span) < span))
        if len(wrong):
            row, side = wrong[0]
            raise InputError(
                f"{table.where(row, (start, end)[side])}: {span[row, side]:g} is not a position. "
                "Give whole base pairs."
            )
        span[:, 0] += zero_based & (span[:, 0] != span[:, 1])
    low, high = np.fmin(*span.T), np.fmax(*span.T)  # the minus strand may be given backwards
    columns = {"gene": table.text(ids), "chrom": text(chrom), "start": low, "end": high}
    return pd.DataFrame(columns | {"symbol": text(symbol)})


def _ungrouped(table: Table, columns: set[int]) -> Table:
    """Without the thousands separators in these columns of whole numbers."""
    grouped = {
        (row, column): cell
        for column in columns
        for row, cell in enumerate(table.text(column))
        if _GROUPED.fullmatch(cell)
    }
    # 12.500 may be in megabases, unless another cell has two points.
    points = any(cell.count(".") > 1 for cell in grouped.values())
    lines = list(table.lines)
    for (row, column), cell in grouped.items():
        if points or "." not in cell:
            cells = lines[row].split(b"\t", column + 1)
            cells[column] = re.sub(r"\D", "", cell).encode()
            lines[row] = b"\t".join(cells)
    return replace(table, lines=lines)

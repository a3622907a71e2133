"""Reading gene annotation (positions and symbols) from a table, BED, GTF or GFF3 file.

The result has the columns gene, chrom, start, end, symbol and entrez. Positions are 1-based and
inclusive. A table also gives `parent`: the gene ID in the row of a probe, protein or transcript.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, product
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd

from cggm._util.account import understood
from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers.tables.gtf import is_gtf, read_gtf
from cggm.readers.tables.table import Table, name_key, read_table
from cggm.readers.text.lines import first_bytes
from cggm.readers.text.numbers import MAX_EXACT_INTEGER, is_missing

# The headings that each column may have, as `name_key` gives them, in order of preference.
CHROM_HEADINGS = (
    "chrom",
    "chr",
    "chromosome",
    "seqname",
    "seqnames",
    "seqid",
    "chromosomename",
    "chromosomescaffoldname",
)
START_HEADINGS = (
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
END_HEADINGS = (
    "end",
    "geneend",
    "geneendbp",
    "endposition",
    "chromend",
    "txend",
    "right",
    "s2",
    "stop",
)
POINT_HEADINGS = ("tss", "position", "pos", "phenotypepos")
SYMBOL_HEADINGS = ("symbol", "genesymbol", "genename", "hgncsymbol", "externalgenename", "name")
_ENTREZ_HEADING = re.compile(r"entrez(gene)?(id)?|ncbigene(formerlyentrezgene)?(id)?|locuslinkid")
_GENE_ID_HEADING = re.compile(r"(ensembl|entrez|ncbi)?(gene)?(stable)?id|ensembl(gene)?|gene")
_PARENT_HEADINGS = ("geneid", "ensemblgeneid", "genestableid", "ensemblid", "gid", "gene")
_INTRON = re.compile(r"(?:chr)?(?P<place>[^:]+:\d+:\d+):clu_\d+(?:_[-+?]|_NA)?(?::.*)?")
_BED_NAME_COLUMN = 3
_MAX_ID_COLUMNS = 20  # how many columns are searched for gene IDs
_EXCEL_MAGIC = (b"PK", b"\xd0\xcf")  # .xlsx and .xls
# A whole number with thousands separators, in Western or Indian grouping.
_GROUPED_DIGITS = re.compile(
    r"[1-9]\d{0,2}([,.'’ \xa0\u202f])\d{3}(\1\d{3})*|\d{1,2}(,\d\d)+,\d{3}"
)


def read_annotation(
    path: PathLike, genes: list[str], aliases: Sequence[list[str]] = ()
) -> pd.DataFrame:
    """Read an annotation file of any supported format.

    `genes` are the study's gene IDs, which decide between several columns of IDs. Each list of
    `aliases` has another name for each of them, in case the file knows them only by that.
    """
    annotation = _read_any_format(path, list(chain(genes, *aliases)))
    if not aliases:
        return annotation
    known_as = [annotation[column].map(normalize_gene_id) for column in ("gene", "symbol")]
    plain = (pd.Series(names).map(normalize_gene_id) for names in (genes, *aliases))
    names, column = max(
        product(plain, known_as), key=lambda pair: pair[0].isin(set(pair[1]) - {""}).sum()
    )
    if names.tolist() == list(map(normalize_gene_id, genes)):
        return annotation
    rows = annotation.assign(known_as=column, parent=annotation.gene).drop(columns="gene")
    pairs = pd.DataFrame({"gene": genes, "known_as": names})
    return pairs[pairs.known_as != ""].merge(rows).drop(columns="known_as")


def _read_any_format(path: PathLike, genes: list[str]) -> pd.DataFrame:
    if not first_bytes(path).startswith(_EXCEL_MAGIC) and is_gtf(path):
        understood("Layout", "GTF or GFF3")
        return read_gtf(path)
    table = read_table(path, short_rows=True)
    understood("Layout", table.form)
    wanted = set(map(normalize_gene_id, genes))
    if len(table.header) >= 3 and all(
        c.isdigit() or _GROUPED_DIGITS.fullmatch(c) for c in table.header[1:3]
    ):
        table = table.without_header()
        if len(table.header) <= _BED_NAME_COLUMN or not (
            _is_bed_file(path) or _count_wanted(table, _BED_NAME_COLUMN, wanted)
        ):
            raise InputError(
                f"{table.where()}: no header, and no gene IDs in column 4 as in a BED file. "
                "Name the columns gene_id, chrom, start, end and symbol."
            )
        return from_columns(
            table, ids=_BED_NAME_COLUMN, chrom=0, start=1, end=2, symbol=None, bed=True
        )
    return _from_named_columns(table, wanted)


def normalize_gene_id(gene: str) -> str:
    """Return a gene ID without GFF3's prefix and escapes, or a suffix that varies by release.

    Those are Ensembl's version, liftover number and _PAR_Y; RefSeq's version; and the cluster that
    LeafCutter put an intron in, which each study numbers for itself.
    """
    gene = re.sub(r"^gene[-:]", "", unquote(gene))
    if intron := _INTRON.fullmatch(gene):
        return intron["place"]
    gene = re.sub(r"^([NX][MRP]_\d+)\.\d+$", r"\1", gene)
    return re.sub(r"^(ENS[A-Z]*\d+)(\.\d+)?(_\d+)?(_PAR_Y)?(_\d+)?$", r"\1", gene)


def _count_wanted(table: Table, column: int, wanted: set[str]) -> int:
    """Count the wanted gene IDs that occur in a column."""
    return len(wanted.intersection(map(normalize_gene_id, table.text(column))))


def _is_bed_file(path: PathLike) -> bool:
    return ".bed" in [suffix.lower() for suffix in Path(path).suffixes[-2:]]


def _from_named_columns(table: Table, wanted: set[str]) -> pd.DataFrame:
    """Read a table's annotation, finding gene IDs by content and other columns by heading."""
    chrom, symbol = table.find(*CHROM_HEADINGS), table.find(*SYMBOL_HEADINGS)
    start, end = table.find(*START_HEADINGS, *POINT_HEADINGS), table.find(*END_HEADINGS)
    if (chrom is None) != (start is None) or (chrom is None and symbol is None):
        raise InputError(
            f"{table.where()}: no {'chromosome' if chrom is None else 'start'} column among "
            f"{', '.join(table.header[:8])}. Name the columns gene_id, chrom, start, end and "
            "symbol."
        )
    others = [k for k in range(len(table.header)) if k not in (chrom, start, end)]
    if not others:
        raise InputError(f"{table.where()}: no column of gene IDs. Add one called gene_id.")
    ids = max(others[:_MAX_ID_COLUMNS], key=lambda k: _count_wanted(table, k, wanted))
    if name_key(table.header[ids]) in SYMBOL_HEADINGS:
        # Only the IDs tell two genes with one symbol from two rows of one gene.
        named = [k for k in others if _GENE_ID_HEADING.fullmatch(name_key(table.header[k]))]
        if named and not any(map(is_missing, table.text(named[0]))):
            ids, symbol = named[0], ids
    return from_columns(
        table, ids=ids, chrom=chrom, start=start, end=end, symbol=None if symbol == ids else symbol
    )


def from_columns(
    table: Table,
    *,
    ids: int,
    chrom: int | None,
    start: int | None,
    end: int | None,
    symbol: int | None,
    bed: bool = False,
) -> pd.DataFrame:
    """Return the annotation held in these columns of a table. None marks an absent column.

    Starts in BED and UCSC tables count from 0, and are converted to count from 1.
    """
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
        span = _without_thousands_separators(table, {start, end}).values([start, end])
        wrong = np.argwhere((span < 0) | (span > MAX_EXACT_INTEGER) | (np.floor(span) < span))
        if len(wrong):
            row, side = wrong[0]
            raise InputError(
                f"{table.where(row, (start, end)[side])}: {span[row, side]:g} is not a position. "
                "Give whole base pairs."
            )
    starts, ends = span.T
    starts = starts + (zero_based & (starts != ends))
    # Genes on the minus strand may be given backwards.
    low, high = np.fmin(starts, ends), np.fmax(starts, ends)
    columns = {"gene": table.text(ids), "chrom": text(chrom), "start": low, "end": high}
    headings = (
        k for k, name in enumerate(table.header) if _ENTREZ_HEADING.fullmatch(name_key(name))
    )
    entrez = [cell.removesuffix(".0") for cell in text(next(headings, None))]  # as pandas writes it
    roles = {"gene IDs": ids, "chromosome": chrom, "start": start, "end": end, "symbol": symbol}
    used = [f"{role} in column {k + 1}" for role, k in roles.items() if k is not None]
    understood("Columns", ", ".join(used) + (", counted from 0" if zero_based else ""))
    keys = [name_key(name) if k != ids else "" for k, name in enumerate(table.header)]
    parent = next((keys.index(name) for name in _PARENT_HEADINGS if name in keys), None)
    names = {"symbol": text(symbol), "entrez": entrez, "parent": text(parent)}
    return pd.DataFrame(columns | names)


def _without_thousands_separators(table: Table, columns: set[int]) -> Table:
    """Return the table with thousands separators removed from these columns of positions."""
    grouped = {
        (row, column): cell
        for column in columns
        for row, cell in enumerate(table.text(column))
        if _GROUPED_DIGITS.fullmatch(cell)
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

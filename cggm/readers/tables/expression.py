"""Expression tables, with genes in rows or in columns."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.tables import annotation
from cggm.readers.tables.orientation import OrientedTable, is_row_number, orient
from cggm.readers.tables.table import Table, name_key, read_table
from cggm.readers.text.numbers import is_missing, is_number

log = logging.getLogger(__name__)

_POSITIONAL = {*annotation.CHROM, *annotation.START, *annotation.END, *annotation.POINT, "strand"}


@dataclass
class Expression:
    """The numbers are parsed only once the samples are matched."""

    layout: OrientedTable
    genes: list[str]
    features: list[int]  # each gene's row or column
    annotation: pd.DataFrame | None = None
    text_columns: list[str] = field(default_factory=list)  # stood among the genes, but are not

    def values(self, samples: list[int]) -> NDArray[np.float64]:
        """Genes × these samples."""
        return self.layout.values(self.features, samples)


def read_expression(path: PathLike, recognise: Callable[[list[str]], int]) -> Expression:
    """`recognise` counts the sample IDs among some labels."""
    layout = orient(read_table(path), recognise, "expression")
    expression = _genes_across(layout) if layout.samples_in_rows else _genes_down(layout)
    limits.refuse_above(len(expression.genes), limits.GENES, "genes", path)
    limits.refuse_above(len(layout.samples), limits.SAMPLES, "samples", path)
    if not expression.genes:
        raise InputError(f"{path}: it has sample IDs, but no column of numbers. Check the file.")
    return expression


def _genes_across(layout: OrientedTable) -> Expression:
    """A column with a number in it is a gene, so that a stray word there is reported."""
    table = layout.table
    if table.numbers[0] == table.header_line[0]:
        raise InputError(
            f"{table.where()}: this is a sample, so the genes have no names. Add a header."
        )
    text = set(layout.others)
    worded = set()
    for cells in map(table.row, range(0, len(table.lines), -(-len(table.lines) // 20))):
        text = {k for k in text if not is_number(cells[k])}
        worded |= {k for k in text if not is_missing(cells[k])}
    text &= worded
    features = [k for k in layout.others if k not in text]
    genes = [table.header[k] for k in features]
    return Expression(layout, genes, features, None, [table.header[k] for k in sorted(text)])


def _genes_down(layout: OrientedTable) -> Expression:
    table, labels = layout.table, layout.others
    named = [k for k in labels if name_key(table.header[k]) not in _POSITIONAL]
    if len(named) > 1 and named[1] < layout.places[0] and _counts_rows(table, *named[:2]):
        del named[0]
    if not named:
        raise InputError(f"{table.where()}: no column of gene IDs. Add one before the samples.")
    if len(labels) > 1:
        others = ", ".join(table.header[k] or "row numbers" for k in labels if k != named[0])
        log.info("Gene IDs are in column %d; these are not samples: %s", named[0] + 1, others[:200])
    rows = list(range(len(table.lines)))
    return Expression(layout, table.text(named[0]), rows, _own_annotation(table, labels, named[0]))


def _counts_rows(table: Table, column: int, following: int) -> bool:
    """Whether a column only numbers the rows, under any heading, before the genes' names."""
    if is_row_number(table, column):
        return True
    cells, names = table.text(column), table.text(following)
    heading = name_key(table.header[column])
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells) or "gene" in heading:
        return False
    if 2 * len(set(names)) <= len(names) or any(" " in name for name in names):
        return False
    # Numeric gene IDs have gaps. So have the rows of a filtered GCT, but its headings give it away.
    numbers = sorted(map(int, cells))
    unbroken = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(cells)))
    return unbroken or _is_gct_name(table, following)


def _is_gct_name(table: Table, column: int) -> bool:
    return list(map(name_key, table.header[column : column + 2])) == ["name", "description"]


def _own_annotation(table: Table, labels: list[int], ids: int) -> pd.DataFrame | None:
    """Positions and symbols among the leading columns, as a phenotype BED or a GCT has."""

    def find(*names: str) -> int | None:
        column = table.find(*names)
        return column if column in labels and column != ids else None

    chrom, start = find(*annotation.CHROM), find(*annotation.START, *annotation.POINT)
    end, symbol = find(*annotation.END), find(*annotation.SYMBOL)
    if symbol is None and _is_gct_name(table, ids):
        symbol = None if any(" " in cell for cell in table.text(ids + 1)) else ids + 1
    # featureCounts lists every exon in one cell.
    if chrom is None or start is None or any(";" in cell for cell in table.text(start)):
        chrom = start = end = None
        if symbol is None:
            return None
    return annotation.positions(table, ids, chrom, start, end, symbol)

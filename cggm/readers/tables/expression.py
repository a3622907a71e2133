"""Reading gene expression tables, with genes in rows or in columns."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm._util.account import understood
from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.tables import annotation
from cggm.readers.tables.missing_codes import mask_expression_codes
from cggm.readers.tables.orientation import NOTHING_SAID, OrientedTable, orient
from cggm.readers.tables.sample_labels import SampleCounter, is_row_number
from cggm.readers.tables.table import Table, name_key, read_table
from cggm.readers.text.numbers import is_missing, is_number
from cggm.settings.for_jobs import TableSettings

_LOGGED_CHARACTERS = 200  # of the list of columns that are not samples
_POSITION_HEADINGS = {
    *annotation.CHROM_HEADINGS,
    *annotation.START_HEADINGS,
    *annotation.END_HEADINGS,
    *annotation.POINT_HEADINGS,
    "strand",
}


@dataclass
class Expression:
    """An expression table whose genes and samples are known.

    Its numbers are parsed only by `values`, once the samples have been matched.
    """

    layout: OrientedTable
    genes: list[str]
    features: list[int]  # each gene's row or column
    annotation: pd.DataFrame | None = None
    text_columns: list[str] = field(default_factory=list)  # skipped, since they hold no numbers
    unnamed_columns: list[str] = field(default_factory=list)  # skipped, as a platform's checks are
    aliases: list[list[str]] = field(default_factory=list)  # the genes, by further header rows

    def values(self, samples: list[int]) -> NDArray[np.float64]:
        """Return expression as genes × these samples, with NaN for missing values."""
        values = self.layout.values(self.features, samples)
        mask_expression_codes(values, self.layout)
        return values


def read_expression(
    path: PathLike, count_samples: SampleCounter, said: TableSettings = NOTHING_SAID
) -> Expression:
    """Read an expression table. `count_samples` counts the study's sample IDs among some labels."""
    layout = orient(read_table(path), count_samples, "expression", said)
    expression = (
        _with_genes_in_columns(layout, count_samples)
        if layout.samples_in_rows
        else _with_genes_in_rows(layout)
    )
    limits.refuse_above(len(expression.genes), limits.GENES, "genes", path)
    limits.refuse_above(len(layout.samples), limits.SAMPLES, "samples", path)
    if not expression.genes:
        raise InputError(f"{path}: it has sample IDs, but no column of numbers. Check the file.")
    understood("Genes", f"{len(expression.genes):,}: {first_few(expression.genes)}")
    if expression.text_columns:
        understood("Left out", f"columns of text: {first_few(expression.text_columns)}")
    return expression


def _with_genes_in_columns(layout: OrientedTable, count_samples: SampleCounter) -> Expression:
    """Take the genes from the header, skipping columns that hold only text.

    A column with any number in it is a gene, so that a stray word there is reported. Of several
    header rows, the first that tells the genes apart gives their IDs.
    """
    table = layout.table
    if table.is_headless:
        raise InputError(
            f"{table.where()}: this is a sample, so the genes have no names. Add a header."
        )
    without_numbers = set(layout.others)
    with_words = set()
    for cells in table.probe_rows():
        without_numbers = {k for k in without_numbers if not is_number(cells[k])}
        with_words |= {k for k in without_numbers if not is_missing(cells[k])}
    without_numbers &= with_words
    features = [k for k in layout.others if k not in without_numbers]
    further = _further_header_rows(layout, features, count_samples)
    naming = [row for row in (table.header, *further) if _tells_apart(row, features)]
    ids, *aliases = naming or [table.header]
    unnamed = []
    if ids is not table.header:
        understood("Layout", f"{len(further) + 1} header rows, with gene IDs in that of {ids[0]}")
        unnamed = [k for k in features if not naming[-1][k]]
        features = [k for k in features if naming[-1][k]]
    below = slice(len(further), None)
    return Expression(
        layout=replace(layout, samples=layout.samples[below], places=layout.places[below]),
        genes=[ids[k] for k in features],
        features=features,
        text_columns=[ids[k] for k in sorted(without_numbers)],
        unnamed_columns=[ids[k] for k in unnamed],
        aliases=[[row[k] for k in features] for row in aliases],
    )


def _further_header_rows(
    layout: OrientedTable, features: list[int], count_samples: SampleCounter
) -> list[list[str]]:
    """The rows of words between the header and the first sample, as Olink and SomaScan write."""
    rows = []
    for label, place in zip(layout.samples, layout.places, strict=True):
        cells = layout.table.row(place)
        words = sum(not (is_number(cells[k]) or is_missing(cells[k])) for k in features)
        if count_samples([label]) or 2 * words <= len(features):
            break
        rows.append(cells)
    return rows


def _tells_apart(row: list[str], features: list[int]) -> bool:
    return 2 * len({row[k] for k in features}) > len(features)


def _with_genes_in_rows(layout: OrientedTable) -> Expression:
    """Take gene IDs from the first non-sample column that is not a position or a row number."""
    table, labels = layout.table, layout.others
    candidates = [k for k in labels if name_key(table.header[k]) not in _POSITION_HEADINGS]
    if not candidates:
        raise InputError(f"{table.where()}: no column of gene IDs. Add one before the samples.")
    ids = candidates[0]
    if len(candidates) > 1:
        following = candidates[1]
        if following < layout.places[0] and _only_numbers_rows(table, ids, following):
            ids = following
    if len(labels) > 1:
        others = ", ".join(table.header[k] or "row numbers" for k in labels if k != ids)
        shown = others[:_LOGGED_CHARACTERS]
        understood("Layout", f"gene IDs in column {ids + 1}; not samples either: {shown}")
    return Expression(
        layout=layout,
        genes=table.text(ids),
        features=list(range(len(table.lines))),
        annotation=_embedded_annotation(table, labels, ids),
    )


def _only_numbers_rows(table: Table, column: int, following: int) -> bool:
    """Return whether `column` just numbers the rows, and gene IDs are in the `following` one."""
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
    """Return whether this column and the next are a GCT file's Name and Description."""
    return list(map(name_key, table.header[column : column + 2])) == ["name", "description"]


def _embedded_annotation(table: Table, labels: list[int], ids: int) -> pd.DataFrame | None:
    """Return the positions and symbols in the non-sample columns, or None if there are none.

    A phenotype BED has positions there, and a GCT file may have symbols.
    """

    def find(*names: str) -> int | None:
        column = table.find(*names)
        return column if column in labels and column != ids else None

    chrom = find(*annotation.CHROM_HEADINGS)
    start = find(*annotation.START_HEADINGS, *annotation.POINT_HEADINGS)
    end, symbol = find(*annotation.END_HEADINGS), find(*annotation.SYMBOL_HEADINGS)
    if symbol is None and _is_gct_name(table, ids):
        symbol = None if any(" " in cell for cell in table.text(ids + 1)) else ids + 1
    # featureCounts lists every exon in one cell.
    if chrom is None or start is None or any(";" in cell for cell in table.text(start)):
        chrom = start = end = None
        if symbol is None:
            return None
    return annotation.from_columns(table, ids=ids, chrom=chrom, start=start, end=end, symbol=symbol)

"""Long tables, with a row for each sample and feature, as Olink and the tidyverse write them."""

import csv
import io
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, thinned
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.tables.sample_labels import ID_HEADING, SampleCounter, is_row_number
from cggm.readers.tables.table import Table, name_key
from cggm.readers.text.numbers import is_missing, is_number

SAMPLE_HEADING = "sample"  # of the widened table's first column

_VALUE_HEADINGS = "value", "npx", "expression"
_NAME_HEADINGS = ("assay",)  # Olink's name for a protein, which its ID precedes
_ASSAY_TYPE_HEADING, _CONTROL_ENDING = "assaytype", "_ctrl"  # how Olink marks its control assays
_MIN_DISTINCT_PAIRS = 0.75  # as a share of the rows; the rest are samples measured twice
_MIN_FILLED = 0.25  # the share of the pairs of a sample and a feature that have a row
_PROBED_CELLS = 200


@dataclass
class WidenedTable(Table):
    """A long table with its samples in rows. Messages still point into the file."""

    cell_lines: Array = field(kw_only=True)  # each value's line number
    value_column: str = field(kw_only=True)

    def where(self, row: int | None = None, column: int | None = None) -> str:
        if row is None or not column:
            return super().where(row)
        return f"{self.path}, line {self.cell_lines[row, column - 1]}, {self.value_column}"


def widened(
    table: Table, count: SampleCounter, sample_column: str | None, is_expression: bool
) -> WidenedTable | None:
    """Return the table with a column for each feature, or None unless it is a long one.

    Repeated visits would look the same, so other tables than the expression need a column called
    value. In the expression, the features' further names become further header rows.
    """
    could_be_long = 3 <= len(table.header) <= limits.LONG_TABLE_COLUMNS
    if not could_be_long or count(table.header) >= limits.FEWEST_SAMPLES:
        return None
    text = io.BytesIO(b"\n".join(table.lines))
    options = {"quoting": csv.QUOTE_NONE, "na_filter": False, "skip_blank_lines": False}
    cells = pd.read_csv(text, sep="\t", header=None, dtype=str, lineterminator="\n", **options)
    sample = _sample_column(table, cells, count, sample_column)
    if sample is None:
        return None
    if (kind := table.find(_ASSAY_TYPE_HEADING)) is not None:
        cells = cells[~cells[kind].str.strip().str.endswith(_CONTROL_ENDING)].copy()
    # Control wells may be repeated at will, so only the study's samples show the layout.
    cells[sample] = cells[sample].str.strip()
    own = cells[cells[sample].isin([name for name in cells[sample].unique() if count([name])])]
    feature = _feature_column(own, sample)
    value = None if feature is None else _value_column(table, own, sample, feature, is_expression)
    if feature is None or value is None:
        return None
    names = _name_columns(table, own, feature)
    return _pivot(table, cells, sample, feature, value, names if is_expression else names[:1])


def _sample_column(
    table: Table, cells: pd.DataFrame, count: SampleCounter, given: str | None
) -> int | None:
    """The column that names the study's samples, if it repeats them."""
    distinct = {k: cells[k].unique() for k in cells}
    if given is not None:
        distinct = {k: ids for k, ids in distinct.items() if given in (table.header[k], str(k + 1))}
    matches = {
        k: count([name.strip() for name in ids[: limits.SAMPLES]])
        for k, ids in distinct.items()
        if given or not (_has_fractions(ids) or is_row_number(table, k))
    }
    most = max(matches.values(), default=0)
    named = [k for k in matches if 2 * matches[k] > most]
    has_heading = [k for k in named if ID_HEADING.fullmatch(name_key(table.header[k]))]
    best = max(has_heading or named, key=matches.__getitem__, default=None)
    return None if best is None or 2 * len(distinct[best]) > len(cells) else best


def _has_fractions(cells: Array) -> bool:
    return any(is_number(cell) and not cell.strip().isdigit() for cell in cells[:_PROBED_CELLS])


def _feature_column(cells: pd.DataFrame, sample: int) -> int | None:
    """The column that best tells one sample's rows apart, in the same way for all samples."""
    most = len(cells) / cells[sample].nunique() / _MIN_FILLED
    pairs = {
        k: (~cells.duplicated([sample, k])).sum()
        for k in cells
        if k != sample and cells[k].nunique() <= most and not _has_fractions(cells[k].unique())
    }
    best = max(pairs, key=lambda k: (pairs[k], not _is_numeric(cells[k])), default=None)
    return best if best is not None and pairs[best] >= _MIN_DISTINCT_PAIRS * len(cells) else None


def _is_numeric(column: pd.Series) -> bool:
    given = [cell for cell in thinned(column.to_numpy(), _PROBED_CELLS) if not is_missing(cell)]
    return 2 * sum(map(is_number, given)) > len(given)


def _value_column(
    table: Table, cells: pd.DataFrame, sample: int, feature: int, may_guess: bool
) -> int | None:
    """The column with a value's heading, or the only one of numbers that vary in both ways."""
    named = table.find(*_VALUE_HEADINGS)
    if named is not None or not may_guess:
        return named
    varying = [
        k
        for k in cells
        if _is_numeric(cells[k])
        and not is_row_number(table, k)
        and all(cells.groupby(by)[k].nunique().median() > 1 for by in (sample, feature))
    ]
    if 1 < len(varying) < cells[feature].nunique():  # with more, they are the genes
        raise InputError(
            f"{table.where()}: this is a long table, and its values could be any of "
            f"{first_few([table.header[k] for k in varying])}. Rename the one to use as value."
        )
    return varying[0] if len(varying) == 1 else None


def _name_columns(table: Table, cells: pd.DataFrame, feature: int) -> list[int]:
    """The columns that name the features, starting with the one that they go by."""
    features = cells[feature].nunique()
    others = [
        k
        for k in cells
        if k != feature
        and features < 2 * cells[k].nunique() <= 2 * features
        and not _is_numeric(cells[k])
        and (~cells.duplicated([feature, k])).sum() == features
    ]
    return sorted([feature, *others], key=lambda k: name_key(table.header[k]) not in _NAME_HEADINGS)


def _pivot(
    table: Table, cells: pd.DataFrame, sample: int, feature: int, value: int, names: list[int]
) -> WidenedTable:
    """A sample that was measured twice gets two rows, as it would have in a wide table."""
    cells = cells[cells[feature].str.strip() != ""]  # a row of totals or units has none
    turn = cells.groupby([sample, feature]).cumcount()
    rows = cells.groupby([cells[sample], turn], sort=False).ngroup().to_numpy()
    columns = pd.factorize(cells[feature])[0]
    first_of_row, first_of_column = (np.unique(at, return_index=True)[1] for at in (rows, columns))
    values = np.full((len(first_of_row), len(first_of_column)), "NA", object)
    values[rows, columns] = cells[value]
    numbers = np.array(table.line_numbers)[cells.index]
    cell_lines = np.zeros(values.shape, np.int32)
    cell_lines[rows, columns] = numbers

    header, *further = (
        [table.header[k], *cells[k].iloc[first_of_column].str.strip()] for k in names
    )
    body = [
        [name, *row] for name, row in zip(cells[sample].iloc[first_of_row], values, strict=True)
    ]
    roles = f"features in {table.header[names[0]]} and values in {table.header[value]}"
    return WidenedTable(
        path=table.path,
        header=[SAMPLE_HEADING, *header[1:]],
        header_number=table.header_number,
        raw_header=table.raw_header,
        lines=["\t".join(row).encode() for row in further + body],
        line_numbers=[table.line_numbers[0]] * len(further) + numbers[first_of_row].tolist(),
        commas_are_decimal=table.commas_are_decimal,
        form=f"{table.form}, long, with samples in {table.header[sample]}, {roles}",
        cell_lines=np.pad(cell_lines, ((len(further), 0), (0, 0))),
        value_column=table.where(None, value).rpartition(f"line {table.header_number}, ")[2],
    )

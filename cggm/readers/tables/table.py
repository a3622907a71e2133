"""Reading any input table as a header and rows, which keep their line numbers for messages."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from cggm._util.files import PathLike
from cggm._util.text import QUOTED_CHARACTERS
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.text.delimiters import is_comment, most_common
from cggm.readers.text.lines import Line
from cggm.readers.text.numbers import is_number, parse_numbers
from cggm.readers.text.table_formats import SNIFFED_LINES, leading_lines, table_form, table_lines

log = logging.getLogger(__name__)

_SPARE_LINES = 999  # rows or columns allowed beyond the limit, for headers and annotation
_PROBED_ROWS = 20  # rows that are looked at to tell columns of text from columns of numbers
_HEADER_FILLED_CELLS = 4  # this many are enough for a header, however wide the table
_TITLE_MAX_CELLS = 8  # a row with more cells is not a title


@dataclass
class Table:
    """A table whose rows stay as text until their cells or numbers are asked for."""

    path: PathLike
    header: list[str]
    header_number: int  # the header's line number
    raw_header: bytes  # kept in case the header turns out to be data
    lines: list[bytes]  # tab-separated, each with as many cells as the header
    line_numbers: list[int]  # of those lines, in the file
    commas_are_decimal: bool = False
    form: str = "text"  # such as "comma-separated", for the account

    @property
    def is_headless(self) -> bool:
        return self.line_numbers[0] == self.header_number

    def with_missing(self, words: Sequence[str]) -> "Table":
        """Return the table with NA in place of every cell that is one of these words."""
        if not words:
            return self
        spellings = b"|".join(re.escape(word.encode()) for word in words)
        cell = re.compile(rb"(?<![^\t]) *(?:%s) *(?![^\t])" % spellings, re.I)
        return replace(self, lines=[cell.sub(b"NA", line) for line in self.lines])

    def without_header(self) -> "Table":
        """Return the table with its header as the first row of data, and numbered columns."""
        names = [f"column {k + 1}" for k in range(len(self.header))]
        header_row = self.header_number, self.raw_header
        first = _fit_width(header_row, len(names), short_rows=False, path=self.path)
        return replace(
            self,
            header=names,
            lines=[first, *self.lines],
            line_numbers=[self.header_number, *self.line_numbers],
        )

    def text(self, column: int) -> list[str]:
        """Return the cells of one column."""
        return [line.split(b"\t", column + 1)[column].decode().strip() for line in self.lines]

    def row(self, row: int) -> list[str]:
        """Return the cells of one row."""
        return _cells(self.lines[row])

    def probe_rows(self) -> list[list[str]]:
        """Return the cells of a few evenly spaced rows, to judge what each column holds."""
        step = math.ceil(len(self.lines) / _PROBED_ROWS)
        return [self.row(k) for k in range(0, len(self.lines), step)]

    def values(
        self, columns: Sequence[int], rows: Sequence[int] | None = None
    ) -> NDArray[np.float64]:
        """Return these cells as numbers (rows × columns), with NaN for missing values."""
        chosen = range(len(self.lines)) if rows is None else rows
        return parse_numbers(
            [self.lines[row] for row in chosen],
            len(self.header),
            columns,
            lambda row, column: self.where(chosen[row], column),
            self.commas_are_decimal,
        )

    def find(self, *names: str) -> int | None:
        """Return the column that has the first of these names, or None if none is there.

        Headings are compared by `name_key`. Two different columns with that name are an error.
        """
        keys = [name_key(name) for name in self.header]
        for name in filter(keys.__contains__, names):
            if (
                keys.count(name) > 1
                and len({tuple(self.text(k)) for k, key in enumerate(keys) if key == name}) > 1
            ):
                title = self.header[keys.index(name)]
                raise InputError(f"{self.where()}: two columns are called {title!r}. Remove one.")
            return keys.index(name)
        return None

    def where(self, row: int | None = None, column: int | None = None) -> str:
        """Describe a row, and perhaps a column, for a message. No row means the header."""
        number = self.header_number if row is None else self.line_numbers[row]
        place = f"{self.path}, line {number}"
        if column is None:
            return place
        name = self.header[column]
        named = name and name != f"column {column + 1}"
        return f"{place}, column {column + 1}" + (f" ({name[:QUOTED_CHARACTERS]})" if named else "")


def name_key(name: str) -> str:
    """Return a heading in lower case and without punctuation, so that Gene_ID matches geneid."""
    return re.sub(r"[\W_]", "", name.lower())


def read_table(path: PathLike, short_rows: bool = False) -> Table:
    """Read a table, taking its first full row as the header.

    If `short_rows` is true, rows may leave off their last cells.
    """
    lines, delimiter = table_lines(path)
    limit = max(limits.GENES, limits.SAMPLES) + _SPARE_LINES
    rows = list(islice(lines, limit + 1))
    if len(rows) > limit and rows[-1][1].count(b"\t") < limits.LONG_TABLE_COLUMNS:
        rows += islice(lines, limits.LONG_TABLE_ROWS - limit)
        limit = limits.LONG_TABLE_ROWS
    limits.refuse_above(len(rows), limit, "rows", path)
    start, width = _find_header(rows, path)
    limits.refuse_above(width, limit, "columns", path)
    header_number, raw_header = rows[start]
    header = _cells(raw_header)
    body = [
        (number, line)
        for number, line in rows[start + 1 :]
        if not (is_comment(line) and _is_true_comment(line, width))
    ]
    if not body:
        raise InputError(f"{path}: a header but no rows. Check that this is the whole file.")

    # Spreadsheets leave empty columns at the right, and some programs end rows with a delimiter.
    while header and not header[-1]:
        header.pop()
    filled = max(line.rstrip(b"\t ").count(b"\t") + 1 for _, line in body[:SNIFFED_LINES])
    if header and header[0] and min(filled, width) == len(header) + 1:
        header.insert(0, "")  # R leaves out the name of the first column
    fitted = [_fit_width(row, len(header), short_rows, path) for row in body]
    if len(header) < 2:
        raise InputError(f"{path}, line {header_number}: only one column. Check the delimiter.")
    return Table(
        path=path,
        header=header,
        header_number=header_number,
        raw_header=raw_header,
        lines=fitted,
        line_numbers=[number for number, _ in body],
        commas_are_decimal=delimiter == b";",
        form=table_form(path, delimiter),
    )


def _cells(line: bytes) -> list[str]:
    return [cell.strip() for cell in line.decode().split("\t")]


def _is_true_comment(line: bytes, width: int) -> bool:
    """Return whether a line that starts like a comment is one, rather than a full data row."""
    cells = _cells(line)
    return (
        len(cells) != width
        or not any(cells[1:])
        or (len(cells[0]) == 1 and not is_number(cells[-1]))
    )


def _find_header(rows: list[Line], path: PathLike) -> tuple[int, int]:
    """Return the header's index, past comments and titles, and the width of the data rows."""
    widths = [line.count(b"\t") + 1 for _, line in leading_lines(rows) if not is_comment(line)]
    if not widths:
        raise InputError(f"{path}: there is no table in it. Check that this is the right file.")
    width = most_common(widths)
    if width < 2:
        raise InputError(
            f"{path}: only one column. Separate columns with tabs, commas or semicolons."
        )
    for k, ((number, line), (_, following)) in enumerate(pairwise([*rows, (0, b"#")])):
        if is_comment(line):
            if _is_commented_header(_cells(line), following, width):
                return k, width
        elif _is_header(_cells(line), following, width):
            return k, width
        else:
            log.info("%s: line %d taken for a title, and skipped.", path, number)
    raise InputError(f"{path}: no header row was found. Give every column a name.")


def _is_commented_header(comment: list[str], following: bytes, width: int) -> bool:
    """Return whether a comment is the header, as "#chr start end" is.

    It must be the last comment before the data, and about as wide as they are.
    """
    if is_comment(following) or comment[0] == "#" or not comment[0].startswith("#"):
        return False
    full = sum(map(bool, comment)) >= max(2, width - 1) and len(comment) <= width + 1
    return full and (comment[0][1].isalnum() or any(map(is_number, _cells(following))))


def _is_header(cells: list[str], following: bytes, width: int) -> bool:
    """Return whether a row is the header, rather than a title, which fills few cells.

    A long row of the wrong width counts as a broken header, so that it is reported.
    """
    filled = sum(map(bool, cells))
    if width == 2 and filled == 1:  # one named column beside unnamed row labels
        return not cells[0] or (len(cells) == 1 and is_number(_cells(following)[-1]))
    wide_enough = len(cells) >= width - 1 or len(cells) > _TITLE_MAX_CELLS
    return filled >= max(2, min(width // 2, _HEADER_FILLED_CELLS)) and wide_enough


def _fit_width(row: Line, width: int, short_rows: bool, path: PathLike) -> bytes:
    """Return a line with exactly `width` cells, or raise InputError.

    Empty surplus cells are dropped, and missing ones are added if `short_rows` is true.
    """
    number, line = row
    cells = line.count(b"\t") + 1
    if cells == width:
        return line
    if cells < width and short_rows:
        return line + b"\t" * (width - cells)
    if cells > width:
        kept, *extra = line.rsplit(b"\t", cells - width)
        if not b"".join(extra).strip():
            return kept
    raise InputError(
        f"{path}, line {number}: {cells:,} fields, but the header has {width:,}. "
        "Mend or remove the line; if it is the last, the file may be cut short."
    )

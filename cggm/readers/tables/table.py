"""The one way in for every table: rows of cells that remember their line numbers."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.text.delimiters import commonest, is_comment
from cggm.readers.text.dialects import SAMPLE_LINES, Line, head, table_lines
from cggm.readers.text.numbers import is_number, parse_numbers

log = logging.getLogger(__name__)


@dataclass
class Table:
    path: PathLike
    header: list[str]
    header_line: Line  # as it would stand if it were data
    lines: list[bytes]  # tab-separated, each with as many cells as the header
    numbers: list[int]  # of those lines, in the file
    commas_are_decimal: bool = False

    def without_header(self) -> "Table":
        """The same table, when its first row turns out to be data."""
        number, first = self.header_line
        names = [f"column {k + 1}" for k in range(len(self.header))]
        first = _fit_width((number, first), len(names), False, self.path)
        rows = [first, *self.lines], [number, *self.numbers]
        return Table(self.path, names, self.header_line, *rows, self.commas_are_decimal)

    def text(self, column: int) -> list[str]:
        return [line.split(b"\t", column + 1)[column].decode().strip() for line in self.lines]

    def row(self, row: int) -> list[str]:
        return _cells(self.lines[row])

    def values(
        self, columns: Sequence[int], rows: Sequence[int] | None = None
    ) -> NDArray[np.float64]:
        """Numbers, with NaN where one is missing."""
        chosen = range(len(self.lines)) if rows is None else rows
        return parse_numbers(
            [self.lines[row] for row in chosen],
            len(self.header),
            columns,
            lambda row, column: self.where(chosen[row], column),
            self.commas_are_decimal,
        )

    def find(self, *names: str) -> int | None:
        """The column with the first of these names, whatever its case and punctuation."""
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
        """A place, for messages. Without a row, it is in the header."""
        place = f"{self.path}, line {self.header_line[0] if row is None else self.numbers[row]}"
        if column is None:
            return place
        name = self.header[column]
        named = name and name != f"column {column + 1}"
        return f"{place}, column {column + 1}" + (f" ({name[:40]})" if named else "")


def name_key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def read_table(path: PathLike, short_rows: bool = False) -> Table:
    """The first full row is the header. `short_rows` lets rows leave off their last cells."""
    lines, delimiter = table_lines(path)
    most = max(limits.GENES, limits.SAMPLES)
    rows = list(islice(lines, most + 1000))
    limits.refuse_above(len(rows), most + 999, "rows", path)
    start, width = _find_header(rows, path)
    limits.refuse_above(width, most + 999, "columns", path)
    header, body = _cells(rows[start][1]), rows[start + 1 :]
    body = [row for row in body if not (is_comment(row[1]) and _is_remark(row[1], width))]
    if not body:
        raise InputError(f"{path}: a header but no rows. Check that this is the whole file.")

    # Spreadsheets leave empty columns at the right, and some programs end rows with a delimiter.
    while header and not header[-1]:
        header.pop()
    filled = max(line.rstrip(b"\t ").count(b"\t") + 1 for _, line in body[:SAMPLE_LINES])
    if header and header[0] and min(filled, width) == len(header) + 1:
        header.insert(0, "")  # R leaves out the name of the first column
    fitted = [_fit_width(row, len(header), short_rows, path) for row in body]
    if len(header) < 2:
        raise InputError(f"{path}, line {rows[start][0]}: only one column. Check the delimiter.")
    return Table(
        path, header, rows[start], fitted, [number for number, _ in body], delimiter == b";"
    )


def _cells(line: bytes) -> list[str]:
    return [cell.strip() for cell in line.decode().split("\t")]


def _is_remark(line: bytes, width: int) -> bool:
    """A line that starts like a comment is data only if it fills the table's width."""
    cells = _cells(line)
    return (
        len(cells) != width
        or not any(cells[1:])
        or (len(cells[0]) == 1 and not is_number(cells[-1]))
    )


def _find_header(rows: list[Line], path: PathLike) -> tuple[int, int]:
    """Which row is the header, past comments and titles, and how many cells the data rows have."""
    widths = [line.count(b"\t") + 1 for _, line in head(rows) if not is_comment(line)]
    if not widths:
        raise InputError(f"{path}: there is no table in it. Check that this is the right file.")
    width = commonest(widths)
    if width < 2:
        raise InputError(
            f"{path}: only one column. Separate columns with tabs, commas or semicolons."
        )
    for k, ((number, line), (_, following)) in enumerate(pairwise([*rows, (0, b"#")])):
        if is_comment(line):
            if _names_columns(_cells(line), following, width):
                return k, width
        elif _is_header(_cells(line), following, width):
            return k, width
        else:
            log.info("%s: line %d taken for a title, and skipped.", path, number)
    raise InputError(f"{path}: no header row was found. Give every column a name.")


def _names_columns(comment: list[str], following: bytes, width: int) -> bool:
    """As in "#chr start end": the last comment before the data, and as wide as they are."""
    if is_comment(following) or comment[0] == "#" or not comment[0].startswith("#"):
        return False
    full = sum(map(bool, comment)) >= max(2, width - 1) and len(comment) <= width + 1
    return full and (comment[0][1].isalnum() or any(map(is_number, _cells(following))))


def _is_header(cells: list[str], following: bytes, width: int) -> bool:
    """A title fills few cells. A long row of the wrong width is a broken header, not a title."""
    filled = sum(map(bool, cells))
    if width == 2 and filled == 1:  # one named column beside unnamed row labels
        return not cells[0] or (len(cells) == 1 and is_number(_cells(following)[-1]))
    return filled >= max(2, min(width // 2, 4)) and (len(cells) >= width - 1 or len(cells) > 8)


def _fit_width(row: Line, width: int, short_rows: bool, path: PathLike) -> bytes:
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

"""Parsing table cells as numbers, with missing values and decimal commas.

A cell that could be read in two ways is an error, never a guess.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from cggm._util.arrays import Array
from cggm._util.arrow import bytes_for_arrow
from cggm._util.text import QUOTED_CHARACTERS
from cggm.errors import InputError

MISSING = frozenset(
    ["", ".", "-", "--", "?", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "missing"]
    + ["#n/a", "#na", "<na>", "\\n", "–", "—"]
)
# Arrow is case-sensitive about missing values, so it needs each spelling.
_MISSING_SPELLINGS = sorted(
    {"NaN"} | {case(word) for word in MISSING for case in (str.lower, str.upper, str.title)}
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?inf(inity)?", re.ASCII | re.I)
_MAYBE_THOUSANDS = re.compile(rb"\s*[+-]?[1-9]\d{0,2},\d{3}\s*")
_THOUSANDS_SEPARATORS = tuple(mark.encode() for mark in ",.'’ \xa0\u202f")
_CHUNK_BYTES = 1 << 21
MAX_EXACT_INTEGER = 2**53  # past this, a float cannot hold every whole number


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, allowing a decimal comma and a Unicode minus."""
    return bool(_NUMBER.fullmatch(cell.replace(",", ".").replace("−", "-")))


def as_number(cell: str) -> float:
    """Return a cell's value, or NaN if it is not a number."""
    return float(cell.replace(",", ".").replace("−", "-")) if is_number(cell) else np.nan


def ungrouped(lines: list[bytes]) -> list[bytes]:
    """Remove thousands separators from tab-separated lines, if some cell shows what they are.

    1,234.5 and 1,234,567 show it, and 1,234 is then read likewise. Alone, that could be a decimal.
    """
    for separator in _THOUSANDS_SEPARATORS:
        mark, group = re.escape(separator), re.escape(separator) + rb"\d{3}"
        start, end = rb"(?<![^\t]) *[+-]?[1-9]\d{0,2}", rb" *(?![^\t])"
        fraction = rb"(?:(?!%s)[.,]\d+)" % mark
        plain = rb"(?:%s)+%s|(?:%s){%d,}" % (group, fraction, group, 1 + (separator in b",."))
        shows = re.compile(rb"%s(?:%s)%s" % (start, plain, end))
        if any(separator in line and shows.search(line) for line in lines):
            grouped = re.compile(rb"%s(?:%s)+%s?%s" % (start, group, fraction, end))
            strip = partial(_without, separator)
            lines = [grouped.sub(strip, line) for line in lines]
    return lines


def _without(separator: bytes, cell: re.Match[bytes]) -> bytes:
    return cell[0].replace(separator, b"")


def parse_numbers(
    lines: Sequence[bytes],
    width: int,
    columns: Sequence[int],
    where: Callable[[int, int], str],
    commas_are_decimal: bool,
) -> NDArray[np.float64]:
    """Parse these columns of tab-separated lines, as lines × columns with NaN for missing.

    Each line has `width` cells. `where(row, column)` names a cell for an error message. Unless
    `commas_are_decimal` is true, the numbers must show that a comma is not a thousands separator.
    """
    out = np.empty((len(lines), len(columns)))
    if not out.size:
        return out
    low, high = min(columns), max(columns) + 1
    offsets = np.asarray(columns) - low
    marks = _DecimalMarks(where, commas_are_decimal)
    step = max(1, _CHUNK_BYTES // max(map(len, lines)))
    for first_row in range(0, len(lines), step):
        # Each line from the first wanted column to the last.
        spans = [
            line.split(b"\t", low)[-1].rsplit(b"\t", width - high)[0]
            for line in lines[first_row : first_row + step]
        ]
        text = b"\n".join([*spans, b""]).replace(b"\t", b"\n")
        values = None if b"," in text else _parse_with_arrow(text)
        if values is not None and len(values) == len(spans) * (high - low):
            out[first_row : first_row + step] = values.reshape(len(spans), -1)[:, offsets]
            if marks.point is None and b"." in text:
                k = next(k for k, span in enumerate(spans) if b"." in span)
                marks.observe(_pick_cells([spans[k]], offsets), first_row + k, columns)
            continue
        # There are commas or text in the span, so look at the wanted cells alone.
        cells = _pick_cells(spans, offsets)
        marks.observe(cells, first_row, columns)
        values = _parse_with_arrow(b"\n".join([*cells, b""]).replace(b",", b"."))
        if values is None or len(values) != len(cells):
            values = _parse_cell_by_cell(cells, first_row, columns, where)
        out[first_row : first_row + step] = values.reshape(len(spans), -1)
    marks.check()
    infinite = np.isinf(out)
    if infinite.any():
        row, column = np.argwhere(infinite)[0]
        raise InputError(
            f"{where(row, columns[column])}: the value is infinite, as the log of 0 is. "
            "Take log(x + 1), or mark it as missing (NA)."
        )
    return out


def _pick_cells(spans: list[bytes], offsets: Array) -> list[bytes]:
    """Return the cells at these offsets of each span, as one list in row-major order."""
    chosen = offsets.tolist()
    return [cells[k] for cells in (span.split(b"\t") for span in spans) for k in chosen]


def _parse_with_arrow(text: bytes) -> NDArray[np.float64] | None:
    """Parse text that has one cell per line, or return None if any is not a plain number.

    One cell per line makes wide and tall tables equally quick.
    """
    try:
        table = pyarrow.csv.read_csv(
            bytes_for_arrow(text),
            pyarrow.csv.ReadOptions(column_names=["x"], use_threads=False),
            pyarrow.csv.ParseOptions(delimiter="\t", quote_char=False, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types={"x": pa.float64()}, null_values=_MISSING_SPELLINGS
            ),
        )
    except pa.ArrowInvalid:
        return None
    return table.column(0).to_numpy()


def _parse_cell_by_cell(
    cells: list[bytes], first_row: int, columns: Sequence[int], where: Callable[[int, int], str]
) -> NDArray[np.float64]:
    """Parse cells in row-major order, raising InputError at the first that is not a number."""
    values = np.full(len(cells), np.nan)
    for k, raw in enumerate(cells):
        cell = raw.decode().strip()
        if is_number(cell):
            values[k] = as_number(cell)
        elif not is_missing(cell):
            place = where(first_row + k // len(columns), columns[k % len(columns)])
            raise InputError(
                f"{place}: {cell[:QUOTED_CHARACTERS]!r} is "
                "not a number. Write a plain number, without units or thousands separators, or NA."
            )
    return values


class _DecimalMarks:
    """Tracks a table's decimal marks, since 1,234 can be read in two ways.

    A comma counts as a decimal mark only if some number shows that it is one.
    """

    def __init__(self, where: Callable[[int, int], str], certain: bool) -> None:
        self._where, self._certain = where, certain
        # The place and text of the first number seen with each mark, for messages.
        self.point: str | None = None
        self._comma: str | None = None

    def observe(self, cells: list[bytes], first_row: int, columns: Sequence[int]) -> None:
        """Note the marks in these cells, which are in row-major order from `first_row`."""

        def first(mark: bytes) -> str | None:
            for k, cell in enumerate(cells):
                if mark in cell and is_number(cell.decode().strip()):
                    place = self._where(first_row + k // len(columns), columns[k % len(columns)])
                    return f"{place}: {cell.decode().strip()!r}"
            return None

        self.point = self.point or first(b".")
        self._comma = self._comma or first(b",")
        if self._comma and not self._certain:
            self._certain = any(
                b"," in cell and not _MAYBE_THOUSANDS.fullmatch(cell) for cell in cells
            )

    def check(self) -> None:
        """Raise InputError if the table mixes the two marks, or its commas are ambiguous."""
        if self._comma and self.point:
            raise InputError(
                f"{self._comma} has a comma, but other numbers have a point ({self.point}). "
                "Use one decimal mark, and no thousands separators."
            )
        if self._comma and not self._certain:
            raise InputError(
                f"{self._comma} could hold a decimal comma or a thousands separator. "
                "Write numbers with a decimal point and no separators."
            )

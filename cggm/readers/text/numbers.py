"""Cells as numbers: missing values, decimal commas, and nothing guessed."""

import re
from collections.abc import Callable, Sequence
from io import BytesIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from cggm._util.arrays import Array
from cggm.errors import InputError

MISSING = frozenset(
    ["", ".", "-", "--", "?", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "missing"]
    + ["#n/a", "#na", "<na>", "\\n", "–", "—"]
)
_SPELLINGS = sorted(
    {"NaN"} | {f(word) for word in MISSING for f in (str.lower, str.upper, str.title)}
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?inf(inity)?", re.ASCII | re.I)
_THOUSANDS = re.compile(rb"\s*[+-]?[1-9]\d{0,2},\d{3}\s*")
_CHUNK_BYTES = 1 << 21


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.replace(",", ".").replace("−", "-")))


def as_number(cell: str) -> float:
    """NaN for anything else."""
    return float(cell.replace(",", ".").replace("−", "-")) if is_number(cell) else np.nan


def parse_numbers(
    lines: Sequence[bytes],
    width: int,
    columns: Sequence[int],
    where: Callable[[int, int], str],
    commas_are_decimal: bool,
) -> NDArray[np.float64]:
    """These columns of tab-separated lines, missing values as NaN. `where` names a cell."""
    out = np.empty((len(lines), len(columns)))
    if not out.size:
        return out
    low, high = min(columns), max(columns) + 1
    picks = np.asarray(columns) - low
    marks = _DecimalMarks(where, commas_are_decimal)
    step = max(1, _CHUNK_BYTES // max(map(len, lines)))
    for top in range(0, len(lines), step):
        spans = [
            line.split(b"\t", low)[-1].rsplit(b"\t", width - high)[0]
            for line in lines[top : top + step]
        ]
        text = b"\n".join([*spans, b""]).replace(b"\t", b"\n")
        values = None if b"," in text else _quickly(text)
        if values is not None and len(values) == len(spans) * (high - low):
            out[top : top + step] = values.reshape(len(spans), -1)[:, picks]
            if marks.point is None and b"." in text:
                k = next(k for k, span in enumerate(spans) if b"." in span)
                marks.see(_cells([spans[k]], picks), top + k, columns)
            continue
        cells = _cells(spans, picks)
        marks.see(cells, top, columns)
        values = _quickly(b"\n".join([*cells, b""]).replace(b",", b"."))
        if values is None or len(values) != len(cells):
            values = _slowly(cells, top, columns, where)
        out[top : top + step] = values.reshape(len(spans), -1)
    marks.check()
    infinite = np.isinf(out)
    if infinite.any():
        row, column = np.argwhere(infinite)[0]
        raise InputError(
            f"{where(row, columns[column])}: the value is infinite, as the log of 0 is. "
            "Take log(x + 1), or mark it as missing (NA)."
        )
    return out


def _cells(spans: list[bytes], picks: Array) -> list[bytes]:
    chosen = picks.tolist()
    return [cells[k] for cells in (span.split(b"\t") for span in spans) for k in chosen]


def _quickly(text: bytes) -> NDArray[np.float64] | None:
    """One cell to a line, so that wide and tall tables are equally quick."""
    try:
        table = pyarrow.csv.read_csv(
            BytesIO(text),
            pyarrow.csv.ReadOptions(column_names=["x"], use_threads=False),
            pyarrow.csv.ParseOptions(delimiter="\t", quote_char=False, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types={"x": pa.float64()}, null_values=_SPELLINGS),
        )
    except pa.ArrowInvalid:
        return None
    return table.column(0).to_numpy()


def _slowly(
    cells: list[bytes], top: int, columns: Sequence[int], where: Callable[[int, int], str]
) -> NDArray[np.float64]:
    values = np.full(len(cells), np.nan)
    for k, raw in enumerate(cells):
        cell = raw.decode().strip()
        if is_number(cell):
            values[k] = as_number(cell)
        elif not is_missing(cell):
            raise InputError(
                f"{where(top + k // len(columns), columns[k % len(columns)])}: {cell[:40]!r} is "
                "not a number. Write a plain number, without units or thousands separators, or NA."
            )
    return values


class _DecimalMarks:
    """1,234 can be read two ways, so a comma is a decimal mark only where the table shows it."""

    def __init__(self, where: Callable[[int, int], str], certain: bool) -> None:
        self._where, self._certain = where, certain
        self.point: str | None = None
        self._comma: str | None = None

    def see(self, cells: list[bytes], top: int, columns: Sequence[int]) -> None:
        def first(mark: bytes) -> str | None:
            for k, cell in enumerate(cells):
                if mark in cell and is_number(cell.decode().strip()):
                    place = self._where(top + k // len(columns), columns[k % len(columns)])
                    return f"{place}: {cell.decode().strip()!r}"
            return None

        self.point = self.point or first(b".")
        self._comma = self._comma or first(b",")
        if self._comma and not self._certain:
            self._certain = any(b"," in cell and not _THOUSANDS.fullmatch(cell) for cell in cells)

    def check(self) -> None:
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

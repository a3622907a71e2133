"""A GWAS's file as blocks of rows. The cells stay text, since most rows will not be used."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from cggm._util.account import understood
from cggm._util.arrays import Array
from cggm._util.arrow import bytes_for_arrow
from cggm._util.text import QUOTED_CHARACTERS
from cggm.errors import InputError
from cggm.readers.gwas.columns import could_be_header, find_columns
from cggm.readers.text.delimiters import find_delimiter, is_comment, to_tab_separated
from cggm.readers.text.lines import LineBlock, read_line_blocks
from cggm.readers.text.numbers import MISSING, is_number

_MOST_LINES_ABOVE_HEADER = 1000
_SNIFFED_LINES = 50
_DIGITS = r"^[-+]?\d*(?:\.(?P<decimals>\d*))?(?:[eE](?P<exponent>[-+]?\d+))?$"
_PLACE_IN_NAME = r"^(?P<chromosome>[^:_]{1,12})[:_](?P<position>\d{1,10})(?:$|[:_])"


@dataclass(frozen=True)
class Layout:
    path: str
    header: list[str]
    delimiter: bytes
    columns: dict[str, int]  # by role

    def heading(self, role: str) -> str:
        return self.header[self.columns[role]]


@dataclass(frozen=True)
class Block:
    """Some rows, with a column of text for each role that the file has."""

    layout: Layout
    cells: dict[str, pa.Array]
    lines: Array  # each row's line number

    def take(self, rows: Array) -> "Block":
        cells = {role: column.take(rows) for role, column in self.cells.items()}
        return replace(self, cells=cells, lines=self.lines[rows])

    def numbers(self, role: str, low: float = -np.inf, high: float = np.inf) -> Array:
        """A column's values, which must lie in this range. NaN if missing, or if it is absent."""
        if role not in self.cells:
            return np.full(len(self.lines), np.nan)
        text = self.cells[role]
        try:
            values = pc.cast(text, pa.float64())
        except pa.ArrowInvalid:
            text = _plainly_written(text)
            is_missing = pc.is_in(pc.utf8_lower(text), pa.array(sorted(MISSING)))
            values = self._as_numbers(role, pc.if_else(is_missing, "nan", text))
        numbers = values.to_numpy(zero_copy_only=False)
        if len(outside := np.flatnonzero((numbers < low) | (numbers > high))):
            raise self._mistake(role, outside[0], f"cannot be a {role}. Rename the column")
        return numbers

    def rounding(self, role: str) -> Array:
        """Half a unit in the last digit of each of a column's numbers. NaN as in `numbers`."""
        if role not in self.cells:
            return np.full(len(self.lines), np.nan)
        parts = pc.extract_regex(_plainly_written(self.cells[role]), _DIGITS)
        decimals = pc.binary_length(pc.struct_field(parts, "decimals"))
        exponent = pc.utf8_lpad(pc.struct_field(parts, "exponent"), 1, "0")
        last_digit = pc.subtract(pc.cast(exponent, pa.float64()), decimals)
        return 0.5 * 10 ** last_digit.to_numpy(zero_copy_only=False)

    def _as_numbers(self, role: str, text: pa.Array) -> pa.Array:
        with suppress(pa.ArrowInvalid):
            return pc.cast(text, pa.float64())
        cells = text.to_pylist()
        for row, cell in enumerate(cells):
            if cell != "nan" and not is_number(cell) or "," in cell:
                raise self._mistake(role, row, "is not a number. Write a plain number, or NA")
        return pa.array(list(map(float, cells)))

    def _mistake(self, role: str, row: int, problem: str) -> InputError:
        layout, cell = self.layout, self.cells[role][row].as_py()[:QUOTED_CHARACTERS]
        place = f"{layout.path}, line {self.lines[row]}, column {layout.heading(role)}"
        return InputError(f"{place}: {cell!r} {problem}.")


def _plainly_written(numbers: pa.Array) -> pa.Array:
    return pc.replace_substring(pc.utf8_trim_whitespace(numbers), "−", "-")


def read_blocks(path: str) -> Iterator[Block]:
    """Yield the rows of the additive test. Names such as 22:16050075:A:G stand in for positions."""
    texts = read_line_blocks(path)
    first = next(texts)
    layout, header_line = _find_header(path, first)
    understood("Columns", ", ".join(f"{role} in {layout.heading(role)}" for role in layout.columns))
    has_rows, tests = False, set[str]()
    for text in chain([first.from_line(header_line + 1)], texts):
        block = _parse(layout, text)
        if "test" in block.cells:  # PLINK also has a row for each covariate
            test = block.cells.pop("test")
            tests.update(test[:1].to_pylist())
            if not pc.all(is_additive := pc.equal(test, "ADD")).as_py():
                block = block.take(np.flatnonzero(is_additive.to_numpy(zero_copy_only=False)))
        if len(block.lines):
            has_rows = True
            yield block if {"chromosome", "position"} <= set(block.cells) else _placed(block)
    if tests and not has_rows:
        raise InputError(
            f"{path}: column {layout.heading('test')} has {min(tests)!r}, but never ADD. "
            "Give the results of an additive test."
        )
    if not has_rows:
        raise InputError(f"{path}: a header but no rows. Check that this is the whole file.")


def _find_header(path: str, first: LineBlock) -> tuple[Layout, int]:
    """The first line that names an allele, or else the first that is no comment; and its number."""
    lines, fallback = first.lines()[: _MOST_LINES_ABOVE_HEADER + _SNIFFED_LINES], None
    for k, line in enumerate(lines[:_MOST_LINES_ABOVE_HEADER]):
        if line.startswith(b"##") or not line.strip():
            continue
        delimiter = find_delimiter([line.lstrip(b"#"), *lines[k + 1 : k + _SNIFFED_LINES]])
        header = _cells(lines, k, delimiter, path)
        is_remark = line.startswith(b"# ") and delimiter != b" "
        if could_be_header(header) and not is_remark:
            row = _cells(lines, k + 1, delimiter, path)
            if len(row) == len(header) + 1 and row[-1]:
                header.insert(0, "")  # R gives its row names no heading
            fallback = header, delimiter, k + 1
            break
        fallback = fallback or (None if is_comment(line) else (header, delimiter, k + 1))
    if fallback is None:
        raise InputError(f"{path}: there is no table in it. Check that this is the right file.")
    header, delimiter, number = fallback
    return Layout(path, header, delimiter, find_columns(header, f"{path}, line {number}")), number


def _cells(lines: list[bytes], k: int, delimiter: bytes, path: str) -> list[str]:
    split = to_tab_separated(enumerate(lines[k : k + 1], k + 1), delimiter, path)
    return [cell.strip() for cell in next(split, (0, b""))[1].decode().split("\t")]


def _parse(layout: Layout, text: LineBlock) -> Block:
    if text.recoded is None and layout.delimiter in text.text:
        with suppress(pa.ArrowInvalid):
            cells = _split(layout, text.text, layout.delimiter)
            count = len(cells["effect allele"])
            return Block(layout, cells, text.lines_before + 1 + np.arange(count))
    # Columns that are aligned by spaces, comments among the rows, and mistakes come here.
    rows = (line for line in text.numbered() if not is_comment(line[1]))
    lines = list(to_tab_separated(rows, layout.delimiter, layout.path))
    for number, line in lines:
        if (fields := line.count(b"\t") + 1) != len(layout.header):
            raise InputError(
                f"{layout.path}, line {number}: {fields} fields, but the header has "
                f"{len(layout.header)}. Mend or remove the line; if it is the last, the file was "
                "cut short."
            )
    if not lines:
        return Block(layout, dict.fromkeys(layout.columns, pa.array([], pa.string())), np.zeros(0))
    cells = _split(layout, b"\n".join(line for _, line in lines), b"\t")
    return Block(layout, cells, np.array([number for number, _ in lines]))


def _split(layout: Layout, text: bytes, delimiter: bytes) -> dict[str, pa.Array]:
    names = list(map(str, range(len(layout.header))))
    wanted = [names[k] for k in layout.columns.values()]
    table = pyarrow.csv.read_csv(
        bytes_for_arrow(text),
        pyarrow.csv.ReadOptions(use_threads=False, block_size=len(text) + 1, column_names=names),
        pyarrow.csv.ParseOptions(delimiter=delimiter.decode(), ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            check_utf8=False,
            column_types=dict.fromkeys(wanted, pa.string()),
            include_columns=wanted,
        ),
    )
    return {role: table[names[k]].combine_chunks() for role, k in layout.columns.items()}


def _placed(block: Block) -> Block:
    """Add the chromosomes and positions that the names give. They are blank in the other rows."""
    found = pc.extract_regex(block.cells["name"], _PLACE_IN_NAME)
    places = {
        role: pc.struct_field(found, role).fill_null("") for role in ("chromosome", "position")
    }
    return replace(block, cells=block.cells | places)

"""Reading a variant file (.bim or .pvar) into Arrow columns.

Regular blocks of lines are parsed in bulk by Arrow, and any others line by line.
"""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from cggm._util.arrow import bytes_for_arrow
from cggm._util.text import QUOTED_CHARACTERS
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.genotypes.plink_text import (
    BIM_COLUMNS,
    VARIANT_COLUMNS,
    ColumnLayout,
    find_layout,
    no_entries_error,
    split_lines,
)
from cggm.readers.text.lines import Line, LineBlock, read_line_blocks
from cggm.readers.text.numbers import MAX_EXACT_INTEGER

_NUMBER_WITH_COMMAS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+")
_MAX_POSITION_DIGITS = 15  # digits that a float holds exactly


def read_variants(path: Path) -> pa.Table:
    """Read the columns snp, chrom, position, effect_allele and other_allele.

    The effect allele is column 5 of a .bim, or ALT in a .pvar.
    """
    layout, blocks = _skip_header(path)
    batches, count = [], 0
    for block in blocks:
        batch = _parse_in_bulk(block.text, layout)
        if batch is None:
            batch = _parse_by_line(block, layout, path)
        count += len(batch)
        limits.refuse_above(count, limits.SNPS, "SNPs", path)
        batches.append(batch)
    if not count:
        raise no_entries_error(path, "SNPs")
    return pa.Table.from_batches([batch for batch in batches if len(batch)])


def _skip_header(path: Path) -> tuple[ColumnLayout, Iterator[LineBlock]]:
    """Return the file's layout, and its blocks from the first line after the header."""
    blocks, seen = read_line_blocks(path), []

    def lines() -> Iterator[Line]:
        for block in blocks:
            seen.append(block)
            yield from block.numbered()

    layout, body = find_layout(lines(), path, BIM_COLUMNS, optional="CM", needed=VARIANT_COLUMNS)
    first = next(body, None)
    if first is None:
        raise no_entries_error(path, "SNPs")
    first_number, _ = first
    return layout, chain([block.from_line(first_number) for block in seen], blocks)


def _variant_batch(text: dict[str, pa.Array], positions: pa.Array) -> pa.RecordBatch:
    """Gather parsed columns, keyed by PLINK's names, under the names that cggm uses."""
    columns = {
        "snp": text["ID"],
        "chrom": text["CHROM"].dictionary_encode(),
        "position": positions,
        "effect_allele": text["ALT"],
        "other_allele": text["REF"],
    }
    return pa.RecordBatch.from_pydict(columns)


def _parse_in_bulk(text: bytes, layout: ColumnLayout) -> pa.RecordBatch | None:
    """Parse a block with Arrow, or return None unless `_parse_by_line` is sure to give the same.

    Nothing is refused here, so that all error messages come from `_parse_by_line`.
    """
    if not text.isascii() or b"\v" in text or b"\f" in text:
        return None
    tabs, spaces = b"\t" in text, b" " in text
    delimiter = b"\t" if tabs else b" "
    if not tabs:
        text = _single_spaced(text)
    first_line = re.search(rb"[^\r\n]+", text)
    width = first_line[0].count(delimiter) + 1 if first_line else 0
    # Spaces beside surplus fields may come from an ID.
    if width < layout.min_fields or (spaces and width > len(layout.names)):
        return None
    cells = _leading_columns(text, delimiter, width, layout.min_fields)
    if cells is None or any(pc.min(pc.binary_length(column)).as_py() == 0 for column in cells):
        return None
    found = {name: cells[layout.names.index(name)] for name in VARIANT_COLUMNS}
    if _any(pc.starts_with(cells[0], "#")):
        return None
    if tabs and spaces:  # harmless only after the alleles, as in INFO
        misplaced = any(_any(pc.match_substring(column, " ")) for column in cells)
        if misplaced or width != len(layout.names) or _any(pc.equal(found["ID"], "0")):
            return None
    positions = _plain_integers(found["POS"])
    return None if positions is None else _variant_batch(found, positions)


def _single_spaced(text: bytes) -> bytes:
    """Collapse runs of spaces, and remove those at the ends of lines."""
    while b"  " in text:
        text = text.replace(b"  ", b" ")
    return text.replace(b" \r", b"\r").replace(b" \n", b"\n").replace(b"\n ", b"\n").strip(b" ")


def _leading_columns(text: bytes, delimiter: bytes, width: int, kept: int) -> list[pa.Array] | None:
    """Return the first `kept` columns, or None unless every line has `width` fields."""
    names = [str(k) for k in range(width)]
    types = dict.fromkeys(names[:kept], pa.string())
    try:
        table = csv.read_csv(
            bytes_for_arrow(text),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
            csv.ParseOptions(delimiter=delimiter.decode(), quote_char=False),
            csv.ConvertOptions(column_types=types, include_columns=list(types), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return [column.combine_chunks() for column in table.columns]


def _plain_integers(texts: pa.Array) -> pa.Array | None:
    """Convert decimal strings to int64, or return None if any is something else.

    The digits are checked first because Arrow would also accept hexadecimal.
    """
    digits = pc.all(pc.ascii_is_decimal(pc.ascii_ltrim(texts, "-"))).as_py()
    if not digits or pc.max(pc.binary_length(texts)).as_py() > _MAX_POSITION_DIGITS:
        return None
    try:
        return texts.cast(pa.int64())
    except pa.ArrowInvalid:
        return None


def _any(flags: pa.Array) -> bool:
    return bool(pc.any(flags).as_py())


def _parse_by_line(block: LineBlock, layout: ColumnLayout, path: Path) -> pa.RecordBatch:
    """Parse a block one line at a time, which handles irregular lines and reports errors."""
    lines = ((number, line) for number, line in block.numbered() if line.strip())
    numbers, found = split_lines(lines, layout, path, VARIANT_COLUMNS, limits.SNPS, "SNPs")
    positions = _parse_positions(found.pop("POS"), numbers, path)
    text = {name: pa.array(values, pa.string()) for name, values in found.items()}
    return _variant_batch(text, pa.array(positions))


def _parse_positions(texts: list[str], line_numbers: list[int], path: Path) -> NDArray[np.int64]:
    """Convert positions to integers, allowing forms such as 1e6 and 1,000,000."""
    positions = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(float, copy=True)
    for k in np.flatnonzero(np.isnan(positions)):
        if _NUMBER_WITH_COMMAS.fullmatch(texts[k]):
            positions[k] = float(texts[k].replace(",", ""))
    wrong = np.flatnonzero(
        ~(np.abs(positions) < MAX_EXACT_INTEGER) | (positions != np.floor(positions))
    )
    if len(wrong):
        number, text = line_numbers[wrong[0]], texts[wrong[0]]
        raise InputError(
            f"{path}, line {number}: the position {text[:QUOTED_CHARACTERS]!r} is not "
            "a whole number. Mend it; 0 means unknown."
        )
    return positions.astype(np.int64)

"""A .bim or a .pvar as Arrow columns. Plain passages are parsed in bulk, and odd ones by line."""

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

from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.genotypes.metadata import (
    BIM,
    VARIANT,
    Layout,
    Line,
    find_layout,
    no_entries,
    split_lines,
)
from cggm.readers.text.lines import Passage, read_passages

_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+")
_LONGEST_POSITION = 15  # digits that a float holds exactly


def read_variants(path: Path) -> pa.Table:
    """The effect allele is column 5, or ALT."""
    layout, passages = _past_header(path)
    batches, count = [], 0
    for passage in passages:
        batch = _in_bulk(passage.text, layout)
        if batch is None:
            batch = _by_line(passage, layout, path)
        count += len(batch)
        limits.refuse_above(count, limits.SNPS, "SNPs", path)
        batches.append(batch)
    if not count:
        raise no_entries(path, "SNPs")
    return pa.Table.from_batches([batch for batch in batches if len(batch)])


def _past_header(path: Path) -> tuple[Layout, Iterator[Passage]]:
    passages, seen = read_passages(path), []

    def lines() -> Iterator[Line]:
        for passage in passages:
            seen.append(passage)
            yield from passage.numbered()

    layout, body = find_layout(lines(), path, BIM, "CM", VARIANT)
    first = next(body, None)
    if first is None:
        raise no_entries(path, "SNPs")
    return layout, chain([passage.from_line(first[0]) for passage in seen], passages)


def _batch(text: dict[str, pa.Array], positions: pa.Array) -> pa.RecordBatch:
    columns = {
        "snp": text["ID"],
        "chrom": text["CHROM"].dictionary_encode(),
        "position": positions,
        "effect_allele": text["ALT"],
        "other_allele": text["REF"],
    }
    return pa.RecordBatch.from_pydict(columns)


def _in_bulk(text: bytes, layout: Layout) -> pa.RecordBatch | None:
    """None unless `_by_line` is sure to give the same, so that it alone words the errors."""
    if not text.isascii() or b"\v" in text or b"\f" in text:
        return None
    tabs, spaces = b"\t" in text, b" " in text
    delimiter = b"\t" if tabs else b" "
    if not tabs:
        text = _single_spaced(text)
    first_line = re.search(rb"[^\r\n]+", text)
    width = first_line[0].count(delimiter) + 1 if first_line else 0
    # Spaces beside surplus fields may come from an ID.
    if width < layout.fewest or (spaces and width > len(layout.names)):
        return None
    cells = _leading_columns(text, delimiter, width, layout.fewest)
    if cells is None or any(pc.min(pc.binary_length(column)).as_py() == 0 for column in cells):
        return None
    found = {name: cells[layout.names.index(name)] for name in VARIANT}
    if _any(pc.starts_with(cells[0], "#")):
        return None
    if tabs and spaces:  # harmless only after the alleles, as in INFO
        misplaced = any(_any(pc.match_substring(column, " ")) for column in cells)
        if misplaced or width != len(layout.names) or _any(pc.equal(found["ID"], "0")):
            return None
    positions = _plain_integers(found["POS"])
    return None if positions is None else _batch(found, positions)


def _single_spaced(text: bytes) -> bytes:
    while b"  " in text:
        text = text.replace(b"  ", b" ")
    return text.replace(b" \r", b"\r").replace(b" \n", b"\n").replace(b"\n ", b"\n").strip(b" ")


def _leading_columns(text: bytes, delimiter: bytes, width: int, kept: int) -> list[pa.Array] | None:
    """None unless every line has `width` fields."""
    names = [str(k) for k in range(width)]
    types = dict.fromkeys(names[:kept], pa.string())
    try:
        table = csv.read_csv(
            pa.BufferReader(text),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
            csv.ParseOptions(delimiter=delimiter.decode(), quote_char=False),
            csv.ConvertOptions(column_types=types, include_columns=list(types), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return [column.combine_chunks() for column in table.columns]


def _plain_integers(texts: pa.Array) -> pa.Array | None:
    """Arrow alone would also take hexadecimal."""
    digits = pc.all(pc.ascii_is_decimal(pc.ascii_ltrim(texts, "-"))).as_py()
    if not digits or pc.max(pc.binary_length(texts)).as_py() > _LONGEST_POSITION:
        return None
    try:
        return texts.cast(pa.int64())
    except pa.ArrowInvalid:
        return None


def _any(flags: pa.Array) -> bool:
    return bool(pc.any(flags).as_py())


def _by_line(passage: Passage, layout: Layout, path: Path) -> pa.RecordBatch:
    lines = (line for line in passage.numbered() if line[1].strip())
    numbers, found = split_lines(lines, layout, path, VARIANT, limits.SNPS, "SNPs")
    positions = _positions(found.pop("POS"), numbers, path)
    text = {name: pa.array(values, pa.string()) for name, values in found.items()}
    return _batch(text, pa.array(positions))


def _positions(texts: list[str], numbers: list[int], path: Path) -> NDArray[np.int64]:
    places = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(float, copy=True)
    for k in np.flatnonzero(np.isnan(places)):
        if _THOUSANDS.fullmatch(texts[k]):
            places[k] = float(texts[k].replace(",", ""))
    wrong = np.flatnonzero(~(np.abs(places) < 2**53) | (places != np.floor(places)))
    if len(wrong):
        raise InputError(
            f"{path}, line {numbers[wrong[0]]}: the position {texts[wrong[0]][:40]!r} is not "
            "a whole number. Mend it; 0 means unknown."
        )
    return places.astype(np.int64)

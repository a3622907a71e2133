"""Counting a table's rows and columns without parsing it, to size the jobs.

The Snakefile cannot import the readers. This knows only enough of their formats to count, and
leaves every fault in a file for them to report.
"""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from cggm._util.checksums import cached

_BLOCK_BYTES = 1 << 24  # the first holds the header and some rows of even the widest table
_LEADING_LINES = 300  # the delimiter, the width and the labels are taken from this many
_MAX_LABELS_PER_AXIS = 100
_DELIMITERS = "\t", ";", "|", ","  # a comma is last, since it may be a decimal mark
_CELL_BYTES = 12  # once it is written out as text
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_ZSTD_MAGIC = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")
_ZSTD_WINDOW_BYTES = 1 << 31
_READ_ERRORS = OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError


class TableShape(NamedTuple):
    """A table's size, with its headers and annotations counted in, and some of its labels."""

    rows: int
    columns: int
    text_bytes: int  # uncompressed
    row_labels: list[str]
    column_labels: list[str]


def table_shape(path: Path) -> TableShape | None:
    """Return the table's shape, or None if it cannot be read here. Each file is counted once."""
    try:
        return TableShape(*cached(path, "shapes", _count))
    except (*_READ_ERRORS, ImportError):
        return None


def _count(path: Path) -> TableShape:
    with path.open("rb") as file:
        magic = file.peek()[:8]
        if magic.startswith(b"PK\x03\x04"):
            return _count_workbook(file)
        if magic.startswith(b"PAR1\x15"):
            return _count_parquet(path)
        if _ZSTD_MAGIC.match(magic):
            return _count_text(_zstd_blocks(file))
        openers = (opener for start, opener in _OPENERS.items() if magic.startswith(start))
        with next(openers, lambda plain: plain)(file) as text:
            return _count_text(_blocks(text))


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.read, _BLOCK_BYTES), b"")


def _zstd_blocks(file: IO[bytes]) -> Iterator[bytes]:
    import zstandard  # missing from a host that has only Snakemake

    decompressor = zstandard.ZstdDecompressor(max_window_size=_ZSTD_WINDOW_BYTES)
    try:
        yield from _blocks(decompressor.stream_reader(file, read_across_frames=True))
    except zstandard.ZstdError as error:
        raise OSError(error) from error


def _count_text(blocks: Iterator[bytes]) -> TableShape:
    head = next(blocks, b"")
    ending = b"\n" if b"\n" in head else b"\r"
    rows, text_bytes = head.count(ending), len(head)
    for block in blocks:
        rows, text_bytes = rows + block.count(ending), text_bytes + len(block)
    # Without its zero bytes, UTF-16 has the same delimiters and digits as any other encoding.
    leading = head.replace(b"\0", b"").split(ending, _LEADING_LINES)[:_LEADING_LINES]
    lines = [line.decode("latin-1") for line in leading if not line.startswith((b"!", b"##"))]
    last = next((line for line in reversed(lines) if line.strip()), "")
    delimiter = next((mark for mark in _DELIMITERS if mark in last), None)
    widths = [len(line.split(delimiter)) for line in lines]
    columns = max(widths, default=0)
    # R leaves the corner out of its header. Any line that is narrower still is a preamble.
    table = [line for line, width in zip(lines, widths, strict=True) if width >= columns - 1]
    header = table[0].split(delimiter) if table else []
    return TableShape(
        rows=rows + 1,
        columns=columns,
        text_bytes=text_bytes,
        row_labels=[
            cell for line in table[1:_MAX_LABELS_PER_AXIS] for cell in line.split(delimiter, 1)[:1]
        ],
        column_labels=header[-_MAX_LABELS_PER_AXIS:],
    )


def _count_parquet(path: Path) -> TableShape:
    """Its row labels are not read."""
    import pyarrow as pa  # missing from a host that has only Snakemake
    import pyarrow.parquet as pq

    from cggm._util.arrow import open_for_arrow

    try:
        with open_for_arrow(path) as file:
            stored = pq.read_metadata(file)
    except pa.ArrowException as error:
        raise OSError(error) from error
    rows, names = stored.num_rows + 1, stored.schema.names
    text_bytes = rows * len(names) * _CELL_BYTES
    return TableShape(rows, len(names), text_bytes, [], names[-_MAX_LABELS_PER_AXIS:])


def _count_workbook(file: IO[bytes]) -> TableShape:
    """Count the largest sheet's rows, and its cells in the mean row. Its labels are not read."""
    rows = cells = 0
    with zipfile.ZipFile(file) as workbook:
        sheets = [entry for entry in workbook.infolist() if "/worksheets/" in entry.filename]
        if sheets:
            with workbook.open(max(sheets, key=lambda entry: entry.file_size)) as sheet:
                for block in _blocks(sheet):
                    rows, cells = rows + block.count(b"row>"), cells + block.count(b"c>")
    if not rows:
        raise zipfile.BadZipFile("it has no sheet")
    return TableShape(rows, cells // rows + 1, cells * _CELL_BYTES, [], [])

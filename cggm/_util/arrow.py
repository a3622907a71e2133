"""Helpers for Arrow columns of millions of strings, such as SNP names, and their Parquet files."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cggm._util.arrays import Array, slices
from cggm._util.files import atomic_write

_BATCH_ROWS = 1 << 17
# Columns whose values seldom repeat, so that dictionary encoding would not shrink them.
_MOSTLY_UNIQUE_COLUMNS = ("snp", "id", "position", "row", "sd")


def batches(count: int, size: int = _BATCH_ROWS) -> list[slice]:
    """Return slices that cover `count` rows, by default in batches of a size that suits Arrow."""
    return slices(count, size)


def as_arrow(column: pd.Series) -> pa.ChunkedArray:
    """Convert a pandas column of strings to an Arrow column."""
    text = pa.array(column, pa.string())
    return text if isinstance(text, pa.ChunkedArray) else pa.chunked_array([text])


def as_pandas(text: pa.ChunkedArray) -> Any:
    """Wrap an Arrow column as a pandas array, without copying it."""
    return pd.arrays.ArrowExtensionArray(text)


def take(text: pa.ChunkedArray, indices: Array) -> pa.ChunkedArray:
    """Return the strings at `indices`, in that order.

    Arrow's own `take` would first copy the whole column into one chunk.
    """
    chunks = text.chunks
    starts = np.cumsum([0, *map(len, chunks)])

    def gather(wanted: Array) -> pa.Array:
        order = np.argsort(wanted, kind="stable")
        ascending = wanted[order]
        cuts = np.searchsorted(ascending, starts)
        parts = [
            chunks[k].take(ascending[cuts[k] : cuts[k + 1]] - starts[k])
            for k in np.flatnonzero(np.diff(cuts))
        ]
        return pa.concat_arrays(parts).take(np.argsort(order, kind="stable"))

    return pa.chunked_array([gather(indices[span]) for span in batches(len(indices))], text.type)


def utf8(text: pa.Array) -> tuple[Array, Array]:
    """Return the strings' concatenated bytes, and the len(text) + 1 offsets that delimit them."""
    _, offsets, data = text.buffers()
    width = np.int64 if pa.types.is_large_string(text.type) else np.int32
    bounds = np.frombuffer(offsets, width)[text.offset : text.offset + len(text) + 1]
    return np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0]


def release_memory() -> None:
    """Return Arrow's freed memory to the system, so that numpy can use it."""
    pa.default_memory_pool().release_unused()


def open_for_arrow(path: Path) -> pa.NativeFile:
    """Open a file for Arrow to read.

    Never give Arrow's readers a Python file or Python's memory. Their threads may let go of it
    after the call has returned, and if Python is exiting by then, the process aborts.
    """
    return pa.OSFile(os.path.join(os.curdir, path))  # noqa: PTH118  (or Arrow would expand a ~)


def bytes_for_arrow(data: bytes) -> pa.NativeFile:
    """A copy of the bytes for Arrow to read, for the reason that `open_for_arrow` gives."""
    copy = pa.allocate_buffer(len(data))
    memoryview(copy).cast("B")[:] = data
    return pa.BufferReader(copy)


def write_parquet(tables: Iterable[pa.Table], schema: pa.Schema, path: Path) -> None:
    """Write tables as one Parquet file. Categorical columns are read back as plain strings."""
    repetitive = [name for name in schema.names if name not in _MOSTLY_UNIQUE_COLUMNS]
    with (
        atomic_write(path) as temporary,
        temporary.open("wb") as file,
        pq.ParquetWriter(
            file, schema, use_dictionary=repetitive, write_statistics=False, store_schema=False
        ) as writer,
    ):
        for table in tables:
            writer.write_table(table, _BATCH_ROWS)


def load_batches(path: Path, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
    """Yield the rows of a Parquet file in batches, holding one row group at a time."""
    with open_for_arrow(path) as file:
        parquet = pq.ParquetFile(file)
        for group in range(parquet.num_row_groups):
            yield from parquet.read_row_group(group, columns, use_threads=False).to_batches(
                _BATCH_ROWS
            )

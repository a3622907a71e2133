"""Columns of millions of texts, kept in Arrow and worked on a batch at a time."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cggm._util.arrays import Array
from cggm._util.files import atomic_write

BATCH = 1 << 17


def batches(count: int, size: int = BATCH) -> list[slice]:
    return [slice(top, min(top + size, count)) for top in range(0, count, size)]


def as_arrow(column: pd.Series) -> pa.ChunkedArray:
    text = pa.array(column, pa.string())
    return text if isinstance(text, pa.ChunkedArray) else pa.chunked_array([text])


def as_pandas(text: pa.ChunkedArray) -> Any:
    return pd.arrays.ArrowExtensionArray(text)


def take(text: pa.ChunkedArray, indices: Array) -> pa.ChunkedArray:
    """Arrow's own `take` first copies the whole column into one chunk."""
    chunks = text.chunks
    starts = np.cumsum([0, *map(len, chunks)])

    def gather(wanted: Array) -> pa.Array:
        order = np.argsort(wanted, kind="stable")
        rising = wanted[order]
        cuts = np.searchsorted(rising, starts)
        parts = [
            chunks[k].take(rising[cuts[k] : cuts[k + 1]] - starts[k])
            for k in np.flatnonzero(np.diff(cuts))
        ]
        return pa.concat_arrays(parts).take(np.argsort(order, kind="stable"))

    return pa.chunked_array([gather(indices[span]) for span in batches(len(indices))], text.type)


def utf8(text: pa.Array) -> tuple[Array, Array]:
    """The texts' bytes end to end, and where each starts and the last ends."""
    _, offsets, data = text.buffers()
    bounds = np.frombuffer(offsets, np.int32)[text.offset : text.offset + len(text) + 1]
    return np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0]


def release() -> None:
    """Arrow's allocator keeps what is freed, and numpy cannot use that."""
    pa.default_memory_pool().release_unused()


def save_tables(tables: Iterable[pa.Table], schema: pa.Schema, path: Path) -> None:
    """As one Parquet file, from which categories are read back as plain text."""
    varied = ("snp", "id", "position", "row", "sd")
    repetitive = [name for name in schema.names if name not in varied]
    with (
        atomic_write(path) as temporary,
        temporary.open("wb") as file,
        pq.ParquetWriter(
            file, schema, use_dictionary=repetitive, write_statistics=False, store_schema=False
        ) as writer,
    ):
        for table in tables:
            writer.write_table(table, BATCH)


def load_batches(path: Path, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
    with path.open("rb") as file:
        parquet = pq.ParquetFile(file)
        for group in range(parquet.num_row_groups):
            yield from parquet.read_row_group(group, columns, use_threads=False).to_batches(BATCH)

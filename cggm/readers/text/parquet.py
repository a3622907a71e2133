"""Reading a Parquet file, such as Olink's newer long export, as tab-separated lines."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cggm._util.arrow import load_batches, open_for_arrow
from cggm._util.files import PathLike
from cggm.errors import InputError


def read_parquet(path: PathLike) -> Iterator[bytes]:
    """Yield the header, and then each row. Row labels, as pandas stores them, come first."""
    try:
        with open_for_arrow(Path(path)) as file:
            schema = pq.read_schema(file)
        labels = (schema.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(len(schema)), key=lambda k: schema.names[k] not in labels)
        names = [schema.names[k] for k in order]
        header = pa.array(["" if name.startswith("__index_level_") else name for name in names])
        yield "\t".join(_as_cells(header).to_pylist()).encode()
        for batch in load_batches(Path(path)):
            rows = pc.binary_join_element_wise(*(_as_cells(batch[k]) for k in order), "\t")
            yield from pc.cast(rows, pa.binary()).to_pylist()
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{path}: a Parquet file, but not a plain table that can be read ({error}). "
            "Copy it again, or save the table as text."
        ) from None


def _as_cells(column: pa.Array) -> pa.Array:
    text = pc.cast(column, pa.string()).fill_null("")
    return pc.replace_substring_regex(text, r"[\t\r\n]", " ")

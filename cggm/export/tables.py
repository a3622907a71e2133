"""Writing the result tables as TSV files that are safe to open in a spreadsheet."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.types import is_float_dtype, is_string_dtype

from cggm._util.arrays import Array
from cggm._util.arrow import utf8
from cggm._util.files import atomic_write
from cggm._util.frames import Frames
from cggm._util.text import spreadsheet_safe
from cggm.export.columns import COLUMNS
from cggm.findings.frames import Findings
from cggm.study.dropped import DROPPED_SCHEMA

# Matches any text that `spreadsheet_safe` might change, or that needs quotes.
_MAY_NEED_ESCAPING = r"^[ =+@-]|[^ !#-~]"


def write_tables(findings: Findings, dropped: Iterable[pa.RecordBatch], folder: Path) -> None:
    """Write the gene layer's tables, with only their public columns, and dropped.tsv."""
    tables = {name: getattr(findings, name)[columns.split()] for name, columns in COLUMNS.items()}
    tables |= {name: getattr(findings, name) for name in ("module_scores", "search", "samples")}
    _write_tsv_files(tables, folder)
    write_dropped(dropped, folder / "dropped.tsv")


def write_layer_tables(found: Frames, columns: dict[str, str], folder: Path) -> None:
    """Write the traits' or the second study's tables, with only these public columns."""
    tables = {name: getattr(found, name)[names.split()] for name, names in columns.items()}
    _write_tsv_files(tables, folder)


def _write_tsv_files(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    for name, table in tables.items():
        cells = pd.DataFrame({column: _cells(table[column]) for column in table})
        with atomic_write(folder / f"{name}.tsv") as temporary, temporary.open("wb") as file:
            cells.to_csv(file, sep="\t", index=False, lineterminator="\n")


def _cells(column: pd.Series) -> Array:
    """A column with its text escaped and its floats formatted, once for each distinct value."""
    # Test the dtype, not the values, so that a missing value does not hide a text column.
    is_text = is_string_dtype(column.dtype)
    if not (is_text or is_float_dtype(column.dtype)):
        return column.to_numpy(object)
    # A missing value gets code −1. Adding 0 turns −0 into 0, which would share its code.
    codes, values = pd.factorize(column if is_text else column + 0)
    written = map(spreadsheet_safe if is_text else "{:.10g}".format, values.tolist())
    return np.array([*written, ""], object)[codes]


def write_dropped(dropped: Iterable[pa.RecordBatch], path: Path) -> None:
    """Write the table of what was dropped, in the same format as the others.

    It goes through Arrow in batches, because it may list millions of variants.
    """
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        file.write("\t".join(DROPPED_SCHEMA.names).encode() + b"\n")
        for batch in dropped:
            rows = pc.binary_join_element_wise(*map(_escaped_column, batch.columns), "\t")
            lines = pc.binary_join_element_wise(rows, "\n", "")
            file.write(utf8(lines)[0].data)


def _escaped_column(column: pa.Array) -> pa.Array:
    """A column as text that is ready to write. Each distinct value is escaped only once."""
    encoded = column.cast(pa.string()).dictionary_encode()
    text = encoded.dictionary
    to_escape = pc.match_substring_regex(text, _MAY_NEED_ESCAPING)
    escaped = [_quoted(spreadsheet_safe(cell)) for cell in text.filter(to_escape).to_pylist()]
    if escaped:
        text = pc.replace_with_mask(text, to_escape, pa.array(escaped, pa.string()))
    return text.take(encoded.indices)


def _quoted(cell: str) -> str:
    """Quote a cell that contains a quotation mark, as `to_csv` does."""
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell

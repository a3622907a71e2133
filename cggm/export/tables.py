"""Writing the result tables as TSV files that are safe to open in a spreadsheet."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cggm._util.arrow import utf8
from cggm._util.files import atomic_write
from cggm._util.frames import joined
from cggm._util.text import spreadsheet_safe
from cggm.study.dropped import DROPPED_SCHEMA
from cggm.tables.fields import Frames, Kind, table_file

# Matches any text that `spreadsheet_safe` might change, or that needs quotes.
_MAY_NEED_ESCAPING = r"^[ =+@-]|[^ !#-~]"


def write_tables(frames: Frames, outdir: Path) -> None:
    """Write the frames that are public tables, with only their declared columns."""
    for name in frames.tables():
        write_table(frames, name, outdir)


def write_table(frames: Frames, name: str, outdir: Path) -> None:
    frame, table = getattr(frames, name), frames.tables()[name]
    kinds = table.kinds
    columns = list(frame.columns if table.columns_vary else kinds)
    cells = [_cells(frame[column], kinds.get(column, Kind.NUMBER)) for column in columns]
    with (
        atomic_write(outdir / table_file(name)) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        file.write("\t".join(map(_quoted, columns)) + "\n")
        file.writelines("\t".join(row) + "\n" for row in zip(*cells, strict=True))


def _cells(column: pd.Series, kind: Kind) -> list[str]:
    """A column with its text escaped and its numbers formatted, once for each distinct value."""
    written: Iterable[str]
    # A missing value gets code −1.
    if kind in (Kind.INTEGER, Kind.BOOLEAN):
        codes, values = pd.factorize(column.astype("Int64" if kind is Kind.INTEGER else "boolean"))
        written = map(str, values.tolist())
    elif kind is Kind.NUMBER:
        codes, values = pd.factorize(column + 0)  # turns −0 into 0, which would share its code
        written = map("{:.10g}".format, values.tolist())
    else:
        codes, values = pd.factorize(joined(column) if kind is Kind.LIST else column)
        written = map(_quoted, map(spreadsheet_safe, values.tolist()))
    return np.array([*written, ""], object)[codes].tolist()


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
    """Quote a cell that contains a quotation mark."""
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell

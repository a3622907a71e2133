"""The result tables. Their columns are public: add to them, but never rename or remove one."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.types import is_string_dtype

from cggm._util.arrow import utf8
from cggm._util.files import atomic_write
from cggm._util.text import spreadsheet_safe
from cggm.export.columns import COLUMNS, TRAIT_COLUMNS
from cggm.findings.frames import Findings
from cggm.study.dropped import SCHEMA
from cggm.traits.frames import TraitFindings

# Whatever `spreadsheet_safe` might change, or needs quotes.
_SUSPECT = r"^[ =+@-]|[^ !#-~]"


def write_tables(findings: Findings, dropped: Iterable[pa.RecordBatch], folder: Path) -> None:
    tables = {name: getattr(findings, name)[columns.split()] for name, columns in COLUMNS.items()}
    _write(tables | {"search": findings.search, "samples": findings.samples}, folder)
    write_dropped(dropped, folder / "dropped.tsv")


def write_trait_tables(found: TraitFindings, folder: Path) -> None:
    _write({name: getattr(found, name)[c.split()] for name, c in TRAIT_COLUMNS.items()}, folder)


def _write(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    for name, table in tables.items():
        # The dtype is asked, not the values, so that a gap does not hide a column of text.
        worded = [c for c in table if is_string_dtype(table[c].dtype)]
        text = {c: table[c].map(spreadsheet_safe, na_action="ignore") for c in worded}
        with atomic_write(folder / f"{name}.tsv") as temporary, temporary.open("wb") as file:
            table.assign(**text).to_csv(
                file, sep="\t", index=False, float_format="%.10g", lineterminator="\n"
            )


def write_dropped(dropped: Iterable[pa.RecordBatch], path: Path) -> None:
    """Written as the other tables are, but in bulk: it may list millions of variants."""
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        file.write("\t".join(SCHEMA.names).encode() + b"\n")
        for batch in dropped:
            rows = pc.binary_join_element_wise(*map(_cells, batch.columns), "\t")
            lines = pc.binary_join_element_wise(rows, "\n", "")
            file.write(utf8(lines)[0].data)


def _cells(column: pa.Array) -> pa.Array:
    encoded = column.cast(pa.string()).dictionary_encode()
    text = encoded.dictionary
    suspect = pc.match_substring_regex(text, _SUSPECT)
    mended = [_quoted(spreadsheet_safe(cell)) for cell in text.filter(suspect).to_pylist()]
    if mended:
        text = pc.replace_with_mask(text, suspect, pa.array(mended, pa.string()))
    return text.take(encoded.indices)


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell

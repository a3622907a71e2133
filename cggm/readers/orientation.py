"""Whether a table's samples are its rows or its columns, decided by where their IDs are."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cggm.errors import InputError
from cggm.readers.numbers import is_missing, is_number
from cggm.readers.table import Table, name_key

_ID_COLUMNS = 3  # how far from the left a column of sample IDs may stand


class NoSamples(InputError):
    """None of the study's sample IDs is in the table. The catcher knows what they look like."""


@dataclass
class Oriented:
    table: Table
    samples_in_rows: bool
    samples: list[str]
    places: list[int]  # each sample's row or column
    labels: int  # leading columns that hold no measurements

    def values(self, features: Sequence[int], samples: Sequence[int]) -> NDArray[np.float64]:
        """Features × samples. Features are rows or columns; samples index `self.samples`."""
        places = [self.places[k] for k in samples]
        if self.samples_in_rows:
            return self.table.values(features, places).T
        return self.table.values(places, features)

    def where(self, sample: int) -> str:
        place = self.places[sample]
        return self.table.where(place) if self.samples_in_rows else self.table.where(None, place)

    def other_columns(self) -> list[int]:
        return list(range(self.labels, len(self.table.header)))


def orient(table: Table, recognise: Callable[[list[str]], int], what: str) -> Oriented:
    across = recognise(table.header[1:])
    columns = _id_columns(table)
    found = [recognise(ids) for ids, _ in columns]
    down = max(found)
    if not across and not down:
        raise NoSamples(
            f"{table.path}: no sample of the study is in this {what} table. Its header has "
            f"{few(table.header[1:])}, and its first column {few(table.text(0))}."
        )
    # Numeric sample IDs can turn up by chance among numeric gene IDs, so shares count as well.
    shares = across / (len(table.header) - 1), down / len(table.lines)
    if 2 * min(across, down) > max(across, down) and 2 * min(shares) > max(shares):
        raise InputError(
            f"{table.path}: sample IDs are both in the header and down the first column. "
            "Rename the other rows or columns, so that it is clear which are the samples."
        )
    if across * shares[0] > down * shares[1]:
        return _across(table, recognise)
    ids, labels = columns[found.index(down)]
    if recognise([table.header[labels - 1]]):
        table = table.without_header()
        ids, labels = _id_columns(table)[found.index(down)]
    return Oriented(table, True, ids, list(range(len(ids))), labels)


def few(names: Sequence[str]) -> str:
    shown = ", ".join(repr(name[:40]) for name in names[:4])
    return (shown + (", …" if len(names) > 4 else "")) or "nothing"


def _id_columns(table: Table) -> list[tuple[list[str], int]]:
    """Each way to read sample IDs down the left, and how many columns it uses up."""
    if [name_key(name) for name in table.header[:2]] == ["fid", "iid"]:
        family, individual = table.text(0), table.text(1)
        return [(individual, 2), ([f"{f}_{i}" for f, i in zip(family, individual, strict=True)], 2)]
    ways = [(table.text(0), 1)]
    for column in range(1, min(_ID_COLUMNS, len(table.header) - 1)):
        ids = table.text(column)
        named = re.search("id$|sample|individual|subject", name_key(table.header[column]))
        # Measurements must not pass for numeric IDs.
        if named or not any(map(is_number, ids)):
            # PLINK's layout without a header may repeat the individual ID as the family's.
            ways.insert(0 if ids == ways[0][0] else len(ways), (ids, column + 1))
    return ways


def _across(table: Table, recognise: Callable[[list[str]], int]) -> Oriented:
    """Unknown columns of text are annotation; unknown columns of numbers are other samples."""
    rows = [table.row(k) for k in range(0, len(table.lines), -(-len(table.lines) // 20))]

    def is_sample(column: int) -> bool:
        if name_key(table.header[column]) in _ANNOTATION:
            return bool(recognise([table.header[column]]))
        numeric = all(is_number(row[column]) or is_missing(row[column]) for row in rows)
        return numeric or bool(recognise([table.header[column]]))

    places = list(filter(is_sample, range(1, len(table.header))))
    return Oriented(table, False, [table.header[k] for k in places], places, places[0])


_ANNOTATION = {
    *("", "chr", "chrom", "chromosome", "start", "end", "stop", "length", "strand", "position"),
    *("id", "geneid", "entrez", "entrezid", "entrezgeneid", "phenotypeid", "pid", "gid", "gene"),
    *("name", "symbol", "genename", "genesymbol", "description", "targetid"),
}

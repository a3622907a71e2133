"""Whether a table's samples are its rows or its columns, decided by where their IDs are."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers.tables.table import Table, name_key
from cggm.readers.text.numbers import is_missing, is_number

log = logging.getLogger(__name__)

PLINK_MISSING = -9
_ID_NAME = re.compile(r"(iid|id|sample|individual|subject)(id|name)?")
_ANNOTATION = {
    *("", "chr", "chrom", "chromosome", "start", "end", "stop", "length", "strand", "position"),
    *("id", "geneid", "entrez", "entrezid", "entrezgeneid", "phenotypeid", "pid", "gid", "gene"),
    *("name", "symbol", "genename", "genesymbol", "description", "targetid"),
}


class NoSamples(InputError):
    """None of the study's sample IDs is in the table. The catcher knows what they look like."""


@dataclass
class OrientedTable:
    table: Table
    samples_in_rows: bool
    samples: list[str]
    places: list[int]  # each sample's row or column
    others: list[int]  # the columns that neither are samples nor name them
    plink: bool = False  # in PLINK's layout, with its codes
    what: str = ""  # the kind of table

    def values(self, features: Sequence[int], samples: Sequence[int]) -> NDArray[np.float64]:
        """Features × samples. Features are rows or columns; samples index `self.samples`."""
        places = [self.places[k] for k in samples]
        if not self.samples_in_rows:
            return self.table.values(places, features)
        values = self.table.values(features, places)
        if self.plink and (coded := values == PLINK_MISSING).any():
            values[coded] = np.nan
            if self.what == "expression":  # covariates have a warning for any missing value
                row, column = np.unravel_index(coded.argmax(), coded.shape)
                log.warning(
                    f"{self.table.where(places[row], features[column])}: -9 is PLINK's code for "
                    f"a missing value, and was read so ({coded.sum():,} in all). Write NA instead; "
                    "or, if -9 is a real value, keep one column of IDs and call it sample."
                )
        return values.T

    def cell(self, feature: int, sample: int) -> str:
        place = self.places[sample]
        return self.table.where(*((place, feature) if self.samples_in_rows else (feature, place)))

    def where(self, sample: int) -> str:
        place = self.places[sample]
        return self.table.where(place) if self.samples_in_rows else self.table.where(None, place)


def orient(table: Table, recognise: Callable[[list[str]], int], what: str) -> OrientedTable:
    across = recognise(table.header[1:])
    ids, column = max(_id_columns(table), key=lambda way: recognise(way[0]))
    down = recognise(ids)
    if not across and not down:
        raise NoSamples(
            f"{table.path}: no sample of the study is in this {what} table. {_likely_ids(table)}"
        )
    # Numeric sample IDs can turn up by chance among numeric gene IDs, so shares count as well.
    shares = across / (len(table.header) - 1), down / len(table.lines)
    if 2 * min(across, down) > max(across, down) and 2 * min(shares) > max(shares):
        raise InputError(
            f"{table.path}: sample IDs are both in the header and down a column. "
            "Rename the other rows or columns, so that it is clear which are the samples."
        )
    if across * shares[0] > down * shares[1]:
        return replace(_across(table, recognise), what=what)
    return _down(table, ids, column, recognise([table.header[column]]) > 0, what)


def _likely_ids(table: Table) -> str:
    """The labels that look like samples, either way round, rather than the first that come."""
    names = _across(table, lambda _: 0).samples or table.header[1:]
    # Samples are named alike, and other columns of numbers are not.
    shapes = [re.sub(r"[^\W_]+", lambda word: "a" if word[0].isalpha() else "1", n) for n in names]
    usual, count = Counter(shapes).most_common(1)[0]
    if 2 * count > len(names):
        names = names[shapes.index(usual) :]
    keys = [name_key(name) for name in table.header]
    column = next((k for k, key in enumerate(keys) if key != "id" and _ID_NAME.fullmatch(key)), 0)
    if column == 0 and is_row_number(table, 0) and not all(map(is_number, table.text(1))):
        column = 1
    return f"Its header has {first_few(names)}, and column {column + 1} has {first_few(table.text(column))}."


def is_row_number(table: Table, column: int) -> bool:
    """As R and pandas write before the real columns: unnamed, and all whole numbers."""
    unnamed = name_key(table.header[column]) in ("", "x", "index", "row", "no", "unnamed0")
    return unnamed and all(cell.isdigit() for cell in table.text(column))


def _id_columns(table: Table) -> list[tuple[list[str], int]]:
    """Each way to read sample IDs down a column. On a tie, the earlier way wins."""
    keys, first = [name_key(name) for name in table.header], table.text(0)
    if keys[:2] == ["fid", "iid"]:
        individual = table.text(1)
        return [(individual, 1), ([f"{f}_{i}" for f, i in zip(first, individual, strict=True)], 1)]
    ways = [(first, 0)]
    for column in range(1, len(keys)):
        named = _ID_NAME.fullmatch(keys[column])
        if named or column < min(3, len(keys) - 1):
            ids = table.text(column)
            # Measurements must not pass for numeric IDs, nor row numbers, nor PLINK's family IDs.
            better = ids == first or (named and is_row_number(table, 0))
            if named or better or not all(map(is_number, ids)):
                ways.insert(0 if better else len(ways), (ids, column))
    return ways


def _down(table: Table, ids: list[str], column: int, headless: bool, what: str) -> OrientedTable:
    if headless:
        table = table.without_header()
        ids = table.text(column)

    def names_samples(k: int) -> bool:
        key = name_key(table.header[k])
        before = headless or key.endswith("id") or key == "family"
        return k == column or (
            k < column and (before or is_row_number(table, k) or table.text(k) == ids)
        )

    others = [k for k in range(len(table.header)) if not names_samples(k)]
    plink = name_key(table.header[column]) == "iid" or (
        column == 1 and (headless or name_key(table.header[0]) == "fid")
    )
    return OrientedTable(table, True, ids, list(range(len(ids))), others, plink, what)


def _across(table: Table, recognise: Callable[[list[str]], int]) -> OrientedTable:
    """Unknown columns of text are annotation; unknown columns of numbers are other samples."""
    rows = [table.row(k) for k in range(0, len(table.lines), -(-len(table.lines) // 20))]

    def is_sample(column: int) -> bool:
        name, cells = table.header[column], [row[column] for row in rows]
        numeric = all(is_number(cell) or is_missing(cell) for cell in cells)
        if column == 0:  # usually the IDs, which may be whole numbers
            return numeric and (recognise([name]) > 0 or not all(map(str.isdigit, cells)))
        return (numeric and name_key(name) not in _ANNOTATION) or recognise([name]) > 0

    chosen = list(map(is_sample, range(len(table.header))))
    places, others = (
        [k for k, flag in enumerate(chosen) if flag == side] for side in (True, False)
    )
    return OrientedTable(table, False, [table.header[k] for k in places], places, others)

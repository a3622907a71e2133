"""Detecting whether a table's samples are its rows or its columns, from where their IDs are."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers.tables.table import Table, name_key
from cggm.readers.text.numbers import is_missing, is_number

log = logging.getLogger(__name__)

# A function that counts how many of some labels are sample IDs of the study.
SampleCounter = Callable[[list[str]], int]

PLINK_MISSING = -9
_SAMPLE_ID_HEADING = re.compile(r"(iid|id|sample|individual|subject)(id|name)?")
_ANNOTATION_HEADINGS = {
    *("", "chr", "chrom", "chromosome", "start", "end", "stop", "length", "strand", "position"),
    *("id", "geneid", "entrez", "entrezid", "entrezgeneid", "phenotypeid", "pid", "gid", "gene"),
    *("name", "symbol", "genename", "genesymbol", "description", "targetid"),
}


class NoSamplesError(InputError):
    """No sample ID of the study is in a table. The caller can add what the IDs look like."""


@dataclass
class OrientedTable:
    """A table, and where its samples are. Its features are genes, covariates or traits."""

    table: Table
    samples_in_rows: bool
    samples: list[str]
    places: list[int]  # each sample's row or column
    others: list[int]  # the columns that neither are samples nor name them
    plink: bool = False  # whether it is in PLINK's layout, where -9 means missing
    what: str = ""  # the kind of table, such as "expression", for messages

    def values(self, features: Sequence[int], samples: Sequence[int]) -> NDArray[np.float64]:
        """Return the numbers as features × samples, with NaN for missing values.

        `features` are rows or columns of the table, and `samples` index `self.samples`.
        """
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
        """Describe where one feature of one sample is in the file, for a message."""
        place = self.places[sample]
        if self.samples_in_rows:
            return self.table.where(row=place, column=feature)
        return self.table.where(row=feature, column=place)

    def where(self, sample: int) -> str:
        """Describe where a sample is in the file, for a message."""
        place = self.places[sample]
        return self.table.where(place) if self.samples_in_rows else self.table.where(None, place)


class _IdColumn(NamedTuple):
    """One way to read sample IDs down a table."""

    ids: list[str]
    column: int


def orient(table: Table, count_samples: SampleCounter, what: str) -> OrientedTable:
    """Find a table's samples in its header or down a column, whichever has more of their IDs.

    `count_samples` counts the study's sample IDs among some labels, and `what` names the kind of
    table.
    """
    ids_in_header = count_samples(table.header[1:])
    ids, column = max(_id_columns(table), key=lambda way: count_samples(way.ids))
    ids_in_column = count_samples(ids)
    if not ids_in_header and not ids_in_column:
        raise NoSamplesError(
            f"{table.path}: no sample of the study is in this {what} table. "
            f"{_describe_likely_ids(table)}"
        )
    # Numeric sample IDs can turn up by chance among numeric gene IDs, so shares count as well.
    header_share = ids_in_header / (len(table.header) - 1)
    column_share = ids_in_column / len(table.lines)
    if _within_twofold(ids_in_header, ids_in_column) and _within_twofold(
        header_share, column_share
    ):
        raise InputError(
            f"{table.path}: sample IDs are both in the header and down a column. "
            "Rename the other rows or columns, so that it is clear which are the samples."
        )
    if ids_in_header * header_share > ids_in_column * column_share:
        return replace(_with_samples_in_columns(table, count_samples), what=what)
    headless = count_samples([table.header[column]]) > 0
    return _with_samples_in_rows(table, ids, column, headless, what)


def _within_twofold(a: float, b: float) -> bool:
    return 2 * min(a, b) > max(a, b)


def _describe_likely_ids(table: Table) -> str:
    """Return a sentence that quotes the labels most like sample IDs, either way round."""
    names = _with_samples_in_columns(table, lambda _: 0).samples or table.header[1:]
    # Samples are named alike, and other columns of numbers are not.
    shapes = [re.sub(r"[^\W_]+", lambda word: "a" if word[0].isalpha() else "1", n) for n in names]
    usual, count = Counter(shapes).most_common(1)[0]
    if 2 * count > len(names):
        names = names[shapes.index(usual) :]
    keys = [name_key(name) for name in table.header]
    column = next(
        (k for k, key in enumerate(keys) if key != "id" and _SAMPLE_ID_HEADING.fullmatch(key)), 0
    )
    if column == 0 and is_row_number(table, 0) and not all(map(is_number, table.text(1))):
        column = 1
    in_header, in_column = first_few(names), first_few(table.text(column))
    return f"Its header has {in_header}, and column {column + 1} has {in_column}."


def is_row_number(table: Table, column: int) -> bool:
    """Return whether a column is an index as R and pandas write it: unnamed whole numbers."""
    unnamed = name_key(table.header[column]) in ("", "x", "index", "row", "no", "unnamed0")
    return unnamed and all(cell.isdigit() for cell in table.text(column))


def _id_columns(table: Table) -> list[_IdColumn]:
    """Return each way to read sample IDs down a column, in order of preference."""
    keys, first = [name_key(name) for name in table.header], table.text(0)
    if keys[:2] == ["fid", "iid"]:
        individual = table.text(1)
        joined = [f"{fid}_{iid}" for fid, iid in zip(first, individual, strict=True)]
        return [_IdColumn(individual, column=1), _IdColumn(joined, column=1)]
    candidates = [_IdColumn(first, column=0)]
    for column in range(1, len(keys)):
        named = _SAMPLE_ID_HEADING.fullmatch(keys[column])
        if named or column < min(3, len(keys) - 1):
            ids = table.text(column)
            # Prefer this column if the first repeats it, or if it has an ID's heading and the first
            # only numbers the rows. Other numeric columns without such a heading are measurements.
            preferred = ids == first or (named and is_row_number(table, 0))
            if named or preferred or not all(map(is_number, ids)):
                candidates.insert(0 if preferred else len(candidates), _IdColumn(ids, column))
    return candidates


def _with_samples_in_rows(
    table: Table, ids: list[str], column: int, headless: bool, what: str
) -> OrientedTable:
    """Orient a table whose sample IDs are in `column`. If `headless`, its header is a sample."""
    if headless:
        table = table.without_header()
        ids = table.text(column)

    def holds_sample_ids(k: int) -> bool:
        key = name_key(table.header[k])
        looks_like_ids = headless or key.endswith("id") or key == "family"
        return k == column or (
            k < column and (looks_like_ids or is_row_number(table, k) or table.text(k) == ids)
        )

    others = [k for k in range(len(table.header)) if not holds_sample_ids(k)]
    plink = name_key(table.header[column]) == "iid" or (
        column == 1 and (headless or name_key(table.header[0]) == "fid")
    )
    return OrientedTable(
        table=table,
        samples_in_rows=True,
        samples=ids,
        places=list(range(len(ids))),
        others=others,
        plink=plink,
        what=what,
    )


def _with_samples_in_columns(table: Table, count_samples: SampleCounter) -> OrientedTable:
    """Orient a table whose sample IDs are in its header.

    Unrecognised columns are annotation if they hold text, and further samples if they hold numbers.
    """
    rows = table.probe_rows()

    def is_sample(column: int) -> bool:
        name, cells = table.header[column], [row[column] for row in rows]
        numeric = all(is_number(cell) or is_missing(cell) for cell in cells)
        if column == 0:  # usually the IDs, which may be whole numbers
            return numeric and (count_samples([name]) > 0 or not all(map(str.isdigit, cells)))
        return (numeric and name_key(name) not in _ANNOTATION_HEADINGS) or count_samples([name]) > 0

    chosen = list(map(is_sample, range(len(table.header))))
    places = [k for k, sample in enumerate(chosen) if sample]
    others = [k for k, sample in enumerate(chosen) if not sample]
    samples = [table.header[k] for k in places]
    return OrientedTable(
        table=table, samples_in_rows=False, samples=samples, places=places, others=others
    )

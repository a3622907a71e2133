"""Detecting whether a table's samples are its rows or its columns, from where their IDs are."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cggm._util.account import understood
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers.tables.long_tables import SAMPLE_HEADING, WidenedTable, widened
from cggm.readers.tables.sample_labels import (
    ID_HEADING,
    Labels,
    SampleCounter,
    along_rows,
    choose,
    down_columns,
    is_row_number,
    named_by_user,
)
from cggm.readers.tables.table import Table, name_key
from cggm.readers.text.numbers import is_missing, is_number
from cggm.settings.for_jobs import TableSettings

log = logging.getLogger(__name__)


PLINK_MISSING = -9
_ANNOTATION_HEADINGS = {
    *("", "chr", "chrom", "chromosome", "start", "end", "stop", "length", "strand", "position"),
    *("id", "geneid", "entrez", "entrezid", "entrezgeneid", "phenotypeid", "pid", "gid", "gene"),
    *("name", "symbol", "genename", "genesymbol", "description", "targetid"),
}


# The columns of a .fam, .ped or .psam that follow the IDs, and describe the pedigree.
_PEDIGREE = "pat", "mat", "sex"
_COPIES_WITHIN = 10  # the leading columns, in which a copy of the IDs is looked for
_SEX_CODES = {"0", "1", "2", "-9", "NA"}
_SETTING_OF = {"expression": "expression", "covariate": "covariates", "trait": "traits"}


NOTHING_SAID = TableSettings()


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
    missing: Sequence[float | str] = ()  # the user's further spellings

    @property
    def setting(self) -> str:
        """The name of the setting that gave this table."""
        return _SETTING_OF[self.what]

    def values(self, features: Sequence[int], samples: Sequence[int]) -> NDArray[np.float64]:
        """Return the numbers as features × samples, with NaN for missing values.

        `features` are rows or columns of the table, and `samples` index `self.samples`.
        """
        places = [self.places[k] for k in samples]
        values = self._as_written(features, places)
        if codes := [code for code in self.missing if not isinstance(code, str)]:
            values[np.isin(values, codes)] = np.nan
        return values

    def _as_written(self, features: Sequence[int], places: list[int]) -> NDArray[np.float64]:
        if not self.samples_in_rows:
            return self.table.values(places, features)
        values = self.table.values(features, places)
        if (
            self.plink
            and PLINK_MISSING not in self.missing
            and (coded := values == PLINK_MISSING).any()
        ):
            values[coded] = np.nan
            if self.what == "expression":  # covariates have a warning for any missing value
                row, column = np.unravel_index(coded.argmax(), coded.shape)
                log.warning(
                    f"{self.table.where(places[row], features[column])}: -9 is PLINK's code for "
                    f"a missing value, and was read so ({coded.sum():,} in all). Write NA instead; "
                    "or, if -9 is a real value, keep one column of IDs and call it sample."
                )
        return values.T

    def unmatched(self, matched: Iterable[int]) -> list[str]:
        """The labels, once each, that are not those of the `matched` samples."""
        used = {self.samples[k] for k in matched}
        return [label for label in dict.fromkeys(self.samples) if label not in used]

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


def orient(
    table: Table, count_samples: SampleCounter, what: str, said: TableSettings = NOTHING_SAID
) -> OrientedTable:
    """Find a table's samples across it or down a column, whichever has more of their IDs.

    `count_samples` counts the study's sample IDs among some labels, and `what` names the kind of
    table.
    """
    setting = f"sample_column.{_SETTING_OF[what]}"
    if wide := widened(table, count_samples, said.sample_column, what == "expression"):
        table, said = wide, replace(said, sample_column=SAMPLE_HEADING)
    columns, rows = down_columns(table, count_samples), along_rows(table, count_samples)
    if said.sample_column is None:
        in_rows = _samples_are_in_rows(table, columns, rows, what, setting)
        labels = choose(table, columns if in_rows else rows, setting, count_samples)
    elif named := named_by_user(table, columns, rows, said.sample_column, count_samples):
        labels, in_rows = named, named not in rows
    else:
        raise NoSamplesError(
            f"{table.path}: {setting} is {said.sample_column!r}, but no such column names a sample "
            f"of the study. The columns are {first_few(table.header)}."
        )
    if in_rows:
        layout = _with_samples_in_rows(table, labels, count_samples, what)
    else:
        layout = _with_samples_in_columns(_with_header_from(table, labels), count_samples)
    words = [word for word in said.missing if isinstance(word, str)]
    layout = replace(
        layout, table=layout.table.with_missing(words), what=what, missing=said.missing
    )
    _describe(layout, labels)
    return layout


def _samples_are_in_rows(
    table: Table, columns: list[Labels], rows: list[Labels], what: str, setting: str
) -> bool:
    across, down = (max(way.matches for way in ways if way.sure) for ways in (rows, columns))
    if not across and not down:
        unsure = max(columns, key=lambda way: way.matches)
        hint = f" If {unsure.name} names the samples, set {setting} to {unsure.place + 1}."
        raise NoSamplesError(
            f"{table.path}: no sample of the study is in this {what} table. "
            f"{_describe_likely_ids(table)}{hint if 2 * unsure.matches > len(table.lines) else ''}"
        )
    # Numeric sample IDs can turn up by chance among numeric gene IDs, so shares count as well.
    share_across, share_down = across / (len(table.header) - 1), down / len(table.lines)
    if _within_twofold(across, down) and _within_twofold(share_across, share_down):
        raise InputError(
            f"{table.path}: sample IDs are both in the header and down a column. "
            f"Set {setting} to header, or to the column's number."
        )
    return across * share_across <= down * share_down


def _describe(layout: OrientedTable, labels: Labels) -> None:
    table = layout.table
    where = "rows" if layout.samples_in_rows else "columns"
    if isinstance(table, WidenedTable):
        understood("Layout", table.form)
        return
    notes = [table.form, f"samples in {where}"]
    notes += ["no header"] if table.is_headless else []
    notes += ["PLINK's layout"] if layout.plink else []
    understood("Layout", ", ".join(notes))
    name = f"column {labels.place + 1}" if table.is_headless else labels.name
    understood("Samples", f"named by {name}: {first_few(layout.samples)}")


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
    column = next((k for k, key in enumerate(keys) if key != "id" and ID_HEADING.fullmatch(key)), 0)
    if column == 0 and is_row_number(table, 0) and not all(map(is_number, table.text(1))):
        column = 1
    in_header, in_column = first_few(names), first_few(table.text(column))
    return f"Its header has {in_header}, and column {column + 1} has {in_column}."


def _with_samples_in_rows(
    table: Table, labels: Labels, count_samples: SampleCounter, what: str
) -> OrientedTable:
    """Orient a table whose sample IDs are down a column."""
    column, ids = labels.place, labels.ids
    if headless := _header_is_a_sample(table, column, count_samples):
        joined = ids != table.text(column)
        ids = ["_".join(table.header[column - joined : column + 1]), *ids]
        table = table.without_header()
    keys, own = [name_key(name) for name in table.header], table.text(column)
    second_of_two = column == 1 and (headless or keys[0] == "fid" or labels.with_family)
    plink = keys[column] == "iid" or second_of_two

    def names_samples(k: int) -> bool:
        if k == column or keys[k] == "fid" or (plink and keys[k] == "sid"):
            return True
        looks_like_ids = headless or keys[k].endswith("id") or keys[k] == "family"
        if k < column and (looks_like_ids or second_of_two or is_row_number(table, k)):
            return True
        return k < _COPIES_WITHIN and table.text(k) == own

    pedigree = _pedigree_columns(table) if plink else []
    if what == "covariate":
        pedigree = pedigree[:2]  # sex is a covariate like any other
    others = [k for k in range(len(keys)) if k not in pedigree and not names_samples(k)]
    return OrientedTable(
        table=table,
        samples_in_rows=True,
        samples=ids,
        places=list(range(len(ids))),
        others=others,
        plink=plink,
        what=what,
    )


def _header_is_a_sample(table: Table, column: int, count_samples: SampleCounter) -> bool:
    """Whether the first line is data. Its individual need not be one of the study's."""
    label, header = table.header[column], table.header
    if not label or ID_HEADING.fullmatch(name_key(label)):
        return False
    if count_samples([label, "_".join(header[max(column - 1, 0) : column + 1])]):
        return True
    probed, numbers = table.probe_rows(), []
    for k in range(column + 1, len(header)):
        if is_number(header[k]) and any(is_number(row[k]) for row in probed):
            numbers.append(header[k])
        elif not (is_missing(header[k]) or header[k] in table.text(k)):
            return False
    # Entrez IDs are numbers too, but they are whole, distinct, and follow a heading without digits.
    like_gene_ids = all(map(str.isdigit, numbers)) and len(set(numbers)) == len(header) - column - 1
    return not like_gene_ids or bool(re.search(r"\d", label)) or header[:column] == [label]


def _pedigree_columns(table: Table) -> list[int]:
    """The columns of the parents and then of sex, if the table is laid out as a .fam or a .psam."""
    keys = [name_key(name) for name in table.header]
    if {"pat", "mat"} <= set(keys):
        return [keys.index(key) for key in _PEDIGREE if key in keys]
    if str(table.path).endswith(".psam") and "sex" in keys:
        return [-1, -1, keys.index("sex")]
    if not table.is_headless or len(keys) < 5 or not set(table.text(4)) <= _SEX_CODES:
        return []
    # A parent is unknown, or has a line of its own, or is named in the same way.
    known, parents = {"0", *table.text(1)}, table.text(2) + table.text(3)
    are_parents = set(parents) <= known or not any(is_number(p) for p in set(parents) - {"0"})
    return [2, 3, 4] if are_parents or str(table.path).endswith(".fam") else []


def _with_header_from(table: Table, labels: Labels) -> Table:
    """The table from the line that names the samples on, with that line as its header."""
    below = labels.place + 1
    return replace(
        table,
        header=[labels.heading, *labels.ids],
        header_number=[table.header_number, *table.line_numbers][below],
        lines=table.lines[below:],
        line_numbers=table.line_numbers[below:],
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

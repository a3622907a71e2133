"""Reading covariate tables, whose variables may be numeric or categorical."""

import logging
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm._util.account import understood
from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers.tables.missing_codes import mask_codes
from cggm.readers.tables.orientation import (
    NOTHING_SAID,
    PLINK_MISSING,
    OrientedTable,
    orient,
)
from cggm.readers.tables.sample_labels import SampleCounter
from cggm.readers.tables.table import read_table
from cggm.readers.text.numbers import as_number, is_missing, is_number, ungrouped
from cggm.settings.for_jobs import TableSettings

log = logging.getLogger(__name__)

_SHOWN_COVARIATES = 30  # the most that a message names
_DASHES = {"-", "–", "—"}

Values = NDArray[np.float64] | list[str | None]  # NaN or None where missing


@dataclass
class Covariate:
    """One covariate's value in each sample: an array if numeric, a list if categorical."""

    name: str
    values: Values

    def among(self, kept: NDArray[np.bool_]) -> "Covariate":
        """Return the covariate for only the samples in the mask `kept`."""
        if isinstance(self.values, list):
            return Covariate(self.name, list(compress(self.values, kept)))
        return Covariate(self.name, self.values[kept])


def open_covariates(
    path: PathLike, count_samples: SampleCounter, said: TableSettings = NOTHING_SAID
) -> OrientedTable:
    """Read a covariate table and find its samples, without parsing its values."""
    return open_variables(path, count_samples, "covariate", said)


def open_variables(
    path: PathLike, count_samples: SampleCounter, what: str, said: TableSettings
) -> OrientedTable:
    """The same for covariates or traits. Their numbers may have thousands separators."""
    layout = orient(read_table(path), count_samples, what, said)
    return replace(layout, table=replace(layout.table, lines=ungrouped(layout.table.lines)))


def variables(
    layout: OrientedTable, samples: list[int]
) -> tuple[list[str], list[int], list[list[str]]]:
    """Return the variables' names, their rows or columns, and their cells (variables × samples)."""
    table = layout.table
    places = [layout.places[k] for k in samples]
    if layout.samples_in_rows:
        features = layout.others
        rows = [table.row(place) for place in places]
        names = [table.header[k] or f"column {k + 1}" for k in features]
        cells = [[row[k] for row in rows] for k in features]
    else:
        features = list(range(len(table.lines)))
        names = (
            table.text(layout.others[0]) if layout.others else [f"row {k + 1}" for k in features]
        )
        cells = [[row[place] for place in places] for row in map(table.row, features)]
    if not features:
        raise InputError(
            f"{table.path}: it has sample IDs but no {layout.what}. Add one, or leave it out."
        )
    codes = {code for code in layout.missing if not isinstance(code, str)}
    if codes := codes | ({PLINK_MISSING} if layout.plink else set()):
        cells = [["" if as_number(cell) in codes else cell for cell in column] for column in cells]
    return names, features, cells


def read_covariates(
    layout: OrientedTable, samples: list[int], categorical: Sequence[str] = ()
) -> list[Covariate]:
    """Return each covariate's values for these samples.

    Those named in `categorical` are categories even if they are written as numbers.
    """
    names, features, cells = variables(layout, samples)
    if unknown := [name for name in categorical if name not in names]:
        raise InputError(
            f"{layout.table.path}: adjust.categorical names {unknown[0]!r}, but the covariates are "
            f"{', '.join(names[:_SHOWN_COVARIATES])}. Use one of those."
        )

    numeric = [
        k for k, name in enumerate(names) if name not in categorical and is_mostly_numbers(cells[k])
    ]
    parsed = layout.values([features[k] for k in numeric], samples)
    numbers = {k: mask_codes(row, names[k], layout) for k, row in zip(numeric, parsed, strict=True)}
    covariates = [
        Covariate(name, numbers[k] if k in numbers else as_levels(cells[k]))
        for k, name in enumerate(names)
    ]
    describe_variables(
        {c.name: c.values for c in covariates}, dict(zip(names, cells, strict=True)), layout
    )
    return covariates


def as_levels(cells: list[str]) -> list[str | None]:
    """Return the cells as the levels of a category, with None where missing.

    Among words, None is a level, as of a lesion. So is a dash, if it is the opposite of a plus or
    of the only word. Spellings are unified, since a spreadsheet may write one code as both 2 and
    2.0, and one accent in two ways.
    """
    words = {cell.casefold() for cell in cells if not is_missing(cell)}
    levels = set() if is_mostly_numbers(cells) else {"none"}
    if levels and (len(words) == 1 or any(word.startswith("+") for word in words)):
        levels |= _DASHES
    return [
        None
        if is_missing(cell) and cell.lower() not in levels
        else re.sub(r"^(\d+)\.0+$", r"\1", normalize("NFC", cell))
        for cell in cells
    ]


def describe_variables(
    values: Mapping[str, Values], cells: Mapping[str, list[str]], layout: OrientedTable
) -> None:
    """Add the variables' kinds, and what counted as missing in them, to the account."""
    numeric = [name for name, row in values.items() if not isinstance(row, list)]
    if numeric:
        understood("Numbers", _abridged(numeric))
    spellings: Counter[str] = Counter()
    for name, row in values.items():
        if isinstance(row, list):
            levels = sorted({level for level in row if level is not None})
            understood("Categories", f"{name} ({first_few(levels)})")
            _warn_of_two_cases(name, levels, layout)
        spellings.update(compress(cells[name], pd.isna(np.array(row, object))))
    counts = [
        f"{count:,} {repr(cell) if cell else 'blank or coded'}" for cell, count in spellings.items()
    ]
    understood("Missing", ", ".join(counts) or "nothing")
    codes = [*layout.missing, *([PLINK_MISSING] if layout.plink else [])]
    if codes:
        understood("Missing", f"the codes are {', '.join(map(str, codes))}")


def _warn_of_two_cases(name: str, levels: list[str], layout: OrientedTable) -> None:
    first_spelling: dict[str, str] = {}
    for level in levels:
        if (earlier := first_spelling.setdefault(level.casefold(), level)) != level:
            log.warning(
                f"{layout.table.path}: {name} has both {earlier!r} and {level!r}, which count as "
                "two categories. If they are one, spell them alike."
            )
            return


def _abridged(names: list[str]) -> str:
    rest = len(names) - _SHOWN_COVARIATES
    return ", ".join(names[:_SHOWN_COVARIATES]) + (f", and {rest:,} more" if rest > 0 else "")


def is_mostly_numbers(cells: list[str]) -> bool:
    """Return whether at least half of the non-missing cells are numbers.

    If so, the variable is numeric, and its other cells are mistakes to report rather than
    categories.
    """
    given = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, given)) >= len(given)

"""Parsing a table of traits (phenotypes), quantitative or binary.

It is laid out like a table of covariates, but a column that cannot be used is skipped.
"""

import logging
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers.tables.covariates import (
    Values,
    as_levels,
    describe_variables,
    is_mostly_numbers,
    open_variables,
    variables,
)
from cggm.readers.tables.missing_codes import mask_codes
from cggm.readers.tables.orientation import NOTHING_SAID, OrientedTable
from cggm.readers.tables.sample_labels import SampleCounter
from cggm.readers.text.numbers import as_number, is_missing, is_number
from cggm.settings.for_jobs import TableSettings

log = logging.getLogger(__name__)

# The level of a binary trait that is coded 0 looks like this, or else is first in the alphabet.
_CONTROL_LEVEL = re.compile(
    r"control|ctrl|unaffected|healthy|normo|normal|absent|low$|without|no[nt]?\b|non|neg|[-–—]$"
)


class Traits(NamedTuple):
    """A table of traits, as numbers."""

    values: pd.DataFrame  # samples × traits, NaN where missing
    higher_level: dict[str, str]  # for each binary trait given as words, the one coded 1
    skipped: dict[str, str]  # the reason, for each column that cannot be used


def open_traits(
    path: PathLike, count_samples: SampleCounter, said: TableSettings = NOTHING_SAID
) -> OrientedTable:
    """Open the table, and find whether its samples are in rows or in columns."""
    return open_variables(path, count_samples, "trait", said)


def read_traits(layout: OrientedTable, fitted: list[int], held_out: list[int]) -> Traits:
    """Read the traits of the `fitted` samples and then the `held_out`, given by place in the table.

    The fitted samples alone decide whether a column is quantitative, binary or unusable. A held-out
    sample's value that does not suit the column is read as missing.
    """
    names, features, cells = variables(layout, fitted + held_out)
    if repeated := [name for k, name in enumerate(names) if name in names[:k]]:
        raise InputError(f"{layout.table.path}: two traits are called {repeated[0]!r}. Rename one.")
    fitted_cells = [column[: len(fitted)] for column in cells]
    non_numbers = [
        [k for k, cell in enumerate(column) if not (is_missing(cell) or is_number(cell))]
        for column in fitted_cells
    ]
    numeric = [k for k in range(len(names)) if not non_numbers[k]]
    numbers = dict(zip(numeric, layout.values([features[k] for k in numeric], fitted), strict=True))
    values, higher_level, skipped = {}, {}, {}
    for k, name in enumerate(names):
        words = pd.Series(as_levels(cells[k]), dtype=object).str.casefold()
        levels = sorted(words[: len(fitted)].dropna().unique(), key=_controls_first)
        if k in numbers:
            held_out_numbers = [as_number(cell) for cell in cells[k][len(fitted) :]]
            values[name] = _mask_missing_codes(np.r_[numbers[k], held_out_numbers], name, layout)
        elif len(levels) == 2:
            lower, higher = levels
            values[name] = words.map({lower: 0, higher: 1}).to_numpy(float)
            higher_level[name] = cells[k][int((words == higher).argmax())]
        elif is_mostly_numbers(fitted_cells[k]):
            first = non_numbers[k][0]
            skipped[name] = (
                f"{cells[k][first][:40]!r} is not a number, at "
                f"{layout.cell(features[k], fitted[first])}; write NA, or for a detection limit "
                "the limit itself"
            )
        else:
            skipped[name] = f"text, but not of two levels: it has {first_few(levels)}"
            if "none" in levels:
                skipped[name] += "; if None means missing, add it to missing.traits"
    kinds: dict[str, Values] = {
        name: as_levels(cells[names.index(name)]) if name in higher_level else row
        for name, row in values.items()
    }
    describe_variables(kinds, dict(zip(names, cells, strict=True)), layout)
    table = pd.DataFrame(values, range(len(fitted + held_out)))
    return Traits(values=table, higher_level=higher_level, skipped=skipped)


def _controls_first(level: str) -> tuple[bool, str]:
    """Return a sort key that puts the level to be coded 0 first."""
    return not _CONTROL_LEVEL.match(level.replace("_", " ")), level


def _mask_missing_codes(
    values: NDArray[np.float64], name: str, layout: OrientedTable
) -> NDArray[np.float64]:
    """Return the values with NaN for infinities, and for codes that can only mean "missing".

    Those are 0 in PLINK's 1/2 coding, and the codes that `mask_codes` finds.
    """
    values[np.isinf(values)] = np.nan
    if layout.plink and set(values[~np.isnan(values)]) == {0, 1, 2}:
        log.warning(
            f"{layout.table.path}: {name} was read as PLINK reads it: 1 is a control, 2 a case, "
            "and 0 missing. Write NA instead; or, if 0 is a real value, call the one column of "
            "IDs sample."
        )
        return np.where(values == 0, np.nan, values)
    return mask_codes(values, name, layout)

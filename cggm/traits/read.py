"""Tables of traits. They are laid out like covariates, but an unusable column is skipped."""

import logging
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers.tables.covariates import as_level, is_mostly_numbers, variables
from cggm.readers.tables.orientation import OrientedTable, orient
from cggm.readers.tables.table import read_table
from cggm.readers.text.numbers import as_number, is_missing, is_number

log = logging.getLogger(__name__)

# Of two levels, the lower looks like this, or else is the first in the alphabet.
_LOWER = re.compile(r"control|ctrl|unaffected|healthy|normo|normal|absent|low$|without|no[nt]?\b")
_MISSING_CODES = (-9, -99, -999, -9999)


class Traits(NamedTuple):
    values: pd.DataFrame  # samples × traits, NaN where missing
    higher: dict[str, str]  # for a trait of two words, the one that counts as 1
    skipped: dict[str, str]  # with the reason


def open_traits(path: PathLike, recognise: Callable[[list[str]], int]) -> OrientedTable:
    return orient(read_table(path), recognise, "trait")


def read_traits(layout: OrientedTable, fitted: list[int], held_out: list[int]) -> Traits:
    """The `fitted` samples decide what a column is. For the `held_out`, anything else is missing."""
    names, features, cells = variables(layout, fitted + held_out)
    if repeated := [name for k, name in enumerate(names) if name in names[:k]]:
        raise InputError(f"{layout.table.path}: two traits are called {repeated[0]!r}. Rename one.")
    deciding = [column[: len(fitted)] for column in cells]
    mistakes = [
        [k for k, cell in enumerate(column) if not (is_missing(cell) or is_number(cell))]
        for column in deciding
    ]
    numeric = [k for k in range(len(names)) if not mistakes[k]]
    numbers = dict(zip(numeric, layout.values([features[k] for k in numeric], fitted), strict=True))
    values, higher, skipped = {}, {}, {}
    for k, name in enumerate(names):
        words = pd.Series([as_level(cell) for cell in cells[k]], dtype=object).str.casefold()
        levels = sorted(words[: len(fitted)].dropna().unique(), key=_lower_first)
        if k in numbers:
            others = [as_number(cell) for cell in cells[k][len(fitted) :]]
            values[name] = _without_codes(np.r_[numbers[k], others], name, layout)
        elif len(levels) == 2:
            values[name] = words.map({levels[0]: 0, levels[1]: 1}).to_numpy(float)
            higher[name] = cells[k][int((words == levels[1]).argmax())]
        elif is_mostly_numbers(deciding[k]):
            first = mistakes[k][0]
            skipped[name] = (
                f"{cells[k][first][:40]!r} is not a number, at "
                f"{layout.cell(features[k], fitted[first])}; write NA, or for a detection limit "
                "the limit itself"
            )
        else:
            skipped[name] = f"text, but not of two levels: it has {first_few(levels)}"
    return Traits(pd.DataFrame(values, range(len(fitted + held_out))), higher, skipped)


def _lower_first(level: str) -> tuple[bool, str]:
    return not _LOWER.match(level.replace("_", " ")), level


def _without_codes(
    values: NDArray[np.float64], name: str, layout: OrientedTable
) -> NDArray[np.float64]:
    """A number that can only stand for a gap."""
    values[np.isinf(values)] = np.nan
    negative, path = np.unique(values[values < 0]), layout.table.path
    if layout.plink and set(values[~np.isnan(values)]) == {0, 1, 2}:
        log.warning(
            f"{path}: {name} was read as PLINK reads it: 1 is a control, 2 a case, and 0 missing. "
            "Write NA instead; or, if 0 is a real value, call the one column of IDs sample."
        )
        return np.where(values == 0, np.nan, values)
    if len(negative) == 1 and negative[0] in _MISSING_CODES:
        log.warning(
            f"{path}: {name} has no negative value but {negative[0]:g}, so that was read as "
            "missing. Write NA instead; or, if it is a real value, add a constant to the column."
        )
        return np.where(values < 0, np.nan, values)
    return values

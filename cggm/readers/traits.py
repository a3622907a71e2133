"""Tables of traits. They are laid out like covariates, but an unusable column is skipped."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.errors import InputError
from cggm.files import PathLike
from cggm.readers.covariates import as_level, is_mostly_numbers, variables
from cggm.readers.numbers import is_missing, is_number
from cggm.readers.orientation import Oriented, few, orient
from cggm.readers.table import read_table

log = logging.getLogger(__name__)

# Of two levels, the lower is one of these, or else the first in the alphabet.
_LOWER = {"control", "ctrl", "unaffected", "healthy", "normal", "absent", "low"}


class Traits(NamedTuple):
    values: pd.DataFrame  # samples × traits, NaN where missing
    higher: dict[str, str]  # for a trait of two words, the one that counts as 1
    skipped: dict[str, str]  # with the reason


def open_traits(path: PathLike, recognise: Callable[[list[str]], int]) -> Oriented:
    return orient(read_table(path), recognise, "trait")


def read_traits(layout: Oriented, samples: list[int]) -> Traits:
    names, features, cells = variables(layout, samples)
    if repeated := [name for k, name in enumerate(names) if name in names[:k]]:
        raise InputError(f"{layout.table.path}: two traits are called {repeated[0]!r}. Rename one.")
    mistakes = [
        [k for k, cell in enumerate(column) if not (is_missing(cell) or is_number(cell))]
        for column in cells
    ]
    numeric = [k for k in range(len(names)) if not mistakes[k]]
    numbers = dict(
        zip(numeric, layout.values([features[k] for k in numeric], samples), strict=True)
    )
    values, higher, skipped = {}, {}, {}
    for k, name in enumerate(names):
        words = pd.Series([as_level(cell) for cell in cells[k]], dtype=object).str.casefold()
        levels = sorted(words.dropna().unique(), key=lambda word: (word not in _LOWER, word))
        if k in numbers:
            values[name] = _without_plink_zeros(numbers[k], name, layout)
        elif len(levels) == 2:
            values[name] = words.map({levels[0]: 0, levels[1]: 1}).to_numpy(float)
            higher[name] = cells[k][int((words == levels[1]).argmax())]
        elif is_mostly_numbers(cells[k]):
            first = mistakes[k][0]
            place = layout.cell(features[k], samples[first])
            skipped[name] = f"{cells[k][first][:40]!r} is not a number ({place})"
        else:
            skipped[name] = f"text with {len(levels):,} levels, not two ({few(levels)})"
    return Traits(pd.DataFrame(values, range(len(samples))), higher, skipped)


def _without_plink_zeros(
    values: NDArray[np.float64], name: str, layout: Oriented
) -> NDArray[np.float64]:
    if not (layout.plink and set(values[~np.isnan(values)]) == {0, 1, 2}):
        return values
    log.warning(
        f"{layout.table.path}: {name} was read as PLINK reads it: 1 is a control, 2 a case, and 0 "
        "missing. Write NA instead; or, if 0 is a real value, call the one column of IDs sample."
    )
    return np.where(values == 0, np.nan, values)

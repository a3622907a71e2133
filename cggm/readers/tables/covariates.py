"""Reading covariate tables, whose variables may be numeric or categorical."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers.tables.orientation import PLINK_MISSING, OrientedTable, SampleCounter, orient
from cggm.readers.tables.table import read_table
from cggm.readers.text.numbers import is_missing, is_number

_SHOWN_COVARIATES = 30  # in an error message


@dataclass
class Covariate:
    """One covariate's value in each sample: an array if numeric, a list if categorical."""

    name: str
    values: NDArray[np.float64] | list[str | None]  # NaN or None where missing

    def among(self, kept: NDArray[np.bool_]) -> "Covariate":
        """Return the covariate for only the samples in the mask `kept`."""
        if isinstance(self.values, list):
            return Covariate(self.name, list(compress(self.values, kept)))
        return Covariate(self.name, self.values[kept])


def open_covariates(path: PathLike, count_samples: SampleCounter) -> OrientedTable:
    """Read a covariate table and find its samples, without parsing its values."""
    return orient(read_table(path), count_samples, "covariate")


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
        if layout.plink:
            cells = [["" if c == str(PLINK_MISSING) else c for c in column] for column in cells]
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
    numbers = dict(zip(numeric, parsed, strict=True))
    return [
        Covariate(name, numbers[k] if k in numbers else list(map(as_level, cells[k])))
        for k, name in enumerate(names)
    ]


def as_level(cell: str) -> str | None:
    """Return a cell as the level of a category, or None if it is missing.

    Spellings are unified, since a spreadsheet may write one code as both 2 and 2.0, and one accent
    in two ways.
    """
    return None if is_missing(cell) else re.sub(r"^(\d+)\.0+$", r"\1", normalize("NFC", cell))


def is_mostly_numbers(cells: list[str]) -> bool:
    """Return whether at least half of the non-missing cells are numbers.

    If so, the variable is numeric, and its other cells are mistakes to report rather than
    categories.
    """
    given = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, given)) >= len(given)

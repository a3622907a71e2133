"""Covariate tables, as numbers and categories."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cggm.errors import InputError
from cggm.files import PathLike
from cggm.readers.numbers import is_missing, is_number
from cggm.readers.orientation import PLINK_MISSING, Oriented, orient
from cggm.readers.table import read_table


@dataclass
class Covariate:
    name: str
    values: NDArray[np.float64] | list[str | None]  # NaN or None where missing


def open_covariates(path: PathLike, recognise: Callable[[list[str]], int]) -> Oriented:
    return orient(read_table(path), recognise, "covariate")


def read_covariates(layout: Oriented, samples: list[int]) -> list[Covariate]:
    """Each covariate's values for these samples."""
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
            f"{table.path}: it has sample IDs but no covariate. Add one, or leave it out."
        )

    numeric = [k for k, column in enumerate(cells) if _is_numeric(column)]
    numbers = dict(
        zip(numeric, layout.values([features[k] for k in numeric], samples), strict=True)
    )
    return [
        Covariate(
            name, numbers[k] if k in numbers else [None if is_missing(c) else c for c in cells[k]]
        )
        for k, name in enumerate(names)
    ]


def _is_numeric(cells: list[str]) -> bool:
    """If most cells are numbers, the rest are mistakes to report, not categories."""
    given = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, given)) >= len(given)

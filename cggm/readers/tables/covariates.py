"""Covariate tables, as numbers and categories."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers.tables.orientation import PLINK_MISSING, OrientedTable, orient
from cggm.readers.tables.table import read_table
from cggm.readers.text.numbers import is_missing, is_number


@dataclass
class Covariate:
    name: str
    values: NDArray[np.float64] | list[str | None]  # NaN or None where missing

    def among(self, kept: NDArray[np.bool_]) -> "Covariate":
        if isinstance(self.values, list):
            return Covariate(self.name, list(compress(self.values, kept)))
        return Covariate(self.name, self.values[kept])


def open_covariates(path: PathLike, recognise: Callable[[list[str]], int]) -> OrientedTable:
    return orient(read_table(path), recognise, "covariate")


def variables(
    layout: OrientedTable, samples: list[int]
) -> tuple[list[str], list[int], list[list[str]]]:
    """Each variable's name, its row or column, and its cells for these samples."""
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
    """Each covariate's values for these samples. Those named are categories, even if numbers."""
    names, features, cells = variables(layout, samples)
    if unknown := [name for name in categorical if name not in names]:
        raise InputError(
            f"{layout.table.path}: adjust.categorical names {unknown[0]!r}, but the covariates are "
            f"{', '.join(names[:30])}. Use one of those."
        )

    numeric = [
        k for k, name in enumerate(names) if name not in categorical and is_mostly_numbers(cells[k])
    ]
    numbers = dict(
        zip(numeric, layout.values([features[k] for k in numeric], samples), strict=True)
    )
    return [
        Covariate(name, numbers[k] if k in numbers else list(map(as_level, cells[k])))
        for k, name in enumerate(names)
    ]


def as_level(cell: str) -> str | None:
    """A spreadsheet may write one code as both 2 and 2.0, and one accent in two ways."""
    return None if is_missing(cell) else re.sub(r"^(\d+)\.0+$", r"\1", normalize("NFC", cell))


def is_mostly_numbers(cells: list[str]) -> bool:
    """If most cells are numbers, the rest are mistakes to report, not categories."""
    given = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, given)) >= len(given)

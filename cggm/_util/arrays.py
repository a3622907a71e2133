"""The type alias for numpy arrays, and small helpers for batches and columns of texts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def slices(size: int, step: int, first: int = 0) -> list[slice]:
    """Return consecutive slices of at most `step` items that cover range(first, size)."""
    return [slice(start, min(start + step, size)) for start in range(first, size, step)]


def ceil_div(count: int, size: int) -> int:
    """How many groups of `size` it takes to hold `count` items."""
    return -(-count // size)


def thinned(rows: Array, most: int) -> Array:
    """A view of at most `most` of the rows, evenly spaced."""
    return rows[:: ceil_div(len(rows), most)]


def true_cells(mask: Array) -> tuple[Array, Array]:
    """The rows and columns that `np.nonzero` gives for a matrix, but far sooner if they are few."""
    return np.divmod(np.flatnonzero(mask), mask.shape[1])


def first_reason(conditions: dict[str, Any], otherwise: Any = "") -> Array:
    """For each item, the first text whose condition holds there. The texts are not copied."""
    number = np.select(list(conditions.values()), list(range(1, len(conditions) + 1)))
    return np.where(number > 0, np.array(["", *conditions], object)[number], otherwise)

"""The type alias for numpy arrays, and slices that cut a long range into batches."""

from typing import Any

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

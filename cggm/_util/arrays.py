"""The type alias for numpy arrays, and slices that cut a long range into batches."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


def slices(size: int, step: int, first: int = 0) -> list[slice]:
    """Return consecutive slices of at most `step` items that cover range(first, size)."""
    return [slice(start, min(start + step, size)) for start in range(first, size, step)]

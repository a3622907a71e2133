"""The type of a numpy array, and cutting long ranges into batches."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


def slices(size: int, step: int, first: int = 0) -> list[slice]:
    """Consecutive slices of at most `step` items that cover range(first, size)."""
    return [slice(start, min(start + step, size)) for start in range(first, size, step)]

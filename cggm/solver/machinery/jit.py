"""How kernels are compiled, and the small helpers that they share.

numba's cache watches only a kernel's own file, and refers to NamedTuple arguments by name. After
editing a helper, or changing such a tuple, delete the solver's `__pycache__` folders.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# No "nnan" or "ninf": a failed factorisation is reported as NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


def kernel(function: Callable[..., Any], **options: bool) -> Callable[..., Any]:
    """Compile on first use, without the GIL, cached on disk wherever numba can write."""
    try:
        return numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS, **options)(function)


def leaf(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that allocates nothing, so it needs no reference counts to contend for."""
    return kernel(function, _nrt=False, forceinline=True)


@leaf
def shuffle(items: Array, count: int, state: int) -> int:
    """Shuffle the first `count` items; returns the generator's next state."""
    for i in range(count - 1, 0, -1):
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF
        j = (state * (i + 1)) >> 31
        items[i], items[j] = items[j], items[i]
    return state


@leaf
def shrink(value: float, threshold: float) -> float:
    """The soft-thresholding operator."""
    if value > threshold:
        return value - threshold
    return value + threshold if value < -threshold else 0.0


def subgradient(value: Array, gradient: Array, penalty: Array | float) -> Array:
    """Size of the minimum-norm subgradient, entry by entry."""
    at_zero = np.maximum(np.abs(gradient) - penalty, 0)
    return np.where(value != 0, np.abs(gradient + penalty * np.sign(value)), at_zero)


def pointers(groups: Array, count: int) -> Array:
    """Where each of `count` groups starts in a list sorted by group."""
    return np.concatenate([[0], np.cumsum(np.bincount(groups, minlength=count))])

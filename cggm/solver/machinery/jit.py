"""How kernels are compiled, and the small helpers that they share."""

import hashlib
import logging
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event, types
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.registry import CPUDispatcher, cpu_target

from cggm._util.arrays import Array
from cggm._util.progress import NOTICE, disregard

log = logging.getLogger(__name__)

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # No "nnan" or "ninf": a failed factorisation is reported as NaN.
    "fastmath": {"contract", "reassoc", "nsz"},
    # No kernel is passed as a value, so none needs a C entry point, which is slow to compile.
    "no_cfunc_wrapper": True,
}


@cache
def build_key() -> str:
    """A hash of the processor, and of the source of every kernel.

    numba numbers a kernel's versions without a lock, so unlike nodes that share its file names can
    load each other's code. And it watches only a kernel's own file, not those of its helpers.
    """
    key = hashlib.sha256(repr(cpu_target.target_context.codegen().magic_tuple()).encode())
    for path in sorted(Path(__file__).parents[1].rglob("[!.]*.py")):
        key.update(path.read_bytes())
    return key.hexdigest()[:16]


class _KeyedNames(CompileResultCacheImpl):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{build_key()}"


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Jobs compile side by side, and two could give one number to two versions of a kernel."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "kernels.lock").open("a") as file:
        with suppress(ImportError, OSError):  # not every system has locks
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
        yield


class _KeyedCache(FunctionCache):
    """The cache only saves time, so a full disk or a damaged file must not stop a fit."""

    _impl_class = _KeyedNames

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            with _locked(Path(self.cache_path)):
                super().save_overload(signature, compiled)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            log.info("Compiled code was not kept in %s: %s", self.cache_path, error)


class _CompilingNotice(event.Listener):
    """Says, once, that kernels are being compiled, which otherwise looks like a stalled fit."""

    def __init__(self) -> None:
        self._said, self._depth, self._began = False, 0, 0.0

    def on_start(self, compiling: event.Event) -> None:
        if not self._said and compiling.data["dispatcher"].py_func.__module__.startswith("cggm."):
            log.log(
                NOTICE, "Compiling part of the solver: up to half a minute, on its first use only"
            )
            self._said = True
        if not self._depth:
            self._began = time.monotonic()
        self._depth += 1

    def on_end(self, compiling: event.Event) -> None:
        self._depth -= 1
        if not self._depth:
            disregard(time.monotonic() - self._began)


event.register("numba:compile", _CompilingNotice())


def kernel(function: Callable[..., Any], **options: bool) -> Callable[..., Any]:
    """Compile on first use, without the GIL, cached on disk wherever numba can write."""
    compiled = numba.njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError):  # nowhere to write
        compiled._cache = _KeyedCache(function)  # as `cache=True` does, with our file names
    return compiled


def leaf_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel that allocates nothing.

    It then needs no reference counts, which threads would contend for.
    """
    return kernel(function, _nrt=False)


class _Helper(CPUDispatcher):
    """A function that only kernels call. The way in from Python would be half of its compiling."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Otherwise each constant argument would have it compiled afresh."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    def __call__(self, *args: Any) -> Any:
        return self.py_func(*args)


def inline_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper that allocates nothing, into the kernels that call it."""
    own = {"nopython": True, "no_cpython_wrapper": True, "_nrt": False, "forceinline": True}
    return _Helper(function, {}, _OPTIONS | own)


def cache_stamp(name: str) -> Path | None:
    """A file to note that some kernels are cached, which goes when they do; or None."""
    with suppress(RuntimeError):
        return Path(_KeyedCache(kernel).cache_path, f"{name}.{build_key()}.compiled")
    return None


@inline_kernel
def shuffle(items: Array, count: int, state: int) -> int:
    """Shuffle the first `count` items; returns the generator's next state."""
    for i in range(count - 1, 0, -1):
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF
        j = (state * (i + 1)) >> 31
        items[i], items[j] = items[j], items[i]
    return state


@inline_kernel
def soft_threshold(value: float, threshold: float) -> float:
    """The soft-thresholding operator."""
    if value > threshold:
        return value - threshold
    return value + threshold if value < -threshold else 0.0


@inline_kernel
def longest_run(starts: Array, first: int, stop: int) -> int:
    """The most entries that any of these rows has. numpy's functions are slow to compile."""
    longest = 0
    for k in range(first, stop):
        longest = max(longest, starts[k + 1] - starts[k])
    return longest


def subgradient(value: Array, gradient: Array, penalty: Array | float) -> Array:
    """Size of the minimum-norm subgradient, entry by entry."""
    at_zero = np.maximum(np.abs(gradient) - penalty, 0)
    return np.where(value != 0, np.abs(gradient + penalty * np.sign(value)), at_zero)


def group_starts(groups: Array, count: int) -> Array:
    """Where each of `count` groups starts in a list sorted by group."""
    return np.concatenate([[0], np.cumsum(np.bincount(groups, minlength=count))])

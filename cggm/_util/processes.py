"""Tasks in copies of this process, for work that holds Python's lock too much to gain from threads.

A copy is forked, so it starts at once and shares what the job has read. Only results are pickled.
"""

import gc
import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from cggm._util.progress import each, fall_silent

Item = TypeVar("Item")
Result = TypeVar("Result")

_inherited: list[Callable[[], Any]] = []  # a copy's tasks


def can_fork() -> bool:
    """Elsewhere, the system's own libraries are not safe in a copy."""
    return sys.platform == "linux" and not multiprocessing.current_process().daemon


def forked_map(
    task: Callable[[Item], Result], items: Iterable[Item], processes: int
) -> list[Result]:
    """Run `task` on each item, and return the results in order. It must change nothing in place."""
    tasks = [partial(task, item) for item in items]
    if min(processes, len(tasks)) < 2 or not can_fork():
        return [run() for run in each(tasks)]
    with _forked(tasks, processes) as futures:
        return [future.result() for future in each(futures)]


def run_each(tasks: Iterable[Callable[[], object]], processes: int) -> None:
    """The same for tasks that only write files."""
    forked_map(lambda task: task(), tasks, processes)


@contextmanager
def meanwhile(task: Callable[[], Result], threads: int) -> Iterator[Callable[[], Result]]:
    """Run a task beside the enclosed code, if the job has a second thread.

    It yields the function that gives the result, which must be called once.
    """
    if threads < 2 or not can_fork():
        yield task
        return
    with _forked([task], 1) as (future,):
        yield future.result


@contextmanager
def _forked(tasks: Sequence[Callable[[], Any]], processes: int) -> Iterator[list[Future[Any]]]:
    context = multiprocessing.get_context("fork")
    copies = ProcessPoolExecutor(min(processes, len(tasks)), context, _begin, (tasks,))
    try:
        with warnings.catch_warnings():  # the other threads are idle, and no copy uses them
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
            futures = [copies.submit(_run, k) for k in range(len(tasks))]
        yield futures
    except BrokenExecutor:
        raise MemoryError("one of the job's processes was killed") from None
    finally:
        copies.shutdown(cancel_futures=True)


def _begin(tasks: Sequence[Callable[[], Any]]) -> None:
    _inherited[:] = tasks
    fall_silent()
    gc.freeze()  # or collecting would touch, and so copy, every page that has an object
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(k: int) -> Any:
    return _inherited[k]()

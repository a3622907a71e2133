"""The one thread pool. BLAS is held to a single thread inside it, or the pools would fight."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import count
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (loads the BLAS that numba calls, so that it is limited too)
from threadpoolctl import ThreadpoolController

from cggm._util.arrays import ceil_div, slices
from cggm._util.processes import forked_map

Item = TypeVar("Item")
Result = TypeVar("Result")


def available_threads() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Pool:
    """Threads, of which the caller's is one. Tasks must not start tasks of their own."""

    def __init__(self, threads: int, helpers: ThreadPoolExecutor) -> None:
        self.threads = threads
        self._helpers = helpers

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Run `task` on each item, and return the results in order."""
        todo = list(items)
        results: list[Any] = [None] * len(todo)
        tickets = count()

        def work() -> None:
            try:
                while (k := next(tickets)) < len(todo):
                    results[k] = task(todo[k])
            except BaseException:
                for _ in todo:  # use up the tickets, so that the other threads stop too
                    next(tickets)
                raise

        running = [self._helpers.submit(work) for _ in range(min(self.threads, len(todo)) - 1)]
        work()
        for helper in running:
            if not helper.cancel():  # one that has not yet woken is not worth waiting for
                helper.result()
        return results

    def map_apart(self, task: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Likewise in processes, which share the threads out. These tasks may use the pool."""
        todo, home = list(items), os.getpid()
        threads_each = max(self.threads // max(len(todo), 1), 1)

        def run(item: Item) -> Result:
            if os.getpid() == home:
                return task(item)
            with ThreadPoolExecutor(threads_each) as helpers:  # a copy has none of the old ones
                self.threads, self._helpers = threads_each, helpers
                return task(item)

        return forked_map(run, todo, self.threads)

    def split(self, task: Callable[[slice], Result], size: int, least: int = 256) -> list[Result]:
        """Run `task` on slices that cover range(size), a few for each thread."""
        return self.map(task, slices(size, max(least, ceil_div(size, 3 * self.threads))))


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def thread_pool(threads: int | None) -> Iterator[Pool]:
    threads = threads or available_threads()
    with _libraries().limit(limits=1), ThreadPoolExecutor(max(threads - 1, 1)) as helpers:
        yield Pool(threads, helpers)

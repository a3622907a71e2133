"""A `map` on threads, for tasks that spend their time in numpy and come from a stream."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_TASKS_AHEAD = 2  # for each thread; more would only hold memory


@contextmanager
def threaded(threads: int) -> Iterator[Map]:
    """Yield the function. Its results come in order.

    BLAS is held to one thread meanwhile, so that no sum depends on the number of cores.
    """

    def run(task: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        running: deque[Future[Any]] = deque()
        for item in items:
            running.append(helpers.submit(task, item))
            if len(running) > _TASKS_AHEAD * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    with threadpool_limits(1), ThreadPoolExecutor(threads) as helpers:
        yield run if threads > 1 else map

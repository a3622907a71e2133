"""Progress reports from a job to the terminal. Needs only the standard library.

A `stage` is the whole of what one bar shows. Code that cannot know how many steps lie ahead gives
each one a `portion` of what remains, and a step says how far it has got with `reach`. So the bar
never goes backwards. Outside a stage, all of these do nothing.
"""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

PROGRESS = 15  # the log level for how far a long step has got
NOTICE = 25  # the log level for a line that is always shown, but is not a warning
_QUIET_SECONDS = 1  # the least time before the first report, and between reports
_ENOUGH_TO_FORECAST = 0.05  # of a stage

log = logging.getLogger("cggm")

Item = TypeVar("Item")


class _Stage:
    """`done` is the share that is over. The present portion runs from `start` to `end`."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.done, self.start, self.end = 0.0, 0.0, 1.0
        self.began = self._reported_at = time.monotonic()

    def move_to(self, done: float) -> None:
        self.done, now = max(self.done, done), time.monotonic()
        if now > self._reported_at + _QUIET_SECONDS:
            self._reported_at, left = now, ""
            if _ENOUGH_TO_FORECAST <= self.done < 0.995:
                left = f", about {_duration((now - self.began) * (1 / self.done - 1))} left"
            log.log(PROGRESS, "%d%% %s%s", 100 * self.done, self._name, left)


_stage: ContextVar[_Stage | None] = ContextVar("stage", default=None)


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Report on the enclosed work. `name` follows the percentage, as in "of the fit"."""
    token = _stage.set(_Stage(name))
    try:
        yield
    finally:
        _stage.reset(token)


@contextmanager
def portion(share: float) -> Iterator[None]:
    """Give the enclosed step this share of what remains of the step around it."""
    if (current := _stage.get()) is None:
        yield
        return
    start, end = current.start, current.end
    current.start, current.end = current.done, current.done + share * (end - current.done)
    try:
        yield
        current.move_to(current.end)
    finally:
        current.start, current.end = start, end


def each(items: Sequence[Item]) -> Iterator[Item]:
    """Yield the items, with an equal portion of what remains for the work on each."""
    for k, item in enumerate(items):
        with portion(1 / (len(items) - k)):
            yield item


def reach(share: float) -> None:
    """Note that this share (0 to 1) of the present step is done."""
    if current := _stage.get():
        current.move_to(current.start + min(max(share, 0), 1) * (current.end - current.start))


def fall_silent() -> None:
    """Report no more, in a copy of the process. The original reports for it."""
    _stage.set(None)


def disregard(seconds: float) -> None:
    """Leave time that tells nothing of the work ahead, such as compiling, out of the forecast."""
    if current := _stage.get():
        current.began = min(current.began + seconds, time.monotonic())


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(5 * round(seconds / 5), 5)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"

"""Printing lines, and below them a progress bar."""

import os
import time
from typing import TextIO

from cggm._util.text import printable

_BAR_CHARACTERS = 24
# Without a bar, progress is printed as lines, at intervals that double from the first to the last.
_FIRST_INTERVAL_SECONDS, _MAX_INTERVAL_SECONDS = 30, 600
_ERASE_LINE = "\r\x1b[K"


class Screen:
    """A stream that may be a terminal, where a bar can be redrawn, or a file, where it cannot."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._can_redraw = stream.isatty() and os.environ.get("TERM") != "dumb"
        self._bar_shown = False
        self._last_line_time, self._interval = time.monotonic(), _FIRST_INTERVAL_SECONDS

    def line(self, text: str) -> None:
        """Print text that stays, in place of the bar."""
        self.clear()
        print("\n".join(map(printable, text.split("\n"))), file=self._stream, flush=True)
        self._last_line_time, self._interval = time.monotonic(), _FIRST_INTERVAL_SECONDS

    def progress(self, percent: int, step: str) -> None:
        """Redraw the bar or, in a file, print a line if none has been printed for a while."""
        if self._can_redraw:
            done = _BAR_CHARACTERS * percent // 100
            text = f"  [{'#' * done:-<{_BAR_CHARACTERS}}] {percent:3}% {step}"
            width = os.get_terminal_size(self._stream.fileno()).columns or 80
            print(f"{_ERASE_LINE}{text[: width - 1]}", end="", file=self._stream, flush=True)
            self._bar_shown = True
        elif time.monotonic() > self._last_line_time + self._interval:
            interval = min(2 * self._interval, _MAX_INTERVAL_SECONDS)
            self.line(f"  {percent}% {step}")
            self._interval = interval

    def clear(self) -> None:
        """Erase the bar, if it is shown."""
        if self._bar_shown:
            print(_ERASE_LINE, end="", file=self._stream, flush=True)
            self._bar_shown = False

"""Lines, and below them the state of the running job: a bar on a terminal, else a line at times."""

import os
import time
from typing import TextIO

from cggm._util.text import printable

_BAR = 24  # characters
_FIRST_LINE_SECONDS, _LONGEST_SILENCE = 30, 600


class Screen:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._redraws = stream.isatty() and os.environ.get("TERM") != "dumb"
        self._drawn = False
        self._written, self._patience = time.monotonic(), _FIRST_LINE_SECONDS

    def line(self, text: str) -> None:
        self.clear()
        print("\n".join(map(printable, text.split("\n"))), file=self._stream, flush=True)
        self._written, self._patience = time.monotonic(), _FIRST_LINE_SECONDS

    def progress(self, percent: int, step: str) -> None:
        if self._redraws:
            done = _BAR * percent // 100
            text = f"  [{'#' * done:-<{_BAR}}] {percent:3}% {step}"
            width = os.get_terminal_size(self._stream.fileno()).columns or 80
            print(f"\r\x1b[K{text[: width - 1]}", end="", file=self._stream, flush=True)
            self._drawn = True
        elif time.monotonic() > self._written + self._patience:
            patience = min(2 * self._patience, _LONGEST_SILENCE)
            self.line(f"  {percent}% {step}")
            self._patience = patience

    def clear(self) -> None:
        if self._drawn:
            print("\r\x1b[K", end="", file=self._stream, flush=True)
            self._drawn = False

"""A job's log: written by the job, and followed by the process that owns the terminal."""

import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cggm._util.progress import NOTICE, PROGRESS
from cggm.errors import InputError

# This environment variable is set when the console follows the logs, so that jobs need not print.
FOLLOWED = "CGGM_LOGS_FOLLOWED"
_LABELS = {PROGRESS: "PROGRESS", NOTICE: "NOTE", logging.WARNING: "WARNING", logging.ERROR: "ERROR"}
# A message starts with its label, and continues over any indented lines.
_MESSAGE = re.compile(rf"^({'|'.join(_LABELS.values())}): (.*(?:\n  .*)*)", re.M)

log = logging.getLogger("cggm")


class _Formatter(logging.Formatter):
    """Writes messages in the form that `_MESSAGE` reads."""

    def format(self, record: logging.LogRecord) -> str:
        label = f"{_LABELS[record.levelno]}: " if record.levelno in _LABELS else ""
        return label + super().format(record).replace("\n", "\n  ")


@contextmanager
def logged(path: str) -> Iterator[None]:
    """Send a job's log to the file at `path`, and end the process if the job fails.

    A user's mistake, or a lack of memory, is logged without a traceback.
    """
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    handlers: list[logging.Handler] = [logging.FileHandler(path, "w", "utf-8")]
    if FOLLOWED not in os.environ:
        terminal = logging.StreamHandler()
        terminal.setLevel(logging.INFO)
        handlers.append(terminal)
    log.setLevel(PROGRESS)
    for handler in handlers:
        handler.setFormatter(_Formatter())
        log.addHandler(handler)
    try:
        yield
    except InputError as error:
        log.error("%s", error)
        sys.exit(1)
    except MemoryError:
        log.error(
            "Out of memory. Lower solver.memory_mb or filter.top_genes, or use a larger machine."
        )
        sys.exit(1)
    except Exception as error:
        log.info("Unexpected failure:", exc_info=True)
        log.error("A fault in cggm (%r). Please report it, with %s.", error, path)
        sys.exit(1)
    finally:
        for handler in handlers:
            log.removeHandler(handler)
            handler.close()


@contextmanager
def copied_to(path: str) -> Iterator[None]:
    """Write what is logged meanwhile to this file too."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    handler = logging.FileHandler(path, "w", "utf-8")
    handler.setFormatter(_Formatter())
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        handler.close()


class LogFollower:
    """Reads a log as it grows. One last written before the time `since` is an earlier run's."""

    def __init__(self, path: Path, since: float) -> None:
        self.path, self._since, self._offset = path, since, 0

    def new_messages(self) -> list[tuple[str, str]]:
        """Return the label and text of each labelled message written since the last call."""
        try:
            if self.path.stat().st_mtime < self._since:
                return []
            with self.path.open("rb") as file:
                file.seek(self._offset)
                new = file.read()
        except OSError:
            return []
        new = new[: new.rfind(b"\n") + 1]  # a line that is half written can wait
        self._offset += len(new)
        return _MESSAGE.findall(new.decode("utf-8", "replace"))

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

FOLLOWED = "CGGM_LOGS_FOLLOWED"  # in the environment, when the jobs can leave the terminal alone
_LABELS = {PROGRESS: "PROGRESS", NOTICE: "NOTE", logging.WARNING: "WARNING", logging.ERROR: "ERROR"}
# A message goes on over indented lines.
_MESSAGE = re.compile(rf"^({'|'.join(_LABELS.values())}): (.*(?:\n  .*)*)", re.M)

log = logging.getLogger("cggm")


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        label = f"{_LABELS[record.levelno]}: " if record.levelno in _LABELS else ""
        return label + super().format(record).replace("\n", "\n  ")


@contextmanager
def logged(path: str) -> Iterator[None]:
    """Log to the file. A user's mistake ends the job without a traceback."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    handlers: list[logging.Handler] = [logging.FileHandler(path, "w", "utf-8")]
    if FOLLOWED not in os.environ:
        handlers.append(logging.StreamHandler())
        handlers[-1].setLevel(logging.INFO)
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


class Follower:
    """Reads a log as it grows. `since` tells it from the log of an earlier run."""

    def __init__(self, path: Path, since: float) -> None:
        self.path, self._since, self._read = path, since, 0

    def news(self) -> list[tuple[str, str]]:
        """The label and text of each new message that has a label."""
        try:
            if self.path.stat().st_mtime < self._since:
                return []
            with self.path.open("rb") as file:
                file.seek(self._read)
                new = file.read()
        except OSError:
            return []
        new = new[: new.rfind(b"\n") + 1]
        self._read += len(new)
        return _MESSAGE.findall(new.decode("utf-8", "replace"))

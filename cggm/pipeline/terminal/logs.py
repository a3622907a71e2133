"""A job's log: written by the job, and followed by the process that owns the terminal."""

import errno
import logging
import os
import re
import resource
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
# How libraries and threads fail when a ulimit leaves them no addresses.
_REFUSED_MAPPING = re.compile(r"failed to map|start new thread|launch worker thread|shared object")
# A log's first line, and its last if the job succeeds. They tell how far a silent failure got.
_BEGAN, _ENDED = "The job began.", "The job ended."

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
    file = logging.FileHandler(path, "w", "utf-8")
    print(_BEGAN, file=file.stream, flush=True)
    handlers: list[logging.Handler] = [file]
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
        print(_ENDED, file=file.stream, flush=True)
    except InputError as error:
        log.error("%s", error)
        sys.exit(1)
    except Exception as error:
        if not isinstance(error, MemoryError):
            log.info("Unexpected failure:", exc_info=True)
        log.error("%s", _explain(error, path))
        sys.exit(1)
    finally:
        for handler in handlers:
            log.removeHandler(handler)
            handler.close()


def memory_ulimit() -> str | None:
    """Return the shell's command that limits this process's memory, if there is one."""
    for flag, kind in (("-v", resource.RLIMIT_AS), ("-d", resource.RLIMIT_DATA)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            return f"ulimit {flag} {limit // 1024}"
    return None


def _explain(error: Exception, path: str) -> str:
    """Return the message for an error that is no mistake in the input."""
    no_memory = isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM
    if (limit := memory_ulimit()) and (no_memory or _REFUSED_MAPPING.search(str(error))):
        return (
            f"Out of memory under {limit}. Raise that limit, use fewer cores, or lower "
            "solver.memory_mb or filter.top_genes."
        )
    if no_memory:
        return "Out of memory. Lower solver.memory_mb or filter.top_genes, or use a larger machine."
    return f"A fault in cggm ({error!r}). Please report it, with {path}."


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
    """Reads a log as it grows, and notes whether its job `began` and `ended`."""

    def __init__(self, path: Path) -> None:
        self.path, self._offset = path, 0
        self.began = self.ended = False

    def new_messages(self) -> list[tuple[str, str]]:
        """Return the label and text of each labelled message written since the last call."""
        try:
            with self.path.open("rb") as file:
                file.seek(self._offset)
                new = file.read()
        except OSError:
            return []
        new = new[: new.rfind(b"\n") + 1]  # a line that is half written can wait
        self._offset += len(new)
        text = new.decode("utf-8", "replace")
        self.began |= bool(text)
        self.ended |= _ENDED in text.splitlines()
        return _MESSAGE.findall(text)

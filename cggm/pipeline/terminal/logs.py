"""A job's log: written by the job, and followed by the process that owns the terminal."""

import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from cggm._util.files import PathLike
from cggm._util.progress import NOTICE, PROGRESS
from cggm.errors import InputError
from cggm.pipeline.terminal.causes import machines_fault

# This environment variable is set when the console follows the logs, so that jobs need not print.
FOLLOWED = "CGGM_LOGS_FOLLOWED"
_LABELS = {PROGRESS: "PROGRESS", NOTICE: "NOTE", logging.WARNING: "WARNING", logging.ERROR: "ERROR"}
# A message starts with its label, and continues over any indented lines.
_MESSAGE = re.compile(rf"^({'|'.join(_LABELS.values())}): (.*(?:\n  .*)*)", re.M)
# A log's first line, and its last if the job succeeds. They tell how far a silent failure got.
_BEGAN = "The job began."
_ENDED = "The job ended."

log = logging.getLogger("cggm")


def log_file(name: str) -> str:
    """A job's log, as a path in the outdir."""
    return f"logs/{name}.log"


class _Formatter(logging.Formatter):
    """Writes messages in the form that `_MESSAGE` reads. Those for users begin with `subject`."""

    def __init__(self, subject: str = "") -> None:
        super().__init__()
        self._subject = subject

    def format(self, record: logging.LogRecord) -> str:
        label = f"{_LABELS[record.levelno]}: " if record.levelno in _LABELS else ""
        subject = self._subject if record.levelno >= NOTICE else ""
        return label + subject + super().format(record).replace("\n", "\n  ")


class _LogFile(logging.FileHandler):
    """On a full disk, a line is lost without a traceback. The job's own writing then says why."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        super().__init__(path, "w", "utf-8")

    def handleError(self, record: logging.LogRecord) -> None:
        if not isinstance(sys.exception(), OSError):
            super().handleError(record)

    def close(self) -> None:
        with suppress(OSError):
            super().close()


@contextmanager
def _handled(handler: logging.Handler, subject: str = "") -> Iterator[None]:
    handler.setFormatter(_Formatter(subject))
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        handler.close()


@contextmanager
def logged(path: PathLike, subject: str = "") -> Iterator[None]:
    """Send a job's log to the file at `path`, and end the process if the job fails.

    A user's mistake, or a lack of memory or disk, is logged without a traceback.
    """
    with ExitStack() as handlers:
        handlers.callback(log.setLevel, log.level)
        log.setLevel(PROGRESS)
        if FOLLOWED not in os.environ:
            terminal = logging.StreamHandler()
            terminal.setLevel(logging.INFO)
            handlers.enter_context(_handled(terminal, subject))
        try:
            file = _LogFile(Path(path))
            handlers.enter_context(_handled(file, subject))
            print(_BEGAN, file=file.stream, flush=True)
            yield
            print(_ENDED, file=file.stream, flush=True)
        except Exception as error:
            message = str(error) if isinstance(error, InputError) else machines_fault(error)
            if message is None:
                log.info("Unexpected failure:", exc_info=True)
                message = f"A fault in cggm ({error!r}). Please report it, with {path}."
            log.error("%s", message)
            sys.exit(1)


def copied_to(path: Path) -> AbstractContextManager[None]:
    """Write what is logged meanwhile to this file too."""
    return _handled(_LogFile(path))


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

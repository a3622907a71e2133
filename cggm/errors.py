"""What cggm raises and warns with."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A mistake in the data or settings. The message says where it is and what to do."""


class ConvergenceWarning(UserWarning):
    """A fit stopped before its stopping rule held, or a search missed its target."""


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """The warnings that cggm logs meanwhile, so that the summary can repeat them."""
    messages: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.getMessage() not in messages:
                messages.append(record.getMessage())

    logger, collector = logging.getLogger("cggm"), Collector(logging.WARNING)
    logger.addHandler(collector)
    try:
        yield messages
    finally:
        logger.removeHandler(collector)

"""The account of how each input was read, which `cggm check` prints and the report repeats.

A reader says what it understood where it decides that, much as it logs a warning.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cggm._util.files import PathLike

log = logging.getLogger(__name__)

Account = dict[str, dict[str, str]]  # for each input's title, a line of text for each topic

_open: ContextVar[tuple[Account, str] | None] = ContextVar("account", default=None)


@contextmanager
def account_of(account: Account, setting: str, path: PathLike) -> Iterator[None]:
    """Add what is understood meanwhile to the `account`, under this input."""
    token = _open.set((account, f"{setting}: {path}"))
    try:
        yield
    finally:
        _open.reset(token)


def understood(topic: str, text: str) -> None:
    """Say how the present input was read. A second text on one topic is added to the first."""
    if (current := _open.get()) is None:
        return
    account, title = current
    lines = account.setdefault(title, {})
    lines[topic] = f"{lines[topic]}; {text}" if topic in lines else text
    log.info("%s: %s: %s", title, topic, text)


@contextmanager
def already_reported() -> Iterator[None]:
    """Say nothing meanwhile, in the account or in warnings: a file is being read a second time."""
    logger, token = logging.getLogger("cggm"), _open.set(None)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
        _open.reset(token)

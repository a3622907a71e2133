"""Marking what is said of the second study, which is read by the same code as the first."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cggm._util.account import Account
from cggm._util.progress import NOTICE
from cggm.errors import InputError

_PREFIX = "Second study: "
# How messages name the settings that the second study has of its own.
_OWN_SETTINGS = {
    "line under filter:": "line under replication:",
    "filter.exclude_samples": "replication.exclude_samples",
    " sample_map": " replication.sample_map",
}
# Any other setting that a message names. A file's extension is too short to pass for one.
_SHARED_SETTING = re.compile(r"\b(adjust|filter|missing|sample_column)\.[a-z_]{5,}")
_SERVES_BOTH = " That setting serves both studies. If it would harm the first, change this file."


def of_second_study(message: str) -> str:
    """The message, saying which study it is about and naming that study's settings."""
    for first, second in _OWN_SETTINGS.items():
        message = message.replace(first, second)
    ends_in_settings = "\n" in message  # a line to paste, which nothing may follow
    if _SHARED_SETTING.search(message) and not ends_in_settings:
        message += _SERVES_BOTH
    return _PREFIX + message


@contextmanager
def about_second_study() -> Iterator[None]:
    """Apply `of_second_study` to the notes, warnings and errors that arise meanwhile."""
    make_record = logging.getLogRecordFactory()

    def marked(*arguments: Any, **keywords: Any) -> logging.LogRecord:
        record = make_record(*arguments, **keywords)
        if record.levelno in (NOTICE, logging.WARNING) and record.name.startswith("cggm"):
            record.msg, record.args = of_second_study(record.getMessage()), ()
        return record

    logging.setLogRecordFactory(marked)
    try:
        yield
    except InputError as error:
        raise InputError(of_second_study(str(error))) from error
    finally:
        logging.setLogRecordFactory(make_record)


def second_account(account: Account) -> Account:
    """The account of the second study's inputs, under titles that cannot be the first's."""
    return {_PREFIX + title: lines for title, lines in account.items()}

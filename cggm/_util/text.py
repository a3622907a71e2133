"""Escaping and shortening users' text for XML, spreadsheets and messages."""

import re
from collections.abc import Sequence

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(r"\s*(?![+-]?[\d.]*$)[=+@-]|=")
_SHOWN_NAMES = 4
QUOTED_CHARACTERS = 40  # how much of a user's name or cell a message quotes


def printable(text: str) -> str:
    """Replace control characters, which XML cannot hold, with their Python escapes."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def spreadsheet_safe(text: str) -> str:
    """Escape a table cell, adding an apostrophe if a spreadsheet would run it as a formula."""
    text = printable(text)
    return "'" + text if _FORMULA.match(text) else text


def first_few(names: Sequence[str]) -> str:
    """Quote the first few names for a message, or return "nothing" if there are none."""
    shown = ", ".join(repr(name[:QUOTED_CHARACTERS]) for name in names[:_SHOWN_NAMES])
    return (shown + (", …" if len(names) > _SHOWN_NAMES else "")) or "nothing"

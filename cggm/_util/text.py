"""Keeping users' text as text, wherever it is opened."""

import re
from collections.abc import Sequence

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(r"\s*(?![+-]?[\d.]*$)[=+@-]|=")


def printable(text: str) -> str:
    """Control characters, which XML cannot hold, are spelt out as in Python."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def spreadsheet_safe(text: str) -> str:
    """For a table cell: an apostrophe stops a spreadsheet from running it as a formula."""
    text = printable(text)
    return "'" + text if _FORMULA.match(text) else text


def first_few(names: Sequence[str]) -> str:
    shown = ", ".join(repr(name[:40]) for name in names[:4])
    return (shown + (", …" if len(names) > 4 else "")) or "nothing"

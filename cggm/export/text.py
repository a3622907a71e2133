"""Keeping users' text as text, wherever it is opened."""

import re

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(r"\s*(?![+-]?[\d.]*$)[=+@-]|=")


def printable(text: str) -> str:
    """Control characters, which XML cannot hold, are spelt out as in Python."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def inert(text: str) -> str:
    """For a table cell: an apostrophe stops a spreadsheet from running it as a formula."""
    text = printable(text)
    return "'" + text if _FORMULA.match(text) else text

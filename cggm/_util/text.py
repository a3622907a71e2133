"""Escaping and shortening users' text for XML, spreadsheets and messages."""

import re
from collections.abc import Sequence

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(r"\s*(?![+-]?[\d.]*$)[=+@-]|=")
_ESCAPE = re.compile(r"\\([tnr]|x[0-9a-f]{2}|u[0-9a-f]{4})")
_SHOWN_NAMES = 4
LIST_SEPARATOR = ";"  # in a cell of a table, and in an attribute of a graph
QUOTED_CHARACTERS = 40  # how much of a user's name or cell a message quotes


def printable(text: str) -> str:
    """Replace control characters, which XML cannot hold, with their Python escapes."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def shorten(name: str, max_length: int) -> str:
    """The name in printable characters, cut short with an ellipsis if it is too long."""
    name = printable(name)
    return name if len(name) <= max_length else name[: max_length - 1] + "…"


def spreadsheet_safe(text: str) -> str:
    """Escape a table cell, adding an apostrophe if a spreadsheet would run it as a formula."""
    text = printable(text)
    return "'" + text if _FORMULA.match(text) else text


def unescaped(cell: str) -> str:
    """Undo `spreadsheet_safe`."""
    if cell.startswith("'") and _FORMULA.match(cell[1:]):
        cell = cell[1:]

    def character(escape: re.Match[str]) -> str:
        found = escape[0].encode().decode("unicode_escape")
        return found if printable(found) == escape[0] else escape[0]

    return _ESCAPE.sub(character, cell)


def first_few(names: Sequence[str]) -> str:
    """Quote the first few names for a message, or return "nothing" if there are none."""
    shown = ", ".join(repr(name[:QUOTED_CHARACTERS]) for name in names[:_SHOWN_NAMES])
    return (shown + (", …" if len(names) > _SHOWN_NAMES else "")) or "nothing"


def place_name(chrom: str, position: int) -> str:
    """A rounded position, such as "chr15:174 kb" or "chr2:31.4 Mb"."""
    rounded = f"{position / 1e6:.1f} Mb" if position >= 1e6 else f"{position / 1e3:.0f} kb"
    return f"chr{printable(chrom).removeprefix('chr')}:{rounded}"


def locus_name(snp: str, chrom: str, position: int) -> str:
    """A lead SNP, and its place if it has one."""
    return printable(snp) + (f" ({place_name(chrom, position)})" if position > 0 else "")


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 edge" or "1,200 edges"."""
    plural = "loci" if noun == "locus" else f"{noun}s"
    return f"{number:,} {noun if number == 1 else plural}"

"""Detecting a table's delimiter, and rewriting its lines as unquoted, tab-separated ones."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.text.lines import Line

DELIMITERS = (b"\t", b";", b",", b"|", b" ")  # in order of preference; a space is any white space
_MAX_LINES_IN_CELL = 20
_MIN_TABBED_LINE_SHARE = 0.7  # if this share of lines hold a tab, it is the delimiter
_BLANK_CHARACTERS = b"\x1a \t"  # white space, and the end-of-file mark of DOS
# A whole quoted cell, which may span several lines.
_QUOTED_CELL = re.compile(rb'"(?<![^\t,;| \n]")(?:[^"]++|"")*+"')

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


def is_comment(line: bytes) -> bool:
    return line.lstrip(b' "').startswith((b"#", b"!", b"//"))


def find_delimiter(lines: list[bytes]) -> bytes:
    """Return the delimiter that splits the most lines into the same number of fields.

    The header may be one field short, as R writes it.
    """
    text = b"\n".join(line for line in lines if not is_comment(line))
    sample = _QUOTED_CELL.sub(b"x", text).split(b"\n") if text else lines

    def agreement(delimiter: bytes) -> float:
        """Score a delimiter by the share of lines that agree. A sure tab scores above 1."""
        if delimiter == b" ":
            counts = [len(line.split()) for line in sample]
        else:
            counts = [line.count(delimiter) + 1 for line in sample]
        if delimiter == b"\t" and sum(
            count > 1 for count in counts
        ) >= _MIN_TABBED_LINE_SHARE * len(counts):
            return 0 if _mixes_tabs_and_spaces(lines) else 2  # tabs are never there by chance
        usual_width = most_common(counts)
        first = counts.index(usual_width)
        short_header = first > 0 and counts[first - 1] == usual_width - 1 > 1
        return (counts.count(usual_width) + short_header) / len(counts) if usual_width > 1 else 0

    return max(DELIMITERS, key=agreement) if sample else b"\t"


def _mixes_tabs_and_spaces(lines: list[bytes]) -> bool:
    """Return whether the header and rows line up only if both spaces and tabs split fields."""
    start = next(k for k, line in enumerate([*lines, b""]) if not is_comment(line))
    for rows in (lines[start:], lines[max(start - 1, 0) :]):
        tabs = [line.strip().count(b"\t") for line in rows]
        if rows and max(tabs) > min(tabs) + 1 and len({len(line.split()) for line in rows}) == 1:
            return True
    return False


def most_common(counts: list[int]) -> int:
    """Return the mode. Ties go to the later value, since titles and short headers come first."""
    return Counter(reversed(counts)).most_common(1)[0][0]


def to_tab_separated(lines: Iterable[Line], delimiter: bytes, path: PathLike) -> Iterator[Line]:
    """Yield the non-blank numbered lines, without quotes and with tabs between the fields."""
    source = iter(lines)
    for number, line in source:
        if delimiter == b" ":
            line = line.strip().replace(b"\t", b" ")
        if b'"' in line:
            line = _unquote(line, source, delimiter, f"{path}, line {number}")
        else:
            line = _replace_delimiter(line, delimiter)
        if line[:1].strip(_BLANK_CHARACTERS) or line.strip(_BLANK_CHARACTERS):
            yield number, line


def _replace_delimiter(text: bytes, delimiter: bytes) -> bytes:
    """Turn the delimiters of unquoted text into tabs, and any other tabs into spaces."""
    if delimiter == b" " and b"  " in text:
        text = re.sub(rb" +", b" ", text)
    return text if delimiter == b"\t" else text.replace(b"\t", b" ").replace(delimiter, b"\t")


def _unquote(line: bytes, more: Iterator[Line], delimiter: bytes, where: str) -> bytes:
    """Return a line with quotes as a tab-separated one, taking `more` lines if a cell spans them.

    Only the part up to the last quote goes through the slow CSV parser.
    """
    if line.startswith((b"#", b"!")) and line.count(b'"') % 2:
        return _replace_delimiter(line, delimiter)
    for _ in range(_MAX_LINES_IN_CELL):
        end = line.find(delimiter, line.rindex(b'"'))
        end = len(line) if end < 0 else end
        # The appended $ survives as a cell of its own only if every quote was closed.
        text = (line[:end] + delimiter + b"$").decode()
        cells = next(csv.reader([text], delimiter=delimiter.decode(), skipinitialspace=True))
        if len(cells) > 1 and cells[-1] == "$":
            head = "\t".join(cell.replace("\t", " ") for cell in cells[:-1])
            return head.encode() + _replace_delimiter(line[end:], delimiter)
        _, continuation = next(more, (0, b""))
        line += b" " + continuation
    raise InputError(f'{where}: a quote (") is never closed. Close or remove it.')

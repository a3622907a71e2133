"""Finding a table's delimiter, and rewriting its lines as plain tab-separated ones."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers import limits

DELIMITERS = (b"\t", b";", b",", b"|", b" ")  # in order of preference; a space is any white space
_LONGEST_CELL_LINES = 20
_QUOTED = re.compile(
    rb'"(?<![^\t,;| \n]")(?:[^"]++|"")*+"'
)  # a whole cell, perhaps of several lines

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


def is_comment(line: bytes) -> bool:
    return line.lstrip(b' "').startswith((b"#", b"!", b"//"))


def find_delimiter(lines: list[bytes]) -> bytes:
    """The one that splits the most lines alike. A header may be one field short, as R writes it."""
    text = b"\n".join(line for line in lines if not is_comment(line))
    sample = _QUOTED.sub(b"x", text).split(b"\n") if text else lines

    def agreement(delimiter: bytes) -> float:
        if delimiter == b" ":
            counts = [len(line.split()) for line in sample]
        else:
            counts = [line.count(delimiter) + 1 for line in sample]
        if delimiter == b"\t" and sum(count > 1 for count in counts) >= 0.7 * len(counts):
            return 0 if _tabs_and_spaces(lines) else 2  # tabs are never there by chance
        usual = commonest(counts)
        first = counts.index(usual)
        short = first > 0 and counts[first - 1] == usual - 1 > 1
        return (counts.count(usual) + short) / len(counts) if usual > 1 else 0

    return max(DELIMITERS, key=agreement) if sample else b"\t"


def _tabs_and_spaces(lines: list[bytes]) -> bool:
    """Whether the header and the rows line up only if spaces separate fields as well as tabs."""
    start = next(k for k, line in enumerate([*lines, b""]) if not is_comment(line))
    for rows in (lines[start:], lines[max(start - 1, 0) :]):
        tabs = [line.strip().count(b"\t") for line in rows]
        if rows and max(tabs) > min(tabs) + 1 and len({len(line.split()) for line in rows}) == 1:
            return True
    return False


def commonest(counts: list[int]) -> int:
    """Ties go to the later value, since titles and short headers come first."""
    return Counter(reversed(counts)).most_common(1)[0][0]


def tabulate(
    lines: Iterable[tuple[int, bytes]], delimiter: bytes, path: PathLike
) -> Iterator[tuple[int, bytes]]:
    """Numbered lines, without quotes and with tabs between the fields; blank ones left out."""
    source = iter(lines)
    for number, line in source:
        if delimiter == b" ":
            line = line.strip().replace(b"\t", b" ")
        if b'"' in line:
            line = _unquote(line, source, delimiter, f"{path}, line {number}")
        else:
            line = _retab(line, delimiter)
        if line[:1].strip(b"\x1a \t") or line.strip(b"\x1a \t"):
            yield number, line


def _retab(text: bytes, delimiter: bytes) -> bytes:
    if delimiter == b" " and b"  " in text:
        text = re.sub(rb" +", b" ", text)
    return text if delimiter == b"\t" else text.replace(b"\t", b" ").replace(delimiter, b"\t")


def _unquote(line: bytes, more: Iterator[tuple[int, bytes]], delimiter: bytes, where: str) -> bytes:
    """Only the part up to the last quote needs the slow parser."""
    if line.startswith((b"#", b"!")) and line.count(b'"') % 2:
        return _retab(line, delimiter)
    for _ in range(_LONGEST_CELL_LINES):
        end = line.find(delimiter, line.rindex(b'"'))
        end = len(line) if end < 0 else end
        # The closing mark survives as a cell of its own only if every quote was closed.
        text = (line[:end] + delimiter + b"$").decode()
        cells = next(csv.reader([text], delimiter=delimiter.decode(), skipinitialspace=True))
        if len(cells) > 1 and cells[-1] == "$":
            head = "\t".join(cell.replace("\t", " ") for cell in cells[:-1])
            return head.encode() + _retab(line[end:], delimiter)
        line += b" " + next(more, (0, b""))[1]
    raise InputError(f'{where}: a quote (") is never closed. Close or remove it.')

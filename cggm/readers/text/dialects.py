"""Each kind of table file as numbered, tab-separated lines, without its wrapping."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers.text.delimiters import find_delimiter, is_comment, tabulate
from cggm.readers.text.excel import read_sheet
from cggm.readers.text.lines import first_bytes, read_lines

Line = tuple[int, bytes]
SAMPLE_LINES = 60


def table_lines(
    path: PathLike, choose: Callable[[list[bytes]], bytes] = find_delimiter
) -> tuple[Iterator[Line], bytes]:
    """The lines that are not blank, and the delimiter that `choose` found in the first."""
    start = first_bytes(path)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file. Save it as .xlsx or as text.")
    if start.startswith(b"PK\x03\x04"):
        return (line for line in enumerate(read_sheet(path), 1) if line[1].strip()), b"\t"

    lines: Iterator[Line] = enumerate(read_lines(path), 1)
    first = head(lines)
    if first and (hint := re.fullmatch(rb'"?sep=(\t|[ -!#-~])"?\s*', first[0][1], re.I)):
        delimiter, first = hint[1], first[1:]
    else:
        delimiter = choose([line for _, line in first if line.strip()])
    lines = tabulate(chain(first, lines), delimiter, path)
    if first and re.match(rb'"?#1\.[23]\b', first[0][1]):
        lines = _gct(lines, path)
    elif any(line.lstrip(b'"').startswith(b"!series_matrix_table_begin") for _, line in first):
        lines = _geo(lines, path)
    return lines, delimiter


def head(lines: Iterable[Line]) -> list[Line]:
    """Lines from the start, up to a fair sample of those that hold data."""
    taken, count = [], 0
    for line in lines:
        taken.append(line)
        count += bool(line[1].strip(b" \t,;")) and not is_comment(line[1])
        if count == SAMPLE_LINES or len(taken) == 100_000:
            break
    return taken


def _gct(lines: Iterator[Line], path: PathLike) -> Iterator[Line]:
    """The second line gives the rows and samples; in 1.3 also the annotation columns and rows."""
    number, line = next(islice(lines, 1, None), (2, b""))
    sizes = line.split()
    if len(sizes) not in (2, 4) or not all(size.isdigit() and len(size) < 10 for size in sizes):
        raise InputError(f"{path}, line {number}: a GCT file gives its size here. Export it again.")
    yield from islice(lines, 1)
    rows = 0
    for row in islice(lines, int(sizes[3]) if len(sizes) == 4 else 0, None):
        rows += not is_comment(row[1])
        yield row
    if rows != int(sizes[0]):
        raise InputError(
            f"{path}, line {number}: it promises {int(sizes[0]):,} rows, but {rows:,} follow. "
            "Copy the file again, or correct that line if you changed the rows."
        )


def _geo(lines: Iterator[Line], path: PathLike) -> Iterator[Line]:
    for number, line in lines:
        if line.startswith(b"!series_matrix_table_end"):
            return
        if not line.startswith(b"!"):
            yield number, line
    raise InputError(f"{path}: no !series_matrix_table_end, so it is cut short. Download it again.")

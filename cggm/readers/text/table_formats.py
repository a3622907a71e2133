"""Reading delimited text, Excel, Parquet, GCT and GEO series matrices as tab-separated lines."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers.text.delimiters import find_delimiter, is_comment, to_tab_separated
from cggm.readers.text.excel import read_sheet
from cggm.readers.text.lines import Line, first_bytes, read_lines
from cggm.readers.text.parquet import read_parquet

SNIFFED_LINES = 60  # data lines from which a table's delimiter and width are inferred
_MAX_LEADING_LINES = 100_000  # how far to look for them, among comments and blank lines
_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"
_ZIP_MAGIC = b"PK\x03\x04"  # an .xlsx file is a zip archive
_PARQUET_MAGIC = b"PAR1\x15"  # with the byte after it, since PAR1 is also a gene
_EXCEL_DELIMITER_HINT = re.compile(rb'"?sep=(\t|[ -!#-~])"?\s*', re.I)
_DELIMITER_NAMES = {b"\t": "tab", b",": "comma", b";": "semicolon", b" ": "space"}
_GCT_VERSION = re.compile(rb'"?#1\.[23]\b')


def table_lines(
    path: PathLike, choose_delimiter: Callable[[list[bytes]], bytes] = find_delimiter
) -> tuple[Iterator[Line], bytes]:
    """Return a table's non-blank lines, numbered and tab-separated, and its original delimiter.

    `choose_delimiter` is given the leading lines, unless the file states its own delimiter.
    """
    magic = first_bytes(path)
    if magic.startswith(_OLD_EXCEL_MAGIC):
        raise InputError(f"{path}: an old or encrypted Excel file. Save it as .xlsx or as text.")
    if magic.startswith(_ZIP_MAGIC):
        rows = enumerate(read_sheet(path), 1)
        return ((number, row) for number, row in rows if row.strip()), b"\t"
    if magic.startswith(_PARQUET_MAGIC):
        return enumerate(read_parquet(path), 1), b"\t"

    lines: Iterator[Line] = enumerate(read_lines(path), 1)
    leading = leading_lines(lines)
    if hint := _EXCEL_DELIMITER_HINT.fullmatch(_first_text(leading)):
        delimiter, leading = hint[1], leading[1:]
    else:
        delimiter = choose_delimiter([line for _, line in leading if line.strip()])
    lines = to_tab_separated(chain(leading, lines), delimiter, path)
    if _GCT_VERSION.match(_first_text(leading)):
        lines = _gct_table(lines, path)
    elif any(line.lstrip(b'"').startswith(b"!series_matrix_table_begin") for _, line in leading):
        lines = _geo_table(lines, path)
    return lines, delimiter


def table_form(path: PathLike, delimiter: bytes) -> str:
    """Describe the form of a file in which `table_lines` found this delimiter."""
    if first_bytes(path).startswith(_ZIP_MAGIC):
        return "an Excel sheet"
    if first_bytes(path).startswith(_PARQUET_MAGIC):
        return "a Parquet table"
    return f"{_DELIMITER_NAMES.get(delimiter, repr(delimiter.decode()))}-separated"


def _first_text(lines: list[Line]) -> bytes:
    return next((text for _, text in lines), b"")


def leading_lines(lines: Iterable[Line]) -> list[Line]:
    """Take lines from the start, until `SNIFFED_LINES` of them hold data."""
    taken, count = [], 0
    for number, line in lines:
        taken.append((number, line))
        count += bool(line.strip(b" \t,;")) and not is_comment(line)
        if count == SNIFFED_LINES or len(taken) == _MAX_LEADING_LINES:
            break
    return taken


def _gct_table(lines: Iterator[Line], path: PathLike) -> Iterator[Line]:
    """Yield the header and data rows of a GCT file, and check their number.

    The second line counts the rows and samples, and in version 1.3 also the annotation columns and
    rows.
    """
    number, line = next(islice(lines, 1, None), (2, b""))
    sizes = line.split()
    if len(sizes) not in (2, 4) or not all(size.isdigit() and len(size) < 10 for size in sizes):
        raise InputError(f"{path}, line {number}: a GCT file gives its size here. Export it again.")
    promised_rows = int(sizes[0])
    annotation_rows = int(sizes[3]) if len(sizes) == 4 else 0
    yield from islice(lines, 1)  # the header
    rows = 0
    for row_number, row in islice(lines, annotation_rows, None):
        rows += not is_comment(row)
        yield row_number, row
    if rows != promised_rows:
        raise InputError(
            f"{path}, line {number}: it promises {promised_rows:,} rows, but {rows:,} follow. "
            "Copy the file again, or correct that line if you changed the rows."
        )


def _geo_table(lines: Iterator[Line], path: PathLike) -> Iterator[Line]:
    """Yield the table of a GEO series matrix file, without its metadata lines."""
    for number, line in lines:
        if line.startswith(b"!series_matrix_table_end"):
            return
        if not line.startswith(b"!"):
            yield number, line
    raise InputError(f"{path}: no !series_matrix_table_end, so it is cut short. Download it again.")

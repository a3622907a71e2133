"""Reading a sheet of an Excel workbook (.xlsx) as tab-separated lines."""

import datetime
import logging
import re
import warnings
from typing import Any

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers import limits

log = logging.getLogger(__name__)

_EXTRA_ROWS = 100_000  # allowed beyond the limit on genes, for titles and blank rows


def read_sheet(path: PathLike) -> list[bytes]:
    """Return the lines of the first visible sheet that holds a table, warning if others do."""
    import openpyxl

    try:
        with open(path, "rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which we do not read
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            tables = {
                sheet.title: rows
                for sheet in sheets
                if sheet.sheet_state == "visible" and (rows := _sheet_lines(sheet, path))
            }
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(
            f"{path}: a zip archive, but not a workbook that can be read ({error}). "
            "Unpack it, or save the table as text."
        ) from None
    if len(tables) > 1:
        log.warning(
            f"{path}: {len(tables)} sheets hold tables; only {next(iter(tables))!r} was read."
        )
    return next(iter(tables.values()), [])


def _sheet_lines(sheet: Any, path: PathLike) -> list[bytes]:
    """Return a sheet's rows, padded to one width, or an empty list if it holds no table."""
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = []
    for row in sheet.iter_rows(values_only=True):
        rows.append("\t".join(map(_cell_text, row)).rstrip("\t"))
        limits.refuse_above(len(rows), limits.GENES + _EXTRA_ROWS, "rows", path)
    if sum("\t" in row.lstrip("\t") for row in rows) < 2:
        return []
    width = max(row.count("\t") for row in rows)
    return [(row + "\t" * (width - row.count("\t"))).encode() for row in rows]


def _cell_text(value: Any) -> str:
    """Return a cell's value as text on one line. A date is written without its midnight."""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, str):
        return re.sub(r"[\t\r\n\xa0]", " ", value)
    return "" if value is None else str(value)

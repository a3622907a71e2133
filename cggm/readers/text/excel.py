"""An Excel workbook's sheet as tab-separated lines."""

import datetime
import logging
import re
import warnings
from typing import Any

from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers import limits

log = logging.getLogger(__name__)


def read_sheet(path: PathLike) -> list[bytes]:
    """The first visible sheet that holds a table."""
    import openpyxl

    try:
        with open(path, "rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which we do not read
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            tables = {
                s.title: rows
                for s in sheets
                if s.sheet_state == "visible" and (rows := _lines(s, path))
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


def _lines(sheet: Any, path: PathLike) -> list[bytes]:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = []
    for row in sheet.iter_rows(values_only=True):
        rows.append("\t".join(map(_text, row)).rstrip("\t"))
        limits.refuse_above(len(rows), limits.GENES + 100_000, "rows", path)
    if sum("\t" in row.lstrip("\t") for row in rows) < 2:
        return []
    width = max(row.count("\t") for row in rows)
    return [(row + "\t" * (width - row.count("\t"))).encode() for row in rows]


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, str):
        return re.sub(r"[\t\r\n\xa0]", " ", value)
    return "" if value is None else str(value)

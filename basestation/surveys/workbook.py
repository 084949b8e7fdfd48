"""The sheets of an xlsx workbook as grids, with each cell as its owner sees it."""

import io
import re
import warnings
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from basestation.errors import InputError
from basestation.surveys.grid import Grid, Row
from basestation.surveys.limits import MOST_COLUMNS
from basestation.surveys.report import listed, quoted

MOST_SHEET_ROWS = 2**20  # Excel's own limit.
MOST_CELLS = 50_000_000  # Empty ones count, as openpyxl fills every row up to its last.


def workbook_grids(data: bytes, source: str, sheet: str | None) -> list[Grid]:
    """The sheet that was named, or else every visible one."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # They concern styles and extensions, not cells.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    except Exception as error:  # openpyxl has no error class of its own for a damaged file.
        raise InputError(f"{source}: cannot be read as an xlsx workbook: {quoted(error)}") from None
    if sheet is None:
        sheets = [each for each in book.worksheets if each.sheet_state == "visible"]
    else:
        sheets = [
            each for each in book.worksheets if each.title.strip().casefold() == sheet.strip().casefold()
        ]
    if not sheets:
        titles = listed(each.title for each in book.worksheets)
        raise InputError(f"{source}: --sheet must name one of its sheets: {titles}")
    return [
        Grid(source, f"in sheet {quoted(each.title)}", partial(_rows, each, source), row_word="row")
        for each in sheets
    ]


def _rows(sheet: Any, source: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some writers declare too small a range, which would hide rows.
    spanned = 0
    try:
        for number, row in enumerate(sheet.iter_rows(), 1):
            spanned += len(row)
            if number > MOST_SHEET_ROWS or spanned > MOST_CELLS:
                raise ValueError(f"over {MOST_SHEET_ROWS:,} rows or {MOST_CELLS:,} cells")
            cells = [_text(cell) for cell in row[:MOST_COLUMNS]]
            if any(cells):
                yield number, cells
    except Exception as error:
        raise InputError(f"{source}: sheet {quoted(sheet.title)} cannot be read: {quoted(error)}") from None


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    style = cell.number_format or ""
    # A quoted or escaped percent sign is only a label, and does not scale the number.
    if "%" in style and "%" in re.sub(r'"[^"]*"|\\.', "", style):
        return _plain(f"{Decimal(repr(value)).scaleb(2):f}") + "%"
    if isinstance(value, int) or value.is_integer():
        return str(int(value)).zfill(len(style) if set(style) == {"0"} else 0)
    return _plain(repr(value))


def _plain(number: str) -> str:
    """A fourth decimal keeps 1.234 from being taken for thousands."""
    return number + "0" if number[-4:-3] == "." and number[-3:].isdigit() else number

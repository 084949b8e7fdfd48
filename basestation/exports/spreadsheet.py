"""CSV in which users' text stays text when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable

# Some spreadsheets also take the full-width forms as the start of a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")
# A spreadsheet would turn room 3.10 into 3.1, and 1-2 into a date.
_LOOKS_LIKE_A_NUMBER = re.compile(r"[\s(]*[.,]?\d[\d\s.,:/%()eE+-]*")


def sensor_cell(name: str | None, node: str) -> str:
    """What a sensor is called, in a form that stays text. A bare id such as 01e3 would become 1000."""
    if not name:
        return f"Node {node}"
    return f"'{name}" if _LOOKS_LIKE_A_NUMBER.fullmatch(name) else name


def csv_cell(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would run. Not for negative numbers."""
    runs = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if runs else text


def as_written(cell: str) -> str:
    """Undoes `csv_cell`."""
    return cell[1:] if cell and csv_cell(cell[1:]) == cell else cell


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Text is quoted, so that a spreadsheet that splits on semicolons finds no new cell inside a name."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    careful = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        cells = [csv_cell(cell) if isinstance(cell, str) else cell for cell in row]
        splits = any(isinstance(cell, str) and any(mark in cell for mark in ";\t\r") for cell in cells)
        (careful if splits else writer).writerow(cells)
    return out.getvalue()


def decimal_comma_text(rows: Iterable[Iterable[object]]) -> str:
    """For a spreadsheet in a language that writes 21,5. It then expects semicolons between cells."""

    def written(cell: object) -> object:
        if isinstance(cell, float):
            return str(cell).replace(".", ",")
        return csv_cell(cell) if isinstance(cell, str) else cell

    out = io.StringIO()
    csv.writer(out, delimiter=";", lineterminator="\n").writerows(map(written, row) for row in rows)
    return out.getvalue()

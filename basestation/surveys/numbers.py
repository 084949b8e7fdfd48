"""Numbers as people write them. A mark that could be decimal or thousands is settled by the whole table."""

import re
from array import array
from collections.abc import Sequence
from functools import lru_cache
from math import inf, nan

import numpy as np
from numpy.typing import NDArray

from basestation.errors import InputError
from basestation.surveys.grid import Grid, clean
from basestation.surveys.options import DecimalMark
from basestation.surveys.report import quoted

Floats = NDArray[np.float64]

# What the spelling of one cell shows.
PERCENT, DECIMAL_POINT, DECIMAL_COMMA, UNSURE_POINT, UNSURE_COMMA = 1, 2, 4, 8, 16

NO_VALUE = frozenset(
    (
        "",
        "-",
        "--",
        "–",
        "—",
        "?",
        "n/a",
        "n.a.",
        "na",
        "nan",
        "null",
        "none",
        "unknown",
        "\\n",
        "#n/a",
        "#div/0!",
    )
)
_INFINITE = ("inf", "infinite", "infinity", "∞")
_PLAIN = re.compile(r"[-+]?(?:[0-9]+([.,])?[0-9]*|([.,])[0-9]+)(?:e[-+]?[0-9]+)?")
_UNSURE = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,'\u2019\s])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]*)?")
_LONGEST_NUMBER = 100
# The full-width forms, and the minus sign of typesetting.
_TO_ASCII = {0xFF00 + offset: 0x20 + offset for offset in range(1, 95)} | {0x2212: ord("-")}
_SIMPLE = re.compile(r"[0-9]{1,20}\.[0-9]{4,20}").fullmatch


@lru_cache(maxsize=4096)
def parse(cell: str) -> tuple[float, int] | None:
    """A value and what its spelling shows; NaN for no value, and None for what is not a number."""
    if _SIMPLE(cell):  # Long decimals seldom repeat, so the cache is no help with them.
        return float(cell), DECIMAL_POINT
    text = clean(cell).translate(_TO_ASCII).lower().removeprefix("'").removesuffix("dbm").rstrip()
    if text in NO_VALUE:
        return nan, 0
    if text in _INFINITE:
        return inf, 0
    if len(text) > _LONGEST_NUMBER:
        return None
    shows = PERCENT if "%" in (text[0], text[-1]) else 0
    text = (text[1:] if text[0] == "%" else text.removesuffix("%")).strip()  # Turkish writes %85.
    if plain := _PLAIN.fullmatch(text):
        marks = (UNSURE_POINT, UNSURE_COMMA) if _UNSURE.fullmatch(text) else (DECIMAL_POINT, DECIMAL_COMMA)
        if mark := plain[1] or plain[2]:
            shows |= marks[mark == ","]
        return float(text.replace(",", ".")), shows
    if grouped := _GROUPED.fullmatch(text):
        if mark := grouped[2] or {".": ",", ",": "."}.get(grouped[1]):
            shows |= DECIMAL_COMMA if mark == "," else DECIMAL_POINT
        return float(text.replace(grouped[1], "").replace(",", ".")), shows
    return None


def is_number(cell: str) -> bool:
    parsed = parse(cell)
    return parsed is not None and parsed[0] == parsed[0]


class NumberColumn:
    """The cells of one column, held compactly until all have been seen."""

    def __init__(self, grid: Grid, label: str, lines: Sequence[int]) -> None:
        self.grid = grid
        self.label = label
        self._lines = lines
        self._values = array("d")
        self._shows = array("B")

    def add(self, cell: str, line: int) -> None:
        parsed = parse(cell)
        if parsed is None:
            raise InputError(f"{self.grid.at(line)}: {quoted(cell.strip())} in {self.label} is not a number")
        self._values.append(parsed[0])
        self._shows.append(parsed[1])

    @property
    def as_decimals(self) -> Floats:
        """Every unsure mark taken as decimal, which is right where thousands are out of range."""
        return np.array(self._values)

    def showing(self, what: int) -> NDArray[np.bool_]:
        return np.asarray(np.frombuffer(self._shows, np.uint8) & what != 0)

    def with_mark(self, mark: DecimalMark | None) -> Floats:
        """For a column that may hold thousands."""
        values = self.as_decimals
        if mark is None:
            self.refuse(
                self.showing(UNSURE_POINT | UNSURE_COMMA),
                "is written so that its mark may be decimal or thousands; "
                "settle it with --decimal point or --decimal comma",
            )
        thousands = self.showing(UNSURE_COMMA if mark == "point" else UNSURE_POINT)
        values[thousands] = np.round(values[thousands] * 1000)
        return values

    def refuse(self, wrong: NDArray[np.bool_], cause: str) -> None:
        """Stop at the first cell that is wrong, if there is one."""
        if wrong.any():
            index = int(wrong.argmax())
            value, shows = self._values[index], self._shows[index]
            text = f"{value:.3f}" if shows & (UNSURE_POINT | UNSURE_COMMA) else f"{value:.10g}"
            text = text.replace(".", ",") if shows & (DECIMAL_COMMA | UNSURE_COMMA) else text
            sign = "%" if shows & PERCENT else ""
            place = self.grid.at(self._lines[index])
            raise InputError(f"{place}: {text}{sign} in {self.label} {cause}")


def decimal_mark(columns: Sequence[NumberColumn], given: DecimalMark | None) -> DecimalMark | None:
    """The mark that the table uses, or None where it shows neither or both."""
    if given:
        return given
    point, comma = (
        any(each.showing(mark).any() for each in columns) for mark in (DECIMAL_POINT, DECIMAL_COMMA)
    )
    if point != comma:
        return "point" if point else "comma"
    # Where the comma is decimal, spreadsheets separate cells with semicolons instead.
    return "point" if not point and columns and columns[0].grid.delimiter == "," else None

"""Rows of text cells, and the ways in which a text file can be cut into them."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

from basestation.errors import InputError
from basestation.surveys.limits import MOST_LINE_CHARACTERS
from basestation.surveys.report import Report, quoted
from basestation.text import decode

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

HEAD_ROWS = 200
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+(?: ?%| [(\[][^\s)\]]*[)\]])?)')
_RULES = " \t\xa0-=+:"  # What empty rows and the line under a header are made of.
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))


@dataclass(frozen=True)
class Grid:
    source: str
    layout: str
    rows: Callable[[], Iterator[Row]]
    """Every row that is not empty."""
    delimiter: str | None = None
    """A space stands for any gap, where an empty cell leaves no trace."""
    row_word: str = "line"

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, with clean cells and no empty ones at the end."""
        rows = []
        # A wrong guess at the delimiter may fail. The right one fails again, aloud, when it is read.
        with suppress(QuoteError):
            for line, cells in islice(self.rows(), HEAD_ROWS):
                rows.append((line, trimmed(cells)))
        return [row for row in rows if row[1]]

    @cached_property
    def usual_width(self) -> tuple[int, int]:
        """The commonest number of cells above one in the head, and the number of rows that have it."""
        widths = Counter(len(cells) for _, cells in reversed(self.head) if len(cells) > 1)
        return widths.most_common(1)[0] if widths else (1, 0)

    def at(self, line: int) -> str:
        return f"{self.source}, {self.row_word} {line}"


class QuoteError(InputError):
    """A quotation mark that would swallow the rows after it."""


def clean(cell: str) -> str:
    """Without stray spaces, or the wrapping that makes a spreadsheet keep a cell as text."""
    cell = cell.translate(_INVISIBLE).strip()
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1].strip()
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell


def trimmed(cells: list[str]) -> list[str]:
    cells = [clean(cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_comment(cells: list[str]) -> bool:
    """`#7` may be an id, so a comment has a space after its mark, or stands alone."""
    first = cells[0].lstrip()
    if not first.startswith(("#", "//")):
        return False
    return first.lstrip("#/")[:1] in ("", " ") or len(trimmed(cells)) == 1


def read_text(data: bytes, source: str, encoding: str | None, report: Report) -> str:
    """The text, with every line ending in a line feed."""
    text, name, guessed = decode(data, source, encoding)
    if guessed:
        example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[_first_beyond_ascii(text) :][:100])
        report.warnings.append(
            f"Not UTF-8, so read as {name}; if {quoted(example[0] if example else '')} looks wrong, "
            "save the file as UTF-8 or give --encoding."
        )
    if not text or text.isspace():
        raise InputError(f"{source}: is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _first_beyond_ascii(text: str) -> int:
    found = re.search(r"[^\x00-\x7f]", text)
    return max(0, found.start() - 20) if found else 0


def text_grids(text: str, source: str) -> list[Grid]:
    """One grid for each delimiter, with the least likely to occur by chance first."""
    grids = [
        Grid(source, f"separated by {name}", partial(_delimited, text, source, delimiter), delimiter)
        for delimiter, name in _DELIMITERS.items()
    ]
    spaced = [partial(_spaced, text, source, split) for split in (_words, _WIDE_GAP.split)]
    return grids + [Grid(source, "separated by spaces", rows, " ") for rows in spaced]


def _lines(text: str, source: str) -> Iterator[tuple[int, str]]:
    """Lines that hold something, cut a piece at a time so that memory does not grow with their number."""
    start, number = 0, 1
    while start < len(text):
        end = start + MOST_LINE_CHARACTERS + 1
        end = len(text) if end > len(text) else text.rfind("\n", start, end)
        if end < 0:
            raise InputError(
                f"{source}, line {number}: is over the limit of {MOST_LINE_CHARACTERS:,} characters"
            )
        piece = text[start:end]
        if not piece.isspace():
            yield from (pair for pair in enumerate(piece.split("\n"), number) if pair[1])
        start, number = end + 1, number + piece.count("\n") + 1


def _delimited(text: str, source: str, delimiter: str) -> Iterator[Row]:
    lines = _lines(text, source)
    blank = f'{delimiter}{_RULES}"'
    for number, line in lines:
        if not line.strip(blank):
            continue
        if '"' not in line or line.startswith("# "):
            yield number, line.split(delimiter)
        else:
            yield number, _quoted_row(line, lines, delimiter, f"{source}, line {number}")


def _quoted_row(line: str, lines: Iterator[tuple[int, str]], delimiter: str, place: str) -> list[str]:
    def record() -> Iterator[str]:
        yield line + "\n"
        # The reader asks for more only inside quotes. A line break is fair there, but not a whole row.
        for _, more in lines:
            if more.partition('"')[0].count(delimiter) >= max(2, line.count(delimiter)):
                break
            yield more + "\n"
        raise csv.Error

    try:
        return next(csv.reader(record(), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise QuoteError(f"{place}: a quotation mark is opened and not closed") from None


def _words(line: str) -> list[str]:
    """A unit stays with the word before it, as in `PDR (%)` and `85 %`."""
    if not any(mark in line for mark in '"%(['):
        return line.split()
    return [inside or word for inside, word in _WORD.findall(line)]


def _spaced(text: str, source: str, split: Callable[[str], list[str]]) -> Iterator[Row]:
    for number, line in _lines(text, source):
        if line.strip(_RULES) and (line := line.strip()):
            yield number, split(line)

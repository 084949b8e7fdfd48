"""Column headings as people write them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from basestation.surveys.grid import Grid, Row, is_comment

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_WORDS = re.compile(r"%|[^\W_]+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_LONGEST_HEADING = 80
_UNITS = frozenset(
    ("%", "percent", "ratio", "db", "dbm", "cm", "mm", "km", "m", "ft", "mah", "ah", "v", "uc", "μc")
)


class Heading(NamedTuple):
    words: tuple[str, ...]
    bracketed: tuple[str, ...]

    @property
    def key(self) -> str:
        """The same for `numTxPackets`, `NUM_TX_PACKETS` and `Num tx packets`."""
        return "".join(self.words)


@lru_cache(maxsize=1024)
def heading(cell: str) -> Heading:
    if len(cell) > _LONGEST_HEADING:
        return Heading((), ())
    text = _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKC", cell)).casefold().replace("μ", "u")
    inside = " ".join(_BRACKETS.findall(text))
    return Heading(tuple(_WORDS.findall(_BRACKETS.sub(" ", text))), tuple(_WORDS.findall(inside)))


def spellings(stems: str, before: str = "", after: str = "") -> frozenset[str]:
    """Every stem, alone and with any one of the words that may come before and after it."""
    return frozenset(
        start + stem + end
        for stem in stems.split()
        for start in ("", *before.split())
        for end in ("", *after.split())
    )


def matching(keys: Iterable[str], vocabulary: Mapping[str, frozenset[str]]) -> dict[str, list[int]]:
    """For each role, the columns whose heading is one of its spellings."""
    found: dict[str, list[int]] = {}
    for index, key in enumerate(keys):
        for role, known in vocabulary.items():
            if key in known:
                found.setdefault(role, []).append(index)
    return found


def as_header(grid: Grid, row: Row) -> list[str]:
    """A header is often written as a comment, whose mark is no column."""
    cells = row[1]
    return cells[1:] if grid.delimiter == " " and is_comment(cells) and not cells[0].strip("#/") else cells


def with_units(grid: Grid, header: list[str], line: int) -> tuple[list[str], int]:
    """The header with any row of units under it folded in, and the line at which the data may start."""
    below, cells = next((row for row in grid.head if row[0] > line), (line, []))
    units = [cell.strip("()[] -").casefold() for cell in cells]
    if not _UNITS.intersection(units) or not _UNITS.union(("", "id", "text")).issuperset(units):
        return header, line + 1
    if grid.delimiter == " " and len(units) != len(header):
        return header, line + 1
    units += [""] * len(header)
    merged = [
        f"{cell} ({unit})" if unit in _UNITS else cell for cell, unit in zip(header, units, strict=False)
    ]
    return merged, below + 1

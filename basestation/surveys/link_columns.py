"""Finds the header of a link table, and what each column is for."""

import re
from dataclasses import dataclass, replace
from itertools import combinations

from basestation.errors import InputError
from basestation.surveys.foreign import unknown_format
from basestation.surveys.grid import Grid, Row, is_comment
from basestation.surveys.headings import as_header, heading, with_units
from basestation.surveys.limits import MOST_COLUMNS
from basestation.surveys.link_roles import (
    MEASURES,
    RATE_OR_COUNT,
    best_measure,
    candidate_roles,
    chosen_roles,
    is_complete,
    named_position,
    says_only_quality,
    says_percent,
)
from basestation.surveys.numbers import is_number, parse
from basestation.surveys.report import listed, quoted
from basestation.surveys.signal import signal_columns

_FLAGS = (
    "--delivery-column, --loss-column, --etx-column, or --attempts-column "
    "with --failures-column or --received-column"
)
_SPEAKS_OF_LOSS = re.compile(r"\b(?:(?i:loss|lost|etx|plr|error rate|failure rate)\b|PER\b|per\W*$)")
_SPEAKS_OF_ANOTHER = re.compile(r"\b(?:rssi|lqi|snr|distance|cost|errors?|failures?)\b", re.IGNORECASE)
_SPEAKS_OF_DELIVERY = re.compile(r"\b(?:pdr|prr|delivery|reception|success)\b", re.IGNORECASE)


@dataclass(frozen=True)
class LinkColumns:
    grid: Grid
    header: list[str]
    """Empty where the table has none."""
    first_line: int
    width: int
    roles: dict[str, int]
    assumed: bool = False
    """Neither a heading nor a flag says what the measure is."""
    may_be_count: bool = False
    """A heading such as `loss`, beside a count of attempts, can be a rate or another count."""
    is_quality: bool = False
    """The heading says only `quality`, and no flag says that this is delivery."""
    is_matrix: bool = False

    @property
    def measure(self) -> str:
        return next(role for role in MEASURES if role in self.roles)

    @property
    def flag_value(self) -> str:
        """How a flag names the column of the measure."""
        index = self.roles[self.measure]
        word = self.header[index] if self.header else ""
        return "cells" if self.is_matrix else word if word.isidentifier() else str(index + 1)

    def label(self, role: str) -> str:
        if self.is_matrix:
            return {"from": "each row", "to": "each column"}.get(role, "the cells")
        index = self.roles[role]
        named = index < len(self.header) and self.header[index]
        return f"column {quoted(self.header[index]) if named else index + 1}"

    def says_percent(self, role: str) -> bool:
        return self.roles[role] < len(self.header) and says_percent(self.header[self.roles[role]])


def under_known_header(grids: list[Grid], named: dict[str, str]) -> LinkColumns | None:
    """`grids` are the sheets of a workbook, or the ways to cut up one text."""
    found = [columns for grid in grids if (columns := _with_header(grid, named))]
    if not found:
        return None
    if len(found) > 1 and found[0].grid.delimiter is None:
        sheets = " and ".join(columns.grid.layout for columns in found[:3])
        raise InputError(f"{found[0].grid.source}: has link tables {sheets}; choose one with --sheet")
    return next((each for each in found if each.grid.usual_width[0] == each.width), found[0])


def _fullest(grids: list[Grid]) -> Grid:
    tables = [grid for grid in grids if grid.usual_width[0] >= 3]
    if len(tables) > 1 and grids[0].delimiter is None:
        sheets = " and ".join(grid.layout for grid in tables[:3])
        raise InputError(f"{grids[0].source}: has tables {sheets}; choose one with --sheet")
    grids = tables or grids
    most = max(grid.usual_width[1] for grid in grids)
    return next(grid for grid in grids if grid.usual_width[1] * 2 >= most)


def _with_header(grid: Grid, named: dict[str, str]) -> LinkColumns | None:
    """The last row above the numbers that could be the header, as a title may come before it."""
    found: LinkColumns | None = None
    for position, row in enumerate(grid.head):
        header, first_line = with_units(grid, as_header(grid, row), row[0])
        if found and any(map(is_number, header[found.roles[found.measure] :][:1])):
            break
        if not 3 <= len(header) <= MOST_COLUMNS or header[0].startswith("{"):
            continue
        candidates = candidate_roles(header, named)
        if candidates is None or not is_complete(candidates):
            continue
        # A title can hold the same words as a header, but does not line up with the rows.
        if grid.delimiter == " " and len(header) != grid.usual_width[0]:
            continue
        columns = _described(grid, header, first_line, candidates, named, grid.at(row[0]))
        index = columns.roles[columns.measure]
        # A comment may name the columns with commas, above rows that are separated by spaces.
        if is_comment(row[1]) and {len(cells) for _, cells in grid.head[position + 1 :]} == {1}:
            continue
        below = [cells[index] for _, cells in grid.head[position + 1 :] if len(cells) > index]
        if parse(header[index]) is None and (not below or any(parse(cell) for cell in below)):
            found = columns
    return found


def named_header(grid: Grid, header: list[str], named: dict[str, str]) -> LinkColumns:
    """For a format that gives the names of its columns apart from its rows."""
    candidates = candidate_roles(header, named)
    if candidates is None or not is_complete(candidates):
        raise _unknown_header(grid.source, header, named)
    return _described(grid, header, 0, candidates, named, grid.source)


def _described(
    grid: Grid,
    header: list[str],
    first_line: int,
    candidates: dict[str, list[int]],
    named: dict[str, str],
    place: str,
) -> LinkColumns:
    columns = LinkColumns(grid, header, first_line, len(header), chosen_roles(candidates, header, place))
    if columns.measure in named:
        return columns
    title = header[columns.roles[columns.measure]]
    measure = heading(title)
    has_counts = candidates.keys() & {"attempts", "maybe attempts"} or {"packets", "count"} & {
        *measure.bracketed
    }
    return replace(
        columns,
        may_be_count=bool(has_counts) and measure.key in RATE_OR_COUNT and not says_percent(title),
        is_quality=says_only_quality(title),
    )


def without_known_header(grids: list[Grid], named: dict[str, str]) -> LinkColumns:
    grid = _fullest(grids)
    width = grid.usual_width[0]
    rows = [row for row in grid.head if len(row[1]) == width and not is_comment(row[1])]
    numbered = (row for row in rows if any(map(is_number, row[1][2:] or row[1])))
    first = next((row for row in numbered if not _ends_in_a_year(row[1], rows)), None)
    if first is None or width < 3:
        line, cells = (rows or grid.head or [(1, [])])[0]
        raise unknown_format(
            grid.at(line),
            f"found {listed(cells) or 'nothing'}, but a link table needs a sender, a receiver and a number "
            "on each row",
        )
    above = [(row[0], as_header(grid, row)) for row in grid.head if row[0] < first[0]]
    for line, cells in reversed(above):
        if _could_be_header(grid, cells, gap=first[0] - line > 1):
            raise _unknown_header(grid.at(line), cells, named)
    columns = _by_number(grid, first[0], named)
    refuse_if_titled_otherwise(columns, above)
    return columns


def refuse_if_titled_otherwise(columns: LinkColumns, above: list[Row]) -> None:
    """Numbers are not assumed to be delivery where the words above them speak of something else."""
    for line, cells in above if columns.assumed else ():
        text = " ".join(cells).replace("_", " ")
        another = None if _SPEAKS_OF_DELIVERY.search(text) else _SPEAKS_OF_ANOTHER.search(text)
        if word := _SPEAKS_OF_LOSS.search(text) or another:
            name = columns.flag_value
            raise InputError(
                f"{columns.grid.at(line)}: speaks of {word[0]!r} but is not a header; say what is in "
                f"{columns.label('delivery')} with --loss-column {name}, --etx-column {name}, "
                f"--delivery-column {name} or --signal"
            )


def _ends_in_a_year(cells: list[str], rows: list[Row]) -> bool:
    """Such as `Site survey 2024`, whose words are the ids of no other row."""
    is_year = re.fullmatch(r"(19|20)[0-9]{2}", cells[-1]) is not None
    return is_year and sum(bool(set(cells[:2]) & set(other[:2])) for _, other in rows) == 1


def _could_be_header(grid: Grid, cells: list[str], gap: bool) -> bool:
    """Words above the numbers are not passed over as a title if they might say what the numbers are."""
    if grid.delimiter != " ":
        return len(cells) >= 3 and parse(cells[-1]) is None and not cells[0].startswith("{")
    return len(cells) == grid.usual_width[0] and parse(cells[-1]) is None and not gap


def _unknown_header(place: str, header: list[str], named: dict[str, str]) -> InputError:
    for role, name in named.items():
        if not named_position(name, header, role):
            if role == "signal" and name in ("rssi", "lqi"):
                return InputError(
                    f"{place}: cannot tell which of {listed(header)} is {name.upper()}; give --signal-column"
                )
            return InputError(f"{place}: --{role}-column {quoted(name)} is not among {listed(header)}")
    candidates = candidate_roles(header, named) or {}
    needs = [
        f"the {what} (--{end}-column)"
        for end, what in (("from", "sender"), ("to", "receiver"))
        if end not in candidates
    ]
    signal = next((kind for kind in ("rssi", "lqi") if signal_columns(header, kind)), None)
    if best_measure(candidates) is None and signal and not needs:
        return InputError(
            f"{place}: has only {listed(header)}, and signal strength does not give delivery; "
            f"for an estimate, give --signal {signal}"
        )
    if best_measure(candidates) is None and not signal:
        needs.append(f"the measure of delivery ({_FLAGS})")
    if not needs:
        return InputError(f"{place}: the rows hold no numbers, or do not line up with {listed(header)}")
    return InputError(f"{place}: cannot tell which of {listed(header)} is {' or '.join(needs)}")


def _by_number(grid: Grid, first_line: int, named: dict[str, str]) -> LinkColumns:
    width = grid.usual_width[0]
    blank = [""] * width
    any_signal = named.get("signal") in ("rssi", "lqi")
    candidates = candidate_roles(blank, {k: v for k, v in named.items() if k != "signal" or not any_signal})
    if candidates is None:
        raise InputError(
            f"{grid.at(first_line)}: there is no header, so give columns by number, 1 to {width}"
        )
    rows = [row for row in grid.head if row[0] >= first_line]
    filled = [index for index in range(width) if any(any(cells[index : index + 1]) for _, cells in rows)]
    free = [index for index in filled if [index] not in candidates.values()]
    for end in ("from", "to"):
        if end not in candidates and free:
            candidates[end] = [free.pop(0)]
    assumed = len(free) == 1 and candidates.keys() == {"from", "to"}
    if assumed:
        candidates["signal" if any_signal else "delivery"] = free
    if not is_complete(candidates):
        found = f"there are {width} columns and no header, starting {listed(rows[0][1])}"
        if not _could_name_nodes([cells for _, cells in rows if len(cells) == width]):
            raise unknown_format(grid.at(first_line), f"{found}, and no two columns name the same nodes")
        raise InputError(
            f"{grid.at(first_line)}: {found}; if each row is one link, give the columns' numbers with "
            f"--from-column, --to-column and {'--signal-column' if any_signal else _FLAGS}"
        )
    roles = chosen_roles(candidates, blank, grid.at(first_line))
    return LinkColumns(grid, [], first_line, width, roles, assumed and not any_signal)


def _could_name_nodes(rows: list[list[str]]) -> bool:
    """Senders are receivers too, unless all the rows have one end in common."""
    columns = [set(cells) for cells in zip(*rows, strict=True)][:MOST_COLUMNS]
    if any("=" in cell for cell in rows[0]):
        return False
    return any(a & b or 1 in (len(a), len(b)) for a, b in combinations(columns, 2))

"""Finds the header of a link table, and what each column is for."""

from dataclasses import dataclass, replace

from basestation.errors import InputError
from basestation.surveys.grid import Grid, is_comment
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

MEASURE_FLAGS = (
    "--delivery-column, --loss-column, --etx-column, or --attempts-column "
    "with --failures-column or --received-column"
)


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
        raise unknown_header(grid.source, header, named)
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


def unknown_header(place: str, header: list[str], named: dict[str, str]) -> InputError:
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
        needs.append(f"the measure of delivery ({MEASURE_FLAGS})")
    if not needs:
        return InputError(f"{place}: the rows hold no numbers, or do not line up with {listed(header)}")
    return InputError(f"{place}: cannot tell which of {listed(header)} is {' or '.join(needs)}")

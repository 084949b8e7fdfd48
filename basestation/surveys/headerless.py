"""A link table with no header that is known: what can be assumed of its columns, and what must be asked."""

import re
from itertools import combinations

from basestation.errors import InputError
from basestation.surveys.foreign import unknown_format
from basestation.surveys.grid import Grid, Row, is_comment
from basestation.surveys.headings import as_header
from basestation.surveys.limits import MOST_COLUMNS
from basestation.surveys.link_columns import MEASURE_FLAGS, LinkColumns, unknown_header
from basestation.surveys.link_roles import (
    candidate_roles,
    chosen_roles,
    is_complete,
)
from basestation.surveys.numbers import is_number, parse
from basestation.surveys.report import listed

_FRACTION = re.compile(r"0?[.,][0-9]+")
_SPEAKS_OF_LOSS = re.compile(r"\b(?:(?i:loss|lost|etx|plr|error rate|failure rate)\b|PER\b|per\W*$)")
_SPEAKS_OF_ANOTHER = re.compile(r"\b(?:rssi|lqi|snr|distance|cost|errors?|failures?)\b", re.IGNORECASE)
_SPEAKS_OF_DELIVERY = re.compile(r"\b(?:pdr|prr|delivery|reception|success)\b", re.IGNORECASE)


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
            raise unknown_header(grid.at(line), cells, named)
    columns = _by_number(grid, first[0], named)
    refuse_if_titled_otherwise(columns, above)
    ends = {cell for line, cells in rows if line >= first[0] for cell in cells[:2]}
    if not named and len(fractions := sorted(filter(_FRACTION.fullmatch, ends))) * 2 > len(ends):
        raise InputError(
            f"{grid.at(first[0])}: {listed(fractions)} look like measurements, where a link table has ids. "
            "A matrix must be square and hold only numbers; if they are ids, give --from-column 1"
        )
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


def _fullest(grids: list[Grid]) -> Grid:
    tables = [grid for grid in grids if grid.usual_width[0] >= 3]
    if len(tables) > 1 and grids[0].delimiter is None:
        sheets = " and ".join(grid.layout for grid in tables[:3])
        raise InputError(f"{grids[0].source}: has tables {sheets}; choose one with --sheet")
    grids = tables or grids
    most = max(grid.usual_width[1] for grid in grids)
    return next(grid for grid in grids if grid.usual_width[1] * 2 >= most)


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
            f"--from-column, --to-column and {'--signal-column' if any_signal else MEASURE_FLAGS}"
        )
    roles = chosen_roles(candidates, blank, grid.at(first_line))
    return LinkColumns(grid, [], first_line, width, roles, assumed and not any_signal)


def _could_name_nodes(rows: list[list[str]]) -> bool:
    """Senders are receivers too, unless all the rows have one end in common."""
    columns = [set(cells) for cells in zip(*rows, strict=True)][:MOST_COLUMNS]
    if any("=" in cell for cell in rows[0]):
        return False
    return any(a & b or 1 in (len(a), len(b)) for a, b in combinations(columns, 2))

"""One pass over a link table, into compact columns."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from basestation.errors import InputError
from basestation.surveys.grid import Row, clean, is_comment, trimmed
from basestation.surveys.ids import merge_spellings
from basestation.surveys.limits import MOST_ID_CHARACTERS, check_links, check_nodes
from basestation.surveys.link_columns import LinkColumns
from basestation.surveys.numbers import Floats, NumberColumn, parse
from basestation.surveys.report import Report, counted, quoted
from basestation.surveys.times import as_seconds, time_columns

Integers = NDArray[np.int64]
MOST_CHANNELS = 1024
# More rows without ends than this are not totals and remarks, but merged cells or a column out of place.
MOST_FOOTER_ROWS = 5


@dataclass(frozen=True)
class LinkRows:
    ids: list[str]
    senders: Integers
    receivers: Integers
    lines: Integers
    numbers: dict[str, NumberColumn]
    channels: Integers
    """For a trace; 0 where the cell is empty."""
    seconds: Floats | None


class _Numbering(dict[str, int]):
    """Numbers each text from 0, cleaning a spelling only when it is first met. An empty one is -1."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: dict[str, int] = {}

    def __missing__(self, cell: str) -> int:
        text = clean(cell)
        self[cell] = self.texts.setdefault(text, len(self.texts)) if text else -1
        return self[cell]


def read_link_rows(
    columns: LinkColumns, exact_ids: bool, report: Report, channel: int | None, is_trace: bool, timed: bool
) -> LinkRows:
    grid, roles = columns.grid, columns.roles
    lines, senders, receivers, channels, moments = (array("q") for _ in range(5))
    clock = [index for index in time_columns(columns.header) if timed and index not in roles.values()]
    times: dict[str, int] = {}
    numbers = {
        role: NumberColumn(grid, columns.label(role), lines) for role in roles if role not in ("from", "to")
    }
    adders = [(roles[role], column.add) for role, column in numbers.items()]
    nodes, channel_numbers = _Numbering(), _Numbering()
    pairs: set[int] = set()
    sender_index, receiver_index = roles["from"], roles["to"]
    for line, cells in _data_rows(columns, is_trace, report):
        a, b = nodes[cells[sender_index]], nodes[cells[receiver_index]]
        pair = a << 16 | b if a < b else b << 16 | a
        if pair not in pairs:
            check_nodes(len(nodes.texts), grid.source)
            if max(len(cells[sender_index]), len(cells[receiver_index])) > MOST_ID_CHARACTERS:
                raise InputError(
                    f"{grid.at(line)}: an id is over the limit of {MOST_ID_CHARACTERS} characters"
                )
            if a != b:
                pairs.add(pair)
                check_links(len(pairs), grid.source)
        for index, add in adders:
            add(cells[index], line)
        lines.append(line)
        senders.append(a)
        receivers.append(b)
        if clock:
            moments.append(times.setdefault(" ".join(clean(cells[index]) for index in clock), len(times)))
        if channel is not None:
            channels.append(channel_numbers[cells[channel]] + 1)
            if len(channel_numbers) > MOST_CHANNELS:
                raise InputError(f"{grid.at(line)}: is over the limit of {MOST_CHANNELS:,} channels")
    if not lines:
        raise InputError(f"{grid.source}: has a header but no rows of links")
    ids, ends = list(nodes.texts), np.array([senders, receivers])
    if not exact_ids:
        ids, ends = merge_spellings(ids, ends, report)
        _warn_of_twins(ids, report)
    seconds = None
    if clock:
        seconds = as_seconds(
            list(times), columns.header[clock[-1]], lambda time: grid.at(lines[moments.index(time)]), report
        )[np.asarray(moments)]
    return LinkRows(ids, ends[0], ends[1], np.asarray(lines), numbers, np.asarray(channels), seconds)


def _warn_of_twins(ids: list[str], report: Report) -> None:
    known = set(ids)
    if twin := next((each for each in ids if each.endswith(".0") and each[:-2] in known), None):
        report.warnings.append(
            f"Ids are text, so {quoted(twin[:-2])} and {quoted(twin)} are two nodes. "
            "If they are one, write them alike."
        )


def _data_rows(columns: LinkColumns, is_trace: bool, report: Report) -> Iterator[Row]:
    """Rows of the table's width that name both ends."""
    grid, width = columns.grid, columns.width
    sender, receiver, value = (columns.roles[role] for role in ("from", "to", columns.measure))
    header = [cell.casefold() for cell in columns.header]
    whole, comments, endless, first_endless = 0, 0, 0, ""
    for line, cells in grid.rows():
        if line < columns.first_line:
            continue
        if ("#" in cells[0] or "//" in cells[0]) and is_comment(cells):
            comments += 1
            continue
        if len(cells) != width:
            cells = _fitted(cells, columns, line)
        if not (_has_text(cells[sender]) and _has_text(cells[receiver])):
            endless += 1
            first_endless = first_endless or f"{grid.row_word} {line}: {quoted(' '.join(cells).strip())}"
        elif parse(cells[value]) is not None or [cell.casefold() for cell in trimmed(cells)] != header:
            whole += 1
            yield line, cells
    if comments:
        report.notes.append(f"Left out {counted(comments, 'comment')} among the rows.")
    without_ends = f"{counted(endless, 'row')} with no sender or no receiver ({first_endless})"
    # k7 allows any number of them, for what was measured over all of a node's neighbours.
    if (endless > max(MOST_FOOTER_ROWS, whole / 4) and not is_trace) or (endless and not whole):
        raise InputError(f"{grid.source}: has {without_ends}; fill in both on every row")
    if endless:
        report.warnings.append(f"Left out {without_ends}.")


def _has_text(cell: str) -> bool:
    return cell.isalnum() or clean(cell) != ""


def _fitted(cells: list[str], columns: LinkColumns, line: int) -> list[str]:
    grid, width = columns.grid, columns.width
    if len(cells) > width:
        cells = trimmed(cells)
    if len(cells) > width and cells[width].startswith("#"):
        return cells[:width]
    # Between spaces an empty cell leaves no trace, so those after it would move into the wrong columns.
    may_have_moved = grid.delimiter == " " and 2 < len(cells) < width and max(columns.roles.values()) > 2
    if len(cells) > width or may_have_moved:
        hint = "; a decimal comma, or a comma in a name, needs quotes" if grid.delimiter == "," else ""
        raise InputError(f"{grid.at(line)}: has {len(cells)} cells where the table has {width} columns{hint}")
    return cells + [""] * (width - len(cells))

"""k7 traces: every node sends in rounds, on each channel, and a round in which nothing arrived has no row."""

import json
from typing import Literal

import numpy as np

from basestation.surveys.headings import heading
from basestation.surveys.limits import MOST_LINE_CHARACTERS
from basestation.surveys.link_columns import LinkColumns
from basestation.surveys.link_rows import Integers
from basestation.surveys.numbers import Floats, is_number
from basestation.surveys.report import Report, counted, listed

Kind = Literal["rounds", "health reports"]
_COLUMNS = {"datetime", "src", "dst", "meanrssi", "pdr", "txcount"}
_OFTEN_HEARD = 0.75


def has_its_header(text: str) -> bool:
    """One line of JSON, with a table under it."""
    first, _, rest = text[:MOST_LINE_CHARACTERS].lstrip().partition("\n")
    try:
        header, _ = json.JSONDecoder().raw_decode(first)
    except (ValueError, RecursionError):
        return False
    return isinstance(header, dict) and "links" not in header and rest.lstrip(" \n\t,;\"'")[:1].isalpha()


def has_its_columns(header: list[str]) -> bool:
    """A trace that has been through a spreadsheet may have lost its first line."""
    return {heading(cell).key for cell in header} >= _COLUMNS


def kind_of(columns: LinkColumns) -> Kind:
    """SmartMesh's health reports use the same columns, but have a row only while a link is in use."""
    head, channel = columns.grid.head, column(columns.header, "channel", "channels")
    above = " ".join(cell for line, cells in head if line < columns.first_line for cell in cells)
    rows = [cells for line, cells in head if line >= columns.first_line]
    has_channels = channel is not None and any(any(map(is_number, cells[channel:][:1])) for cells in rows)
    return "health reports" if "HRNEIGHBORS" in above.upper() and not has_channels else "rounds"


def column(header: list[str], *keys: str) -> int | None:
    return next((index for index, cell in enumerate(header) if heading(cell).key in keys), None)


def over_all_rounds(
    ids: list[str], ends: Integers, channels: Integers, delivery: Floats, report: Report
) -> tuple[Integers, Floats]:
    """Each pair's delivery: the sum of its rows, over the number of rounds on all channels.

    Times differ within a round, so a channel's rounds are counted as the most rows that any pair has on it.
    A row with no channel (0) stands for every channel.
    """
    pairs, pair_of_row = np.unique(ends[0] << 16 | ends[1], return_inverse=True)
    named = np.unique(channels[channels > 0])
    on_every_channel = np.bincount(pair_of_row[channels == 0], minlength=len(pairs))
    senders = pairs >> 16
    rounds, heard = 0, np.zeros(len(ids), np.int64)
    for channel in named if named.size else [-1]:
        rows = np.bincount(pair_of_row[channels == channel], minlength=len(pairs)) + on_every_channel
        most = np.zeros(len(ids), np.int64)
        np.maximum.at(most, senders, rows)
        rounds, heard = rounds + int(rows.max()), heard + most
    on = f" over {counted(named.size, 'channel')}" if named.size else ""
    report.notes.append(f"{counted(rounds, 'round')}{on}; a round with no row counts as nothing delivered.")
    if seldom := [ids[index] for index in np.flatnonzero((heard > 0) & (heard < _OFTEN_HEARD * rounds))]:
        report.warnings.append(
            f"Nobody heard {listed(seldom)} in over a quarter of the rounds. If they were not sending then, "
            "their links are better than they seem here."
        )
    totals = np.bincount(pair_of_row, delivery * np.where(channels == 0, max(named.size, 1), 1))
    return np.array([senders, pairs & 0xFFFF]), totals / rounds

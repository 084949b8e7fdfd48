"""A table of what is known about nodes: names, positions, batteries and roles."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from basestation.errors import InputError
from basestation.surveys.grid import Row, is_comment, read_text, text_grids, trimmed
from basestation.surveys.ids import folded
from basestation.surveys.limits import check_nodes
from basestation.surveys.node_columns import UNITS, NodeColumns, find_node_columns
from basestation.surveys.numbers import NO_VALUE, PERCENT, Floats, NumberColumn, decimal_mark
from basestation.surveys.options import DecimalMark
from basestation.surveys.positions import check_shape, in_metres
from basestation.surveys.report import Report, counted, listed, quoted
from basestation.surveys.unpack import ZIP, unpack
from basestation.surveys.workbook import workbook_grids

_YES = ("yes", "y", "true", "t", "1", "1.0", "x", "on", "✓", "✔", "ja", "oui", "sí", "si", "wahr", "vrai")
_NO = ("no", "n", "false", "f", "0", "0.0", "off", "nein", "non", "falsch", "faux")
_MAINS = ("mains", "mains powered", "ac", "usb", "poe", "wired", "grid", "line")
_SWITCH = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_POWER = dict.fromkeys(_MAINS, True) | dict.fromkeys(("battery", "batteries", "battery powered"), False)
_WORDS = {
    "mains": _SWITCH | _POWER,
    "power": _POWER,
    "priority": _SWITCH | {"high": True, "normal": False, "low": False},
    "never_relay": _SWITCH,
    "relay": {word: not meaning for word, meaning in _SWITCH.items()},
}
_SAME_FIELD = {"power": "mains", "relay": "never_relay"}
_WITH_UNIT = re.compile(r"(.*[0-9])\s*([a-zµμ]{1,6})", re.IGNORECASE)


@dataclass(frozen=True)
class NodeRow:
    """None is a value that the table does not give."""

    id: str
    name: str | None = None
    x: float | None = None
    y: float | None = None
    charge_mah: float | None = None
    mains: bool | None = None
    priority: bool | None = None
    never_relay: bool | None = None
    quiescent_uc: float | None = None
    messages: float | None = None
    address: str | None = None
    """Where the table has one beside the id."""


@dataclass(frozen=True)
class NodeTable:
    rows: tuple[NodeRow, ...]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_node_table(
    data: bytes,
    source: str,
    encoding: str | None = None,
    *,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
) -> NodeTable:
    """Raises InputError. `source` names the file in messages."""
    report = Report()
    data = unpack(data, source, report)
    if data.startswith(ZIP):
        columns = find_node_columns(workbook_grids(data, source, sheet))
    else:
        columns = find_node_columns(text_grids(read_text(data, source, encoding, report), source))
    rows = _rows(columns, report)
    values = [_words(columns, row) for row in rows]
    for role, numbers in _numbers(columns, rows, decimal, report).items():
        for given, number in zip(values, numbers.tolist(), strict=True):
            given[role] = None if math.isnan(number) else number
    used = ", ".join(f"{role} in {columns.label(role)}" for role in columns.roles)
    report.notes.append(f"A table of {counted(len(rows), 'node')} {columns.grid.layout}: {used}.")
    if unused := [
        cell for index, cell in enumerate(columns.header) if cell and index not in columns.roles.values()
    ]:
        report.warnings.append(f"Columns of the node table that were not understood: {listed(unused)}.")
    return NodeTable(tuple(NodeRow(**given) for given in values), report.notes, report.warnings)


def _rows(columns: NodeColumns, report: Report) -> list[Row]:
    grid, width = columns.grid, columns.width
    rows: dict[str, Row] = {}
    nameless: list[int] = []
    for line, raw in grid.rows():
        cells = trimmed(raw)
        if line < columns.first_line or not cells or is_comment(cells) or cells == columns.header:
            continue
        if len(cells) > width or (grid.delimiter == " " and 1 < len(cells) < width):
            raise InputError(f"{grid.at(line)}: has {len(cells)} cells where the table has {width} columns")
        cells += [""] * (width - len(cells))
        node_id = cells[columns.roles["id"]]
        if not node_id:
            nameless.append(line)
        elif rows.setdefault(node_id, (line, cells))[1] != cells:
            raise InputError(
                f"{grid.at(line)}: {quoted(node_id)} is already in {grid.row_word} {rows[node_id][0]}"
            )
        check_nodes(len(rows), grid.source)
    if nameless:
        report.warnings.append(
            f"Left out {counted(len(nameless), 'row')} with no id (first at {grid.row_word} {nameless[0]})."
        )
    if not rows:
        raise InputError(f"{grid.source}: has a header but no rows of nodes")
    return list(rows.values())


def _words(columns: NodeColumns, row: Row) -> dict[str, Any]:
    line, cells = row
    given: dict[str, Any] = {}
    for role, index in columns.roles.items():
        word = folded(cells[index])
        if role in ("id", "name", "address"):
            given[role] = cells[index] or None
        elif role == "charge_mah" and word in _MAINS:
            given["mains"] = True
        elif role in _WORDS and word not in NO_VALUE:
            if word not in _WORDS[role]:
                expected = "mains or battery" if role == "power" else "yes or no"
                raise InputError(
                    f"{columns.grid.at(line)}: {quoted(cells[index])} in {columns.label(role)} "
                    f"is not {expected}"
                )
            given[_SAME_FIELD.get(role, role)] = _WORDS[role][word]
    return given


def _numbers(
    columns: NodeColumns, rows: list[Row], decimal: DecimalMark | None, report: Report
) -> dict[str, Floats]:
    read = {role: _number_column(columns, role, rows) for role in columns.roles if role in UNITS}
    mark = decimal_mark([column for column, _ in read.values()], decimal)
    numbers = {}
    for role, (column, scales) in read.items():
        # A position of 12.345 is far likelier than a site kilometres across with every node on a whole metre.
        is_small = role in ("latitude", "longitude") or (role in ("x", "y") and mark is None)
        values = column.as_decimals if is_small else column.with_mark(mark)
        column.refuse(column.showing(PERCENT), "is a percentage; give the amount itself")
        column.refuse(np.abs(values) > 1e12, "is too large")
        if role == "charge_mah":
            unsure = np.isnan(scales) & (values > 0) & (values <= 100)
            column.refuse(
                unsure, "may be volts, a percentage or mAh; if it is mAh, head the column charge_mah"
            )
        if role in ("charge_mah", "quiescent_uc", "messages"):
            column.refuse(values < 0, "is negative")
        numbers[role] = values * np.nan_to_num(scales, nan=1)
    if "charge_mah" in numbers:
        on_mains = np.array([bool(_words(columns, row).get("mains")) for row in rows])
        empty = numbers["charge_mah"] == 0
        read["charge_mah"][0].refuse(
            empty & ~on_mains, "is no charge at all; leave it empty, or mark the node as mains"
        )
        numbers["charge_mah"][empty] = np.nan
    ids = [cells[columns.roles["id"]] for _, cells in rows]
    if "latitude" in numbers:
        for role, most in (("latitude", 90), ("longitude", 180)):
            read[role][0].refuse(np.abs(numbers[role]) > most, "is not in degrees")
        numbers["x"], numbers["y"] = in_metres(ids, numbers.pop("latitude"), numbers.pop("longitude"), report)
    if "x" in numbers and "y" in numbers:
        check_shape(ids, numbers["x"], numbers["y"], report)
    return numbers


def _number_column(columns: NodeColumns, role: str, rows: list[Row]) -> tuple[NumberColumn, Floats]:
    """The cells, and the scale of the unit on each cell or on the heading; NaN where there is none."""
    column = NumberColumn(columns.grid, columns.label(role), [line for line, _ in rows])
    scales = []
    for line, cells in rows:
        cell, unit = cells[columns.roles[role]], columns.units.get(role)
        if role == "charge_mah" and folded(cell) in _MAINS:
            cell = ""
        elif (found := _WITH_UNIT.fullmatch(cell[:100])) and (
            own := folded(found[2]).replace("μ", "u")
        ) in UNITS[role]:
            cell, unit = found[1], own
        column.add(cell, line)
        scales.append(UNITS[role][unit] if unit else math.nan)
    return column, np.array(scales)

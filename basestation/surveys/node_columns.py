"""Finds the header of a node table, and what each column is for."""

from dataclasses import dataclass, field

from basestation.errors import InputError
from basestation.surveys.grid import Grid, Row, is_comment
from basestation.surveys.headings import Heading, as_header, heading, spellings, with_units
from basestation.surveys.limits import MOST_COLUMNS
from basestation.surveys.link_roles import candidate_roles
from basestation.surveys.numbers import is_number
from basestation.surveys.report import listed, quoted

_METRES = dict.fromkeys(("m", "metres", "meters"), 1.0) | {"cm": 0.01, "mm": 0.001, "km": 1000.0}
_LENGTHS = _METRES | dict.fromkeys(("ft", "feet"), 0.3048)
_DEGREES = dict.fromkeys(("deg", "degrees"), 1.0)
UNITS: dict[str, dict[str, float]] = {
    "x": _LENGTHS,
    "y": _LENGTHS,
    "latitude": _DEGREES,
    "longitude": _DEGREES,
    "charge_mah": {"mah": 1, "ah": 1000},
    "quiescent_uc": {"uc": 1, "mc": 1000},
    "messages": {"percycle": 1},
}
_NODE = "node mote sensor device"
_PLACE = "pos position location loc coord coordinate"
_VOCABULARY = {
    "id": spellings("id", _NODE) | spellings(_NODE, "", "no number"),
    "address": spellings("address addr mac macaddress eui eui64", f"{_NODE} radio short"),
    "name": spellings("name label hostname alias", f"{_NODE} display friendly"),
    "x": spellings("x east easting", _PLACE, _PLACE),
    "y": spellings("y north northing", _PLACE, _PLACE),
    "latitude": spellings("lat latitude", "gps"),
    "longitude": spellings("lon lng long longitude", "gps"),
    "charge_mah": spellings("charge battery capacity batt", "battery remaining", "left remaining") | {""},
    "mains": spellings("mains", "is on has", "power powered") | {"powered", "wired", "pluggedin"},
    "power": spellings("power supply", "power", "source type"),
    "priority": spellings("priority hardtoreach", "is high"),
    "never_relay": spellings("neverrelay norelay leaf leafonly", "is"),
    "relay": spellings("relay router", "can may is"),
    "quiescent_uc": spellings("quiescent idle sleep", "", "drain charge"),
    "messages": spellings("messages msgs traffic"),
}


@dataclass(frozen=True)
class NodeColumns:
    grid: Grid
    header: list[str]
    first_line: int
    width: int
    roles: dict[str, int]
    units: dict[str, str] = field(default_factory=dict)

    def label(self, role: str) -> str:
        return f"column {quoted(self.header[self.roles[role]]) if self.header else self.roles[role] + 1}"


def find_node_columns(grids: list[Grid]) -> NodeColumns:
    """`grids` are the sheets of a workbook, or the ways to cut up one text."""
    found = []
    for grid in grids:
        headers = [columns for row in grid.head if (columns := _from_header(grid, row))]
        # A title may hold a few of the same words, but the header has the most.
        found += [max(headers, key=lambda columns: len(columns.roles))] if headers else []
    if len(found) > 1 and grids[0].delimiter is None:
        sheets = " and ".join(columns.grid.layout for columns in found[:3])
        raise InputError(f"{grids[0].source}: has node tables {sheets}; choose one with --nodes-sheet")
    if found:
        return max(found, key=lambda columns: len(columns.roles))
    return _without_header(max(grids, key=lambda grid: grid.usual_width[1]))


def _role(found: Heading) -> tuple[str, str | None] | None:
    """A unit that we cannot convert, as in `battery (V)`, makes it another column altogether."""
    bracketed = "".join(found.bracketed)
    whole = found.key + bracketed
    for role, known in _VOCABULARY.items():
        if found.key and found.key in known and not (bracketed and role in UNITS):
            return role, None
        for unit in UNITS.get(role, ()):
            if whole.endswith(unit) and whole.removesuffix(unit).removesuffix("in") in known:
                return role, unit
    return None


def _from_header(grid: Grid, row: Row) -> NodeColumns | None:
    header, first_line = with_units(grid, as_header(grid, row), row[0])
    if not 2 <= len(header) <= MOST_COLUMNS or any(map(is_number, header)):
        return None
    if grid.delimiter == " " and len(header) != grid.usual_width[0]:
        return None
    known = [(index, *found) for index, cell in enumerate(header) if (found := _role(heading(cell)))]
    roles = {role: index for index, role, _ in known}
    key = next((role for role in ("id", "address", "name") if role in roles), None)
    if key is None or len(roles) < 2:
        return None
    for index, role, _ in known:
        if roles[role] != index:
            twins = listed([header[index], header[roles[role]]])
            raise InputError(f"{grid.at(row[0])}: columns {twins} could each be {role!r}; rename one of them")
    roles = {"id": roles.pop(key)} | roles
    unwanted = []
    if "x" in roles or "y" in roles or not ("latitude" in roles and "longitude" in roles):
        unwanted += ["latitude", "longitude"]
    unwanted += [
        lesser for lesser, greater in (("power", "mains"), ("relay", "never_relay")) if greater in roles
    ]
    roles = {role: index for role, index in roles.items() if role not in unwanted}
    return NodeColumns(
        grid, header, first_line, len(header), roles, {role: unit for _, role, unit in known if unit}
    )


def _without_header(grid: Grid) -> NodeColumns:
    """Only `id x y` is common enough to be taken on trust."""
    rows = [row for row in grid.head if len(row[1]) == grid.usual_width[0] and not is_comment(row[1])]
    line, cells = (rows or grid.head or [(1, [])])[0]
    if len(cells) == 3 and is_number(cells[1]) and is_number(cells[2]):
        return NodeColumns(grid, [], line, 3, {"id": 0, "x": 1, "y": 2})
    raise InputError(
        f"{grid.at(line)}: found {listed(cells) or 'nothing'}, but a node table needs a header with id "
        "and any of name, x, y, charge_mah, mains, quiescent_uc, messages, priority and never_relay"
    )


def looks_like_positions(grids: list[Grid]) -> bool:
    """Under a header that says so, or as `id x y` where the second column cannot be naming nodes."""
    try:
        columns = find_node_columns(grids)
    except InputError:
        return False
    if columns.header:
        names_a_link = {"from", "to"} <= (candidate_roles(columns.header, {}) or {}).keys()
        return bool(columns.roles.keys() & {"x", "latitude"}) and not names_a_link
    rows = [cells for line, cells in columns.grid.head if line >= columns.first_line and len(cells) == 3]
    ids, seconds = {cells[0] for cells in rows}, {cells[1] for cells in rows}
    if len(ids) < len(rows) or not all(map(is_number, seconds)):
        return False
    # A tree of links also lists each sender once, but nearly all of its receivers are senders too.
    strangers = seconds - ids
    are_fractions = not all(map(str.isdigit, strangers)) and not any("." in each for each in ids)
    return are_fractions or len(strangers) > max(2, len(seconds) / 2)

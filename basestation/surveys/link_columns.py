"""Finds the header of a link table, and what each column is for."""

import re
from dataclasses import dataclass, replace

from basestation.errors import InputError
from basestation.surveys.grid import Grid, is_comment
from basestation.surveys.headings import as_header, heading, matching, spellings
from basestation.surveys.limits import MOST_COLUMNS
from basestation.surveys.numbers import is_number, parse
from basestation.surveys.report import listed, quoted

_ID = "id node nodeid mac addr address mote moteid name eui eui64 ip device deviceid sensor"
_COUNT = "count counts packets pkts frames messages msgs total"
_RATE = "ratio rate prob probability fraction"
_OF_LINK = "packet link frame mean avg average measured"
_DELIVERY = spellings(
    "pdr prr psr fdr delivery delivered success reception reliability "
    "probability prob connectivity quality lq",
    _OF_LINK,
    f"{_RATE} mean avg",
) - {"delivered", "success"}
_VOCABULARY = {
    "from": spellings("src source from sender transmitter origin", "node mote mac id", _ID)
    | (spellings("tx", "", _ID) - {"tx"}),
    "to": spellings("dst dest destination to receiver target recipient", "node mote mac id", _ID)
    | spellings("neighbor neighbour nbr ngbr peer parent", "", _ID)
    | (spellings("rx", "", _ID) - {"rx"}),
    # These name an end only when nothing clearer does.
    "maybe from": spellings(f"{_ID} a 1 u tx local child", "node mote", "a 1") - {"name"},
    "maybe to": spellings("b 2 v rx remote", _ID) | {"other"},
    "delivery": _DELIVERY | spellings("pdr prr delivery", "forward fwd", "ab forward fwd"),
    "back": spellings("pdr prr delivery", "reverse back rev", "ba back reverse rev") - _DELIVERY | {"nlq"},
    "loss": spellings("loss per plr fer", _OF_LINK, f"{_RATE} mean avg")
    | {stem + rate for stem in spellings("error failure fail drop", _OF_LINK) for rate in _RATE.split()},
    "etx": spellings("etx expectedtransmissions expectedtransmissioncount", _OF_LINK, "cost metric mean avg"),
    "attempts": spellings(
        "attempts attempted tries sent tx transmissions transmitted txattempts probes", "num n total", _COUNT
    )
    | spellings("packetssent pktssent framessent packets numpackets total"),
    "failures": spellings(
        "failures failure failed fails fail errors noack", "num n total tx numtx packets", _COUNT
    ),
    "acknowledged": spellings(
        "acked acks ack acknowledged successes success ok", "num n total tx numtx", _COUNT
    ),
    "received": spellings("received recv rcvd rx delivered heard", "num n total packets pkts frames", _COUNT),
    "lost": spellings("lost dropped missed", "num n total packets pkts frames", _COUNT),
}
# With no count of attempts beside them, or with a percent sign, these words are rates.
_AS_RATE = {"acknowledged": "delivery", "received": "delivery", "lost": "loss", "failures": "loss"}
_PERCENT = re.compile(r"^(?:%|percent(?:age)?|pct)|(?:in)?(?:%|percent(?:age)?|pct|perc)$")
_RATE_OR_COUNT = spellings("loss delivery", "packet frame")
RATES = ("delivery", "loss")
OUTCOMES = ("failures", "acknowledged", "received", "lost")
# In order of preference, where a table has several.
_MEASURES = (*RATES, *OUTCOMES, "etx")
_FLAGS = (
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

    @property
    def measure(self) -> str:
        return next(role for role in _MEASURES if role in self.roles)

    def label(self, role: str) -> str:
        index = self.roles[role]
        named = index < len(self.header) and self.header[index]
        return f"column {quoted(self.header[index]) if named else index + 1}"

    def says_percent(self, role: str) -> bool:
        return self.roles[role] < len(self.header) and _says_percent(self.header[self.roles[role]])


def find_link_columns(grids: list[Grid], named: dict[str, str]) -> LinkColumns:
    """`grids` are the sheets of a workbook, or the ways to cut up one text."""
    found = [columns for grid in grids if (columns := _with_header(grid, named))]
    if not found:
        return _without_known_header(_fullest(grids), named)
    if len(found) > 1 and found[0].grid.delimiter is None:
        sheets = " and ".join(columns.grid.layout for columns in found[:3])
        raise InputError(f"{found[0].grid.source}: has link tables {sheets}; choose one with --sheet")
    return found[0]


def _fullest(grids: list[Grid]) -> Grid:
    tables = [grid for grid in grids if grid.usual_width[0] >= 3]
    if len(tables) > 1 and grids[0].delimiter is None:
        sheets = " and ".join(grid.layout for grid in tables[:3])
        raise InputError(f"{grids[0].source}: has tables {sheets}; choose one with --sheet")
    grids = tables or grids
    most = max(grid.usual_width[1] for grid in grids)
    return next(grid for grid in grids if grid.usual_width[1] * 2 >= most)


def _says_percent(cell: str) -> bool:
    found = heading(cell)
    return bool(
        _PERCENT.search(found.key) or _PERCENT.search("".join(found.bracketed)) or "100" in found.bracketed
    )


def _with_header(grid: Grid, named: dict[str, str]) -> LinkColumns | None:
    """The last row above the numbers that could be the header, as a title may come before it."""
    found: LinkColumns | None = None
    for position, row in enumerate(grid.head):
        header = as_header(grid, row)
        if found and any(map(is_number, header[found.roles[found.measure] :][:1])):
            break
        if not 3 <= len(header) <= MOST_COLUMNS or header[0].startswith("{"):
            continue
        candidates = _candidates(header, named)
        if candidates is None or not _is_complete(candidates):
            continue
        # A title can hold the same words as a header, but does not line up with the rows.
        if grid.delimiter == " " and len(header) != grid.usual_width[0]:
            continue
        columns = LinkColumns(
            grid, header, row[0] + 1, len(header), _chosen(candidates, header, grid.at(row[0]))
        )
        index = columns.roles[columns.measure]
        if "attempts" in candidates and heading(header[index]).key in _RATE_OR_COUNT:
            columns = replace(
                columns, may_be_count=not _says_percent(header[index]) and columns.measure not in named
            )
        below = [cells[index] for _, cells in grid.head[position + 1 :] if len(cells) > index]
        if parse(header[index]) is None and (not below or any(parse(cell) for cell in below)):
            found = columns
    return found


def _candidates(header: list[str], named: dict[str, str]) -> dict[str, list[int]] | None:
    """The columns that could play each role; None if a column that was named is not here."""
    given = {role: _position(name, header) for role, name in named.items()}
    if not all(given.values()):
        return None
    taken = {index for indices in given.values() for index in indices}
    keys = [
        "" if index in taken else _PERCENT.sub("", heading(cell).key) for index, cell in enumerate(header)
    ]
    found = matching(keys, _VOCABULARY)
    for end in ("from", "to"):
        if end not in found and end not in given and f"maybe {end}" in found:
            # `id` may only number the rows, and `tx` and `rx` may be counts.
            found[end] = [
                index for index in found[f"maybe {end}"] if keys[index] not in ("id", "tx", "rx")
            ] or found[f"maybe {end}"]
    ends = {*found.get("from", ()), *found.get("to", ())}
    for role in ("attempts", *OUTCOMES):
        indices = [index for index in found.pop(role, ()) if index not in ends]
        for index in indices:
            is_rate = _says_percent(header[index]) or (
                keys[index] in ("delivered", "success") and "attempts" not in found | given
            )
            found.setdefault(_AS_RATE.get(role, "") if is_rate else role, []).append(index)
    if given.keys() - {"from", "to"}:
        wanted = OUTCOMES if given.keys() - {"from", "to"} == {"attempts"} else ()
        found = {role: found[role] for role in found if role in ("from", "to", "attempts", *wanted)}
    return found | given


def _position(name: str, header: list[str]) -> list[int]:
    exact = [index for index, cell in enumerate(header) if cell.casefold() == name.strip().casefold()]
    if name.isascii() and name.isdigit():
        return [int(name) - 1] if len(name) < 4 and 1 <= int(name) <= len(header) else []
    return exact or [
        index for index, cell in enumerate(header) if heading(cell).key == heading(name).key != ""
    ]


def _measure(candidates: dict[str, list[int]]) -> str | None:
    usable = (role for role in _MEASURES if role not in OUTCOMES or "attempts" in candidates)
    return next((role for role in usable if role in candidates), None)


def _is_complete(candidates: dict[str, list[int]]) -> bool:
    return "from" in candidates and "to" in candidates and _measure(candidates) is not None


def _chosen(candidates: dict[str, list[int]], header: list[str], place: str) -> dict[str, int]:
    measure = _measure(candidates) or ""
    roles = ["from", "to", measure]
    roles += ["attempts"] if measure in OUTCOMES else []
    roles += ["back"] if measure == "delivery" and "back" in candidates else []
    for role in roles:
        if len(candidates[role]) > 1:
            flag = {"acknowledged": "received", "lost": "failures", "back": "delivery"}.get(role, role)
            raise InputError(
                f"{place}: columns {listed(header[index] for index in candidates[role])} could each be "
                f"{role!r}; choose one by name or number with --{flag}-column"
            )
    chosen = {role: candidates[role][0] for role in roles}
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"{place}: one column is given two roles; check the --*-column flags")
    return chosen


def _without_known_header(grid: Grid, named: dict[str, str]) -> LinkColumns:
    width = grid.usual_width[0]
    rows = [row for row in grid.head if len(row[1]) == width and not is_comment(row[1])]
    first = next((row for row in rows if any(is_number(cell) for cell in row[1][2:] or row[1])), None)
    if first is None or width < 3:
        line, cells = (rows or grid.head or [(1, [])])[0]
        raise InputError(
            f"{grid.at(line)}: found {listed(cells) or 'nothing'}, but a link table needs a sender, "
            "a receiver and a number on each row; network JSON, NetJSON, k7 and xlsx are also read"
        )
    above = [(row[0], as_header(grid, row)) for row in grid.head if row[0] < first[0]]
    for line, cells in reversed(above):
        if _could_be_header(grid, cells, gap=first[0] - line > 1):
            raise _unknown_header(grid.at(line), cells, named)
    return _by_number(grid, first[0], named)


def _could_be_header(grid: Grid, cells: list[str], gap: bool) -> bool:
    """Words above the numbers are not passed over as a title if they might say what the numbers are."""
    if grid.delimiter != " ":
        return len(cells) >= 3 and parse(cells[-1]) is None and not cells[0].startswith("{")
    roles = matching((_PERCENT.sub("", heading(cell).key) for cell in cells), _VOCABULARY)
    lines_up = len(cells) == grid.usual_width[0] and parse(cells[-1]) is None and not gap
    return lines_up or bool(roles.keys() & {"loss", "lost", "failures", "etx"})


def _unknown_header(place: str, header: list[str], named: dict[str, str]) -> InputError:
    for role, name in named.items():
        if not _position(name, header):
            return InputError(f"{place}: --{role}-column {quoted(name)} is not among {listed(header)}")
    candidates = _candidates(header, named) or {}
    needs = [
        f"the {what} (--{end}-column)"
        for end, what in (("from", "sender"), ("to", "receiver"))
        if end not in candidates
    ]
    if _measure(candidates) is None:
        needs.append(f"the measure of delivery ({_FLAGS})")
    if not needs:
        return InputError(f"{place}: the rows hold no numbers, or do not line up with {listed(header)}")
    signal = any(word in ("rssi", "lqi", "snr") for cell in header for word in heading(cell).words)
    aside = "; signal strength does not give delivery" if signal and _measure(candidates) is None else ""
    return InputError(f"{place}: cannot tell which of {listed(header)} is {' or '.join(needs)}{aside}")


def _by_number(grid: Grid, first_line: int, named: dict[str, str]) -> LinkColumns:
    width = grid.usual_width[0]
    blank = [""] * width
    candidates = _candidates(blank, named)
    if candidates is None:
        raise InputError(
            f"{grid.at(first_line)}: there is no header, so give columns by number, 1 to {width}"
        )
    free = [index for index in range(width) if [index] not in candidates.values()]
    for end in ("from", "to"):
        if end not in candidates and free:
            candidates[end] = [free.pop(0)]
    assumed = width == 3 and candidates.keys() == {"from", "to"}
    if assumed:
        candidates["delivery"] = free
    if not _is_complete(candidates):
        raise InputError(
            f"{grid.at(first_line)}: there are {width} columns and no header; give their numbers with "
            f"--from-column, --to-column and {_FLAGS}"
        )
    # Rows with no value may come before the first number, and still name nodes.
    start = min(
        line for line, cells in grid.head if len(cells) == width and (line == first_line or parse(cells[-1]))
    )
    return LinkColumns(grid, [], start, width, _chosen(candidates, blank, grid.at(first_line)), assumed)

"""What the headings of a link table say that its columns are for."""

import re

from basestation.errors import InputError
from basestation.surveys.headings import heading, matching, spellings
from basestation.surveys.report import listed

_ID = "id node nodeid mac addr address mote moteid name eui eui64 ip device deviceid sensor"
_COUNT = "count counts packets pkts frames messages msgs total attempts transmissions tx"
_RATE = "ratio rate prob probability fraction"
_OF_LINK = "packet link frame mean avg average measured"
_DELIVERY = spellings(
    "pdr prr psr fdr delivery delivered success reception reliability probability prob connectivity",
    _OF_LINK,
    f"{_RATE} mean avg",
) - {"delivered", "success"}
_VOCABULARY = {
    "from": spellings(
        "src source from sender sending transmitter transmitting origin", "node mote mac id", _ID
    )
    | (spellings("tx", "", _ID) - {"tx"}),
    "to": spellings("dst dest destination to receiver receiving target recipient", "node mote mac id", _ID)
    | spellings("neighbor neighbour nbr ngbr peer parent", "", _ID)
    | (spellings("rx", "", _ID) - {"rx"}),
    # These name an end only when nothing clearer does.
    "maybe from": spellings(f"{_ID} a 1 u tx local child", "node mote", "a 1") - {"name"},
    "maybe to": spellings("b 2 v rx remote", _ID) | {"other"},
    "delivery": _DELIVERY | spellings("pdr prr delivery", "forward fwd", "ab forward fwd"),
    "maybe delivery": spellings("quality lq", _OF_LINK),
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
        "acked acks ack acknowledged successes success successful ok", "num n total tx numtx", _COUNT
    ),
    "received": spellings("received recv rcvd rx delivered heard", "num n total packets pkts frames", _COUNT),
    "lost": spellings("lost dropped missed", "num n total tx packets pkts frames", _COUNT),
}
# With no count of attempts beside them, or with a percent sign, these words are rates.
_AS_RATE = {"acknowledged": "delivery", "received": "delivery", "lost": "loss", "failures": "loss"}
_PERCENT = re.compile(r"^(?:%|percent(?:age)?|pct)|(?:in)?(?:%|percent(?:age)?|pct|perc)$")
RATE_OR_COUNT = spellings("loss delivery", "packet frame")
OUTCOMES = ("failures", "acknowledged", "received", "lost")
# In order of preference, where a table has several.
MEASURES = ("delivery", "loss", *OUTCOMES, "etx")


def candidate_roles(header: list[str], named: dict[str, str]) -> dict[str, list[int]] | None:
    """The columns that could play each role; None if a column that was named is not here."""
    given = {role: named_position(name, header) for role, name in named.items()}
    if not all(given.values()):
        return None
    taken = {index for indices in given.values() for index in indices}
    keys = [
        "" if index in taken else _PERCENT.sub("", heading(cell).key) for index, cell in enumerate(header)
    ]
    found = matching(keys, _VOCABULARY)
    for end in ("from", "to"):
        if end not in found | given and (maybe := found.get(f"maybe {end}")):
            # `id` may only number the rows, and `tx` and `rx` may be counts.
            found[end] = [index for index in maybe if keys[index] not in ("id", "tx", "rx")] or maybe
    ends = {*found.get("from", ()), *found.get("to", ())}
    for role in ("attempts", *OUTCOMES):
        indices = [index for index in found.pop(role, ()) if index not in ends]
        for index in indices:
            is_rate = says_percent(header[index]) or (
                keys[index] in ("delivered", "success") and "attempts" not in found | given
            )
            found.setdefault(_AS_RATE.get(role, "") if is_rate else role, []).append(index)
    if best_measure(found) is None and "maybe delivery" in found:
        found["delivery"] = found["maybe delivery"]
    if given.keys() - {"from", "to"}:
        wanted = OUTCOMES if given.keys() - {"from", "to"} == {"attempts"} else ()
        found = {role: found[role] for role in found if role in ("from", "to", "attempts", *wanted)}
    return found | given


def named_position(name: str, header: list[str]) -> list[int]:
    exact = [index for index, cell in enumerate(header) if cell.casefold() == name.strip().casefold()]
    if name.isascii() and name.isdigit():
        return [int(name) - 1] if len(name) < 4 and 1 <= int(name) <= len(header) else []
    return exact or [
        index for index, cell in enumerate(header) if heading(cell).key == heading(name).key != ""
    ]


def best_measure(candidates: dict[str, list[int]]) -> str | None:
    usable = (role for role in MEASURES if role not in OUTCOMES or "attempts" in candidates)
    return next((role for role in usable if role in candidates), None)


def is_complete(candidates: dict[str, list[int]]) -> bool:
    return "from" in candidates and "to" in candidates and best_measure(candidates) is not None


def chosen_roles(candidates: dict[str, list[int]], header: list[str], place: str) -> dict[str, int]:
    measure = best_measure(candidates) or ""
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


def says_percent(cell: str) -> bool:
    found = heading(cell)
    return bool(
        _PERCENT.search(found.key) or _PERCENT.search("".join(found.bracketed)) or "100" in found.bracketed
    )

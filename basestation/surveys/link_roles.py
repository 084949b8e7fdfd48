"""What the headings of a link table say that its columns are for."""

import re

from basestation.errors import InputError
from basestation.surveys.headings import heading, matching, spellings
from basestation.surveys.report import listed
from basestation.surveys.signal import signal_columns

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
    "to": spellings(
        "dst dest destination to receiver receiving listener target recipient", "node mote mac id", _ID
    )
    | spellings("neighbor neighbour nbr ngbr peer parent", "", _ID)
    | (spellings("rx", "", _ID) - {"rx"}),
    # These name an end only when nothing clearer does.
    "maybe from": spellings(f"{_ID} a 1 u tx local child", "node mote", "a 1") - {"name"}
    | spellings("local", "", _ID)
    | {"i"},
    "maybe to": spellings("b 2 v rx remote", _ID) | spellings("remote", "", _ID) | {"other", "j"},
    "delivery": _DELIVERY | spellings("pdr prr delivery", "forward fwd", "ab forward fwd"),
    "maybe delivery": spellings("quality lq", _OF_LINK),
    "back": spellings("pdr prr delivery", "reverse back rev", "ba back reverse rev") - _DELIVERY | {"nlq"},
    "loss": spellings("loss per plr fer", _OF_LINK, f"{_RATE} mean avg")
    | {stem + rate for stem in spellings("error failure fail drop", _OF_LINK) for rate in _RATE.split()},
    "etx": spellings("etx expectedtransmissions expectedtransmissioncount", _OF_LINK, "cost metric mean avg"),
    "attempts": spellings(
        "attempts attempted tries sent tx transmissions transmitted txattempts probes expected",
        "num n total",
        _COUNT,
    )
    | spellings("packetssent pktssent framessent packets numpackets total"),
    "maybe attempts": spellings("count n num samples trials", "packet sample"),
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
# In brackets after a heading, these show that it is not a rate at all, as in `loss (dB)` and `PDR (std)`.
_NOT_A_RATE = spellings("db dbm lqi rssi snr std stdev stddev sd deviation variance")
_OF_LOSS = frozenset(("loss", "lost", "error", "failure"))
_ADDRESS = re.compile(
    r"(?:mac|ip|ipv[46]|ieee|short|long|ext|extended|network|nwk)addr(?:ess)?|ieee|extendedmac"
)
_TWIN_ENDINGS = (("tx", "rx"), ("a", "b"), ("1", "2"))
COUNT_WORDS = ("delivered", "success")
RATE_OR_COUNT = spellings("loss delivery", "packet frame") | set(COUNT_WORDS)
OUTCOMES = ("failures", "acknowledged", "received", "lost")
# In order of preference, where a table has several.
MEASURES = ("delivery", "loss", *OUTCOMES, "etx", "signal")


def candidate_roles(header: list[str], named: dict[str, str]) -> dict[str, list[int]] | None:
    """The columns that could play each role; None if a column that was named is not here."""
    given = {role: named_position(name, header, role) for role, name in named.items()}
    if not all(given.values()):
        return None
    taken = {index for indices in given.values() for index in indices}
    keys = ["" if index in taken else _key(cell) for index, cell in enumerate(header)]
    # A longer word for an address names an end only when nothing clearer does.
    for spelt in (keys, [_ADDRESS.sub("mac", key) for key in keys]):
        found = matching(spelt, _VOCABULARY)
        _add_vague_ends(found, spelt, given)
        if (found | given).keys() >= {"from", "to"}:
            break
    ends = {*found.get("from", ()), *found.get("to", ())}
    for role in ("attempts", *OUTCOMES):
        indices = [index for index in found.pop(role, ()) if index not in ends]
        for index in indices:
            is_rate = says_percent(header[index]) or (
                keys[index] in COUNT_WORDS and "attempts" not in found | given
            )
            found.setdefault(_AS_RATE.get(role, "") if is_rate else role, []).append(index)
    # Beside a count of what arrived, `errors` are only the frames that arrived damaged, or never left.
    if found.keys() & OUTCOMES[1:] and all("errors" in keys[index] for index in found.get("failures", ())):
        found.pop("failures", None)
    if best_measure(found) is None and "maybe delivery" in found:
        found["delivery"] = found["maybe delivery"]
    if given.keys() - {"from", "to"}:
        wanted = OUTCOMES if given.keys() - {"from", "to"} == {"attempts"} else ()
        found = {role: found[role] for role in found if role in ("from", "to", "attempts", *wanted)}
    return found | given


def _key(cell: str) -> str:
    """Empty where what stands in brackets takes back what the heading seems to say."""
    found = heading(cell)
    is_of_loss = found.key in ("probability", "prob") and _OF_LOSS.intersection(found.bracketed)
    if is_of_loss or "‰" in cell or _NOT_A_RATE.intersection(found.bracketed):
        return ""
    return _PERCENT.sub("", found.key)


def _add_vague_ends(found: dict[str, list[int]], keys: list[str], given: dict[str, list[int]]) -> None:
    for side, (end, other) in enumerate((("from", "to"), ("to", "from"))):
        if end in found | given or not (maybe := found.get(f"maybe {end}")):
            continue
        # `id` may only number the rows, and `tx` and `rx` may be counts.
        found[end] = [index for index in maybe if keys[index] not in ("id", "tx", "rx")] or maybe
        # Beside `node_a` and `node_b`, a `source` or a `target` may be no node at all.
        key = keys[found[end][0]]
        twins = [
            key.removesuffix(pair[side]) + pair[1 - side]
            for pair in _TWIN_ENDINGS
            if key.endswith(pair[side])
        ]
        if other in found:
            rivals = [index for index in found.get(f"maybe {other}", ()) if keys[index] in twins]
            found[other] = sorted({*found[other], *rivals})


def named_position(name: str, header: list[str], role: str) -> list[int]:
    exact = [index for index, cell in enumerate(header) if cell.casefold() == name.strip().casefold()]
    if name.isascii() and name.isdigit():
        return [int(name) - 1] if len(name) < 4 and 1 <= int(name) <= len(header) else []
    alike = [index for index, cell in enumerate(header) if heading(cell).key == heading(name).key != ""]
    is_kind = role == "signal" and name in ("rssi", "lqi")
    return exact or alike or (signal_columns(header, name) if is_kind else [])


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


def says_only_quality(cell: str) -> bool:
    """Delivery to some programs, and a level of signal or a grade to others."""
    return _key(cell) in _VOCABULARY["maybe delivery"]

"""The comparers notice one thing that is lost, and pass what is only added."""

import pytest

from tests.release.r1.comparing import lost_facts, lost_from_commands, lost_from_names, lost_from_openapi
from tests.release.r1.running import frozen

GONE = object()
COMPARERS = {"openapi": lost_from_openapi, "commands": lost_from_commands}
COMPARERS |= {"names": lost_from_names, "answers": lost_facts}
SCHEMAS = "openapi|components|schemas"
EVENTS = "openapi|paths|/api/v1/events|get"
OPTIMISE = "names|basestation.routing:optimise|parameters"
FLAG = {"takes": "text", "required": False, "repeats": False}
KEYWORD = {"required": False, "place": None, "by_name": True}

BREAKS = [
    ("openapi|paths|/api/v1/links", GONE),
    ("openapi|paths|/api/v1/policy|put", GONE),
    (f"{EVENTS}|parameters|0", GONE),
    (f"{EVENTS}|parameters|0|required", True),
    (f"{EVENTS}|parameters|0|schema|maximum", 5),
    (f"{EVENTS}|responses|404", GONE),
    (f"{EVENTS}|responses|200|content|application/json", GONE),
    (f"{SCHEMAS}|Event|properties|actor", GONE),
    (f"{SCHEMAS}|Event|properties|id|type", "string"),
    (f"{SCHEMAS}|Event|properties|id|type", ["integer", "null"]),
    (f"{SCHEMAS}|Event|required|0", GONE),
    (f"{SCHEMAS}|Deployment|properties|state|enum|1", GONE),
    (f"{SCHEMAS}|NewToken|properties|role|enum|0", GONE),
    (f"{SCHEMAS}|NewOptimisation|properties|seed", GONE),
    (f"{SCHEMAS}|NewOptimisation|required", ["seed"]),
    (f"{SCHEMAS}|NodeChange|properties|x", {"type": "number"}),
    ("commands|basestation optimize", GONE),
    ("commands|basestation events|-f", GONE),
    ("commands|basestation events|--follow|takes", "text"),
    ("commands|basestation events|--new", FLAG | {"required": True}),
    ("commands|basestation deploy|argument 1", GONE),
    ("commands|basestation optimise|--method|takes", ["guided"]),
    ("names|basestation.routing:Front.choose", GONE),
    (f"{OPTIMISE}|seed", GONE),
    (f"{OPTIMISE}|seed|required", True),
    (f"{OPTIMISE}|constraints|place", 2),
    ("names|basestation.routing:Progress|fields|0", GONE),
    ("names|basestation.routing:Link|schema|properties|tx_back_uc", GONE),
    ("answers|/nodes/0001|name", None),
    ("answers|/readings?limit=1000|items|3", GONE),
    ("answers|/links|items|0", GONE),
]
ADDITIONS = [
    ("openapi|paths|/api/v1/new", {"get": {"responses": {}}}),
    (f"{EVENTS}|responses|418", {}),
    (f"{EVENTS}|parameters|0|schema|maximum", 10**6),
    (f"{SCHEMAS}|Event|properties|new", {"type": "string"}),
    (f"{SCHEMAS}|Event|properties|details", {"type": "object", "properties": {"new": {"type": "string"}}}),
    (f"{SCHEMAS}|NewToken|properties|role|enum", ["new", "operator", "read-only"]),
    (f"{SCHEMAS}|NewToken|properties|new", {"type": "string"}),
    ("commands|basestation events|--new", FLAG),
    ("commands|basestation optimise|--method|takes", ["guided", "new", "paper"]),
    (f"{OPTIMISE}|new", KEYWORD),
    ("answers|/nodes/0001|new", 1),
]


def lost_by(place, value):
    name, *steps, last = place.split("|")
    changed = part = frozen(f"{name}.json")
    for step in steps:
        part = part[int(step) if isinstance(part, list) else step]
    key = int(last) if isinstance(part, list) else last
    if value is GONE:
        del part[key]
    else:
        part[key] = value
    return list(COMPARERS[name](frozen(f"{name}.json"), changed))


@pytest.mark.parametrize(("place", "value"), BREAKS)
def test_a_break_is_noticed(place, value):
    assert lost_by(place, value)


@pytest.mark.parametrize(("place", "value"), ADDITIONS)
def test_an_addition_passes(place, value):
    assert lost_by(place, value) == []

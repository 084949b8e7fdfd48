"""Our own network file: whole, in order, and with no misspelt key passed over."""

import difflib
import re
from functools import lru_cache
from itertools import chain, product
from typing import Any

from pydantic import BaseModel, ValidationError

from basestation.errors import InputError
from basestation.routing.errors import describe
from basestation.routing.network import Link, Network, Node
from basestation.surveys.ids import IdFinder
from basestation.surveys.json_text import list_at, plain_key, with_plain_keys
from basestation.surveys.limits import check_links, check_nodes
from basestation.surveys.report import Report, listed, quoted

_IDS = ("id", "a", "b", "base")
_TEXTS = (*_IDS, "name", "description")
_WITHOUT_EFFECT = ("name", "description", "x", "y", "version")
# Files from before these keys existed may have keys of their own that are like them, such as "relay".
_LATER_KEYS = frozenset({"relay_uc", "detours", "never_relay"})
_OTHER_WORDS = {
    "messages": ("msg", "msgs", "traffic", "packets"),
    "mains": ("powered", "power"),
    "tx_back_uc": ("tx_reverse_uc", "tx_rev_uc"),
    "rx_back_uc": ("rx_reverse_uc", "rx_rev_uc"),
}
_NUMBER = re.compile(r"-?[0-9]{1,20}(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_FIELDS: dict[type[BaseModel], frozenset[str]] = {
    model: frozenset(model.model_fields) for model in (Network, Node, Link)
}


def is_network_file(document: dict[str, Any]) -> bool:
    """One with a part missing is still meant as one, and gets that error."""
    links = document.get("links")
    first = links[0] if isinstance(links, list) and links and isinstance(links[0], dict) else {}
    return bool({*document, *map(plain_key, first)} & {"base", "cycle_seconds", "tx_uc", "rx_uc"})


def read_network_file(document: dict[str, Any], source: str, report: Report) -> Network:
    nodes, links = list_at(document, "nodes", source), list_at(document, "links", source)
    check_nodes(len(nodes), source)
    check_links(len(links), source)
    unknown: dict[str, None] = {}
    fields = _fields({key: document[key] for key in document if key != "$schema"}, Network, source, unknown)
    for key, model, parts in (("nodes", Node, nodes), ("links", Link, links)):
        fields[key] = [
            _fields(part, model, f"{source}: {key}[{index}]", unknown) for index, part in enumerate(parts)
        ]
    _respell_ids(fields, report)
    if unknown:
        report.warnings.append(f"Ignored keys that a network file does not have: {listed(unknown)}.")
    return validated(fields, source)


def _respell_ids(fields: dict[str, Any], report: Report) -> None:
    """Forgives stray spaces and letter case where the base or a link could mean only one node."""
    find = IdFinder(node["id"] for node in fields["nodes"] if isinstance(node.get("id"), str))
    respelt: dict[str, str] = {}
    for part, key in chain([(fields, "base")], product(fields["links"], "ab")):
        if isinstance(given := part.get(key), str) and (found := find(given)) and found != given:
            part[key] = respelt[given] = found
    if respelt:
        report.warnings.append(f"Took {listed(respelt)} to mean {listed(respelt.values())} among the nodes.")


def validated(fields: dict[str, Any], source: str) -> Network:
    try:
        return Network.model_validate(fields)
    except ValidationError as error:
        raise InputError(f"{source}: {describe(error)}") from None


def _fields(part: Any, model: type[BaseModel], place: str, unknown: dict[str, None]) -> dict[str, Any]:
    known = _FIELDS[model]
    if not isinstance(part, dict) or not part.keys() <= known:
        spelt = with_plain_keys(part, place)
        for key in part:
            if plain_key(key) in known:
                continue
            meant = _meant(plain_key(key), known - _LATER_KEYS)
            if meant and spelt.get(meant) is None and meant not in _WITHOUT_EFFECT:
                raise InputError(f"{place}: {quoted(key)} is not a key; did you mean {meant!r}?")
            unknown[key] = None
        part = {key: value for key, value in spelt.items() if key in known}
    for key, value in list(part.items()):
        if value is None:
            del part[key]
        elif key in _TEXTS:
            part[key] = str(value) if type(value) is int else value
        elif type(value) is str and key != "mains" and _NUMBER.fullmatch(value.strip()):
            part[key] = float(value)
    return dict(part)


@lru_cache(maxsize=256)
def _meant(key: str, known: frozenset[str]) -> str | None:
    """The key that an unknown one may have been meant for."""
    words = set(key.split("_"))
    for name in sorted(known, key=lambda name: (-len(name), name)):
        stem = set(name.split("_")) - {"uc", "mah", "seconds"}
        if len(name) > 2 and (stem <= words or key in _OTHER_WORDS.get(name, ())):
            return name
    return next(iter(difflib.get_close_matches(key[:100], sorted(known), n=1, cutoff=0.75)), None)

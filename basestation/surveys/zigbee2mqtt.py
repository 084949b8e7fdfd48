"""Zigbee2MQTT's raw network map. Each router lists the neighbours that it hears, with their LQI."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from basestation.errors import InputError
from basestation.surveys.graphs import Attributes, Graph, parts, read_graph
from basestation.surveys.json_text import load_json, plain_key, with_plain_keys
from basestation.surveys.measured import Measured
from basestation.surveys.options import SurveyOptions
from basestation.surveys.report import Report, counted, listed, quoted
from basestation.surveys.signal import USUAL_LEVELS

# From the outside in: a WebSocket message, an MQTT response, and its data.
_ENVELOPES = ("payload", "data", "value")
_PARENT_OR_CHILD = (0, 1)
_FORMER_CHILD = 4


def map_in(document: Attributes, source: str) -> Attributes | None:
    """The nodes and links, out of any envelopes; None if this is not such a map."""
    for key in _ENVELOPES:
        inner = document.get(key)
        if isinstance(inner, str) and inner.lstrip().startswith("{"):
            with suppress(InputError):
                inner = load_json(inner, source)
        if isinstance(inner, dict):
            if document.get("status") == "error":
                raise InputError(f"{source}: holds an error, and no map: {quoted(document.get('error'))}")
            document = with_plain_keys(inner, f"{source}: {key}")
    nodes = document.get("nodes")
    return document if isinstance(nodes, list) and any(map(_address, nodes[:9])) else None


def _address(part: Any) -> str | None:
    fields = part.items() if isinstance(part, dict) else ()
    found = next((value for key, value in fields if plain_key(key) == "ieeeaddr"), None)
    return found.strip().lower() if isinstance(found, str) else None


def read_map(document: Attributes, source: str, options: SurveyOptions, report: Report) -> Measured:
    if options.named_columns.keys() - {"signal"} or options.signal == "rssi" or options.signal_column:
        raise InputError(f"{source}: is a Zigbee2MQTT map, which holds only LQI; leave out the column flags")
    options = options.model_copy(update={"signal": "lqi", "direction": options.direction or "symmetric"})
    devices = {_address(node): node for node in parts(document, "nodes", source)}
    kinds = {address: str(node.get("type")).strip().lower() for address, node in devices.items()}
    nodes = [
        {
            "id": address,
            "name": node.get("friendlyname"),
            "mains": kinds[address] in ("coordinator", "router"),
            "never_relay": kinds[address] not in ("coordinator", "router"),
        }
        for address, node in devices.items()
    ]
    names = {node["id"]: node["name"] or node["id"] for node in nodes}
    links = _links(parts(document, "links", source), names, options, report)
    measured = read_graph(Graph("a Zigbee2MQTT network map", links, nodes), source, options, report)
    report.notes.append(
        "Routers are taken to be on mains, and end devices to be on batteries and never to relay; --nodes "
        "corrects that. A link that only one end lists is taken as equally good each way."
    )
    if silent := [names[key] for key, node in devices.items() if "lqi" in str(node.get("failed"))]:
        report.warnings.append(f"No answer to the scan from {listed(silent)}, so some links may be missing.")
    if odd := [
        names[key] for key, kind in kinds.items() if kind not in ("coordinator", "router", "enddevice")
    ]:
        report.warnings.append(f"Took {listed(odd)}, of no known type, to be end devices.")
    coordinators = [address for address, kind in kinds.items() if kind == "coordinator"]
    return replace(measured, base=coordinators[0] if len(coordinators) == 1 else None)


def _links(
    entries: list[Attributes], names: dict[Any, Any], options: SurveyOptions, report: Report
) -> list[Attributes]:
    """The target of an entry is the router that heard its source."""
    links, stale = [], 0
    for entry in entries:
        ends = {
            end: _address(entry.get(end) or {"ieeeaddr": entry.get(f"{end}ieeeaddr")})
            for end in ("source", "target")
        }
        if entry.get("relationship") == _FORMER_CHILD or not all(end in names for end in ends.values()):
            stale += 1
        else:
            lqi = entry.get("lqi", entry.get("linkquality"))
            links.append((ends | {"lqi": lqi or None}, entry.get("relationship") in _PARENT_OR_CHILD))
    if stale:
        report.notes.append(f"Left out {counted(stale, 'link')} to devices that have left or moved.")
    # Some firmware gives an LQI of 0 for every child, though a parent and its child plainly hear each other.
    rated = {(link["target"], link["source"]) for link, _ in links if link["lqi"]}
    unrated = [
        link
        for link, in_use in links
        if in_use and not link["lqi"] and (link["source"], link["target"]) not in rated
    ]
    for link in unrated:
        link["lqi"] = (options.signal_levels or USUAL_LEVELS["lqi"])[1]
    if unrated:
        report.warnings.append(
            f"The LQI of {listed(names[link['source']] for link in unrated)} is 0 on a link that is in use, "
            "which is taken to deliver 90%."
        )
    return [link for link, _ in links]

"""A graph is a list of links and a list of nodes, each with attributes. Its links are read as a table."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from basestation.errors import InputError
from basestation.routing.network import Link, Node
from basestation.surveys.grid import Grid, Row, clean
from basestation.surveys.ids import IdFinder
from basestation.surveys.json_text import list_at, with_plain_keys
from basestation.surveys.limits import MOST_COLUMNS, check_links, check_nodes
from basestation.surveys.link_columns import named_header
from basestation.surveys.link_table import read_link_table
from basestation.surveys.measured import Measured
from basestation.surveys.numbers import parse
from basestation.surveys.options import SurveyOptions
from basestation.surveys.positions import check_shape, in_metres
from basestation.surveys.report import Report, listed

Attributes = dict[str, Any]
_WRAPPERS = ("properties", "attributes", "location", "position")
_ID_KEYS = ("id", "node_id", "mac", "name")
_NAME_KEYS = ("label", "name", "hostname")
_LATITUDE_KEYS, _LONGITUDE_KEYS = ("lat", "latitude"), ("lng", "lon", "long", "longitude")


@dataclass(frozen=True)
class Graph:
    kind: str
    links: list[Attributes]
    nodes: list[Attributes] = field(default_factory=list)
    whole: Attributes = field(default_factory=dict)
    """The attributes of the graph itself."""
    is_undirected: bool = False


def flat(part: Any, place: str) -> Attributes:
    """With plain keys, and with what is wrapped in `properties` and the like brought to the top."""
    own = with_plain_keys(part, place)
    for key in _WRAPPERS:
        if isinstance(own.get(key), dict):
            own = flat(own.pop(key), f"{place}.{key}") | own
    return own


def parts(document: Attributes, key: str, source: str) -> list[Attributes]:
    found = list_at(document, key, source)
    if key == "nodes":
        check_nodes(len(found), source)
    return [flat(part, f"{source}: {key}[{index}]") for index, part in enumerate(found)]


def node_link(document: Attributes, source: str) -> Graph:
    """As networkx and D3 write it. Older ones give a link's ends as places in the list of nodes."""
    links = parts(document, "links" if "links" in document else "edges", source)
    check_links(len(links) // 2, source)
    nodes = []
    if "nodes" in document:
        listed_nodes = list_at(document, "nodes", source)
        as_objects = [node if isinstance(node, dict) else {"id": node} for node in listed_nodes]
        nodes = parts({"nodes": as_objects}, "nodes", source)
    ids = [_id(node) for node in nodes]
    ends = [link.get(end) for link in links for end in ("source", "target")]
    if all(type(end) is int and 0 <= end < len(ids) for end in ends) and not set(map(str, ends)) <= set(ids):
        links = [link | {end: ids[link[end]] for end in ("source", "target")} for link in links]
    return Graph("node-link JSON", links, nodes, is_undirected=document.get("directed") is False)


def as_network_file(graph: Graph) -> Attributes | None:
    """A graph that `basestation export` wrote holds a whole network."""
    if "base" not in graph.whole or "cycle_seconds" not in graph.whole:
        return None
    nodes = [node | {"name": node.get("label")} for node in graph.nodes]
    links = [link | {"a": link.get("source"), "b": link.get("target")} for link in graph.links]
    return {
        "description": graph.whole.get("label"),
        "base": graph.whole["base"],
        "cycle_seconds": graph.whole["cycle_seconds"],
        "nodes": [{key: node.get(key) for key in Node.model_fields} for node in nodes],
        "links": [{key: link.get(key) for key in Link.model_fields} for link in links],
    }


def read_graph(
    graph: Graph, source: str, options: SurveyOptions, report: Report, timed: bool = False
) -> Measured:
    if not graph.links:
        raise InputError(f"{source}: has no links")
    keys = list(dict.fromkeys(key for link in graph.links for key in link))
    if len(keys) > MOST_COLUMNS:
        raise InputError(f"{source}: its links are over the limit of {MOST_COLUMNS} different attributes")

    def rows() -> Iterator[Row]:
        for number, link in enumerate(graph.links, 1):
            yield number, [_text(link.get(key)) for key in keys]

    grid = Grid(source, f"in {graph.kind}", rows, row_word="link")
    options = options.model_copy(update={"decimal": options.decimal or "point"})
    measured = read_link_table(named_header(grid, keys, options.named_columns), options, report, timed=timed)
    if graph.is_undirected and measured.direction is None:
        measured = replace(measured, direction="symmetric")
        report.notes.append(
            "The graph is undirected, so each link is taken as equally good each way. If the figures "
            "already include the acknowledgement, give --direction round-trip."
        )
    return _with_nodes(measured, graph.nodes, source, report) if graph.nodes else measured


def _text(value: Any) -> str:
    """D3 puts the node itself at the end of a link."""
    return _id(value) if isinstance(value, dict) else "" if value is None else str(value)


def _id(node: Attributes) -> str:
    return next((clean(str(node[key])) for key in _ID_KEYS if type(node.get(key)) in (str, int)), "")


def _with_nodes(measured: Measured, nodes: list[Attributes], source: str, report: Report) -> Measured:
    find = IdFinder(measured.ids)
    by_id: dict[str, Attributes] = {}
    for index, node in enumerate(nodes):
        if not (node_id := _id(node)):
            raise InputError(f"{source}: nodes[{index}].id: must be text")
        by_id[find(node_id) or node_id] = node
    if strangers := [node_id for node_id in measured.ids if node_id not in by_id]:
        report.warnings.append(f"Links name nodes that are not in the list of nodes: {listed(strangers)}.")
    facts = {}
    for (node_id, node), place in zip(by_id.items(), _positions(by_id, report), strict=True):
        names = (node[key].strip() for key in _NAME_KEYS if isinstance(node.get(key), str))
        marks = {key: node[key] for key in ("mains", "never_relay") if isinstance(node.get(key), bool)}
        facts[node_id] = {"name": next(filter(None, names), None)} | marks | place
    return replace(measured, ids=list(dict.fromkeys([*measured.ids, *by_id])), nodes=facts)


def _positions(nodes: dict[str, Attributes], report: Report) -> list[dict[str, float]]:
    def numbers(keys: tuple[str, ...], most: float) -> np.ndarray:
        texts = (next((str(node[key]) for key in keys if key in node), "") for node in nodes.values())
        values = np.array([(parse(text) or (np.nan,))[0] for text in texts])
        return np.where(np.abs(values) <= most, values, np.nan)

    ids = list(nodes)
    given = np.array([numbers(("x",), 1e12), numbers(("y",), 1e12)])
    projected = np.array(in_metres(ids, numbers(_LATITUDE_KEYS, 90), numbers(_LONGITUDE_KEYS, 180), report))
    # Beside degrees, x and y are usually a drawing's.
    in_degrees = ~np.isnan(projected.sum(axis=0))
    x, y = np.where(in_degrees, projected, given)
    if in_degrees.any() and (others := np.flatnonzero(~in_degrees & ~np.isnan(x + y))).size:
        report.warnings.append(
            f"Some positions are in degrees, but {listed(ids[index] for index in others)} in x and y, which "
            f"are taken as metres east and north of {listed([ids[in_degrees.argmax()]])}."
        )
    check_shape(ids, x, y, report)
    return [{} if np.isnan(a + b) else {"x": a, "y": b} for a, b in zip(x.tolist(), y.tolist(), strict=True)]

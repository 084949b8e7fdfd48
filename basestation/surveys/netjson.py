"""NetJSON NetworkGraph (netjson.org), whose links are read as a table."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from basestation.errors import InputError
from basestation.routing.network import Link, Node
from basestation.surveys.grid import Grid, Row, clean
from basestation.surveys.ids import IdFinder
from basestation.surveys.json_text import list_at, plain_key, with_plain_keys
from basestation.surveys.limits import check_links, check_nodes
from basestation.surveys.link_table import Measured, read_link_table
from basestation.surveys.options import SurveyOptions
from basestation.surveys.report import Report, listed, quoted

_ETX_METRICS = ("etx", "etx_ff", "etx_ffeth", "etx_float", "etx_fpm")


def graph_in(document: dict[str, Any], source: str) -> dict[str, Any] | None:
    """The graph, if the document is NetJSON."""
    kind = plain_key(str(document.get("type", "")))
    if kind == "networkcollection":
        members = [
            with_plain_keys(each, f"{source}: collection") for each in list_at(document, "collection", source)
        ]
        graphs = [each for each in members if plain_key(str(each.get("type"))) == "networkgraph"]
        if len(graphs) != 1:
            raise InputError(
                f"{source}: the collection holds {len(graphs)} of type NetworkGraph, and must hold one"
            )
        return graphs[0]
    if kind and kind != "networkgraph" and "base" not in document:
        raise InputError(
            f"{source}: type: {quoted(document['type'])} is not read; NetJSON must be a NetworkGraph"
        )
    return document if kind == "networkgraph" else None


def as_network_file(graph: dict[str, Any], source: str) -> dict[str, Any] | None:
    """A graph that `basestation export` wrote holds a whole network in its properties."""
    whole = _flat(graph, source)
    if "base" not in whole or "cycle_seconds" not in whole:
        return None
    nodes = [node | {"name": node.get("label")} for node in _parts(graph, "nodes", source)]
    links = [
        link | {"a": link.get("source"), "b": link.get("target")} for link in _parts(graph, "links", source)
    ]
    return {
        "description": whole.get("label"),
        "base": whole["base"],
        "cycle_seconds": whole["cycle_seconds"],
        "nodes": [{key: node.get(key) for key in Node.model_fields} for node in nodes],
        "links": [{key: link.get(key) for key in Link.model_fields} for link in links],
    }


def read_netjson(graph: dict[str, Any], source: str, options: SurveyOptions, report: Report) -> Measured:
    check_nodes(len(list_at(graph, "nodes", source)), source)
    check_links(len(list_at(graph, "links", source)) // 2, source)  # A link may be listed each way.
    if not options.named_columns.keys() - {"from", "to"}:
        metric = graph.get("metric")
        if plain_key(str(metric)) not in _ETX_METRICS:
            raise InputError(
                f"{source}: the metric is {quoted(metric) if metric else 'not given'}, not ETX; "
                "say what the cost, or a property of the links, means "
                "with --etx-column cost, --delivery-column or --loss-column"
            )
        options = SurveyOptions(**dict(options) | {"etx_column": "cost"})
    header = list(dict.fromkeys(["source", "target", *map(plain_key, options.named_columns.values())]))

    def rows() -> Iterator[Row]:
        yield 0, header
        for number, link in enumerate(_parts(graph, "links", source), 1):
            yield number, ["" if link.get(key) is None else str(link[key]) for key in header]

    grid = Grid(source, "in a NetJSON NetworkGraph", rows, row_word="link")
    measured = read_link_table(
        [grid], SurveyOptions(**dict(options) | {"decimal": options.decimal or "point"}), report
    )
    return _with_listed_nodes(measured, graph, source, report)


def _with_listed_nodes(measured: Measured, graph: dict[str, Any], source: str, report: Report) -> Measured:
    find = IdFinder(measured.ids)
    labels: dict[str, Any] = {}
    for index, node in enumerate(_parts(graph, "nodes", source)):
        node_id = clean(str(node["id"])) if type(node.get("id")) in (str, int) else ""
        if not node_id:
            raise InputError(f"{source}: nodes[{index}].id: must be text")
        labels[find(node_id) or node_id] = node.get("label")
    if strangers := [node_id for node_id in measured.ids if node_id not in labels]:
        report.warnings.append(f"Links name nodes that are not in the list of nodes: {listed(strangers)}.")
    names = {key: label.strip() for key, label in labels.items() if isinstance(label, str) and label.strip()}
    return replace(measured, ids=list(dict.fromkeys([*measured.ids, *labels])), names=names)


def _parts(graph: dict[str, Any], key: str, source: str) -> Iterator[dict[str, Any]]:
    for index, part in enumerate(list_at(graph, key, source)):
        yield _flat(part, f"{source}: {key}[{index}]")


def _flat(part: Any, place: str) -> dict[str, Any]:
    own = with_plain_keys(part, place)
    return with_plain_keys(own["properties"], f"{place}.properties") | own if own.get("properties") else own

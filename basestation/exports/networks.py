"""A network as our own file, and with the loads of a routing as NetJSON and GraphML."""

import json
import re
from typing import Any
from xml.etree import ElementTree

from basestation.routing import Figures, Link, Network, Node, link_key

# XML 1.0 cannot hold these, even as escapes.
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_DEFAULTS = {
    name: field.default
    for model in (Network, Node)
    for name, field in model.model_fields.items()
    if not field.is_required()
}
_json = json.JSONEncoder(ensure_ascii=False).encode
_GRAPHML_TYPES = {bool: "boolean", float: "double", str: "string"}


def network_json(network: Network) -> str:
    """One node or link to a line, so that the file is easy to edit and to compare."""
    lists = [
        f' "{key}": [' + ",".join(f"\n  {{{_members(part)}}}" for part in parts) + "]"
        for key, parts in (("nodes", network.nodes), ("links", network.links))
    ]
    return ",\n".join(["{" + _members(network), *lists]) + "}\n"


def network_schema() -> str:
    schema = Network.model_json_schema()
    # What the model checks in code, as far as a schema can say it: only the base is excused, by its id.
    rules = "Ids are unique. A link joins two different nodes of the list, and no pair is joined twice. "
    rules += "Every node but the base needs charge_mah and quiescent_uc, unless it is on mains."
    head = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Network",
        "description": rules,
    }
    return json.dumps(head | schema, indent=2) + "\n"


def netjson(network: Network, figures: Figures | None = None) -> str:
    """A NetworkGraph (netjson.org). Its properties hold the whole network, so it can be read back."""
    graph = {
        "type": "NetworkGraph",
        "protocol": "static",
        "version": None,
        "metric": "failure",
        "router_id": network.base,
        **({"label": network.description} if network.description else {}),
        "properties": {"base": network.base, "cycle_seconds": network.cycle_seconds},
        "nodes": [
            {
                "id": node.id,
                **({"label": node.name} if node.name else {}),
                "properties": _of_node(node, figures),
            }
            for node in network.nodes
        ],
        "links": [
            {"source": link.a, "target": link.b, "cost": link.failure, "properties": _of_link(link, figures)}
            for link in network.links
        ],
    }
    return json.dumps(graph, indent=1, ensure_ascii=False) + "\n"


def graphml(network: Network, figures: Figures | None = None) -> str:
    """`a` and `b` of a link are its source and target, which tells `tx_uc` from `tx_back_uc`."""
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    graph = ElementTree.Element("graph", edgedefault="undirected")
    keys: set[str] = set()

    def describe(element: ElementTree.Element, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if (key := f"{element.tag}_{name}") not in keys:
                keys.add(key)
                kind = {
                    "id": key,
                    "for": element.tag,
                    "attr.name": name,
                    "attr.type": _GRAPHML_TYPES[type(value)],
                }
                ElementTree.SubElement(root, "key", kind)
            text = xml_text(value) if isinstance(value, str) else json.dumps(value)
            ElementTree.SubElement(element, "data", key=key).text = text

    label = {"label": network.description} if network.description else {}
    describe(graph, {"base": network.base, "cycle_seconds": network.cycle_seconds} | label)
    for node in network.nodes:
        element = ElementTree.SubElement(graph, "node", id=xml_text(node.id))
        describe(element, {"label": node.name or node.id} | _of_node(node, figures))
    for link in network.links:
        element = ElementTree.SubElement(graph, "edge", source=xml_text(link.a), target=xml_text(link.b))
        describe(element, _of_link(link, figures))
    root.append(graph)
    ElementTree.indent(root, " ")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def xml_text(text: str) -> str:
    return _NOT_IN_XML.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def _of_node(node: Node, figures: Figures | None) -> dict[str, Any]:
    values = node.model_dump(exclude={"id", "name"}, exclude_none=True)
    if figures and node.id in figures.node_lifetime_years:
        values["lifetime_years"] = figures.node_lifetime_years[node.id]
    return values


def _of_link(link: Link, figures: Figures | None) -> dict[str, Any]:
    values = link.model_dump(exclude={"a", "b"}, exclude_none=True)
    if figures:
        values["load"] = figures.link_loads.get(link_key(link.a, link.b), 0.0)
    return values


def _members(part: Network | Node | Link) -> str:
    """Its plain fields that differ from their defaults. By hand, as a call to `json.dumps` a link is slow."""
    return ", ".join(
        [
            f'"{key}": {repr(value).removesuffix(".0") if type(value) is float else _json(value)}'
            for key, value in vars(part).items()
            if value is not None and type(value) is not tuple and value != _DEFAULTS.get(key)
        ]
    )

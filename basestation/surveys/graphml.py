"""GraphML. networkx's reader would forget which end of an undirected link comes first, and the defaults."""

from xml.etree import ElementTree

from basestation.errors import InputError
from basestation.surveys.graphs import Attributes, Graph
from basestation.surveys.json_text import MOST_CONTAINERS, plain_key
from basestation.surveys.limits import check_links, check_nodes

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


def graph_in(text: str, source: str) -> Graph:
    if "<!ENTITY" in text:
        raise InputError(f"{source}: defines XML entities, which GraphML does not need")
    if text.count("<") - text.count("</") > MOST_CONTAINERS:
        raise InputError(f"{source}: is over the limit of {MOST_CONTAINERS:,} XML elements")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{source}: not valid XML: {error}") from None
    graphs = root.findall("{*}graph")
    if len(graphs) != 1:
        raise InputError(f"{source}: holds {len(graphs)} graphs, and must hold one")
    keys = {key.get("id"): key for key in root.findall("{*}key")}
    defaults = [(key, default) for key in keys.values() for default in key.findall("{*}default")]

    def attributes(element: ElementTree.Element, kind: str, *own: str) -> Attributes:
        values = [pair for pair in defaults if pair[0].get("for", "all") in (kind, "all")]
        # Data under a key that was never declared goes by that key.
        values += [(keys.get(data.get("key"), data), data) for data in element.findall("{*}data")]
        return dict(_attribute(*pair) for pair in values) | {name: element.get(name) for name in own}

    nodes, edges = graphs[0].findall(".//{*}node"), graphs[0].findall(".//{*}edge")
    check_nodes(len(nodes), source)
    check_links(len(edges) // 2, source)
    return Graph(
        "GraphML",
        [attributes(edge, "edge", "source", "target") for edge in edges],
        [_without_echo(attributes(node, "node", "id")) for node in nodes],
        attributes(graphs[0], "graph"),
        is_undirected=graphs[0].get("edgedefault") == "undirected",
    )


def _attribute(key: ElementTree.Element, value: ElementTree.Element) -> tuple[str, str | bool | None]:
    name, text = plain_key(key.get("attr.name") or key.get("id") or key.get("key", "")), value.text or ""
    return name, _TRUTHS.get(text.strip().lower()) if key.get("attr.type") == "boolean" else text.strip()


def _without_echo(node: Attributes) -> Attributes:
    """Writers label a node that has no name with its id."""
    return node | {"label": None} if node.get("label") == node["id"] else node

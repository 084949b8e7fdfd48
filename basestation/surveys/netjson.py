"""NetJSON NetworkGraph (netjson.org)."""

from basestation.errors import InputError
from basestation.surveys.graphs import Attributes, Graph, flat, parts
from basestation.surveys.json_text import list_at, plain_key, with_plain_keys
from basestation.surveys.limits import check_links
from basestation.surveys.options import SurveyOptions
from basestation.surveys.report import quoted

TYPES = ("networkgraph", "networkcollection")
_ETX_METRICS = ("etx", "etx_ff", "etx_ffeth", "etx_float", "etx_fpm")


def type_of(document: Attributes) -> str:
    return plain_key(str(document.get("type", "")))


def graph_in(document: Attributes, source: str) -> Graph:
    if type_of(document) == "networkcollection":
        members = [
            with_plain_keys(each, f"{source}: collection") for each in list_at(document, "collection", source)
        ]
        graphs = [each for each in members if type_of(each) == "networkgraph"]
        if len(graphs) != 1:
            raise InputError(
                f"{source}: the collection holds {len(graphs)} of type NetworkGraph, and must hold one"
            )
        document = graphs[0]
    nodes = parts(document, "nodes", source)
    check_links(len(list_at(document, "links", source)) // 2, source)  # A link may be listed each way.
    return Graph("a NetJSON NetworkGraph", parts(document, "links", source), nodes, flat(document, source))


def with_its_columns(graph: Graph, source: str, options: SurveyOptions) -> SurveyOptions:
    """The format names the ends, and the metric says what the cost is, unless a flag does."""
    columns = {"from_column": options.from_column or "source", "to_column": options.to_column or "target"}
    if not options.named_columns.keys() - {"from", "to"}:
        metric = graph.whole.get("metric")
        if plain_key(str(metric)) not in _ETX_METRICS:
            raise InputError(
                f"{source}: the metric is {quoted(metric) if metric else 'not given'}, not ETX; "
                "say what the cost, or a property of the links, means "
                "with --etx-column cost, --delivery-column or --loss-column"
            )
        columns["etx_column"] = "cost"
    return options.model_copy(update=columns)

"""The one place that tells a file's format, by its content. No reader is tried in the hope that it fits.

Formats that declare themselves come first, then those known by sight, and bare shapes last.
"""

import re
from typing import Any

from basestation.errors import InputError
from basestation.routing.network import Network
from basestation.surveys import graphml, k7, netjson, zigbee2mqtt
from basestation.surveys.foreign import refuse_if_foreign, unknown_format
from basestation.surveys.graphs import Attributes, Graph, as_network_file, node_link, parts, read_graph
from basestation.surveys.grid import Grid, read_text, text_grids
from basestation.surveys.headerless import without_known_header
from basestation.surveys.json_text import load_json, looks_like_json, with_plain_keys
from basestation.surveys.link_columns import LinkColumns, under_known_header
from basestation.surveys.link_table import read_link_table
from basestation.surveys.matrix import CELLS, as_link_columns, find_matrix, labelled_matrix
from basestation.surveys.measured import Measured
from basestation.surveys.network_file import is_network_file, read_network_file
from basestation.surveys.node_columns import looks_like_positions
from basestation.surveys.options import SurveyOptions, SurveyRule
from basestation.surveys.report import Report, listed, quoted
from basestation.surveys.signal import ESTIMATED
from basestation.surveys.unpack import ZIP, unpack
from basestation.surveys.workbook import workbook_grids

_XML = re.compile(r"\s*<[?!a-zA-Z]")
_GRAPHML = re.compile(r"<(?:\w+:)?graphml\b")
# What `mosquitto_sub -v` prints before a message.
_MQTT_TOPIC = re.compile(r"\A\s*\S{1,200}/networkmap(?:/raw)? (?=\{)")
_BETWEEN_JSON_LINES = re.compile(r"\}(?=[ \t]*+\n\s*+\{)")


def read_file(
    data: bytes, source: str, options: SurveyOptions, report: Report, timed: bool = False
) -> Network | Measured:
    """`timed` asks for the times of the rows too."""
    data = unpack(data, source, report)
    if data.startswith(ZIP):
        return _table(workbook_grids(data, source, options.sheet), options, report, timed)
    text = _MQTT_TOPIC.sub("", read_text(data, source, options.encoding, report))
    del data
    if _XML.match(text):
        if _GRAPHML.search(text):
            return _graph(graphml.graph_in(text, source), source, options, report, timed)
        refuse_if_foreign(text, source)
        raise unknown_format(source, "is XML or HTML")
    if k7.has_its_header(text):
        return _table(text_grids(text, source), options, report, timed, has_k7_header=True)
    if looks_like_json(text):
        return _json(text, source, options, report, timed)
    # Whoever names a column by its heading has seen a table in the file.
    if not any(
        name for role, name in options.named_columns.items() if role != "signal" and not name.isdigit()
    ):
        refuse_if_foreign(text, source)
    return _table(text_grids(text, source), options, report, timed)


def _json(text: str, source: str, options: SurveyOptions, report: Report, timed: bool) -> Network | Measured:
    joined, breaks = _BETWEEN_JSON_LINES.subn("},", text)
    loaded = load_json(f"[{joined}]" if breaks and text.lstrip().startswith("{") else text, source)
    del joined
    if isinstance(loaded, list):
        refuse_if_foreign(text, source)
        return _json_list(loaded, source, options, report, timed)
    document = with_plain_keys(loaded, source)
    if netjson.type_of(document) in netjson.TYPES:
        graph = netjson.graph_in(document, source)
        if exported := as_network_file(graph):
            return _network(exported, source, options, report)
        return read_graph(graph, source, netjson.with_its_columns(graph, source, options), report)
    if is_network_file(document):
        return _network(document, source, options, report)
    if network_map := zigbee2mqtt.map_in(document, source):
        return zigbee2mqtt.read_map(network_map, source, options, report)
    if "points" in document and "links" not in document:
        raise InputError(f"{source}: is a front, where a network or a survey is needed")
    refuse_if_foreign(text, source)
    if kind := document.get("type"):
        raise unknown_format(source, f"has the type {quoted(kind)}, and NetJSON must be a NetworkGraph")
    if document.keys() & {"links", "edges"}:
        return read_graph(node_link(document, source), source, options, report, timed)
    raise unknown_format(source, f"is JSON with the keys {listed(loaded)}" if loaded else "is empty JSON")


def _json_list(
    items: list[Any], source: str, options: SurveyOptions, report: Report, timed: bool
) -> Measured:
    if items and all(isinstance(item, list) for item in items):
        rows = [["" if cell is None else str(cell) for cell in item] or [""] for item in items]
        grid = Grid(source, "in a JSON list", lambda: enumerate(rows, 1), row_word="item")
        return _table([grid], options, report, timed)
    if not items or not isinstance(items[0], dict) or len(items[0]) < 2 or "links" in items[0]:
        raise unknown_format(source, "is a JSON list, but not of links")
    graph = Graph("a JSON list", parts({"links": items}, "links", source))
    return read_graph(graph, source, options, report, timed)


def _graph(
    graph: Graph, source: str, options: SurveyOptions, report: Report, timed: bool
) -> Network | Measured:
    if exported := as_network_file(graph):
        return _network(exported, source, options, report)
    return read_graph(graph, source, options, report, timed)


def _network(document: Attributes, source: str, options: SurveyOptions, report: Report) -> Network:
    choices = (options.unit, options.direction, options.etx_scale, options.missing_rows, options.signal_curve)
    if options.rule != SurveyRule() or options.named_columns or any(choices):
        report.warnings.append(
            "A network file holds its own figures, so the options for surveys change nothing."
        )
    network = read_network_file(document, source, report)
    if network.description and network.description.startswith(ESTIMATED):
        report.warnings.append(f"{ESTIMATED} from signal strength in this network, not measured.")
    return network


def _table(
    grids: list[Grid], options: SurveyOptions, report: Report, timed: bool, has_k7_header: bool = False
) -> Measured:
    columns = _columns(grids, options, report)
    is_k7 = has_k7_header or k7.has_its_columns(columns.header)
    return read_link_table(columns, options, report, k7.kind_of(columns) if is_k7 else None, timed)


def _columns(grids: list[Grid], options: SurveyOptions, report: Report) -> LinkColumns:
    named = options.named_columns
    may_be_matrix = set(named.values()) <= {CELLS, options.signal}
    columns = under_known_header(grids, named)
    # The labels of a matrix, such as `a` and `b`, can pass for headings.
    if columns and not (may_be_matrix and labelled_matrix(columns.grid)):
        return columns
    if may_be_matrix and (matrix := find_matrix(grids)):
        return as_link_columns(matrix, named, report)
    if not named and looks_like_positions(grids):
        raise InputError(
            f"{grids[0].source}: looks like a node table, with positions and no links; "
            "give it with --nodes, beside a survey"
        )
    return without_known_header(grids, named)

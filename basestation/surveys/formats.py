"""Tells a file's format by its content, and hands it to that format's reader."""

import re

from basestation.errors import InputError
from basestation.routing.network import Network
from basestation.surveys import k7, netjson
from basestation.surveys.grid import read_text, text_grids
from basestation.surveys.json_text import load_json, looks_like_json, with_plain_keys
from basestation.surveys.link_table import read_link_table
from basestation.surveys.measured import Measured
from basestation.surveys.network_file import read_network_file
from basestation.surveys.options import SurveyOptions, SurveyRule
from basestation.surveys.report import Report
from basestation.surveys.unpack import ZIP, unpack
from basestation.surveys.workbook import workbook_grids


def read_file(
    data: bytes, source: str, options: SurveyOptions, report: Report, timed: bool = False
) -> Network | Measured:
    data = unpack(data, source, report)
    if data.startswith(ZIP):
        return read_link_table(workbook_grids(data, source, options.sheet), options, report, timed=timed)
    text = read_text(data, source, options.encoding, report)
    del data
    if re.match(r"\s*<[?!a-zA-Z]", text):
        raise InputError(f"{source}: is XML or HTML; give a link table, a k7 trace, NetJSON or network JSON")
    if (is_k7 := k7.has_its_header(text)) or not looks_like_json(text):
        return read_link_table(text_grids(text, source), options, report, is_k7, timed)
    document = with_plain_keys(load_json(text, source), source)
    del text
    if graph := netjson.graph_in(document, source):
        exported = netjson.as_network_file(graph, source)
        if exported is None:
            return netjson.read_netjson(graph, source, options, report)
        document = exported
    elif "points" in document and "links" not in document:
        raise InputError(f"{source}: is a front, where a network or a survey is needed")
    if options.rule != SurveyRule() or options.named_columns or options.unit or options.direction:
        report.warnings.append(
            "A network file holds its own figures, so the options for surveys change nothing."
        )
    return read_network_file(document, source, report)

"""Tells a file's kind by its content, and makes a network of it."""

import difflib
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from basestation.errors import InputError
from basestation.routing.network import Network
from basestation.surveys import k7, netjson
from basestation.surveys.grid import read_text, text_grids
from basestation.surveys.ids import IdFinder, folded, natural_order
from basestation.surveys.json_text import load_json, looks_like_json, with_plain_keys
from basestation.surveys.link_table import Measured, read_link_table
from basestation.surveys.network_file import read_network_file, validated
from basestation.surveys.node_table import NodeRow, NodeTable
from basestation.surveys.options import SurveyOptions, SurveyRule
from basestation.surveys.report import Report, counted, listed, quoted
from basestation.surveys.rule import Groups, attempt_success, links_by_rule
from basestation.surveys.unpack import ZIP, unpack
from basestation.surveys.workbook import workbook_grids

_USUAL_BASES = ("base", "basestation", "gateway", "sink")
_NODE_FIELDS = ("name", "x", "y", "charge_mah", "mains", "quiescent_uc", "messages")


@dataclass(frozen=True)
class Survey:
    network: Network
    notes: list[str] = field(default_factory=list)
    """What was understood, and what was dropped and why."""
    warnings: list[str] = field(default_factory=list)
    """What the user should check."""
    priority: tuple[str, ...] = ()
    never_relay: tuple[str, ...] = ()
    """These two come from the node table, and a network has no place for them."""


def read_survey(
    data: bytes, source: str, options: SurveyOptions | None = None, nodes: NodeTable | None = None
) -> Survey:
    """Raises InputError. `source` names the file in messages.

    A network file comes back whole. From any other, nodes that cannot reach the base are left out.
    """
    options, report = options or SurveyOptions(), Report()
    found = _read(data, source, options, report)
    ids = [node.id for node in found.nodes] if isinstance(found, Network) else found.ids
    rows = _rows_by_id(nodes, ids, source, report) if nodes else {}
    if isinstance(found, Network):
        network = _amended(found, rows, source, options)
        report.notes.append(f"A network file of {_size(network)}.")
    else:
        network = _assembled(found, rows, source, options, report)
    marked = [(node.id, rows[node.id]) for node in network.sensors if node.id in rows]
    return Survey(
        network,
        report.notes,
        report.warnings,
        priority=tuple(node_id for node_id, row in marked if row.priority),
        never_relay=tuple(node_id for node_id, row in marked if row.never_relay),
    )


def _read(data: bytes, source: str, options: SurveyOptions, report: Report) -> Network | Measured:
    data = unpack(data, source, report)
    if data.startswith(ZIP):
        return read_link_table(workbook_grids(data, source, options.sheet), options, report)
    text = read_text(data, source, options.encoding, report)
    del data
    if re.match(r"\s*<[?!a-zA-Z]", text):
        raise InputError(f"{source}: is XML or HTML; give a link table, a k7 trace, NetJSON or network JSON")
    if (is_k7 := k7.has_its_header(text)) or not looks_like_json(text):
        return read_link_table(text_grids(text, source), options, report, k7_header=is_k7)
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


def _rows_by_id(table: NodeTable, ids: list[str], source: str, report: Report) -> dict[str, NodeRow]:
    """A survey may know a node by the id that the table gives it, or by its name."""
    find = IdFinder(ids)
    by_name = not any(find(row.id) for row in table.rows)
    rows: dict[str, NodeRow] = {}
    strangers = []
    for row in table.rows:
        node_id = find(row.name or "") if by_name else find(row.id)
        if node_id is None:
            strangers.append(row.id)
        elif rows.setdefault(node_id, row) is not row:
            raise InputError(f"{source}: the node table has two rows for {quoted(node_id)}")
    if not rows:
        raise InputError(
            f"{source}: none of its ids ({listed(ids)}) is in the node table ({listed(strangers)})"
        )
    if strangers:
        report.warnings.append(
            f"In the node table, but not in the survey, and so left out: {listed(strangers)}."
        )
    if missing := [node_id for node_id in ids if node_id not in rows]:
        report.notes.append(f"Not in the node table: {listed(missing)}.")
    return rows


def _base(given: str | None, ids: list[str], rows: dict[str, NodeRow], source: str) -> str | None:
    if given is None:
        return None
    named = {row.name: node_id for node_id, row in rows.items() if row.name}
    base = IdFinder(ids)(given) or named.get(IdFinder(named)(given) or "")
    if base is None:
        near = difflib.get_close_matches(given, [each for each in ids if len(each) < 100], n=3)
        hint = (
            f"did you mean {listed(near)}?" if near else f"they are {listed(sorted(ids, key=natural_order))}"
        )
        raise InputError(f"{source}: --base {quoted(given)} is not among its nodes; {hint}")
    return base


def _base_by_its_id(measured: Measured, source: str, report: Report) -> str:
    usual = [node_id for node_id in measured.ids if folded(node_id) in _USUAL_BASES]
    if len(usual) == 1:
        report.notes.append(f"Took {quoted(usual[0])} as the base; --base names another.")
        return usual[0]
    busiest = Counter(end for pair, value in measured.delivery.items() if value >= 0.5 for end in pair)
    best = listed(measured.ids[index] for index, _ in busiest.most_common(3)) or listed(measured.ids)
    raise InputError(
        f"{source}: say which node is the base with --base ID; among the best connected are {best}"
    )


def _node(known: dict[str, Any], row: NodeRow | None, is_base: bool, rule: SurveyRule) -> dict[str, Any]:
    given = {name: value for name in _NODE_FIELDS if (value := getattr(row, name, None)) is not None}
    node = known | given
    if is_base or node.get("mains"):
        return {name: value for name, value in node.items() if name != "charge_mah"} | {"mains": True}
    return {"charge_mah": rule.charge_mah, "quiescent_uc": rule.quiescent_uc} | node


def _amended(network: Network, rows: dict[str, NodeRow], source: str, options: SurveyOptions) -> Network:
    base = _base(options.base, [node.id for node in network.nodes], rows, source) or network.base
    if base == network.base and not rows:
        return network
    nodes = [
        _node(node.model_dump(exclude_none=True), rows[node.id], node.id == base, options.rule)
        if node.id in rows
        else node
        for node in network.nodes
    ]
    return validated(dict(network) | {"base": base, "nodes": nodes}, source)


def _assembled(
    measured: Measured, rows: dict[str, NodeRow], source: str, options: SurveyOptions, report: Report
) -> Network:
    rule = options.rule
    base = _base(options.base, measured.ids, rows, source) or _base_by_its_id(measured, source, report)
    success = attempt_success(measured, base, report)
    groups = Groups(success)
    ids = sorted(measured.ids, key=lambda node_id: (node_id != base, natural_order(node_id)))
    reached = {node_id: place for place, node_id in enumerate(ids) if groups.of(node_id) == groups.of(base)}
    if len(reached) == 1:
        hint = "" if measured.direction else ", or give --direction symmetric if a row stands for both ways"
        raise InputError(f"{source}: no link to the base {quoted(base)} works both ways; check --base{hint}")
    if cut_off := [node_id for node_id in ids if node_id not in reached]:
        report.warnings.append(
            f"{len(cut_off):,} of {counted(len(ids), 'node')} cannot reach the base, so cannot be routed "
            f"and {'is' if len(cut_off) == 1 else 'are'} left out: {listed(cut_off)}."
        )
    # Each link is written from the end that comes first among the nodes.
    usable = {
        (a, b) if reached[a] < reached[b] else (b, a): p for (a, b), p in success.items() if a in reached
    }
    links = links_by_rule(usable, rule, report)
    nodes = [
        _node({"id": node_id, "name": measured.names.get(node_id)}, rows.get(node_id), node_id == base, rule)
        for node_id in reached
    ]
    network = validated(
        {"base": base, "cycle_seconds": rule.cycle_seconds, "nodes": nodes, "links": links}, source
    )
    report.notes.append(
        f"Assumed (--survey-* flags): {rule.charge_mah:g} mAh, {rule.quiescent_uc:g} µC idle a "
        f"{rule.cycle_seconds:g} s cycle, {counted(rule.attempts, 'attempt')} at {rule.tx_uc:g} µC "
        f"to send and {rule.rx_uc:g} µC to receive."
    )
    report.notes.append(f"The network has {_size(network)}.")
    return network


def _size(network: Network) -> str:
    sensors, links = counted(len(network.sensors), "sensor"), counted(len(network.links), "link")
    return f"{sensors} and {links}, with base {quoted(network.base)}"

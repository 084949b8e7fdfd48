"""The nodes of a network: what the files say of them, what the node table says, and which is the base."""

import difflib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from basestation.errors import InputError
from basestation.routing.network import Link, Network
from basestation.surveys.ids import IdFinder, folded, natural_order
from basestation.surveys.measured import Measured, Pair, pooled
from basestation.surveys.network_file import validated
from basestation.surveys.node_table import NodeRow, NodeTable
from basestation.surveys.options import SurveyOptions, SurveyRule
from basestation.surveys.report import Report, counted, listed, quoted

_USUAL_BASES = ("base", "basestation", "gateway", "sink")
_NODE_FIELDS = ("name", "x", "y", "charge_mah", "mains", "quiescent_uc", "messages", "never_relay")


@dataclass(frozen=True)
class Site:
    base: str
    cycle_seconds: float
    nodes: dict[str, dict[str, Any]]
    """The fields of each node, by its id and in the network's order."""
    rows: dict[str, NodeRow]
    description: str | None

    def in_order(self, success: dict[Pair, float]) -> dict[Pair, float]:
        """Each link is written from the end that comes first among the nodes."""
        place = {node_id: index for index, node_id in enumerate(self.nodes)}
        return {(a, b) if place[a] < place[b] else (b, a): p for (a, b), p in success.items()}

    def network(self, ids: Iterable[str], links: Sequence[Link], source: str) -> Network:
        nodes = [self.nodes[node_id] for node_id in ids]
        fields = {"base": self.base, "cycle_seconds": self.cycle_seconds, "nodes": nodes, "links": links}
        return validated(fields | {"description": self.description}, source)

    def marked(self, network: Network) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The sensors that have priority, and those that never relay."""
        sensors = network.sensors
        return (
            tuple(node.id for node in sensors if node.id in self.rows and self.rows[node.id].priority),
            tuple(node.id for node in sensors if node.never_relay),
        )


def site_of(
    found: Sequence[Network | Measured],
    table: NodeTable | None,
    source: str,
    options: SurveyOptions,
    report: Report,
) -> Site:
    """Every node of every file. The first network file among them keeps its order, base and cycle."""
    networks = [each for each in found if isinstance(each, Network)]
    surveys = [each for each in found if isinstance(each, Measured)]
    whole: dict[str, dict[str, Any]] = {}
    for network in networks:
        for node in network.nodes:
            whole.setdefault(node.id, node.model_dump(exclude_none=True))
    ids = list(dict.fromkeys([*whole, *(node_id for each in surveys for node_id in each.ids)]))
    facts = {node_id: known for each in reversed(surveys) for node_id, known in each.nodes.items()}
    names = {node_id: known.get("name") for node_id, known in (facts | whole).items()}
    rows = _rows_by_id(table, ids, names, source, report) if table else {}
    base = _base(options.base, ids, names, rows, source)
    base = base or (networks[0].base if networks else _base_by_its_id(surveys[0], source, report))
    if not networks:
        ids.sort(key=lambda node_id: (node_id != base, natural_order(node_id)))
    nodes = {
        node_id: whole[node_id]
        if node_id in whole and node_id not in rows
        else _node(
            whole.get(node_id) or {"id": node_id} | facts.get(node_id, {}),
            rows.get(node_id),
            node_id == base,
            options.rule,
        )
        for node_id in ids
    }
    return Site(
        base,
        networks[0].cycle_seconds if networks else options.rule.cycle_seconds,
        nodes,
        rows,
        next((str(each.curve) for each in surveys if each.curve), None),
    )


def note_assumptions(rule: SurveyRule, report: Report) -> None:
    report.notes.append(
        f"Assumed (--survey-* flags): {rule.charge_mah:g} mAh, {rule.quiescent_uc:g} µC idle a "
        f"{rule.cycle_seconds:g} s cycle, {counted(rule.attempts, 'attempt')} at {rule.tx_uc:g} µC "
        f"to send and {rule.rx_uc:g} µC to receive."
    )


def _finder(ids: list[str], names: Mapping[str, str | None]) -> Callable[[str], str | None]:
    """Finds a node by its id, or else by a name that no other has."""
    uses = Counter(names.values())
    named = {name: node_id for node_id, name in names.items() if name and uses[name] == 1}
    by_id, by_name = IdFinder(ids), IdFinder(named)
    return lambda given: by_id(given) or named.get(by_name(given) or "")


def _rows_by_id(
    table: NodeTable, ids: list[str], names: Mapping[str, str | None], source: str, report: Report
) -> dict[str, NodeRow]:
    """A survey may know a node by the id that the table gives it, by its address, or by its name."""
    ways = [
        (key, find)
        for find in (IdFinder(ids), _finder(ids, names))
        for key in ("id", "address", "name")
        if any(find(getattr(row, key) or "") for row in table.rows)
    ]
    key, find = ways[0] if ways else ("id", IdFinder(ids))
    if key != "id":
        report.notes.append(f"The node table is matched by {key}, as none of its ids is in the survey.")
    rows: dict[str, NodeRow] = {}
    strangers = []
    for row in table.rows:
        node_id = find(getattr(row, key) or "")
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


def _base(
    given: str | None, ids: list[str], names: Mapping[str, str | None], rows: dict[str, NodeRow], source: str
) -> str | None:
    if given is None:
        return None
    in_table = ({node_id: getattr(row, key) for node_id, row in rows.items()} for key in ("name", "id"))
    base = next(filter(None, (_finder(ids, each)(given) for each in (*in_table, names))), None)
    if base is None:
        near = difflib.get_close_matches(given, [each for each in ids if len(each) < 100], n=3)
        hint = (
            f"did you mean {listed(near)}?" if near else f"they are {listed(sorted(ids, key=natural_order))}"
        )
        raise InputError(f"{source}: --base {quoted(given)} is not among its nodes; {hint}")
    return base


def _base_by_its_id(measured: Measured, source: str, report: Report) -> str:
    if measured.base:
        report.notes.append("Took the coordinator as the base; --base names another.")
        return measured.base
    usual = [node_id for node_id in measured.ids if folded(node_id) in _USUAL_BASES]
    if len(usual) == 1:
        report.notes.append(f"Took {quoted(usual[0])} as the base; --base names another.")
        return usual[0]
    busiest = Counter(end for pair, p in pooled(measured, Report()).items() if p >= 0.5 for end in pair)
    best = listed(node_id for node_id, _ in busiest.most_common(3)) or listed(measured.ids)
    raise InputError(
        f"{source}: say which node is the base with --base ID; among the best connected are {best}"
    )


def _node(known: dict[str, Any], row: NodeRow | None, is_base: bool, rule: SurveyRule) -> dict[str, Any]:
    given = {name: value for name in _NODE_FIELDS if (value := getattr(row, name, None)) is not None}
    node = known | given
    if is_base or node.get("mains"):
        return {name: value for name, value in node.items() if name != "charge_mah"} | {"mains": True}
    return {"charge_mah": rule.charge_mah, "quiescent_uc": rule.quiescent_uc} | node

"""A survey: one file, as one network."""

from dataclasses import dataclass, field

from basestation.errors import InputError
from basestation.routing.network import Network
from basestation.surveys.assembly import Site, note_assumptions, site_of
from basestation.surveys.formats import read_file
from basestation.surveys.measured import Measured, pooled
from basestation.surveys.network_file import validated
from basestation.surveys.node_table import NodeTable
from basestation.surveys.options import SurveyOptions, SurveyRule
from basestation.surveys.report import Report, counted, listed, quoted
from basestation.surveys.rule import Groups, attempt_success, links_by_rule, mirrored_senders


@dataclass(frozen=True)
class Survey:
    network: Network
    notes: list[str] = field(default_factory=list)
    """What was understood, and what was dropped and why."""
    warnings: list[str] = field(default_factory=list)
    """What the user should check."""
    priority: tuple[str, ...] = ()
    """From the node table. A network has no place for it."""
    never_relay: tuple[str, ...] = ()


def read_survey(
    data: bytes, source: str, options: SurveyOptions | None = None, nodes: NodeTable | None = None
) -> Survey:
    """Raises InputError. `source` names the file in messages.

    A network file comes back whole. From any other, nodes that cannot reach the base are left out.
    """
    options, report = options or SurveyOptions(), Report()
    found = read_file(data, source, options, report)
    site = site_of([found], nodes, source, options, report)
    if isinstance(found, Network):
        network = found
        if site.rows or site.base != found.base:
            network = validated(dict(found) | {"base": site.base, "nodes": list(site.nodes.values())}, source)
        report.notes.append(f"A network file of {_size(network)}.")
    else:
        network = _assembled(found, site, source, options.rule, report)
    return Survey(network, report.notes, report.warnings, *site.marked(network))


def _assembled(measured: Measured, site: Site, source: str, rule: SurveyRule, report: Report) -> Network:
    base, ids = site.base, list(site.nodes)
    delivery = pooled(measured, report)
    mirrored = mirrored_senders(delivery, measured, base, report)
    success = attempt_success(delivery, measured.direction, mirrored, report)
    groups = Groups(success)
    reached = dict.fromkeys(node_id for node_id in ids if groups.of(node_id) == groups.of(base))
    if len(reached) == 1:
        hint = "" if measured.direction else ", or give --direction symmetric if a row stands for both ways"
        raise InputError(f"{source}: no link to the base {quoted(base)} works both ways; check --base{hint}")
    if cut_off := [node_id for node_id in ids if node_id not in reached]:
        names = [name for node_id in cut_off if (name := site.nodes[node_id].get("name"))]
        report.warnings.append(
            f"{len(cut_off):,} of {counted(len(ids), 'node')} cannot reach the base, so cannot be routed "
            f"and {'is' if len(cut_off) == 1 else 'are'} left out: {listed(cut_off)}"
            + (f", named {listed(names)}." if names else ".")
        )
    usable = site.in_order({pair: p for pair, p in success.items() if pair[0] in reached})
    leaves = {node_id for node_id in ids if node_id != base and site.nodes[node_id].get("never_relay")}
    network = site.network(reached, links_by_rule(usable, rule, report, leaves), source)
    note_assumptions(rule, report)
    report.notes.append(f"The network has {_size(network)}.")
    return network


def _size(network: Network) -> str:
    sensors, links = counted(len(network.sensors), "sensor"), counted(len(network.links), "link")
    return f"{sensors} and {links}, with base {quoted(network.base)}"

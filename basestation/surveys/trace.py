"""A trace: the same nodes, with their links as they changed over time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, NamedTuple

from basestation.errors import InputError
from basestation.routing.network import Link, Network
from basestation.surveys.assembly import Site, note_assumptions, site_of
from basestation.surveys.formats import read_file
from basestation.surveys.ids import IdFinder
from basestation.surveys.limits import check_nodes, check_trace_links
from basestation.surveys.measured import Measured, Pair, pooled
from basestation.surveys.node_table import NodeTable
from basestation.surveys.options import SurveyOptions
from basestation.surveys.report import Report, counted, listed
from basestation.surveys.rule import Groups, attempt_success, links_by_rule, mirrored_senders
from basestation.surveys.steps import in_steps

DEFAULT_STEP_SECONDS = 900.0


class Step(NamedTuple):
    network: Network
    seconds: float


@dataclass(frozen=True)
class Trace:
    steps: tuple[Step, ...]
    """Each has the same nodes in the same order, and every link that was measured, however weak."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    priority: tuple[str, ...] = ()
    never_relay: tuple[str, ...] = ()


def read_trace(
    files: Sequence[tuple[bytes, str]],
    options: SurveyOptions | None = None,
    nodes: NodeTable | None = None,
    step_seconds: float | None = None,
) -> Trace:
    """Raises InputError. `files` are in order of time, each with its name for messages.

    `step_seconds` is the length of a survey that has no times, or of the spans that scattered rows fall into.
    """
    if not files:
        raise InputError("a trace needs at least one file")
    if step_seconds is not None and not 0 < step_seconds < inf:
        raise InputError(f"--step-seconds: {step_seconds:g} is not a length of time above 0")
    options, report = options or SurveyOptions(), Report()
    reports = [Report() for _ in files]
    found = [read_file(*file, options, own, timed=True) for file, own in zip(files, reports, strict=True)]
    if not options.exact_ids:
        found = _spelt_alike(found)
    source = files[0][1] if len(files) == 1 else f"{files[0][1]} to {files[-1][1]}"
    site = site_of(found, nodes, source, options, report)
    check_nodes(len(site.nodes), source)
    empty = site.network(site.nodes, [], source)
    steps: list[Step] = []
    total, untimed = 0, False
    for each, (_, name), own in zip(found, files, reports, strict=True):
        all_links, lengths = _links(each, site, options, step_seconds, name, own)
        untimed |= not lengths
        for links, seconds in zip(all_links, lengths or [step_seconds or DEFAULT_STEP_SECONDS], strict=True):
            check_trace_links(total := total + len(links), source)
            steps.append(Step(empty.model_copy(update={"links": tuple(links)}), seconds))
    if untimed and step_seconds is None:
        report.notes.append("A survey with no times is one step of 15 minutes; --step-seconds changes that.")
    if any(isinstance(each, Measured) for each in found):
        note_assumptions(options.rule, report)
    _describe(steps, source, report)
    said = [
        (f"{name}: " if len(files) > 1 else "", own) for (_, name), own in zip(files, reports, strict=True)
    ]
    return Trace(
        tuple(steps),
        [start + text for start, own in said for text in own.notes] + report.notes,
        [start + text for start, own in said for text in own.warnings] + report.warnings,
        *site.marked(empty),
    )


def _spelt_alike(found: list[Network | Measured]) -> list[Network | Measured]:
    """Surveys take the letter case of an id from the files before them."""
    known: list[str] = []
    alike: list[Network | Measured] = []
    for each in found:
        if isinstance(each, Measured):
            find = IdFinder(known)
            ids = [find(node_id) or node_id for node_id in each.ids]
            if len(set(ids)) == len(ids):
                facts: dict[str, Any] = {find(key) or key: value for key, value in each.nodes.items()}
                each = replace(each, ids=ids, nodes=facts)
        known += each.ids if isinstance(each, Measured) else [node.id for node in each.nodes]
        alike.append(each)
    return alike


def _links(
    found: Network | Measured,
    site: Site,
    options: SurveyOptions,
    step_seconds: float | None,
    source: str,
    report: Report,
) -> tuple[Iterable[Sequence[Link]], list[float]]:
    """The links of each step in one file, and the steps' lengths if it has times."""
    if isinstance(found, Network):
        return [found.links], []
    whole = pooled(found, report)
    # Settled once for the file: in a single step, a dead direction looks like one that was never measured.
    mirrored = mirrored_senders(whole, found, site.base, report)
    attempt_success(whole, found.direction, mirrored, report)
    deliveries, lengths = in_steps(found, step_seconds, source, report) or (iter([whole]), [])
    every_link = replace(options.rule, most_failure=1)

    def links(delivery: dict[Pair, float]) -> list[Link]:
        success = attempt_success(delivery, found.direction, mirrored, Report())
        return links_by_rule(site.in_order(success), every_link, Report())

    return map(links, deliveries), lengths


def _describe(steps: list[Step], source: str, report: Report) -> None:
    first = steps[0].network
    groups = Groups({(link.a, link.b) for step in steps for link in step.network.links})
    cut_off = [node.id for node in first.sensors if groups.of(node.id) != groups.of(first.base)]
    if len(cut_off) == len(first.sensors):
        raise InputError(
            f"{source}: no link to the base {listed([first.base])} works both ways within one step; "
            "check --base, and any --step-seconds"
        )
    if cut_off:
        report.warnings.append(f"No step has a path to the base from {listed(cut_off)}.")
    hours = sum(step.seconds for step in steps) / 3600
    report.notes.append(
        f"The trace has {counted(len(steps), 'step')} over {hours:,.4g} hours, and "
        f"{counted(len(first.sensors), 'sensor')}, with base {listed([first.base])}."
    )

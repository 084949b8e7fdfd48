"""Nodes that are not heard or have no path, grouped under the likeliest cause."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from basestation.routing import link_key
from basestation.station.health.problems import Problem, duration
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.snapshot import Snapshot
from basestation.station.mesh.symptoms import period_cycles
from basestation.station.state.context import Context, listed
from basestation.store.records import NodeRecord

# A relay that has missed this many reports is blamed already, though not yet called silent.
MISSED_FOR_BLAME = 5
NEARLY_FLAT = 0.05

Subject = tuple[str, ...]


class Absence:
    def __init__(self, context: Context, mesh: Mesh, snapshot: Snapshot, in_use: list[NodeRecord]) -> None:
        self._clock = context.clock
        self._mesh = mesh
        self._snapshot = snapshot
        self._in_use = in_use

    def problems(self, discovering: bool) -> Iterator[Problem]:
        yield from self._awaited()
        behind: dict[Subject, list[str]] = defaultdict(list)
        for node in self._in_use:
            if node.silent or (not discovering and node.id not in self._snapshot.routable):
                behind[self._culprit(node.id, {node.id})].append(node.id)
            elif not self._snapshot.forecast.delivery.get(node.id, 1):
                # Its alarms come by another way now and then, but its readings do not.
                culprit = self._culprit(node.id, {node.id})
                if culprit != (node.id,):
                    behind[culprit].append(node.id)
        for subject, nodes in sorted(behind.items(), key=lambda item: -len(item[1])):
            others = tuple(node for node in nodes if (node,) != subject)
            if len(subject) == 2:
                yield self._broken_link(subject, others)
            elif self._is_quiet(record := self._snapshot.sensors[subject[0]]):
                yield self._silent(record, others)
            else:
                yield Problem(
                    "no-path",
                    subject,
                    f"Node {record.id} has no allowed path to the base.",
                    "It is heard, but every known path from it uses a link that is down or banned, or a node "
                    "that must not relay.",
                    "Allow one of those, or add a relay near it. If it was moved, the station will measure "
                    "its new links.",
                )

    def _awaited(self) -> Iterator[Problem]:
        """A board that has taken a sensor's place is in no list until it is heard, and must not be missed."""
        for node, entry in self._mesh.inventory.records.items():
            if entry.series and not entry.retired and node not in self._snapshot.sensors:
                yield Problem(
                    "silent",
                    (node,),
                    f"Node {node} has replaced another board, but has not been heard yet.",
                    "Nothing is measured there until it is.",
                    "Switch it on. If its id is wrong, run `basestation nodes replace WRONG_ID RIGHT_ID`.",
                )

    def _culprit(self, node: str, visited: set[str]) -> Subject:
        """If every path of the node is broken, the break nearest the base, traced to its own cause."""
        snapshot, record = self._snapshot, self._snapshot.sensors[node]
        breaks = [self._break_in(route.path, record) for route in snapshot.held_routes.get(node, ())]
        if not breaks or not all(breaks) or snapshot.is_flat(record):
            return (node,)
        found = min(breaks, key=lambda part: (len(part), -breaks.count(part), part))
        if len(found) == 2:
            return found if record.silent else (node,)
        return (min(visited),) if found[0] in visited else self._culprit(found[0], visited | {found[0]})

    def _break_in(self, path: tuple[str, ...], source: NodeRecord) -> Subject:
        """A relay that was heard well after the source fell silent explains nothing."""
        snapshot, links = self._snapshot, self._mesh.links.records
        for relay in reversed(path[1:-1]):
            record = snapshot.sensors.get(relay)
            if record and self._is_quiet(record) and not self._mesh.inventory.of(relay).retired:
                fell_together = record.heard_cycle <= source.heard_cycle + MISSED_FOR_BLAME * period_cycles(
                    source
                )
                if fell_together or source.id not in snapshot.absent:
                    return (relay,)
        if source.id in snapshot.absent:
            return ()
        down = (key for hop in pairwise(path) if (link := links.get(key := link_key(*hop))) and link.down)
        return next(down, ())

    def _is_quiet(self, node: NodeRecord) -> bool:
        return node.silent or self._clock.cycle - node.heard_cycle > MISSED_FOR_BLAME * period_cycles(node)

    def _silent(self, node: NodeRecord, behind: tuple[str, ...]) -> Problem:
        snapshot = self._snapshot
        quiet = duration((self._clock.cycle - node.heard_cycle) * self._clock.cycle_seconds)
        evidence, advice = f"It was last heard {quiet} ago", "Check that it is there and has power."
        if (charge := snapshot.charges.get(node.id)) and charge.full_mah:
            evidence += f", with about {charge.part_left:.0%} of its battery left"
            if charge.least_mah <= NEARLY_FLAT * charge.full_mah:
                evidence, advice = f"{evidence}, so that has probably run out", "Replace its battery."
        if self._mesh.overload.is_found:
            evidence += ". The gateway is dropping packets, so its reports may only be among those"
        elif self._mesh.links.congestion.is_found:
            evidence += ". The radio channel is congested, so its reports may only be colliding"
        advice += " Retire it if it has gone for good."
        if not behind:
            return Problem("silent", (node.id,), f"Node {node.id} has gone silent.", f"{evidence}.", advice)
        count = f"{len(behind)} sensors" if len(behind) > 1 else "1 sensor"
        cause = f"Relay {node.id} has gone silent, which cuts off {count}: {listed(list(behind))}."
        if any(each in snapshot.routable for each in behind):
            advice += " New routes can go round it."
        return Problem("silent", (node.id,), cause, f"{evidence}.", advice, behind)

    def _broken_link(self, link: Subject, behind: tuple[str, ...]) -> Problem:
        return Problem(
            "silent",
            link,
            f"Link {'-'.join(link)} is down, which cuts off {listed(list(behind))}.",
            "They are probably still working, but every path that they know is broken.",
            "Deploy new routes. If there is no other way, look for what blocks the link, or add a relay.",
            behind,
        )

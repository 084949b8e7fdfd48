"""Learning who hears whom.

A discovery is one flooded survey. Answers get lost, so each node is then asked again until its description
and all of its results are in; asking again within a round costs no new probes. A node that turns up later
is surveyed on its own.
"""

from dataclasses import dataclass, field

from basestation.errors import ConflictError
from basestation.station.clock import Moment
from basestation.station.courier import Courier
from basestation.station.mesh import Mesh
from basestation.station.nodes import is_known
from basestation.station.site import STATION, Site, address_of, listed, node_id
from basestation.store.records import DiscoveryRecord, NodeRecord
from firmware_protocol.packets import EVERY_NODE, Neighbours, ProbeResult, Survey

# Mesh seconds for a flood to spread and the first answers to return.
SURVEY_SECONDS = 8.0
MOST_TRIES = 20
MOST_ASKED_A_TICK = 16
FIRST_REST_CYCLES = 10


@dataclass(slots=True)
class _Request:
    survey_round: int
    sent: Moment | None = None
    hops: int = 0
    tries: int = 0
    total: int | None = None
    found: set[int] = field(default_factory=set)
    # Once given up on, it is taken up again when the node is heard after this cycle.
    rest_until_cycle: int = 0
    rest_cycles: int = FIRST_REST_CYCLES


def next_round(site: Site) -> int:
    site.record.survey_round = (site.record.survey_round + 1) % 0x10000
    return site.record.survey_round


def is_plausible(result: ProbeResult, sender: str, profiles: int) -> bool:
    names_another = result.neighbour not in (EVERY_NODE, address_of(sender))
    return names_another and result.profile < profiles and 0 < result.sent >= result.failed


class Discovery:
    def __init__(self, site: Site, mesh: Mesh, courier: Courier) -> None:
        self._site = site
        self._mesh = mesh
        self._courier = courier
        self.latest = site.database.latest(DiscoveryRecord)
        self._open: dict[str, _Request] = {}
        self._resting: dict[str, _Request] = {}
        self._asked: set[str] = set()
        self._flooded: Moment | None = None

    @property
    def running(self) -> DiscoveryRecord | None:
        return self.latest if self.latest and self.latest.state == "running" else None

    @property
    def waiting_for(self) -> list[str]:
        return sorted(self._open)

    @property
    def busy(self) -> bool:
        return bool(self.running or self._open)

    def start(self, reason: str, actor: str = STATION) -> DiscoveryRecord:
        """Safe to repeat: while one runs, that one is the answer."""
        site = self._site
        if self.running:
            return self.running
        if not site.connected:
            raise ConflictError("the gateway is not connected, so there is nobody to ask")
        if self.latest is None:
            # Nodes may remember the last round of an earlier station, and would answer from memory.
            site.record.survey_round = site.gateway.nonce % 0x10000
        record = DiscoveryRecord(
            self.latest.id + 1 if self.latest else 1, next_round(site), reason, site.clock.time
        )
        with site.journal.atomically(record, site.record):
            site.note("discovery-started", f"Discovery started: {reason}.", actor=actor, discovery=record.id)
        self.latest, self._flooded = record, None
        self._open, self._resting, self._asked = {}, {}, set()
        return record

    def on_heard(self, node: NodeRecord) -> None:
        if (node.described and node.surveyed) or node.received < 2 or node.id in self._open:
            return
        request = self._resting.get(node.id)
        if request is None:
            self._ask(node.id)
        elif self._site.clock.cycle >= request.rest_until_cycle:
            request.tries = 0
            self._open[node.id] = self._resting.pop(node.id)

    def on_neighbours(self, node: NodeRecord, packet: Neighbours) -> None:
        if self.running and packet.round == self.running.survey_round:
            self._ask(node.id)
        request = self._open.get(node.id) or self._resting.get(node.id)
        if request is None or request.survey_round != packet.round:
            return
        request.total = packet.total
        for result in packet.results:
            if result.neighbour not in request.found:
                request.found.add(result.neighbour)
                request.tries = min(request.tries, 1)
            if is_plausible(result, node.id, len(self._site.gateway.profiles)):
                self._mesh.links.on_survey(node.id, packet.round, result)
                neighbour = node_id(result.neighbour)
                if self.running or not self._mesh.nodes.get(neighbour).surveyed:
                    self._ask(neighbour)
        self.review(node)

    def review(self, node: NodeRecord) -> None:
        """Close the node's request if everything is in."""
        site = self._site
        request = self._open.get(node.id) or self._resting.get(node.id)
        if request is None or request.total is None or len(request.found) < request.total:
            return
        if not node.described and node.id != site.base:
            return
        self._open.pop(node.id, None)
        self._resting.pop(node.id, None)
        self._mesh.links.on_survey_complete(node.id, request.survey_round)
        if not node.joined and not self.running and node.id != site.base:
            site.note(
                "node-joined", f"Node {node.id} has joined, with {request.total} neighbours.", nodes=[node.id]
            )
        node.surveyed = node.joined = True
        site.journal.add(node, urgent=False)

    def tick(self) -> None:
        if self.running and self._flooded is None:
            self._flood(self.running)
        if self._flooded and not self._site.clock.has_waited(self._flooded, SURVEY_SECONDS):
            return
        due = [(node, request) for node, request in self._open.items() if self._is_due(request)]
        for node, request in sorted(due, key=lambda item: item[1].tries)[:MOST_ASKED_A_TICK]:
            if request.tries < MOST_TRIES:
                self._send(node, request)
            else:
                request.rest_until_cycle = self._site.clock.cycle + request.rest_cycles
                request.rest_cycles *= 2
                self._resting[node] = self._open.pop(node)
        if self.running and not self._open:
            self._finish(self.running)

    def _flood(self, record: DiscoveryRecord) -> None:
        self._flooded = self._site.clock.now
        self._courier.send((), Survey(EVERY_NODE, record.survey_round, self._site.settings.discovery_probes))
        for node in [self._site.base, *self._mesh.picture().sensors]:
            self._ask(node)

    def _ask(self, node: str) -> None:
        if node in self._open or node in self._resting or self._mesh.inventory.of(node).retired:
            return
        if not self.running:
            self._open[node] = _Request(next_round(self._site))
        elif node not in self._asked:
            self._asked.add(node)
            self._open[node] = _Request(self.running.survey_round, sent=self._site.clock.now)

    def _is_due(self, request: _Request) -> bool:
        return request.sent is None or self._courier.is_overdue(request.sent, request.tries, request.hops)

    def _send(self, node: str, request: _Request) -> None:
        way = self._courier.way_to(node, request.tries)
        self._courier.send(
            way, Survey(address_of(node), request.survey_round, self._site.settings.discovery_probes)
        )
        request.sent, request.hops = self._site.clock.now, len(way)
        request.tries += 1

    def _finish(self, record: DiscoveryRecord) -> None:
        site = self._site
        record.state, record.finished_time = "done", site.clock.time
        record.missing = sorted(self._resting.keys() - {site.base})
        site.journal.add(record)
        for node in self._mesh.nodes.records.values():
            node.joined |= is_known(node)
        picture = self._mesh.picture()
        message = f"Discovery found {len(picture.routable)} sensors and {len(picture.network.links)} links."
        if record.missing:
            message += f" No full answer from {listed(record.missing)}."
        if stranded := sorted(picture.sensors.keys() - picture.routable - picture.absent.keys()):
            message += f" No path to the base from {listed(stranded)}."
        site.record.triggers["improved"] = "a discovery has finished"
        site.note(
            "discovery-done",
            message,
            "warning" if record.missing or stranded else "info",
            discovery=record.id,
        )

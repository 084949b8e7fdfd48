"""Learning who hears whom.

A discovery is one flooded survey. Answers get lost, so each node is then asked again until its description
and all of its results are in; asking again within a round costs no new probes. A node that turns up later
is surveyed on its own.
"""

from dataclasses import dataclass, field

from basestation.errors import ConflictError
from basestation.station.downlink.sender import Sender
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.nodes import is_known
from basestation.station.state.clock import Moment
from basestation.station.state.context import STATION, Context, Level, address_of, listed, node_id
from basestation.store.records import DiscoveryRecord, NodeRecord
from firmware_protocol.packets import EVERY_NODE, Neighbours, ProbeResult, Survey

# Mesh seconds for a flood to spread and the first answers to return, and of quiet after the last.
SURVEY_SECONDS = 8.0
QUIET_SECONDS = 2.0
# A node is given up after these tries, cycles and seconds with no news. The cycles are for one that sleeps.
MOST_TRIES = 16
PATIENCE = (3, 5.0)
# For a node of an earlier discovery that nobody hears now.
MOST_TRIES_UNHEARD = 3
WINDOW = 16
TRIES_IN_WINDOW = 3
FIRST_REST_CYCLES = 10
LONGEST_REST_CYCLES = 1440


@dataclass(slots=True)
class _Request:
    survey_round: int
    news: Moment
    # Whether it, or a neighbour, has shown that it is there.
    heard: bool = True
    sent: Moment | None = None
    hops: int = 0
    tries: int = 0
    total: int | None = None
    found: set[int] = field(default_factory=set)
    # Once given up on, it is taken up again when the node is heard after this cycle.
    rest_until_cycle: int = 0
    rest_cycles: int = FIRST_REST_CYCLES


def next_round(context: Context) -> int:
    context.record.survey_round = (context.record.survey_round + 1) % 0x10000
    return context.record.survey_round


def is_plausible(result: ProbeResult, sender: str, profiles: int) -> bool:
    names_another = result.neighbour not in (EVERY_NODE, address_of(sender))
    return names_another and result.profile < profiles and 0 < result.sent >= result.failed


class Discovery:
    def __init__(self, context: Context, mesh: Mesh, sender: Sender) -> None:
        self._context = context
        self._mesh = mesh
        self._sender = sender
        self.latest = context.database.latest(DiscoveryRecord)
        self._open: dict[str, _Request] = {}
        self._resting: dict[str, _Request] = {}
        self._asked: set[str] = set()
        self._flooded: Moment | None = None
        # The latest answer to the flood. While these still come, silence does not mean loss.
        self._flood_answered: Moment | None = None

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
        context = self._context
        if self.running:
            return self.running
        if not context.connected:
            raise ConflictError("the gateway is not connected, so there is nobody to ask")
        if self.latest is None:
            # Nodes may remember the last round of an earlier station, and would answer from memory.
            context.record.survey_round = context.gateway.nonce % 0x10000
        record = DiscoveryRecord(
            self.latest.id + 1 if self.latest else 1, next_round(context), reason, context.clock.time
        )
        with context.writes.atomically(record, context.record):
            context.note(
                "discovery-started", f"Discovery started: {reason}.", actor=actor, discovery=record.id
            )
        self.latest, self._flooded, self._flood_answered = record, None, None
        self._open, self._resting, self._asked = {}, {}, set()
        return record

    def on_heard(self, node: NodeRecord) -> None:
        if self.running and node.id in self._asked:
            self._ask(node.id)
        if (node.described and node.surveyed) or node.received < 2 or node.id in self._open:
            return
        request = self._resting.get(node.id)
        if request is None:
            self._ask(node.id)
        elif self._context.clock.cycle >= request.rest_until_cycle:
            self._reopen(node.id)

    def on_neighbours(self, node: NodeRecord, packet: Neighbours) -> None:
        if self.running and packet.round == self.running.survey_round:
            self._ask(node.id)
        request = self._open.get(node.id) or self._resting.get(node.id)
        if request is None or request.survey_round != packet.round:
            return
        request.total, now = packet.total, self._context.clock.now
        if self.running and request.sent is None:
            self._flood_answered = now
        for result in packet.results:
            if result.neighbour not in request.found:
                request.found.add(result.neighbour)
                request.tries, request.news = min(request.tries, 1), now
            if is_plausible(result, node.id, len(self._context.gateway.profiles)):
                self._mesh.links.on_survey(node.id, packet.round, result)
                neighbour = node_id(result.neighbour)
                if self.running or not self._mesh.nodes.get(neighbour).surveyed:
                    self._ask(neighbour)
        self.review(node)

    def review(self, node: NodeRecord) -> None:
        """Close the node's request if everything is in."""
        context = self._context
        request = self._open.get(node.id) or self._resting.get(node.id)
        if request is None or request.total is None or len(request.found) < request.total:
            return
        if not node.described and node.id != context.base:
            return
        if request.sent:
            self._sender.on_answer(request.sent, request.hops)
        self._open.pop(node.id, None)
        self._resting.pop(node.id, None)
        self._mesh.links.on_survey_complete(node.id, request.survey_round)
        if not node.joined and not self.running and node.id != context.base:
            context.note(
                "node-joined", f"Node {node.id} has joined, with {request.total} neighbours.", nodes=[node.id]
            )
        node.surveyed = node.joined = True
        context.writes.add(node, urgent=False)

    def tick(self) -> None:
        if self.running and self._flooded is None:
            self._flood(self.running)
        if not self._awaits_flood():
            self._ask_again()
        if self.running and not self._open:
            self._finish(self.running)

    def _flood(self, record: DiscoveryRecord) -> None:
        self._flooded = self._context.clock.now
        self._sender.send(
            (), Survey(EVERY_NODE, record.survey_round, self._context.settings.discovery_probes)
        )
        self._ask(self._context.base)
        for node in self._mesh.snapshot().sensors:
            self._ask(node, heard=False)

    def _awaits_flood(self) -> bool:
        clock = self._context.clock
        if not self.running or self._flooded is None:
            return False
        if self._flood_answered:
            return not clock.has_waited(self._flood_answered, QUIET_SECONDS)
        return not clock.has_waited(self._flooded, SURVEY_SECONDS)

    def _ask(self, node: str, heard: bool = True) -> None:
        now = self._context.clock.now
        if request := self._open.get(node) or self._resting.get(node):
            if heard and not request.heard:
                request.heard = True
                self._reopen(node)
        elif self._mesh.inventory.of(node).retired:
            return
        elif not self.running:
            self._open[node] = _Request(next_round(self._context), now)
        elif node not in self._asked:
            self._asked.add(node)
            self._open[node] = _Request(self.running.survey_round, now, heard)

    def _reopen(self, node: str) -> None:
        if request := self._resting.pop(node, None):
            request.tries, request.news = 0, self._context.clock.now
            self._open[node] = request

    def _ask_again(self) -> None:
        free, due = WINDOW * self._sender.widening, []
        for node, request in self._open.items():
            if request.sent is None or self._sender.is_overdue(request.sent, request.tries, request.hops):
                due.append((node, request))
            elif request.tries <= TRIES_IN_WINDOW:
                free -= 1
        for node, request in sorted(due, key=lambda item: item[1].tries)[: max(0, free)]:
            if self._is_hopeless(request):
                request.rest_until_cycle = self._context.clock.cycle + request.rest_cycles
                request.rest_cycles = min(2 * request.rest_cycles, LONGEST_REST_CYCLES)
                self._resting[node] = self._open.pop(node)
            else:
                self._send(node, request)

    def _is_hopeless(self, request: _Request) -> bool:
        if not request.heard:
            return request.tries >= MOST_TRIES_UNHEARD
        return request.tries >= MOST_TRIES and self._context.clock.has_passed(request.news, *PATIENCE)

    def _send(self, node: str, request: _Request) -> None:
        way = self._sender.way_to(node, request.tries)
        survey = Survey(address_of(node), request.survey_round, self._context.settings.discovery_probes)
        self._sender.ask(way, [survey])
        request.sent, request.hops = self._context.clock.now, len(way)
        request.tries += 1

    def _finish(self, record: DiscoveryRecord) -> None:
        context = self._context
        record.state, record.finished_time = "done", context.clock.time
        record.missing = sorted(self._resting.keys() - {context.base})
        context.writes.add(record)
        for node in self._mesh.nodes.records.values():
            node.joined |= is_known(node)
        snapshot = self._mesh.snapshot()
        message = f"Discovery found {len(snapshot.routable)} sensors and {len(snapshot.network.links)} links."
        if record.missing:
            message += f" No full answer from {listed(record.missing)}."
        if stranded := sorted(snapshot.sensors.keys() - snapshot.routable - snapshot.absent.keys()):
            message += f" No path to the base from {listed(stranded)}."
        context.record.triggers.improved = "a discovery has finished"
        level: Level = "warning" if record.missing or stranded else "info"
        context.note("discovery-done", message, level, discovery=record.id)

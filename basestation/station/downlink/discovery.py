"""Learning who hears whom.

A discovery starts with a roll call: a flooded survey of one probe a link, which shows who is there. Each node
then probes its neighbours in its turn, in several looks. Answers get lost, so it is asked again until its
description and all of its results are in; asking again within a round costs no new probes. Last, the links
that matter are probed further. A node that turns up later is surveyed on its own.
"""

from dataclasses import dataclass, field

from basestation.errors import ConflictError
from basestation.routing import link_key
from basestation.station.downlink import probe_budget
from basestation.station.downlink.link_surveys import LinkSurveys, is_plausible, next_round
from basestation.station.downlink.sender import Sender
from basestation.station.downlink.turns import Patience, Turns
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.looks import LOOKS, probes_a_look
from basestation.station.mesh.nodes import is_known
from basestation.station.state.clock import Moment
from basestation.station.state.context import STATION, Context, Level, address_of, listed, node_id
from basestation.store.records import DiscoveryRecord, NodeRecord
from firmware_protocol.packets import EVERY_NODE, Neighbours, Survey

# Not none, which the first release never asked of a node, and which it might divide by.
ROLL_CALL_PROBES = 1
# Mesh seconds. The gateway answers the roll call when it reckons that the flood has spread, unless the answer
# is lost. The others are in after some quiet: this long, or on a slow radio a part of the gateway's time.
GATEWAY_SECONDS = 150.0
QUIET_SECONDS, QUIET_PART = 2.0, 0.25
# A node is given up after these tries, cycles and seconds with no news. The cycles are for one that sleeps.
MOST_TRIES = 16
PATIENCE = (3, 5.0)
# For a node of an earlier discovery that nobody hears now.
MOST_TRIES_UNHEARD = 3
# A node that has not answered by then may be asleep, and others do not wait for it.
TRIES_IN_TURN = 3
FIRST_REST_CYCLES = 10
LONGEST_REST_CYCLES = 1440


@dataclass(slots=True)
class _Request:
    survey_round: int
    news: Moment
    # Whether it, or a neighbour, has shown that it is there.
    heard: bool = True
    # The looks that it has finished, and the last one's end.
    looks: int = 0
    looked: Moment | None = None
    # For each neighbour, the looks whose answers had it, from 1. The roll call is 0.
    listed: dict[str, set[int]] = field(default_factory=dict)
    # The rest is of the look that is under way.
    stands_for: int = 1
    first_sent: Moment | None = None
    sent: Moment | None = None
    has_turn: bool = False
    hops: int = 0
    tries: int = 0
    total: int | None = None
    found: set[int] = field(default_factory=set)
    # Once given up on, it is taken up again when the node is heard after this cycle.
    rest_until_cycle: int = 0
    rest_cycles: int = FIRST_REST_CYCLES


def _left_out(request: _Request) -> list[str]:
    """A neighbour once for each look in which it never acknowledged, as an answer need not list such a one.

    One that the roll call did not show may not have been heard until it took its own first look.
    """
    return [
        neighbour
        for neighbour, looks in request.listed.items()
        for look in range(1 if 0 in looks else 2, LOOKS + 1)
        if look not in looks
    ]


def _roll_call(record: DiscoveryRecord) -> int:
    return (record.survey_round - 1) % 0x10000


class Discovery:
    def __init__(
        self, context: Context, mesh: Mesh, sender: Sender, turns: Turns, link_surveys: LinkSurveys
    ) -> None:
        self._context = context
        self._mesh = mesh
        self._sender = sender
        self._turns = turns
        self._link_surveys = link_surveys
        self._patience = Patience(context, sender)
        self.latest = context.database.latest(DiscoveryRecord)
        self._open: dict[str, _Request] = {}
        self._resting: dict[str, _Request] = {}
        self._asked: set[str] = set()
        # Surveyed nodes whose best links are yet to be chosen, and the links chosen.
        self._surveyed: set[str] = set()
        self._chosen: set[tuple[str, str]] = set()
        self._flooded: Moment | None = None
        # The latest answer to the flood. While these still come, silence does not mean loss.
        self._flood_answered: Moment | None = None
        # None until the gateway has answered.
        self._quiet_seconds: float | None = None

    @property
    def running(self) -> DiscoveryRecord | None:
        return self.latest if self.latest and self.latest.state == "running" else None

    @property
    def waiting_for(self) -> list[str]:
        return sorted(self._open)

    @property
    def busy(self) -> bool:
        return bool(self.running or self._open or self._surveyed)

    @property
    def progress(self) -> float:
        """The nodes' turns count as one half, and the links that matter as the other."""
        if not self._chosen:
            left = sum(LOOKS - request.looks for request in self._open.values())
            return (1 - left / LOOKS / len(self._asked)) / 2 if self._open and self._asked else 0.0
        return 1 - len(self._chosen & self._link_surveys.open.keys()) / len(self._chosen) / 2

    @property
    def cost_mah(self) -> float | None:
        """Of a discovery of the mesh as far as it is known."""
        sensors = (
            self._mesh.nodes.records.keys() - self._mesh.inventory.flagged("retired") - {self._context.base}
        )
        counts = [len(self._turns.neighbours(node)) for node in sensors]
        return probe_budget.cost_mah(self._context, counts) if any(counts) else None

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
        # The round before the discovery's own is its roll call's.
        next_round(context)
        number = context.next_serial(self.latest.id if self.latest else 0)
        record = DiscoveryRecord(number, next_round(context), reason, context.clock.time)
        with context.writes.atomically(record, context.record):
            context.note(
                "discovery-started", f"Discovery started: {reason}.", actor=actor, discovery=record.id
            )
        self.latest, self._flooded, self._quiet_seconds = record, None, None
        for node in list(self._open):
            self._end_turn(node)
        self._open, self._resting, self._asked, self._chosen = {}, {}, set(), set()
        self._mesh.links.looks.clear()
        return record

    def resume(self) -> None:
        """After a break in the link, which may have taken the roll call with it."""
        if self._quiet_seconds is None:
            self._flooded = None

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
        if self.running and packet.round == _roll_call(self.running):
            self._on_roll_call(node.id, packet)
        elif self.running and packet.round == self.running.survey_round:
            self._ask(node.id)
        request = self._open.get(node.id) or self._resting.get(node.id)
        if request is None or request.survey_round != packet.round:
            return
        request.total, now = packet.total, self._context.clock.now
        for result in packet.results:
            if result.neighbour in request.found:
                continue
            request.found.add(result.neighbour)
            request.tries, request.news = min(request.tries, 1), now
            if is_plausible(result, node.id, len(self._context.gateway.profiles)):
                self._mesh.links.on_look(node.id, result)
                neighbour = node_id(result.neighbour)
                looks = range(request.looks + 1, request.looks + request.stands_for + 1)
                request.listed.setdefault(neighbour, set()).update(looks)
                if self.running or not self._mesh.nodes.get(neighbour).surveyed:
                    self._ask(neighbour)
        self.review(node)

    def review(self, node: NodeRecord) -> None:
        """End the node's look if everything is in, and after the last one its request."""
        context = self._context
        request = self._open.get(node.id) or self._resting.get(node.id)
        if request is None or request.total is None or len(request.found) < request.total:
            return
        if not node.described and node.id != context.base:
            return
        if request.sent and request.first_sent:
            self._sender.on_answer(request.sent, request.hops)
            self._patience.on_answer(request.first_sent)
        self._end_turn(node.id)
        self._open.pop(node.id, None)
        self._resting.pop(node.id, None)
        if (looks := request.looks + request.stands_for) < LOOKS:
            now = context.clock.now
            self._open[node.id] = _Request(next_round(context), now, True, looks, now, request.listed)
            return
        self._surveyed.add(node.id)
        self._mesh.links.on_survey_complete(node.id, [(each, self._probes) for each in _left_out(request)])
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
        if self._surveyed and not (self.running and self._open):
            self._probe_further()
        if (self.running or self._mesh.links.looks) and not self._open:
            self._finish_if_probed()

    @property
    def _probes(self) -> int:
        return probes_a_look(probe_budget.first_probes(self._context))

    def _finish_if_probed(self) -> None:
        if self._chosen.isdisjoint(self._link_surveys.open):
            self._mesh.links.looks.clear()
            if self.running:
                self._finish(self.running)

    def _on_roll_call(self, node: str, packet: Neighbours) -> None:
        clock = self._context.clock
        if not any(request.sent for request in self._open.values()):
            self._flood_answered = clock.now
        if node == self._context.base and self._flooded and self._quiet_seconds is None:
            taken = (clock.seconds - self._flooded.seconds) * clock.speed
            self._quiet_seconds = max(QUIET_SECONDS, QUIET_PART * min(taken, GATEWAY_SECONDS))
        self._ask(node)
        request = self._open.get(node)
        for result in packet.results:
            if result.neighbour not in (EVERY_NODE, address_of(node)):
                self._turns.note_neighbours(node, node_id(result.neighbour))
                if request:
                    request.listed.setdefault(node_id(result.neighbour), set()).add(0)

    def _probe_further(self) -> None:
        sensors, self._surveyed = self._surveyed - {self._context.base}, set()
        if probes := probe_budget.further_probes(self._context):
            for ends in probe_budget.links_that_matter(self._mesh, sensors):
                self._link_surveys.ask(ends, probes, refines=True)
                self._chosen.add(link_key(*ends))

    def _flood(self, record: DiscoveryRecord) -> None:
        self._flooded = self._context.clock.now
        self._sender.send((), Survey(EVERY_NODE, _roll_call(record), ROLL_CALL_PROBES))
        self._ask(self._context.base)
        for node in self._mesh.snapshot().sensors:
            self._ask(node, heard=False)

    def _awaits_flood(self) -> bool:
        clock = self._context.clock
        if not self.running or self._flooded is None:
            return False
        if self._flood_answered and self._quiet_seconds:
            return not clock.has_waited(self._flood_answered, self._quiet_seconds)
        return not clock.has_waited(self._flooded, GATEWAY_SECONDS)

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
        unasked = []
        for node, request in list(self._open.items()):
            if request.sent is None:
                if self._turns.has_rested(request.looked):
                    unasked.append(node)
            elif self._patience.is_overdue(request.sent, request.tries, request.hops):
                self._try_again(node, request)
        # A node with no known way to it needs a flood, and may yet be found by one that is being surveyed.
        for node in unasked:
            if self._turns.are_all_taken:
                return
            self._start(node, needs_way=True)
        if not any(request.has_turn for request in self._open.values()):
            for node in unasked:
                self._start(node, needs_way=False)

    def _start(self, node: str, needs_way: bool) -> None:
        if not self._turns.take(node):
            return
        self._open[node].has_turn = True
        if needs_way and not self._sender.way_to(node, 0):
            self._end_turn(node)
        else:
            self._send(node, self._open[node])

    def _try_again(self, node: str, request: _Request) -> None:
        is_hopeless = self._is_hopeless(request)
        if is_hopeless or request.tries >= TRIES_IN_TURN:
            self._end_turn(node)
        if is_hopeless:
            request.rest_until_cycle = self._context.clock.cycle + request.rest_cycles
            request.rest_cycles = min(2 * request.rest_cycles, LONGEST_REST_CYCLES)
            self._resting[node] = self._open.pop(node)
        else:
            self._send(node, request)

    def _end_turn(self, node: str) -> None:
        if (request := self._open.get(node)) and request.has_turn:
            request.has_turn = False
            self._turns.end(node)

    def _is_hopeless(self, request: _Request) -> bool:
        if not request.heard:
            return request.tries >= MOST_TRIES_UNHEARD
        return request.tries >= MOST_TRIES and self._context.clock.has_passed(request.news, *PATIENCE)

    def _send(self, node: str, request: _Request) -> None:
        way = self._sender.way_to(node, request.tries)
        if not request.first_sent and self._is_radio_asleep():
            request.stands_for = LOOKS - request.looks
        survey = Survey(address_of(node), request.survey_round, self._probes * request.stands_for)
        self._sender.ask(way, [survey])
        request.sent, request.hops = self._context.clock.now, len(way)
        request.first_sent = request.first_sent or request.sent
        request.tries += 1

    def _is_radio_asleep(self) -> bool:
        """Every look then has to wake each neighbour, and four would take four times as long as one."""
        return any(node.relay_uc for node in self._mesh.nodes.records.values())

    def _finish(self, record: DiscoveryRecord) -> None:
        context = self._context
        record.state, record.finished_time = "done", context.clock.time
        record.missing = sorted(self._resting.keys() - {context.base})
        context.writes.add(record)
        for node in self._mesh.nodes.records.values():
            node.joined |= is_known(node)
        # The last probes must be in the picture that the first routes are planned on.
        context.version += 1
        snapshot = self._mesh.snapshot()
        message = f"Discovery found {len(snapshot.routable)} sensors and {len(snapshot.network.links)} links."
        if record.missing:
            message += f" No full answer from {listed(record.missing)}."
        if stranded := sorted(snapshot.sensors.keys() - snapshot.routable - snapshot.absent.keys()):
            message += f" No path to the base from {listed(stranded)}."
        context.record.triggers.improved = "a discovery has finished"
        level: Level = "warning" if record.missing or stranded else "info"
        context.note("discovery-done", message, level, discovery=record.id)

"""Has single links probed, in several looks, each when its turn comes."""

from dataclasses import dataclass, field, replace

from basestation.routing import link_key
from basestation.station.downlink.sender import Sender
from basestation.station.downlink.turns import Patience, Turns
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.links import LinkKey
from basestation.station.mesh.looks import LOOKS, as_one, probes_a_look
from basestation.station.mesh.nodes import is_known
from basestation.station.state.clock import Moment
from basestation.station.state.context import Context, address_of, node_id
from firmware_protocol.packets import EVERY_NODE, Neighbours, ProbeResult, Survey

# Any other request is sent once, since whoever made it asks again.
TRIES_IN_DISCOVERY = 4


@dataclass(slots=True)
class _Request:
    prober: str
    survey: Survey
    refines: bool
    # By their rounds, as copies of a request bring copies of its answer.
    results: dict[int, ProbeResult] = field(default_factory=dict)
    looks: int = 0
    looked: Moment | None = None
    # Of the look that is under way.
    tries: int = 0
    hops: int = 0
    first_sent: Moment | None = None
    sent: Moment | None = None


def next_round(context: Context) -> int:
    context.record.survey_round = (context.record.survey_round + 1) % 0x10000
    return context.record.survey_round


def is_plausible(result: ProbeResult, sender: str, profiles: int) -> bool:
    names_another = result.neighbour not in (EVERY_NODE, address_of(sender))
    return names_another and result.profile < profiles and 0 < result.sent >= result.failed


class LinkSurveys:
    def __init__(self, context: Context, mesh: Mesh, sender: Sender, turns: Turns) -> None:
        self._context = context
        self._mesh = mesh
        self._sender = sender
        self._turns = turns
        self._patience = Patience(context, sender)
        self.open: dict[LinkKey, _Request] = {}
        # How often each link has been asked for since its last answer, less one.
        self.unanswered: dict[LinkKey, int] = {}

    @property
    def busy(self) -> bool:
        return any(self._turns.has_rested(request.looked) for request in self.open.values())

    def ask(self, ends: tuple[str, str], probes: int, refines: bool = False) -> None:
        """The ends take turns, the first first, as either may be out of reach without this link.

        Probes that `refine` a survey are one more look, after the several that it has had.
        """
        key, able = link_key(*ends), [end for end in ends if self._can_probe(end)]
        if key in self.open or not able or any(self._mesh.inventory.of(end).retired for end in ends):
            return
        asked = self.unanswered[key] = self.unanswered.get(key, -1) + 1
        prober = able[asked % len(able)]
        other = ends[prober == ends[0]]
        probes = probes if refines else probes_a_look(probes)
        survey = Survey(address_of(prober), next_round(self._context), probes, address_of(other))
        self.open[key] = _Request(prober, survey, refines)

    def tick(self) -> None:
        for key, request in list(self.open.items()):
            if request.sent is None:
                if self._turns.has_rested(request.looked) and self._turns.take(request.prober):
                    self._send(key, request)
            elif self._patience.is_overdue(request.sent, request.tries, request.hops):
                if request.refines and request.tries < TRIES_IN_DISCOVERY:
                    self._send(key, request)
                else:
                    self._end_look(key, request)

    def on_result(self, sender: str, packet: Neighbours) -> None:
        for result in packet.results:
            key = link_key(sender, node_id(result.neighbour))
            if key not in self.unanswered:
                continue
            if not is_plausible(result, sender, len(self._context.gateway.profiles)):
                continue
            request = self.open.get(key)
            if request is None or request.prober != sender:
                self._close(key)
                self._hand_over(key, sender, result, refines=bool(request and request.refines))
            elif packet.round not in request.results:
                request.results[packet.round] = result
                if request.first_sent and packet.round == request.survey.round:
                    self._patience.on_answer(request.first_sent)
                self._end_look(key, request)

    def _end_look(self, key: LinkKey, request: _Request) -> None:
        """A prober that has not answered, or a link that is still down, is worth no further look."""
        self._close(key)
        results, looks = list(request.results.values()), request.looks + 1
        if not results:
            return
        is_still_down = self._mesh.links.records[key].down and all(r.failed == r.sent for r in results)
        if looks == LOOKS or request.refines or is_still_down:
            self._hand_over(key, request.prober, as_one(results), request.refines)
            return
        survey, now = replace(request.survey, round=next_round(self._context)), self._context.clock.now
        self.open[key] = _Request(request.prober, survey, request.refines, request.results, looks, now)

    def _hand_over(self, key: LinkKey, prober: str, result: ProbeResult, refines: bool) -> None:
        del self.unanswered[key]
        links = self._mesh.links
        # While a survey has looks at the link, they alone make its estimate.
        (links.on_look if refines or key in links.looks else links.on_probe)(prober, result)

    def _send(self, key: LinkKey, request: _Request) -> None:
        way = self._sender.way_to(request.prober, self.unanswered[key] // 2 + request.tries)
        self._sender.ask(way, [request.survey])
        request.sent, request.hops = self._context.clock.now, len(way)
        request.first_sent = request.first_sent or request.sent
        request.tries += 1

    def _close(self, key: LinkKey) -> None:
        request = self.open.pop(key, None)
        if request and request.sent:
            self._turns.end(request.prober)

    def _can_probe(self, node: str) -> bool:
        record = self._mesh.nodes.records.get(node)
        return node != self._context.base and record is not None and is_known(record) and not record.silent

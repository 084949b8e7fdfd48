"""Radios, the links between them, and what it costs and risks to cross those."""

import heapq
import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

from basestation.routing.network import Hop
from basestation.simulator.bursts import Outages
from basestation.simulator.profiles import best_profile, derive_profiles, effort
from basestation.simulator.timeline import Timeline
from firmware_protocol.detours import LinkHealth

FAILURES_FOR_ALARM = 8
# A flood is lost on a link only if every repeat is.
FLOOD_REPEATS = 4


class Crossing(Enum):
    LOST = auto()
    # It has arrived, but the sender counts a failure.
    UNACKNOWLEDGED = auto()
    ACKNOWLEDGED = auto()


LOST, UNACKNOWLEDGED, ACKNOWLEDGED = Crossing


class Radio:
    """Anything with an address. On mains its charge is infinite."""

    def __init__(self, address: int) -> None:
        self.address = address
        self.alive = False
        self.charge_uc = math.inf
        self.relayed_seconds = -math.inf
        self.edges: dict[int, Edge] = {}
        self.edges_with_news: dict[int, Edge] = {}

    def spend(self, charge_uc: float) -> None:
        self.charge_uc -= charge_uc
        if self.charge_uc <= 0 and self.alive:
            self.run_flat()

    def run_flat(self) -> None:
        self.alive = False

    def raise_alarm(self, edge: "Edge") -> None:
        """Only sensors do."""


@dataclass(slots=True, eq=False)
class Edge(LinkHealth):
    """One direction of a link, with the sender's counts since it booted."""

    sender: Radio
    receiver: Radio
    tx_uc: float = 0
    rx_uc: float = 0
    profile: int | None = None
    tx_effort: int = 0
    rx_effort: int = 0
    usual_failure: float = 1
    forced_failure: float | None = None
    failure: float = 1
    sent: int = 0
    failed: int = 0
    news: int = 0
    reports_missed: int = 0
    # Shared with the other direction. None where losses are independent.
    outages: Outages | None = None


Route = tuple[Edge, ...]


class Air:
    def __init__(
        self,
        radios: dict[str, Radio],
        base: str,
        hops: Iterable[Hop],
        max_hops: int,
        rng: random.Random,
        timeline: Timeline,
        burst_seconds: float,
    ) -> None:
        hops = list(hops)
        self.profiles = derive_profiles((hop.tx_uc, hop.rx_uc) for hop in hops)
        self.gateway = radios[base]
        self.ack_loss = 0.0
        # Of messages, but not of probes, which are sent when the air is quiet.
        self.collisions = 0.0
        self._radios = radios
        self._timeline = timeline
        self._burst_seconds = burst_seconds
        self._by_address = {radio.address: radio for radio in radios.values()}
        self._max_hops = max_hops
        self._random = rng.random
        self._extra_loss = 0.0
        self._trees: dict[Edge | None, dict[int, Route]] = {}
        self.replace_links(hops)

    def replace_links(self, hops: Iterable[Hop]) -> None:
        for edge in self._edges():
            edge.usual_failure = 1
        for hop in hops:
            edge = self.edge(self._radios[hop.sender], self._radios[hop.receiver].address)
            edge.tx_uc, edge.rx_uc, edge.usual_failure = hop.tx_uc, hop.rx_uc, hop.failure
            # Counters name no profile, so a link keeps the one that it was surveyed with.
            if edge.profile is None:
                edge.profile = best_profile(self.profiles, (hop.tx_uc, hop.rx_uc))
            profile = self.profiles[edge.profile]
            edge.tx_effort, edge.rx_effort = (
                effort(hop.tx_uc, profile.tx_nc),
                effort(hop.rx_uc, profile.rx_nc),
            )
        self._refresh(self._edges())

    def force_failure(self, a: Radio, b: Radio, failure: float | None) -> None:
        """In both directions. None gives the link its own rate back."""
        edges = self.edge(a, b.address), self.edge(b, a.address)
        for edge in edges:
            edge.forced_failure = failure
        self._refresh(edges)

    def set_extra_loss(self, rate: float) -> None:
        self._extra_loss = rate
        self._refresh(self._edges())

    def forget_routes(self) -> None:
        self._trees.clear()

    def edge(self, sender: Radio, address: int) -> Edge:
        """A link that the site lacks is one that always fails."""
        if address not in sender.edges:
            sender.edges[address] = Edge(sender, self._by_address.get(address) or Radio(address))
        return sender.edges[address]

    def route(self, sender: Radio, addresses: Iterable[int]) -> Route:
        edges = []
        for address in addresses:
            edges.append(self.edge(sender, address))
            sender = edges[-1].receiver
        return tuple(edges)

    def carry(self, route: Route) -> bool:
        """One message that takes no detours, as far as it gets."""
        return all(self.cross(edge) is not LOST for edge in route)

    def cross(self, edge: Edge) -> Crossing:
        """One try, with the MAC's retries. Both ends pay whether or not it is lost."""
        sender, receiver = edge.sender, edge.receiver
        sender.spend(edge.tx_uc)
        if receiver.alive:
            receiver.spend(edge.rx_uc)
        edge.sent += 1
        edge.news += 1
        sender.edges_with_news[receiver.address] = edge
        collides = self.collisions and self._random() < self.collisions
        if not receiver.alive or collides or self._loses(edge):
            self._count_failure(edge)
            return LOST
        if self.ack_loss and self._random() < self.ack_loss:
            self._count_failure(edge)
            return UNACKNOWLEDGED
        if edge.failures_in_a_row:
            edge.count(acknowledged=True)
        return ACKNOWLEDGED

    def flood(self) -> Iterator[tuple[Radio, int]]:
        """Each radio that hears a flood, and after how many hops. It pays to hear it and to pass it on."""
        heard, ring = {self.gateway}, [self.gateway]
        for hops in range(1, self._max_hops + 1):
            senders, ring = ring, []
            for edge in (edge for sender in senders for edge in sender.edges.values()):
                radio = edge.receiver
                if radio.alive and radio not in heard and not self._loses(edge, FLOOD_REPEATS):
                    radio.spend(edge.rx_uc + edge.tx_uc)
                    heard.add(radio)
                    ring.append(radio)
                    yield radio, hops

    def fallback_route(self, radio: Radio, avoiding: Edge | None = None) -> Route | None:
        """The most reliable way to the gateway over the links that work now."""
        route = self._tree(None).get(radio.address)
        return self._tree(avoiding).get(radio.address) if route and avoiding in route else route

    def _loses(self, edge: Edge, repeats: int = 1) -> bool:
        """Repeats follow each other at once, so an outage takes them all."""
        if edge.outages:
            return edge.outages.is_down(self._timeline.seconds)
        return self._random() < edge.failure**repeats

    def _count_failure(self, edge: Edge) -> None:
        edge.failed += 1
        edge.count(acknowledged=False)
        doublings, rest = divmod(edge.failures_in_a_row, FAILURES_FOR_ALARM)
        if rest == 0 and doublings.bit_count() == 1:
            edge.sender.raise_alarm(edge)

    def _tree(self, avoiding: Edge | None) -> dict[int, Route]:
        if avoiding not in self._trees:
            # Each hop is made dearer until the routes fit; the last penalty gives the fewest hops.
            for hop_penalty in (1e-6, 0.01, 0.1, 1, 1e6):
                routes = self._cheapest_routes(avoiding, hop_penalty)
                fitting = {
                    address: route for address, route in routes.items() if len(route) <= self._max_hops
                }
                if len(fitting) == len(routes):
                    break
            self._trees[avoiding] = fitting
        return self._trees[avoiding]

    def _cheapest_routes(self, avoiding: Edge | None, hop_penalty: float) -> dict[int, Route]:
        """Dijkstra's search, where a hop costs -log(1 - failure) and the penalty."""
        routes: dict[int, Route] = {self.gateway.address: ()}
        costs = {self.gateway.address: 0.0}
        waiting = [(0.0, self.gateway.address)]
        while waiting:
            cost, address = heapq.heappop(waiting)
            if cost > costs[address]:
                continue
            for outward in self._by_address[address].edges.values():
                radio = outward.receiver
                if outward.failure >= 1 or not radio.alive or (edge := radio.edges[address]) is avoiding:
                    continue
                total = cost + hop_penalty - math.log1p(-edge.failure)
                if total < costs.get(radio.address, math.inf):
                    costs[radio.address], routes[radio.address] = total, (edge, *routes[address])
                    heapq.heappush(waiting, (total, radio.address))
        return routes

    def _edges(self) -> Iterator[Edge]:
        return (edge for radio in self._radios.values() for edge in radio.edges.values())

    def _refresh(self, edges: Iterable[Edge]) -> None:
        for edge in edges:
            own = edge.usual_failure if edge.forced_failure is None else edge.forced_failure
            edge.failure = 1 - (1 - own) * (1 - self._extra_loss)
            if self._burst_seconds:
                self._renew_outages(edge)
        self.forget_routes()

    def _renew_outages(self, edge: Edge) -> None:
        """A link whose rate has changed starts afresh, so that the new rate holds at once."""
        if edge.outages is None or edge.outages.failure != edge.failure:
            edge.outages = Outages(edge.failure, self._burst_seconds, self._random)
            if back := edge.receiver.edges.get(edge.sender.address):
                back.outages = edge.outages

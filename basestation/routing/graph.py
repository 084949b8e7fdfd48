"""A network under its constraints, as arrays.

Nodes are numbered with the base at 0. An arc is one usable direction of a link, and a path is a tuple
of arcs. Drain is the inverse of lifetime: the fraction of a battery spent in a year.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from basestation.routing.constraints import Constraints
from basestation.routing.errors import RoutingError, name_nodes
from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS, Hop, Network, link_key

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Path = tuple[int, ...]

BASE = 0


class Graph:
    def __init__(self, network: Network, constraints: Constraints) -> None:
        _check_names(network, constraints)
        leaves = {node.id for node in network.sensors if node.never_relay}
        constraints = replace(constraints, no_relay=constraints.no_relay | leaves)
        hops = [(hop, index) for index, link in enumerate(network.links) for hop in link.hops()]
        connected = _hop_counts(network.base, (hop for hop, _ in hops))
        hops = [(hop, index) for hop, index in hops if _is_allowed(hop, network.base, constraints)]
        fewest_hops = _hop_counts(network.base, (hop for hop, _ in hops))
        _check_reach(connected, fewest_hops, constraints)

        sensors = [node for node in network.sensors if node.id in connected]
        self.constraints = constraints
        self.unrouted = tuple(node.id for node in network.sensors if node.id not in connected)
        self.ids = [network.base, *(node.id for node in sensors)]
        self.number = {name: index for index, name in enumerate(self.ids)}
        self.size = len(self.ids)
        self.max_hops = min(constraints.max_hops or self.size, self.size)
        self.messages: Floats = np.array([0.0, *(node.messages for node in sensors)])
        self.message_unit = float(self.messages.sum() / (np.count_nonzero(self.messages) or 1)) or 1.0
        self.detours: Mask = np.array([False, *(node.detours for node in sensors)])
        self.priority: Mask = np.array([name in constraints.priority for name in self.ids])

        batteries_a_year = YEAR_SECONDS / network.cycle_seconds / MICROCOULOMBS_PER_MAH
        drain_per_uc = np.array(
            [0.0, *(0.0 if node.mains else batteries_a_year / (node.charge_mah or 1) for node in sensors)]
        )
        self.idle_drain: Floats = drain_per_uc * [0.0, *(node.quiescent_uc or 0.0 for node in sensors)]

        # Sorted by sender, so that a node's ways out are one slice.
        hops = [pair for pair in hops if fewest_hops.get(pair[0].receiver, self.size) < self.max_hops]
        hops.sort(key=lambda pair: (self.number[pair[0].sender], self.number[pair[0].receiver]))
        self.sender: Indices = np.array([self.number[hop.sender] for hop, _ in hops], dtype=np.intp)
        self.receiver: Indices = np.array([self.number[hop.receiver] for hop, _ in hops], dtype=np.intp)
        self.link: Indices = np.array([index for _, index in hops], dtype=np.intp)
        self.tx_drain: Floats = drain_per_uc[self.sender] * [hop.tx_uc for hop, _ in hops]
        self.rx_drain: Floats = drain_per_uc[self.receiver] * [hop.rx_uc for hop, _ in hops]
        self.failure: Floats = np.array([link.failure for link in network.links], dtype=float)
        lost = self.failure[self.link] * ~self.detours[self.sender]
        self.hazard: Floats = -np.log(np.maximum(1 - lost, 1e-12))
        """By arc, -log(the chance that a message survives it). One whose sender can detour always does."""
        self.first_arc: Indices = np.searchsorted(self.sender, np.arange(self.size + 1))
        self.sender_of: list[int] = self.sender.tolist()
        self.receiver_of: list[int] = self.receiver.tolist()
        self.arc = {ends: arc for arc, ends in enumerate(zip(self.sender_of, self.receiver_of, strict=True))}

    @property
    def sensors(self) -> range:
        return range(1, self.size)

    @property
    def composite_cost(self) -> Floats:
        """Equation 19, by arc: transmit cost / sender's charge + receive cost / receiver's charge."""
        return self.tx_drain + self.rx_drain

    def nodes_of(self, path: Path) -> list[int]:
        return [*map(self.sender_of.__getitem__, path), BASE]

    def ids_of(self, path: Path) -> tuple[str, ...]:
        return tuple(map(self.ids.__getitem__, self.nodes_of(path)))

    def path_through(self, ids: Sequence[str]) -> Path | None:
        """The path through these nodes, or None if it is not one that the constraints allow."""
        nodes = [self.number.get(name, -1) for name in ids]
        if not 2 <= len(nodes) <= self.max_hops + 1 or nodes[-1] != BASE or len(set(nodes)) < len(nodes):
            return None
        path = tuple(self.arc.get(ends, -1) for ends in pairwise(nodes))
        return None if -1 in path else path

    def drains(self, flow: Floats) -> Floats:
        """Each node's drain when these messages a cycle cross each arc."""
        sending = np.bincount(self.sender, flow * self.tx_drain, self.size)
        return self.idle_drain + sending + np.bincount(self.receiver, flow * self.rx_drain, self.size)

    def loads(self, flow: Floats) -> Floats:
        """Each link's messages a cycle, in both directions together."""
        return np.bincount(self.link, flow, len(self.failure)).astype(float, copy=False)

    def energy_prices(self, battery_prices: Floats) -> Floats:
        """What one message on each arc costs, given a price on each node's drain."""
        return battery_prices[self.sender] * self.tx_drain + battery_prices[self.receiver] * self.rx_drain


def _is_allowed(hop: Hop, base: str, constraints: Constraints) -> bool:
    return (
        hop.sender != base
        and (hop.receiver == base or hop.receiver not in constraints.no_relay)
        and (key := link_key(hop.sender, hop.receiver)) not in constraints.banned_links
        and key not in constraints.spare_only_links
    )


def _hop_counts(base: str, hops: Iterable[Hop]) -> dict[str, int]:
    """The fewest hops to the base, for each node that can reach it."""
    senders = defaultdict(list)
    for hop in hops:
        senders[hop.receiver].append(hop.sender)
    counts, queue = {base: 0}, [base]
    for node in queue:
        for sender in senders[node]:
            if sender not in counts:
                counts[sender] = counts[node] + 1
                queue.append(sender)
    return counts


def _check_names(network: Network, constraints: Constraints) -> None:
    ids = {node.id for node in network.nodes}
    named = {
        "no_relay": constraints.no_relay,
        "priority": constraints.priority,
        "banned_links": frozenset(end for link in constraints.banned_links for end in link),
        "spare_only_links": frozenset(end for link in constraints.spare_only_links for end in link),
    }
    for field, nodes in named.items():
        if unknown := nodes - ids:
            raise RoutingError(f"{field}: the network has no node {name_nodes(unknown)}")


def _check_reach(connected: dict[str, int], fewest_hops: dict[str, int], constraints: Constraints) -> None:
    if cut_off := connected.keys() - fewest_hops.keys():
        causes = [
            name for name in ("no_relay", "banned_links", "spare_only_links") if getattr(constraints, name)
        ]
        raise RoutingError(f"{' and '.join(causes)}: no path to the base is left for {name_nodes(cut_off)}")
    limit = constraints.max_hops
    if limit and (too_far := [node for node, hops in fewest_hops.items() if hops > limit]):
        raise RoutingError(
            f"max_hops: {name_nodes(too_far)} cannot reach the base in {limit} "
            f"hop{'s' if limit > 1 else ''}; the farthest needs {max(fewest_hops.values())}"
        )

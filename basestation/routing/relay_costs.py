"""Puts what it costs to be a relay at all into a network that the search can take.

A node pays `relay_uc` a cycle in full once it passes on one message in RELAY_CYCLES, and nothing as a leaf.
The search knows only costs that are fixed or in proportion, so each node is priced in one of two ways: it
pays whether or not it relays, or it is *spared* and pays for each message. Neither ever charges too little.
"""

from bisect import bisect_left
from collections.abc import Collection
from functools import cache

from basestation.routing.bounds import drain_bound
from basestation.routing.constraints import Constraints
from basestation.routing.forecast import RELAY_CYCLES
from basestation.routing.graph import Graph
from basestation.routing.network import Link, Network
from basestation.routing.shortest import PathFinder

# Drains that differ by less than this part count as equal.
ALIKE = 1e-3
# At the true price the search would load a spared battery to its limit, for next to nothing, and any detour
# would then make it the first to run out. At this many times the price, most of its slack is left for those.
MARK_UP = 10


def with_relay_costs(network: Network, constraints: Constraints) -> Network:
    """Batteries that would run out first even with nothing to relay are spared, while that gains life."""
    paying = {node.id for node in network.sensors if node.relay_uc and not node.mains}
    if not paying:
        return network
    barred = paying & constraints.no_relay
    graph = Graph(_priced(network, barred), constraints)
    # What each would drain as a relay with only its own messages to send.
    own_drain = {
        graph.ids[node]: graph.idle_drain[node]
        + graph.messages[node] * graph.tx_drain[graph.sender == node].min()
        for node in graph.sensors
        if graph.ids[node] in paying - barred
    }
    weakest = sorted(own_drain, key=own_drain.__getitem__, reverse=True)

    @cache
    def drain(spared: int) -> float:
        each = Graph(_priced(network, barred | {*weakest[:spared]}), constraints)
        return drain_bound(each, PathFinder(each)).least

    def is_enough(spared: int) -> bool:
        return bool(drain(spared) > own_drain[weakest[spared]] * (1 + ALIKE))

    enough = 0 if not weakest or is_enough(0) else bisect_left(range(len(weakest)), True, key=is_enough)
    # The last to be spared may be a relay that others cannot do without.
    return _priced(network, barred | {*weakest[: min(max(0, enough - 1), enough, key=drain)]})


def _priced(network: Network, spared: Collection[str]) -> Network:
    cycles = MARK_UP * RELAY_CYCLES
    a_message = {node.id: cycles * (node.relay_uc or 0) for node in network.nodes if node.id in spared}

    def dearer(link: Link) -> Link:
        out, back = link.hops()
        rx_uc, rx_back_uc = (hop.rx_uc + a_message.get(hop.receiver, 0) for hop in (out, back))
        return link.model_copy(update={"rx_uc": rx_uc, "rx_back_uc": rx_back_uc})

    nodes = []
    for node in network.nodes:
        if node.relay_uc:
            fixed_uc = (node.quiescent_uc or 0) + (0 if node.id in spared else node.relay_uc)
            node = node.model_copy(update={"quiescent_uc": fixed_uc, "relay_uc": None})
        nodes.append(node)
    return network.model_copy(update={"nodes": tuple(nodes), "links": tuple(map(dearer, network.links))})

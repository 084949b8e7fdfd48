"""A network on which the paper's lifetime comes near the one that nodes with detours really have.

The paper charges a link for one message, arrived or not. A node that detours goes on until the message is
across, so a link that fails often is dearer than it looks, and neighbours pay for the detours.
"""

from basestation.routing.appraisal import Appraiser
from basestation.routing.constraints import Constraints
from basestation.routing.figures import evaluate
from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS, Link, Network
from basestation.routing.routes import Routes

# No link counts as dearer than this many messages: by then its sender mostly passes it over.
MOST_TRIES = 10
# Detours move with the routes, so only this part of those of a first plan is taken to stay.
LASTING_PART = 0.6


def with_retries(network: Network) -> Network:
    """Each direction whose sender detours costs cost / (1 - failure): that of a message that gets across."""
    detours = {node.id for node in network.sensors if node.detours}

    def dearer(link: Link) -> Link:
        tries = 1 / max(1 - link.failure, 1 / MOST_TRIES)
        out, back = link.hops()
        there, home = (tries if end in detours else 1 for end in (link.a, link.b))
        costs = {"tx_uc": out.tx_uc * there, "rx_uc": out.rx_uc * there}
        return link.model_copy(
            update=costs | {"tx_back_uc": back.tx_uc * home, "rx_back_uc": back.rx_uc * home}
        )

    return network.model_copy(update={"links": tuple(map(dearer, network.links))})


def with_detours(network: Network, constraints: Constraints, first_plan: Routes) -> Network:
    """`with_retries`, and each node's quiescent drain changed by what detours under a first plan cost it."""
    dearer = with_retries(network)
    real = Appraiser(network, constraints).spares(first_plan)[1].lifetime_years
    planned = evaluate(dearer, first_plan).node_lifetime_years
    nodes = []
    for node in network.nodes:
        if node.charge_mah and node.id in real and node.id in planned:
            charge_uc = node.charge_mah * MICROCOULOMBS_PER_MAH * network.cycle_seconds / YEAR_SECONDS
            extra_uc = LASTING_PART * charge_uc * (1 / real[node.id] - 1 / planned[node.id])
            node = node.model_copy(update={"quiescent_uc": max(0.0, (node.quiescent_uc or 0) + extra_uc)})
        nodes.append(node)
    return dearer.model_copy(update={"nodes": tuple(nodes)})

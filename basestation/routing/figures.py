"""The figures of any routes on a network, in plain Python."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from basestation.routing.errors import RoutingError
from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS, Network, link_key
from basestation.routing.routes import Routes


@dataclass(frozen=True)
class Figures:
    """Fragility, expected loss and link loads are in messages a cycle.

    `lifetime_years` covers the nodes on the routes, and is None if none of them ever runs out.
    `node_lifetime_years` holds every sensor that does run out, on a route or not.
    `link_loads` holds the links on the routes, by `link_key`.
    """

    lifetime_years: float | None
    fragility: float
    expected_loss: float
    node_lifetime_years: dict[str, float]
    link_loads: dict[tuple[str, str], float]


def evaluate(network: Network, routes: Routes) -> Figures:
    """Score the routes of some or all of a network's sensors.

    lifetime = min over nodes of charge / (cycles a year * (quiescent + radio cost a cycle))
    fragility = max over paths with a share of sum(failure * load) along the path
    expected loss = sum over paths of messages * share * (1 - product(1 - failure))
    """
    sensors = {node.id: node for node in network.sensors}
    links = {(link.a, link.b): link for link in network.links}
    traffic: defaultdict[tuple[str, str], float] = defaultdict(float)
    used = []
    for source, table in routes.items():
        if source not in sensors:
            raise RoutingError(f"routes: {source!r} is not a sensor of the network")
        for route in table:
            if not route.path or route.path[0] != source or route.path[-1] != network.base:
                raise RoutingError(f"routes: a path of {source!r} does not lead from it to the base")
            if route.share > 0:
                hops, messages = list(pairwise(route.path)), sensors[source].messages * route.share
                used.append((hops, messages))
                for hop in hops:
                    traffic[hop] += messages

    spent_uc: defaultdict[str, float] = defaultdict(float)
    loads: defaultdict[tuple[str, str], float] = defaultdict(float)
    failure = {}
    for (sender, receiver), messages in traffic.items():
        link = links.get((sender, receiver)) or links.get((receiver, sender))
        if link is None:
            raise RoutingError(f"routes: there is no link from {sender!r} to {receiver!r}")
        costs = link.hops()[sender != link.a]
        spent_uc[sender] += messages * costs.tx_uc
        spent_uc[receiver] += messages * costs.rx_uc
        loads[link_key(sender, receiver)] += messages
        failure[sender, receiver] = link.failure

    risk = {hop: chance * loads[link_key(*hop)] for hop, chance in failure.items()}
    years = _node_lifetimes(network, spent_uc)
    return Figures(
        lifetime_years=min((years[node] for node in spent_uc if node in years), default=None),
        fragility=max((sum(risk[hop] for hop in hops) for hops, _ in used), default=0.0),
        expected_loss=math.fsum(
            messages * (1 - math.prod(1 - failure[hop] for hop in hops)) for hops, messages in used
        ),
        node_lifetime_years=years,
        link_loads=dict(loads),
    )


def _node_lifetimes(network: Network, spent_uc: dict[str, float]) -> dict[str, float]:
    cycles_a_year = YEAR_SECONDS / network.cycle_seconds
    years = {}
    for node in network.sensors:
        drain_uc = (node.quiescent_uc or 0) + spent_uc.get(node.id, 0)
        if not node.mains and node.charge_mah and drain_uc > 0:
            years[node.id] = node.charge_mah * MICROCOULOMBS_PER_MAH / (cycles_a_year * drain_uc)
    return years

"""Limits that no routing beats.

Each comes from a certificate that is checked with one Dijkstra, so it holds whatever the solver did.
Neither counts the minimum share, and the limit on hops only in part: both can only make routings worse.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, depth_first_order
from scipy.sparse.linalg import splu

from basestation.routing.graph import BASE, Floats, Graph, Mask, Path
from basestation.routing.routing import PathSet, ranks
from basestation.routing.shortest import PathFinder
from basestation.routing.solver import LinearProgram, Stop, Unsolved, never

# Keeps a bound on the safe side of a routing that meets it, whatever the order of the sums.
ROUNDING = 1 - 1e-12
# A link that never fails would conduct without limit, so it gets this part of the worst link's failure.
LEAST_RESISTANCE = 1e-7
WEIGHT_ROUNDS = 40
# The lifetime LP gains up to this many arcs a node at a time.
NEW_ARCS = 4


class Bound(NamedTuple):
    """A least value of an objective, and the flow by arc that comes near it, if one was found."""

    least: float
    flow: Floats | None
    shares: dict[Path, float] | None = None
    """Paths that come nearer than the flow's, where the hop limit binds."""
    prices: Floats | None = None
    """What proves it: by battery for drain, and by link for fragility."""


def drain_bound(graph: Graph, finder: PathFinder, stop: Stop = never) -> Bound:
    """Chang and Tassiulas: the least worst drain of any flow, with any number of paths a node."""
    least = max(float(graph.idle_drain.max()), _certified_drain(graph, finder, np.ones(graph.size)))
    scale, unit = least or 1.0, graph.message_unit
    nodes, flow, prices = np.arange(graph.size), None, None
    program = LinearProgram(stop)
    # The base's balance follows from the others'.
    slack = np.where(nodes == BASE, np.inf, 0)
    # Most arcs carry nothing, so the LP starts with each node's cheapest and gains those that prices favour.
    costs = graph.composite_cost
    new = np.flatnonzero(ranks(graph.sender, costs + finder.distances(costs)[graph.receiver]) < NEW_ARCS)
    new, arcs = np.union1d(new, finder.tree(costs).next_arc[1:]), new[:0]
    with suppress(Unsolved):
        program.add_rows(graph.messages / unit - slack, graph.messages / unit + slack)
        batteries = program.add_rows(np.full(graph.size, -np.inf), -graph.idle_drain / scale)
        program.add_columns(
            np.ones(1), np.zeros(1), np.full(1, np.inf), (0 * nodes, batteries, -np.ones(graph.size))
        )
        while len(new) and not (flow is not None and stop()):
            each, ones = np.arange(len(new)), np.ones(len(new))
            program.add_columns(
                0 * ones,
                0 * ones,
                np.inf * ones,
                (each, graph.sender[new], ones),
                (each, graph.receiver[new], -ones),
                (each, batteries[graph.sender[new]], graph.tx_drain[new] * unit / scale),
                (each, batteries[graph.receiver[new]], graph.rx_drain[new] * unit / scale),
            )
            values, duals = program.solve(primal=flow is not None)
            arcs, flow = np.r_[arcs, new], np.zeros(len(graph.sender))
            flow[arcs] = values[1:] * unit
            prices = np.maximum(-duals[batteries], 0)
            if prices.any():
                least = max(least, _certified_drain(graph, finder, prices))
            saving = duals[graph.sender] - duals[graph.receiver] - graph.energy_prices(prices) * unit / scale
            saving[arcs] = 0
            new = np.flatnonzero((saving > 1e-11) & (ranks(graph.sender, -saving) < NEW_ARCS))
    return Bound(least * ROUNDING, flow, prices=prices)


def _certified_drain(graph: Graph, finder: PathFinder, prices: Floats) -> float:
    """The worst drain is at least any weighted mean of drains, and cheapest paths minimise that mean."""
    radio = graph.messages * finder.distances(graph.energy_prices(prices))
    return float((prices * graph.idle_drain + radio).sum() / prices.sum())


def fragility_bound(graph: Graph, finder: PathFinder) -> Bound:
    """For any weights on links, fragility >= sum(messages * distance**2) / sum(failure * weight**2).

    A source's distance is its least sum(failure * weight) to the base. The best weights are currents in a
    network of resistors, with failure as resistance, where each source sends messages * its own potential.
    """
    if not (graph.failure[graph.link].any() and graph.messages.any()):
        return Bound(0.0, None)
    links, first = np.unique(graph.link, return_index=True)
    a, b = graph.sender[first], graph.receiver[first]
    worst = graph.failure[links].max()
    conductance = 1 / np.maximum(graph.failure / worst, LEAST_RESISTANCE)
    each = conductance[links]
    laplacian = coo_array((np.r_[each, each, -each, -each], (np.r_[a, b, a, b], np.r_[a, b, b, a])))
    factors = splu(laplacian.tocsc()[1:, 1:])

    def current(potential: Floats) -> Floats:
        flow: Floats = (potential[graph.sender] - potential[graph.receiver]) * conductance[graph.link]
        return np.maximum(flow, 0)

    potential = np.r_[0, factors.solve(graph.messages[1:])]
    everyone = current(potential)
    for _ in range(WEIGHT_ROUNDS):
        sent = graph.messages * potential
        potential[1:] = factors.solve(sent[1:] / sent.max())
    weights = graph.loads(current(potential))
    energy = float(graph.failure @ weights**2)
    distances = finder.distances((graph.failure * weights)[graph.link])
    spread = float(graph.messages @ distances**2) / energy if energy else 0.0
    return Bound(max(spread, _forced_risk(graph, finder)) * ROUNDING, everyone, prices=weights)


def _forced_risk(graph: Graph, finder: PathFinder) -> float:
    """Some path of a source carries 1/D of its messages, and a bridge carries all that lie behind it."""
    tree = PathSet(graph, finder.tree(np.ones(len(graph.sender))).paths())
    forced, failure = graph.loads(tree.flow(np.ones(graph.size - 1)))[graph.link], graph.failure[graph.link]
    bridges = _bridges(graph)
    own = graph.messages / graph.constraints.paths * finder.distances(failure * ~bridges)
    return float((own + finder.distances(failure * forced * bridges)).max())


def _bridges(graph: Graph) -> Mask:
    """By arc, whether its link is the only one between two parts of the network."""
    a, b = np.r_[graph.sender, graph.receiver], np.r_[graph.receiver, graph.sender]
    shape = graph.size, graph.size
    _, parent = depth_first_order(coo_array((np.ones(len(a)), (a, b)), shape).tocsr(), BASE)
    # With no step back up a depth-first tree, only a bridge cannot be gone round.
    kept = parent[a] != b
    onward = coo_array((np.ones(kept.sum()), (a[kept], b[kept])), shape)
    _, part = connected_components(onward, connection="strong")
    bridges: Mask = part[graph.sender] != part[graph.receiver]
    return bridges

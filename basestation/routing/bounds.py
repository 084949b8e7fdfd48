"""Limits that no routing beats.

Each comes from a certificate that is checked with one Dijkstra, so it holds whatever the solver did.
Neither counts the minimum share, and the limit on hops only in part: both can only make routings worse.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from basestation.routing.graph import BASE, Floats, Graph, Path
from basestation.routing.routing import ranks
from basestation.routing.shortest import PathFinder
from basestation.routing.solver import LinearProgram, Stop, Unsolved, never

# Keeps a bound on the safe side of a routing that meets it, whatever the order of the sums.
ROUNDING = 1 - 1e-12
# A link that never fails would conduct without limit, so it gets this part of the worst link's failure.
LEAST_RESISTANCE = 1e-7
SUBSET_ROUNDS = 5
# The lifetime LP gains up to this many arcs a node at a time.
NEW_ARCS = 4


class Bound(NamedTuple):
    """A least value of an objective, and the flow by arc that comes near it, if one was found."""

    least: float
    flow: Floats | None
    shares: dict[Path, float] | None = None
    """Paths that come nearer than the flow's, where the hop limit binds."""


def drain_bound(graph: Graph, finder: PathFinder, stop: Stop = never) -> Bound:
    """Chang and Tassiulas: the least worst drain of any flow, with any number of paths a node."""
    least = max(float(graph.idle_drain.max()), _certified_drain(graph, finder, np.ones(graph.size)))
    scale, unit = least or 1.0, graph.message_unit
    nodes, flow = np.arange(graph.size), None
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
    return Bound(least * ROUNDING, flow)


def _certified_drain(graph: Graph, finder: PathFinder, prices: Floats) -> float:
    """The worst drain is at least any weighted mean of drains, and cheapest paths minimise that mean."""
    radio = graph.messages * finder.distances(graph.energy_prices(prices))
    return float((prices * graph.idle_drain + radio).sum() / prices.sum())


def fragility_bound(graph: Graph, finder: PathFinder) -> Bound:
    """The worst path risks at least the mean path of any set of sources: sum(failure * load**2) / messages.

    The flow that minimises that sum is the current in a network of resistors, with failure as resistance.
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

    def current(sources: Floats) -> Floats:
        potential = np.r_[0, factors.solve(sources[1:])]
        flow: Floats = (potential[graph.sender] - potential[graph.receiver]) * conductance[graph.link]
        return np.maximum(flow, 0)

    # Some path of a source carries at least 1/D of its messages.
    safest = finder.distances(graph.failure[graph.link])
    least = float((graph.messages * safest).max()) / graph.constraints.paths
    everyone = current(graph.messages)
    farthest = np.argsort(-graph.messages * safest, kind="stable")
    starts = [
        np.where(np.isin(np.arange(graph.size), farthest[:count]), graph.messages, 0)
        for count in _counts(graph)
    ]
    for sources in starts:
        for _ in range(SUBSET_ROUNDS):
            value, better = _certified_fragility(graph, finder, graph.loads(current(sources)))
            least = max(least, value)
            if (better == sources).all():
                break
            sources = better
    return Bound(least * ROUNDING, everyone)


def _counts(graph: Graph) -> set[int]:
    """How many of the farthest sources to start from: a few, some, many and all."""
    return {max(1, graph.size // part) for part in (graph.size, 16, 4, 2, 1)}


def _certified_fragility(graph: Graph, finder: PathFinder, loads: Floats) -> tuple[float, Floats]:
    """The best bound that these loads certify, and the messages of the sources that give it.

    By Cauchy-Schwarz, any flow of a set of sources has
    sum(failure * flow**2) >= sum(messages * distance)**2 / sum(failure * loads**2),
    where distance is the least sum(failure * loads) from a source to the base.
    """
    energy = float((graph.failure * loads**2).sum())
    distance = finder.distances((graph.failure * loads)[graph.link])
    order = np.argsort(-distance, kind="stable")
    order = order[graph.messages[order] > 0]
    values = np.cumsum((graph.messages * distance)[order]) ** 2 / np.cumsum(graph.messages[order])
    chosen = order[: values.argmax() + 1]
    sources = np.zeros(graph.size)
    sources[chosen] = graph.messages[chosen]
    return (float(values.max()) / energy if energy else 0.0), sources

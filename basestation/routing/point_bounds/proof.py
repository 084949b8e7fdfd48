"""From any weights on links and prices on batteries, a line that no routing lies under.

Let a path's length be sum(failure * weight) over its links. By Cauchy-Schwarz, a path in use has

    length**2 <= sum(failure * load) * sum(failure * weight**2 / load)

and the first factor is its risk, at most the fragility. Summed over all messages, the loads cancel:

    sum(messages * length**2) <= fragility * sum(failure * weight**2)

No battery's drain is above the routing's, so adding price * (its drain - the routing's) keeps that true.
The left is then least if every source takes the path with the least length**2 + priced energy.
"""

import math
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from basestation.routing.graph import BASE, Floats, Graph, Path
from basestation.routing.solver import Stop

# A line is a difference of sums that can be far larger than it. This part of them covers their rounding.
MARGIN = 1e-11
# Rival paths can multiply without limit on a contrived network. Usually a node has under 30.
MOST_PATHS_A_NODE = 300


class Line(NamedTuple):
    """Every routing has fragility >= height - slope * drain."""

    height: float
    slope: float


class Cheapest(NamedTuple):
    """By node, the path with the least length**2 + cost."""

    paths: list[Path]
    lengths: Floats
    costs: Floats
    prices: Floats


def prove(
    graph: Graph, weights: Floats, prices: Floats, reach: float, stop: Stop
) -> tuple[Line, Cheapest] | None:
    """Nothing may be negative. There is no answer if it is stopped, or no link that can fail has weight."""
    total = float(graph.failure @ weights**2)
    if not (total > 0 and math.isfinite(total + prices.sum() + reach)):
        return None
    found = cheapest(graph, (graph.failure * weights)[graph.link], graph.energy_prices(prices), reach, stop)
    if found is None:
        return None
    height = float(graph.messages @ found.prices + prices @ graph.idle_drain)
    return Line(height * (1 - MARGIN) / total, float(prices.sum()) / total), found


def cheapest(graph: Graph, lengths: Floats, costs: Floats, reach: float, stop: Stop) -> Cheapest | None:
    """Dijkstra from the base by length**2 + cost, which is exact if it also follows some dearer paths.

    A further arc adds less to the square of a shorter path, so that one may yet win. To keep such rivals few,
    the square is replaced beyond a length of `reach` by its tangent, which is lower and so still gives a
    bound. A path that is dearer both now and on that tangent can then never win.
    """
    steepest = 2 * reach
    ways_in: list[list[tuple[int, int, float, float]]] = [[] for _ in range(graph.size)]
    arcs = zip(range(len(costs)), graph.sender_of, lengths.tolist(), costs.tolist(), strict=True)
    for receiver, way in zip(graph.receiver_of, arcs, strict=True):
        ways_in[receiver].append(way)
    to_beat = [math.inf] * graph.size
    best: dict[int, tuple[Path, float, float, float]] = {}
    heap: list[tuple[float, float, float, int, Path]] = [(0.0, 0.0, 0.0, BASE, ())]
    followed = 0
    while len(best) < graph.size:
        price, length, cost, node, path = heappop(heap)
        if steepest * length + cost >= to_beat[node]:
            continue
        to_beat[node], followed = steepest * length + cost, followed + 1
        if followed > MOST_PATHS_A_NODE * graph.size or (followed % 1000 == 0 and stop()):
            return None
        best.setdefault(node, (path, length, cost, price))
        for arc, sender, more_length, more_cost in ways_in[node]:
            longer, dearer = length + more_length, cost + more_cost
            if steepest * longer + dearer < to_beat[sender]:
                square = longer * longer if longer < reach else reach * (2 * longer - reach)
                heappush(heap, (square + dearer, longer, dearer, sender, (arc, *path)))
    paths, *sums = zip(*map(best.__getitem__, range(graph.size)), strict=True)
    return Cheapest(list(paths), *map(np.array, sums))

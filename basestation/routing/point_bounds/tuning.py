"""Weights and prices that lift the proof's line at one drain.

They are tuned against a pool of paths, and the proof then finds the paths that the pool lacked. Nothing here
needs to be right for a bound to be true: poor prices only give a low line.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from basestation.routing.graph import Floats, Graph, Path
from basestation.routing.point_bounds.climb import climb
from basestation.routing.point_bounds.proof import Cheapest
from basestation.routing.routing import PathSet, Routing, ranks

STEPS = 20
# A source shares its messages between paths whose prices differ by about this part of the fragility.
SOFTNESS = 0.02
# A path with a smaller share leaves the pool, and one with a larger is within the proof's reach.
FORGOTTEN, IN_USE = 1e-5, 0.05
NEW_PATHS_A_NODE = 2
# The best weights have a size of bound / fragility, which is seldom far from this.
USUAL_SIZE = 0.75


class Prices(NamedTuple):
    """Scaling the weights by a factor, and the others by its square, changes nothing."""

    weights: Floats
    batteries: Floats
    lifetime: float = 0.0
    """How much of the lifetime bound's prices to add. Near that bound it grows too far for small steps."""

    def with_lifetime(self, lifetime_prices: Floats) -> Floats:
        return self.batteries + self.lifetime * lifetime_prices


class Tuned(NamedTuple):
    prices: Prices
    hope: float
    """The bound that they would prove if the pool lacked no path."""
    reach: float
    """The length of the longest path that carries much."""
    shares: dict[Path, float]


def tune(
    graph: Graph, routing: Routing, drain: float, pool: set[Path], start: Prices, lifetime_prices: Floats
) -> Tuned:
    """The routing must be within the drain: its paths keep prices finite. Its fragility is the unit."""
    paths = PathSet(graph, sorted(pool.union(routing.paths)))
    # Extreme figures can overflow. The proof refuses prices that are not finite.
    with np.errstate(all="ignore"):
        dual = _Dual(paths, routing.fragility, drain, lifetime_prices)
        place = dual.place_of(start)
        stiffness = dual.stiffness(place)
        scale = 1 / np.where(stiffness > 0, stiffness, np.inf)

        def scaled(place: Floats) -> tuple[float, Floats]:
            height, slope = dual.height_and_slope(place * scale)
            return height, slope * scale

        return dual.tuned(climb(scaled, place * stiffness, STEPS) * scale)


def offers(graph: Graph, found: Cheapest, weights: Floats, batteries: Floats) -> set[Path]:
    """Each node's cheapest path, and the best that go by a neighbour's."""
    lengths = found.lengths[graph.receiver] + (graph.failure * weights)[graph.link]
    prices = lengths**2 + found.costs[graph.receiver] + graph.energy_prices(batteries)
    paths = set(found.paths[1:])
    for arc in np.flatnonzero(ranks(graph.sender, prices) < NEW_PATHS_A_NODE).tolist():
        onward = found.paths[graph.receiver_of[arc]]
        if graph.sender_of[arc] not in map(graph.sender_of.__getitem__, onward):
            paths.add((arc, *onward))
    return paths


class _Dual:
    """mean(soft least price of a source's paths) - price of the drain allowed - size**2 / 2

    Size is sum(failure * weight**2). The top of this smooth function is where the line is highest. A place
    holds weight * sqrt(failure) for each link in the pool, the batteries' prices, and `Prices.lifetime`.
    """

    def __init__(self, paths: PathSet, fragility: float, drain: float, lifetime_prices: Floats) -> None:
        self._paths, self._fragility, graph = paths, fragility, paths.graph
        self._links, used = np.unique(graph.link[paths.arcs], return_inverse=True)
        self._roots, self._count = np.sqrt(graph.failure[self._links]), len(self._links)
        self._sources, self._firsts = paths.sources - 1, np.flatnonzero(np.diff(paths.sources, prepend=0))
        self._parts = graph.messages[1:] / graph.messages.sum()
        self._unit = fragility / graph.messages.sum()

        # A relay pays to receive and to send. A path's last receiver is the base, which pays nothing.
        costs, senders = graph.tx_drain[paths.arcs], graph.sender[paths.arcs]
        costs[1:] += graph.rx_drain[paths.arcs[:-1]]
        costs /= self._unit
        ends = np.r_[paths.starts, len(paths.arcs)]
        # One product gives every path's length, and then every path's cost.
        self._sums = csr_array(
            (
                np.r_[self._roots[used] / np.sqrt(self._unit), costs],
                np.r_[used, self._count + senders],
                np.r_[ends, ends[1:] + ends[-1]],
            ),
            shape=(2 * len(paths.paths), self._count + graph.size + 1),
        )
        self._transposed = self._sums.T

        # At the lifetime bound's prices, only what a path costs beyond its source's cheapest is kept.
        priced = np.add.reduceat(costs * lifetime_prices[senders], paths.starts)
        least = np.minimum.reduceat(priced, self._firsts)
        self._dearer, allowed = priced - least[self._sources], (drain - graph.idle_drain) / fragility
        self._allowed = np.r_[np.zeros(self._count), allowed, allowed @ lifetime_prices - self._parts @ least]

    def place_of(self, prices: Prices) -> Floats:
        weights = prices.weights[self._links] * self._roots
        factor = USUAL_SIZE / (self._paths.graph.failure @ prices.weights**2)
        place: Floats = np.r_[weights * np.sqrt(factor), prices.batteries * factor, prices.lifetime * factor]
        return place

    def stiffness(self, place: Floats) -> Floats:
        """Roughly the root of the curvature along each axis, with some flow on paths that have none yet."""
        lengths, shares, _, _ = self._priced(place)
        even = 1 / np.bincount(self._sources)[self._sources]
        flows = self._parts[self._sources] * (2 * shares + even) / (10 * SOFTNESS)
        curvature = self._transposed.power(2) @ np.r_[4 * flows * (lengths**2 + 0.01), flows]
        curvature[: self._count] += 2
        curvature[-1] = flows @ self._dearer**2
        stiffness: Floats = np.sqrt(curvature + 1e-3 * self._allowed**2)
        return stiffness

    def height_and_slope(self, place: Floats) -> tuple[float, Floats]:
        lengths, shares, _, soft_least = self._priced(place)
        flows, weights = shares * self._parts[self._sources], place[: self._count]
        size = weights.dot(weights)
        slope = self._transposed @ np.concatenate((2 * flows * lengths, flows)) - self._allowed
        slope[: self._count] -= 2 * size * weights
        slope[-1] += flows.dot(self._dearer)
        return self._parts.dot(soft_least) - self._allowed.dot(place) - size * size / 2, slope

    def tuned(self, place: Floats) -> Tuned:
        lengths, shares, least, _ = self._priced(place)
        size, weights = place[: self._count] @ place[: self._count], np.zeros(len(self._paths.graph.failure))
        weights[self._links] = place[: self._count] / np.where(self._roots > 0, self._roots, np.inf)
        return Tuned(
            Prices(weights, place[self._count : -1], place[-1]),
            hope=(self._parts @ least - self._allowed @ place) / size * self._fragility,
            reach=float(lengths.max(where=shares > IN_USE, initial=0) * np.sqrt(self._unit)),
            shares={
                path: share
                for path, share in zip(self._paths.paths, shares.tolist(), strict=True)
                if share > FORGOTTEN
            },
        )

    def _priced(self, place: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each path's length and share, and each source's least price, both exact and soft."""
        sums = self._sums @ place
        lengths, costs = sums[: len(self._sources)], sums[len(self._sources) :]
        prices = lengths * lengths + costs + place[-1] * self._dearer
        least = np.minimum.reduceat(prices, self._firsts)
        # Without the cap, tiny odds would be subnormal numbers, which are slow.
        odds = np.exp(np.maximum((least[self._sources] - prices) / SOFTNESS, -60))
        all_odds = np.add.reduceat(odds, self._firsts)
        return lengths, odds / all_odds[self._sources], least, least - SOFTNESS * np.log(all_odds)

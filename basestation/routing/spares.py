"""Spare paths: what a node takes when a hop fails and its other paths are no use either.

Only the first hop of a path matters to its holder, as every later holder has spares of its own. So a spare
is a hop to another neighbour and then one of that neighbour's paths, which keeps detours as well spread as
the routes are. The cheapest come first, with the batteries that die first counted as the dearest, and the
table as a whole can do without any one of its first relays.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from itertools import chain, repeat
from typing import Self

import numpy as np

from basestation.routing.graph import BASE, Floats, Graph, Indices
from basestation.routing.routes import Routes, Spares
from basestation.routing.routing import ranks
from basestation.routing.shortest import PathFinder

Ids = tuple[str, ...]

MOST_SPARES = 4
# A battery's price is its drain, relative to the worst, to this power.
SHARPNESS = 4
# A message that is lost for good costs as much as this many of the dearest tries.
LOSS_PRICE = 20


class SpareChooser:
    def __init__(self, graph: Graph) -> None:
        self._graph, self._finder = graph, PathFinder(graph)
        self._plain_costs = _costs(graph, dict.fromkeys(graph.ids, 1.0))
        self._escape = lru_cache(graph.size)(self._cheapest_without)

    def __reduce__(self) -> tuple[type[Self], tuple[Graph]]:
        """A cache cannot be sent to a worker."""
        return type(self), (self._graph,)

    def __call__(self, routes: Routes, lifetime_years: Mapping[str, float]) -> Spares:
        """For each node that can detour. The batteries' lifetimes set their prices."""
        graph = self._graph
        if not len(graph.sender):
            return {}
        cheapest = _Ways(graph, routes, _costs(graph, lifetime_years)).cheapest()
        spares = {}
        for name, table in routes.items():
            can_detour = table and graph.detours[graph.number.get(name, BASE)]
            if can_detour and (chosen := self._with_escapes([r.path for r in table], cheapest.get(name, []))):
                spares[name] = chosen
        return spares

    def _with_escapes(self, held: list[Ids], cheapest: list[Ids]) -> tuple[Ids, ...]:
        """An escape starts with a neighbour of its own, as a holder tries each neighbour only once."""
        escapes: list[Ids] = []
        for relay in dict.fromkeys(path[1] for path in held if len(path) > 2):
            if all(relay in path for path in (*held, *cheapest, *escapes)):
                taken = frozenset(path[1] for path in (*held, *escapes))
                if escape := self._escape(relay, held[0][0], taken):
                    escapes.append(escape)
                    cheapest = [path for path in cheapest if path[1] != escape[1]][
                        : MOST_SPARES - len(escapes)
                    ]
        return (*cheapest, *escapes)

    def _cheapest_without(self, relay: str, name: str, first_hops: frozenset[str]) -> Ids | None:
        graph, node = self._graph, self._graph.number[name]
        costs = np.where(graph.receiver == graph.number.get(relay, -1), np.inf, self._plain_costs)
        for neighbour in first_hops:
            if (arc := graph.arc.get((node, graph.number.get(neighbour, -1)))) is not None:
                costs[arc] = np.inf
        has_way_out = np.isfinite(costs[graph.first_arc[node] : graph.first_arc[node + 1]]).any()
        path = self._finder.tree(costs).path(node) if has_way_out else None
        return graph.ids_of(path) if path else None


class _Ways:
    """The paths of the routes that the graph allows, as what a spare can go on by."""

    def __init__(self, graph: Graph, routes: Routes, costs: Floats) -> None:
        self._graph, self._costs = graph, costs
        self._paths = [(graph.ids[BASE],), *(route.path for table in routes.values() for route in table)]
        self._lengths = np.fromiter(map(len, self._paths), np.intp)
        # A row for each path, filled up with a number that no node has. So is a node that the graph lacks.
        nodes = self._nodes = np.full((len(self._paths), self._lengths.max()), -1, np.int32)
        is_filled = np.arange(nodes.shape[1]) < self._lengths[:, None]
        nodes[is_filled] = list(map(graph.number.get, chain.from_iterable(self._paths), repeat(-1)))

        is_hop = is_filled[:, 1:]
        senders, receivers = nodes[:, :-1][is_hop], nodes[:, 1:][is_hop]
        keys, wanted = graph.sender * graph.size + graph.receiver, senders * np.intp(graph.size) + receivers
        arcs = np.searchsorted(keys[:-1], wanted)
        hop_costs = np.where((keys[arcs] == wanted) & (receivers >= 0), costs[arcs], np.inf)
        self._prices = np.bincount(is_hop.nonzero()[0], hop_costs, len(nodes)).astype(float)

        # A row for each node: its paths, cheapest first, filled up with -1.
        usable = np.flatnonzero(self._prices < np.inf)
        places = ranks(nodes[usable, 0].astype(np.intp), self._prices[usable])
        self._onward = np.full((graph.size, places.max() + 1), -1)
        self._onward[nodes[usable, 0], places] = usable
        self._is_taken = np.zeros(len(keys), bool)
        firsts = (np.cumsum(self._lengths - 1) - self._lengths + 1)[self._lengths > 1]
        self._is_taken[arcs[firsts][hop_costs[firsts] < np.inf]] = True

    def cheapest(self) -> dict[str, list[Ids]]:
        """For each node that can detour, through the best of the neighbours that its routes leave out."""
        graph = self._graph
        arcs = np.flatnonzero(graph.detours[graph.sender] & ~self._is_taken)
        sender, receiver = graph.sender[arcs], graph.receiver[arcs]
        prices, paths = self._on_from(receiver, sender)

        # A neighbour whose own paths are no use takes one more hop, as its spares would.
        is_round = paths < 0
        counts = np.diff(graph.first_arc)[receiver] * is_round
        owners = np.arange(len(arcs)).repeat(counts)
        further = np.arange(len(owners)) + (graph.first_arc[receiver] - np.cumsum(counts) + counts)[owners]
        round_prices, round_paths = self._on_from(graph.receiver[further], sender[owners], receiver[owners])
        round_prices += self._costs[further]
        best = ranks(owners, round_prices) == 0
        prices[owners[best]], paths[owners[best]] = round_prices[best], round_paths[best]

        prices += self._costs[arcs]
        chosen = np.flatnonzero((ranks(sender, prices) < MOST_SPARES) & (paths >= 0))
        chosen = chosen[np.argsort(prices[chosen], kind="stable")]
        ids, spares = graph.ids, defaultdict[str, list[Ids]](list)
        for node, neighbour, goes_round, path in np.c_[sender, receiver, is_round, paths][chosen].tolist():
            start = (ids[node], ids[neighbour]) if goes_round else (ids[node],)
            spares[ids[node]].append(start + self._paths[path])
        return spares

    def _on_from(self, nodes: Indices, *before: Indices) -> tuple[Floats, Indices]:
        """The price and number of each node's cheapest path that fits after `before` and avoids it, or -1."""
        found = np.full(len(nodes), -1)
        for onward in self._onward.T:
            looking = np.flatnonzero((found < 0) & (onward[nodes] >= 0))
            paths = onward[nodes[looking]]
            fits = self._lengths[paths] + len(before) <= self._graph.max_hops + 1
            for passed in before:
                fits &= (self._nodes[paths] != passed[looking, None].astype(np.int32)).all(axis=1)
            found[looking[fits]] = paths[fits]
        return np.where(found < 0, np.inf, self._prices[found]), found


def _costs(graph: Graph, lifetime_years: Mapping[str, float]) -> Floats:
    """By arc: the charge that gets one message across, at the batteries' prices, and what a loss costs."""
    years = np.array([lifetime_years.get(name, np.inf) for name in graph.ids])
    prices = (min(lifetime_years.values(), default=1.0) / years) ** SHARPNESS
    charge, failure = graph.energy_prices(prices), graph.failure[graph.link]
    # Even on mains a hop takes time and room in the frame.
    charge = charge / (charge.max(initial=0) or 1) + 1e-3
    costs: Floats = (
        charge / np.maximum(1 - failure, 1e-9) + LOSS_PRICE * failure * ~graph.detours[graph.sender]
    )
    return costs

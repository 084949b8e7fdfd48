"""Spare paths: what a node takes when a hop fails and its other paths are no use either.

Only the first hop of a path matters to its holder, as every later holder has spares of its own. So a spare
is a hop to another neighbour and then one of that neighbour's paths, which keeps detours as well spread as
the routes are. The cheapest come first, with the batteries that die first counted as the dearest, and the
table as a whole can do without any one of its first relays.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import pairwise
from math import inf

import numpy as np

from basestation.routing.graph import Floats, Graph
from basestation.routing.routes import Routes, Spares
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
        self._arcs = [(graph.ids[sender], graph.ids[receiver]) for sender, receiver in graph.arc]
        self._neighbours: dict[str, list[str]] = {name: [] for name in graph.ids}
        for sender, receiver in self._arcs:
            self._neighbours[sender].append(receiver)
        self._plain_costs = _costs(graph, dict.fromkeys(graph.ids, 1.0))
        self._escape = cache(self._cheapest_without)

    def __call__(self, routes: Routes, lifetime_years: Mapping[str, float]) -> Spares:
        """For each node that can detour. The batteries' lifetimes set their prices."""
        graph = self._graph
        cost = dict(zip(self._arcs, _costs(graph, lifetime_years).tolist(), strict=True))
        onward: dict[str, list[tuple[float, Ids]]] = {name: [] for name in graph.ids}
        onward[graph.ids[0]] = [(0.0, (graph.ids[0],))]
        for name, table in routes.items():
            paths = (route.path for route in table if len(route.path) <= graph.max_hops)
            onward[name] = sorted((sum(cost.get(hop, inf) for hop in pairwise(path)), path) for path in paths)

        def ways(start: Ids, look_further: bool) -> Iterator[tuple[float, Ids]]:
            """The cheapest through each neighbour. One whose paths all come back here takes a spare way."""
            for neighbour in self._neighbours[start[-1]]:
                for price, path in onward[neighbour]:
                    if (
                        start[0] not in path
                        and start[-1] not in path
                        and len(start + path) <= graph.max_hops + 1
                    ):
                        yield cost[start[-1], neighbour] + price, start + path
                        break
                else:
                    if look_further and (way := min(ways((*start, neighbour), False), default=None)):
                        yield cost[start[-1], neighbour] + way[0], way[1]

        spares = {}
        for name, table in routes.items():
            if name in graph.number and graph.detours[graph.number[name]]:
                by_price = [path for price, path in sorted(ways((name,), True)) if price < inf]
                if chosen := self._choose([route.path for route in table], by_price):
                    spares[name] = chosen
        return spares

    def _choose(self, held: list[Ids], by_price: list[Ids]) -> tuple[Ids, ...]:
        firsts = dict.fromkeys(path[1] for path in held)
        chosen = [path for path in by_price if path[1] not in firsts][:MOST_SPARES]
        for relay in firsts:
            is_needed = all(relay in path[:-1] for path in (*held, *chosen))
            if is_needed and (escape := self._escape(relay, held[0][0])):
                chosen = [*[path for path in chosen if path[1] != escape[1]][: MOST_SPARES - 1], escape]
        return tuple(chosen)

    def _cheapest_without(self, relay: str, name: str) -> Ids | None:
        graph = self._graph
        costs = np.where(graph.receiver == graph.number.get(relay, -1), np.inf, self._plain_costs)
        path = self._finder.tree(costs).path(graph.number[name])
        return graph.ids_of(path) if path else None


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

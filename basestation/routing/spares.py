"""Spare paths: what a node takes when a hop fails and its other paths are no use either.

Only the first hop of a path matters to its holder, as every later holder has spares of its own. So each
spare starts with another neighbour. The cheapest come first, with the batteries that die first counted as
the dearest, and the table as a whole can do without any one of its first relays.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from basestation.routing.graph import BASE, Floats, Graph, Path
from basestation.routing.routes import Routes, Spares
from basestation.routing.shortest import PathFinder

MOST_SPARES = 4
# A battery's price is its drain, relative to the worst, to this power.
SHARPNESS = 4
# A message that is lost for good costs as much as this many of the dearest tries.
LOSS_PRICE = 20


def choose_spares(graph: Graph, routes: Routes, lifetime_years: Mapping[str, float]) -> Spares:
    """For each node that can detour. `lifetime_years` are the batteries' under these routes."""
    search = _Search(graph, _costs(graph, lifetime_years))
    spares = {}
    for name, table in routes.items():
        if name in graph.number and graph.detours[node := graph.number[name]]:
            held = [[graph.number.get(relay, -1) for relay in route.path[1:]] for route in table]
            if paths := search.spares(node, held):
                spares[name] = tuple(map(graph.ids_of, paths))
    return spares


def _costs(graph: Graph, lifetime_years: Mapping[str, float]) -> Floats:
    """By arc: the charge that gets one message across, at the batteries' prices, and what a loss costs."""
    years = np.array([lifetime_years.get(name, np.inf) for name in graph.ids])
    prices = (min(lifetime_years.values(), default=1.0) / years) ** SHARPNESS
    charge, failure = graph.energy_prices(prices), graph.failure[graph.link]
    # Even on mains a hop takes time and room in the frame.
    charge = charge / (charge.max(initial=0) or 1) + 1e-3
    costs: Floats = charge / np.maximum(1 - failure, 1e-9) + LOSS_PRICE * failure * ~graph.detours[graph.sender]
    return costs


class _Search:
    def __init__(self, graph: Graph, costs: Floats) -> None:
        self._graph, self._costs, self._finder = graph, costs, PathFinder(graph)
        self._tree = self._finder.tree(costs)
        through = costs + self._tree.distance[graph.receiver]
        self._by_cost: list[int] = np.lexsort((through, graph.sender)).tolist()
        self._cost_of: list[float] = costs.tolist()
        self._relays: dict[int, set[int]] = {}

    def spares(self, node: int, held: list[list[int]]) -> list[Path]:
        """`held` are the node's paths with a share, as the nodes after it."""
        graph, firsts = self._graph, {path[0] for path in held}
        ways = (self._way(arc, node) for arc in self._arcs_from(node) if graph.receiver_of[arc] not in firsts)
        chosen = sorted(filter(None, ways), key=self._cost)[:MOST_SPARES]
        for relay in firsts - {BASE, -1}:
            if all(relay in path for path in (*held, *map(graph.nodes_of, chosen))) and (
                escape := self._without(relay, node)
            ):
                chosen = [*[path for path in chosen if path[0] != escape[0]][: MOST_SPARES - 1], escape]
        return chosen

    def _arcs_from(self, node: int) -> Iterator[int]:
        yield from self._by_cost[self._graph.first_arc[node] : self._graph.first_arc[node + 1]]

    def _way(self, arc: int, node: int) -> Path | None:
        """By this arc. A neighbour whose cheapest path comes back through the node takes its next best."""
        graph, neighbour = self._graph, self._graph.receiver_of[arc]
        if path := self._then_cheapest((arc,), {node}):
            return path
        longer = (self._then_cheapest((arc, then), {node, neighbour}) for then in self._arcs_from(neighbour))
        return next(filter(None, longer), None) if graph.receiver_of[arc] != BASE else None

    def _then_cheapest(self, start: Path, visited: set[int]) -> Path | None:
        graph, last = self._graph, self._graph.receiver_of[start[-1]]
        rest = self._tree.unlimited_path(last)
        if rest is None or len(start) + len(rest) > graph.max_hops:
            return None
        if last not in self._relays:
            self._relays[last] = set(graph.nodes_of(rest))
        return (*start, *rest) if visited.isdisjoint(self._relays[last]) else None

    def _without(self, relay: int, node: int) -> Path | None:
        return self._finder.tree(np.where(self._graph.receiver == relay, np.inf, self._costs)).path(node)

    def _cost(self, path: Path) -> float:
        return sum(map(self._cost_of.__getitem__, path))

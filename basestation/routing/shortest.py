"""Cheapest paths to the base, within the hop limit."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from basestation.routing.graph import BASE, Floats, Graph, Indices, Path

# Added to every arc, relative to the dearest, so that of equally cheap paths the shortest wins.
TIE_BREAK = 1e-9


class Tree:
    """Every node's cheapest path under one set of arc costs. An infinite cost bars an arc."""

    def __init__(self, graph: Graph, costs: Floats, distance: Floats, next_arc: Indices) -> None:
        self._graph, self.costs = graph, costs
        self.distance = distance
        """Without the hop limit, so never more than the cost of a node's path."""
        self.next_arc = next_arc
        self._next_arc: list[int] = next_arc.tolist()
        self._paths: dict[int, Path] = {BASE: ()}
        self._next_arc_within: list[Indices] = []

    def path(self, node: int, max_hops: int | None = None) -> Path | None:
        limit = self._graph.max_hops if max_hops is None else max_hops
        path = self.unlimited_path(node)
        return path if path is None or len(path) <= limit else self._limited(node, limit)

    def paths(self) -> list[Path]:
        """The path of each sensor that has one."""
        return [path for node in self._graph.sensors if (path := self.path(node))]

    def sums(self, by_arc: Floats) -> Floats:
        """Each row of `by_arc` summed along every node's unlimited path, by pointer doubling."""
        parent, sums = self._graph.receiver[self.next_arc], by_arc[:, self.next_arc]
        parent[BASE] = sums[:, BASE] = 0
        while parent.any():
            sums += sums[:, parent]
            parent = parent[parent]
        return sums

    def unlimited_path(self, node: int) -> Path | None:
        if node != BASE and self._next_arc[node] < 0:
            return None
        waiting = []
        while node not in self._paths:
            waiting.append(node)
            node = self._graph.receiver_of[self._next_arc[node]]
        path = self._paths[node]
        for node in reversed(waiting):
            path = self._paths[node] = (self._next_arc[node], *path)
        return path

    def _limited(self, node: int, limit: int) -> Path | None:
        layers = self._next_arc_within = self._next_arc_within or self._bellman_ford()
        path = []
        for hops_left in range(limit, 0, -1):
            arc = int(layers[hops_left - 1][node])
            if arc < 0:
                return None
            path.append(arc)
            if (node := self._graph.receiver_of[arc]) == BASE:
                return tuple(path)
        return None

    def _bellman_ford(self) -> list[Indices]:
        """For 1, 2, ... hops left, the arc that each node takes."""
        graph = self._graph
        distance = np.full(graph.size, np.inf)
        distance[BASE] = 0
        choice = np.full(graph.size, -1)
        layers = []
        for _ in range(graph.max_hops):
            through = self.costs + distance[graph.receiver]
            before = distance[graph.sender]
            distance[1:] = np.minimum.reduceat(through, graph.first_arc[1:-1])
            better = np.flatnonzero((through == distance[graph.sender]) & (through < before))
            choice = choice.copy()
            choice[graph.sender[better]] = better
            layers.append(choice)
        return layers


class PathFinder:
    """Compiled Dijkstra from the base over a graph whose costs change from call to call."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._order = np.lexsort((graph.sender, graph.receiver))
        starts = np.searchsorted(graph.receiver[self._order], np.arange(graph.size + 1))
        self._reversed = csr_array(
            (np.ones(len(self._order)), graph.sender[self._order].astype(np.int32), starts.astype(np.int32)),
            shape=(graph.size, graph.size),
        )
        self._keys = graph.sender * graph.size + graph.receiver
        self._own_keys = np.arange(graph.size) * graph.size

    def distances(self, costs: Floats) -> Floats:
        """Exact least costs with no hop limit, as bounds need."""
        self._reversed.data = costs[self._order]
        distance: Floats = dijkstra(self._reversed, indices=BASE)
        return distance

    def tree(self, costs: Floats) -> Tree:
        costs = costs + (TIE_BREAK * costs.max(where=costs < np.inf, initial=0) or 1.0)
        self._reversed.data = costs[self._order]
        distance, parent = dijkstra(self._reversed, indices=BASE, return_predecessors=True)
        next_arc = np.where(parent < 0, -1, np.searchsorted(self._keys, self._own_keys + parent))
        return Tree(self._graph, costs, distance, next_arc)

"""The paper's path libraries (section 4.1): k-shortest, braided and edge-disjoint."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from basestation.routing.graph import Floats, Graph, Path
from basestation.routing.shortest import PathFinder, Tree

LIBRARY_SIZE = 10
FEW_BEHIND = 30


class Libraries:
    """Alternatives to each node's cheapest path. An infinite cost prunes an arc from the graph."""

    def __init__(self, graph: Graph, finder: PathFinder, costs: Floats) -> None:
        self._graph, self._finder, self._costs = graph, finder, costs
        self.tree = finder.tree(costs)
        through = self.tree.costs + self.tree.distance[graph.receiver]
        self._through: list[float] = through.tolist()
        self._cost: list[float] = self.tree.costs.tolist()
        self._shortest: dict[tuple[int, int], list[Path]] = {}
        self._ways_out: list[list[int]] = [[] for _ in range(graph.size)]
        self._ways_in: list[list[tuple[int, int, float]]] = [[] for _ in range(graph.size)]
        for arc in np.argsort(through, kind="stable")[: np.isfinite(through).sum()].tolist():
            self._ways_out[graph.sender_of[arc]].append(arc)
            self._ways_in[graph.receiver_of[arc]].append((graph.sender_of[arc], arc, self._cost[arc]))

    def shortest(self, source: int, count: int) -> list[Path]:
        """The cheapest loopless paths, cheapest first."""
        if (source, count) not in self._shortest:
            self._shortest[source, count] = list(islice(self._in_order_of_cost(source), count))
        return self._shortest[source, count]

    def braids(self) -> dict[int, list[Path]]:
        """Each source's primary path, then its idealised and localised braids.

        An idealised braid avoids one relay of the primary path. A localised one avoids only the
        primary path's links at one node. Braids over the hop limit are left out.
        """
        graph = self._graph
        braids = {graph.sender_of[path[0]]: {path: None} for path in self.tree.paths()}
        sources_by_gap: defaultdict[tuple[tuple[int, ...], Path], list[int]] = defaultdict(list)
        for source, (primary,) in braids.items():
            for place, arc in enumerate(primary):
                if place:
                    sources_by_gap[(graph.sender_of[arc],), ()].append(source)
                sources_by_gap[(), primary[max(place - 1, 0) : place + 1]].append(source)
        for (nodes, arcs), sources in sources_by_gap.items():
            detours = None
            for source in sources:
                path = self._by_the_tree(source, nodes, arcs) if len(sources) <= 2 else None
                if path is None:
                    detours = detours or self._detours(nodes, arcs)
                    path = detours(source)
                if path and len(path) <= graph.max_hops:
                    braids[source][path] = None
        return {source: list(paths) for source, paths in braids.items()}

    def edge_disjoint(self, source: int, count: int) -> list[Path]:
        """The primary path, then the cheapest that shares no link with it, and so on."""
        paths: list[Path] = []
        path = self.tree.path(source)
        taken = np.zeros(len(self._graph.failure), dtype=bool)
        while path and len(paths) < count:
            paths.append(path)
            taken[self._graph.link[list(path)]] = True
            path = self._finder.tree(np.where(taken[self._graph.link], np.inf, self._costs)).path(source)
        return paths

    @cached_property
    def _children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in range(self._graph.size)]
        for node, arc in enumerate(self.tree.next_arc.tolist()):
            if arc >= 0:
                children[self._graph.receiver_of[arc]].append(node)
        return children

    def _detours(self, nodes: tuple[int, ...], arcs: Path) -> Callable[[int], Path | None]:
        """Each node's cheapest path without these nodes and these arcs' links.

        Mostly few nodes lose their paths, and Dijkstra's algorithm on those alone is quickest.
        """
        graph, receiver_of = self._graph, self._graph.receiver_of
        barred = {*arcs, *(graph.arc.get((receiver_of[arc], graph.sender_of[arc]), arc) for arc in arcs)}
        behind = [
            *nodes,
            *(graph.sender_of[a] for a in barred if self.tree.next_arc[graph.sender_of[a]] == a),
        ]
        paths: dict[int, Path | None] = {}
        for node in behind:
            if node not in paths:
                paths[node] = None
                behind += self._children[node]
            if len(behind) > FEW_BEHIND + graph.size // 32:
                return self._tree_without(nodes, arcs).unlimited_path

        waiting: list[tuple[float, int]] = []
        least: dict[int, float] = {}
        for node in paths.keys() - set(nodes):
            least[node] = math.inf
            for arc in self._ways_out[node]:
                if receiver_of[arc] not in paths and arc not in barred:
                    least[node] = self._through[arc]
                    heapq.heappush(waiting, (least[node], arc))
                    break
        while waiting:
            cost, arc = heapq.heappop(waiting)
            if least.pop(node := graph.sender_of[arc], None) is None:
                continue
            paths[node] = (
                arc,
                *(paths.get(receiver_of[arc]) or self.tree.unlimited_path(receiver_of[arc]) or ()),
            )
            for sender, arc, step in self._ways_in[node]:
                if sender in least and cost + step < least[sender] and arc not in barred:
                    least[sender] = cost + step
                    heapq.heappush(waiting, (cost + step, arc))
        return lambda node: paths.get(node, self.tree.unlimited_path(node))

    def _in_order_of_cost(self, source: int) -> Iterator[Path]:
        """Yen's algorithm. A branch waits under a lower bound on its cost, so few need a Dijkstra."""
        # (cost or its bound, shared start, arcs barred after the start, the path once it is known)
        waiting: list[tuple[float, Path, Path, Path]] = [(0.0, (), (), ())]
        while waiting:
            _, start, barred, path = heapq.heappop(waiting)
            if not path:
                if rest := self._finish(source, start, barred):
                    path = start + rest
                    heapq.heappush(waiting, (sum(self._cost[arc] for arc in path), start, barred, path))
                continue
            yield path
            spent = sum(self._cost[arc] for arc in start)
            for place in range(len(start), len(path)):
                barred = (*barred, path[place]) if place == len(start) else (path[place],)
                passed = self._graph.nodes_of(path[:place])[:-1]
                arc = self._best_way_out(self._graph.sender_of[path[place]], passed, barred)
                if arc is not None:
                    heapq.heappush(waiting, (spent + self._through[arc], path[:place], barred, ()))
                spent += self._cost[path[place]]

    def _finish(self, source: int, start: Path, barred: Path) -> Path | None:
        """The cheapest way on from the end of `start` that neither loops nor begins with a barred arc."""
        node = self._graph.receiver_of[start[-1]] if start else source
        passed = self._graph.nodes_of(start)[:-1]
        hops_left = self._graph.max_hops - len(start)
        rest = self._by_the_tree(node, passed, barred)
        if rest and len(rest) <= hops_left:
            return rest
        return self._tree_without(passed, barred).path(node, hops_left)

    def _best_way_out(self, node: int, nodes: Iterable[int], arcs: Path) -> int | None:
        receiver_of = self._graph.receiver_of
        return next((a for a in self._ways_out[node] if a not in arcs and receiver_of[a] not in nodes), None)

    def _by_the_tree(self, node: int, nodes: Iterable[int], arcs: Path) -> Path | None:
        """The cheapest path that avoids these nodes and arcs, if one hop and then the tree gives it."""
        arc = self._best_way_out(node, nodes, arcs)
        if arc is None:
            return None
        rest = self.tree.unlimited_path(self._graph.receiver_of[arc]) or ()
        if {node, *nodes}.isdisjoint(self._graph.nodes_of(rest)) and set(arcs).isdisjoint(rest):
            return (arc, *rest)
        return None

    def _tree_without(self, nodes: Iterable[int], arcs: Path) -> Tree:
        graph, costs = self._graph, self._costs.copy()
        for node in nodes:
            costs[graph.first_arc[node] : graph.first_arc[node + 1]] = np.inf
        for arc in arcs:
            costs[arc] = costs[graph.arc.get((graph.receiver_of[arc], graph.sender_of[arc]), arc)] = np.inf
        return self._finder.tree(costs)

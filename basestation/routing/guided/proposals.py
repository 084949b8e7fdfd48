"""New paths. One Dijkstra on prices offers every node a path through each of its neighbours."""

import numpy as np

from basestation.routing.graph import Floats, Indices, Mask, Path
from basestation.routing.libraries import LIBRARY_SIZE
from basestation.routing.problem import Problem
from basestation.routing.routing import PathSet, ranks

LIBRARY_CHANCE = 0.7


def blind_paths(problem: Problem, count: int, rng: np.random.Generator) -> list[Path]:
    """A path each for some nodes, owing nothing to prices: from the paper's library, or any path at all."""
    graph = problem.graph
    paths = []
    for node in (1 + rng.permutation(len(graph.sensors))[:count]).tolist():
        if rng.random() < LIBRARY_CHANCE:
            library = problem.libraries.shortest(node, LIBRARY_SIZE)
            paths.append(library[rng.integers(len(library))])
        elif path := problem.finder.tree(rng.random(len(graph.sender)) ** 3).path(node):
            paths.append(path)
    return paths


def is_new(signatures: Floats, known: Floats) -> Mask:
    """Which of these sums of `Problem.arc_marks` are not among the known ones."""
    taken = np.sort(known)
    new: Mask = taken[np.searchsorted(taken[:-1], signatures)] != signatures
    return new


class Proposals:
    """By arc: the path that takes the arc and then the cheapest way under `costs`, its price and its risk."""

    def __init__(self, problem: Problem, costs: Floats, prices: Floats, risks: Floats) -> None:
        self._graph = graph = problem.graph
        self._tree = tree = problem.finder.tree(costs)
        self._marks = problem.arc_marks
        by_arc = np.array([prices, risks, self._marks])
        self.prices, self.risks, self._signatures = by_arc + tree.sums(by_arc)[:, graph.receiver]
        self.costs: Floats = costs + tree.distance[graph.receiver]
        # Most loops are a neighbour that would send the message straight back.
        self._returns = graph.receiver[tree.next_arc[graph.receiver]] == graph.sender
        self._returns &= graph.receiver > 0

    def best(self, wanted: Mask, keys: Floats, known: PathSet) -> Indices:
        """For each node, the wanted arc with the least key of those that begin a new path."""
        arcs = np.flatnonzero(wanted & ~self._returns)
        arcs = arcs[is_new(self._signatures[arcs], known.along(self._marks))]
        best: Indices = arcs[ranks(self._graph.sender[arcs], keys[arcs]) == 0]
        return best

    def path(self, arc: int) -> Path | None:
        graph = self._graph
        rest = self._tree.path(graph.receiver_of[arc], graph.max_hops - 1)
        if rest is None or graph.sender_of[arc] in map(graph.sender_of.__getitem__, rest):
            return None
        return (arc, *rest)

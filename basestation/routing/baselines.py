"""The usual schemes that a front is compared with."""

import numpy as np

from basestation.routing.constraints import UNCONSTRAINED, Constraints
from basestation.routing.graph import Graph
from basestation.routing.network import Network
from basestation.routing.routes import Routes
from basestation.routing.routing import PathSet, Routing
from basestation.routing.shortest import PathFinder


def least_cost_tree(network: Network, constraints: Constraints = UNCONSTRAINED) -> Routes:
    graph = Graph(network, constraints)
    paths = PathFinder(graph).tree(graph.composite_cost).paths()
    return Routing(PathSet(graph, paths), np.ones(len(paths))).routes(graph)


def braided(network: Network, constraints: Constraints = UNCONSTRAINED) -> Routes:
    graph = Graph(network, constraints)
    finder = PathFinder(graph)
    primaries = finder.tree(graph.composite_cost).paths()
    without = {}
    paths, shares = [], []
    for primary in primaries:
        braid = {primary: None}
        for node in graph.nodes_of(primary)[1:-1]:
            if node not in without:
                without[node] = finder.tree(np.where(graph.receiver == node, np.inf, graph.composite_cost))
            if path := without[node].path(graph.sender_of[primary[0]]):
                braid[path] = None
        lost = np.array([1 - np.prod(1 - graph.failure[graph.link[list(path)]]) for path in braid])
        weights = (1 - lost) * np.cumprod([1, *lost[:-1]]) + 1e-300
        paths += braid
        shares += list(weights / weights.sum())
    return Routing(PathSet(graph, paths), np.array(shares)).routes(graph)

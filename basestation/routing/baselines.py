"""The usual schemes that a front is compared with.

Both keep to the hop limit, the banned links and the nodes that must not relay. Neither has a use for
the number of paths or the minimum share.
"""

import math

import numpy as np

from basestation.routing.constraints import UNCONSTRAINED, Constraints
from basestation.routing.graph import Graph, Path
from basestation.routing.libraries import Libraries
from basestation.routing.network import Network
from basestation.routing.routes import Routes
from basestation.routing.routing import SMALLEST_SHARE, PathSet, Routing
from basestation.routing.shortest import PathFinder

__all__ = ["braided", "least_cost_tree"]


def least_cost_tree(network: Network, constraints: Constraints = UNCONSTRAINED) -> Routes:
    """One path a node: the cheapest by the paper's composite cost (19)."""
    graph = Graph(network, constraints)
    return tree_routing(graph).routes(graph)


def braided(network: Network, constraints: Constraints = UNCONSTRAINED) -> Routes:
    """Ganesan's braided scheme as the paper models it (20, 21), with as many paths as get a share."""
    graph = Graph(network, constraints)
    return braided_routing(graph).routes(graph)


def tree_routing(graph: Graph) -> Routing:
    paths = PathFinder(graph).tree(graph.composite_cost).paths()
    return Routing(PathSet(graph, paths), np.ones(len(paths)))


def braided_routing(graph: Graph) -> Routing:
    delivery: list[float] = (1 - graph.failure[graph.link]).tolist()
    shares: dict[Path, float] = {}
    for primary, *others in Libraries(graph, PathFinder(graph), graph.composite_cost).braids().values():
        delivered = {path: math.prod(map(delivery.__getitem__, path)) for path in (primary, *others)}
        others.sort(key=lambda path: (-delivered[path], len(path)))
        shares |= _fallback_shares({path: delivered[path] for path in (primary, *others)})
    return Routing(PathSet(graph, list(shares)), np.array(list(shares.values())))


def _fallback_shares(delivered: dict[Path, float]) -> dict[Path, float]:
    """share = P(this path delivers) * P(every path before it fails), scaled to sum to 1."""
    weights, all_failed = {}, 1.0
    for path, chance in delivered.items():
        weights[path] = all_failed * chance
        all_failed *= 1 - chance
    least = SMALLEST_SHARE * sum(weights.values())
    kept = {path: weight for path, weight in weights.items() if weight > least} or {next(iter(weights)): 1.0}
    total = sum(kept.values())
    return {path: weight / total for path, weight in kept.items()}

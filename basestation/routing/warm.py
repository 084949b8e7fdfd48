"""Earlier routes, as far as today's network and constraints still allow them."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from basestation.routing.graph import BASE, Floats, Graph, Path
from basestation.routing.routes import Routes
from basestation.routing.routing import SMALLEST_SHARE

SUM_TOLERANCE = 1e-6


class WarmStart:
    def __init__(self, graph: Graph, routes: Routes, fewest_paths: list[int], least_share: float) -> None:
        self.surviving: dict[Path, float] = {}
        """Every earlier path that can still be used, with its share."""
        self.intact: dict[Path, float] = {}
        """The paths of the tables that could stay exactly as they are."""
        flow = np.zeros(len(graph.sender))
        for name, table in routes.items():
            source = graph.number.get(name, BASE)
            table = [route for route in table if route.share != 0]
            for route in table:
                for hop in pairwise(graph.number.get(node, -1) for node in route.path):
                    if hop in graph.arc and 0 < route.share <= 1:
                        flow[graph.arc[hop]] += graph.messages[source] * route.share
            shares = {
                path: route.share
                for route in table
                if (path := graph.path_through(route.path)) and route.path[0] == name and 0 < route.share <= 1
            }
            self.surviving |= shares
            if (
                source
                and fewest_paths[source] <= len(shares) == len(table) <= graph.constraints.paths
                and math.isclose(sum(shares.values()), 1, abs_tol=SUM_TOLERANCE)
                and min(shares.values()) >= max(least_share, SMALLEST_SHARE / 2)
            ):
                self.intact |= shares
        self.drain = float(graph.drains(flow).max())
        """About what the routes drained before anything went: the lifetime that their owner chose."""
        self.tables = len({graph.sender_of[path[0]] for path in self.intact})

    def shares_of(self, paths: Sequence[Path]) -> Floats:
        """Each path's share in an intact table, or 0."""
        return np.array([self.intact.get(path, 0.0) for path in paths])

"""All that a search and its workers need to know, worked out once."""

from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from basestation.routing.baselines import tree_routing
from basestation.routing.bounds import drain_bound, fragility_bound
from basestation.routing.capped_life import capped_life
from basestation.routing.graph import Graph, Indices, Path
from basestation.routing.hop_bound import within_hop_limit
from basestation.routing.libraries import Libraries
from basestation.routing.loss_cap import LossCap
from basestation.routing.routes import Routes
from basestation.routing.routing import CHANGE_CHARGE, SMALLEST_SHARE, PathSet, Routing, ranks
from basestation.routing.shortest import PathFinder
from basestation.routing.solver import Stop, never
from basestation.routing.warm import WarmStart

# What 1% of drain over a goal's limit counts as, in per cent of fragility.
OVERSHOOT_PENALTY = 1e3


class Goal(NamedTuple):
    """Least fragility within these limits on drain. They are soft, so that every goal has an answer."""

    drain: float = np.inf
    priority_drain: float = np.inf
    penalty: float = OVERSHOOT_PENALTY
    change_charge: float = CHANGE_CHARGE / 6
    """After a warm start, the relative fragility that is worth changing every table for."""


class Problem:
    def __init__(self, graph: Graph, warm_start: Routes | None = None, stop: Stop = never) -> None:
        constraints = graph.constraints
        self.graph, self.finder = graph, PathFinder(graph)
        self.arc_marks = np.random.default_rng(0).integers(2**36, size=len(graph.sender)).astype(float)
        """Random whole numbers, whose exact sum along a path tells it from others without building it."""
        self.tree = tree_routing(graph)
        self.fragility_bound = fragility_bound(graph, self.finder)
        self.drain_bound = within_hop_limit(graph, self.finder, drain_bound(graph, self.finder, stop), stop)
        self.drain_scale = (
            self.drain_bound.least or self.tree.drain or float(graph.composite_cost.max()) or 1.0
        )
        self.fragility_scale = self.fragility_bound.least or self.tree.fragility or 1.0

        self.least_share = 0.0
        self.most_paths = constraints.paths
        self.fallback_paths: list[list[Path]] = [[], *([path] for path in self.tree.paths)]
        """For each node, as many valid paths as it must use."""
        if constraints.min_share and constraints.paths > 1:
            self.least_share = max(constraints.min_share, SMALLEST_SHARE)
            self.most_paths = min(constraints.paths, int(1 / self.least_share))
            self.fallback_paths = [[], *(self.libraries.shortest(node, 2) for node in graph.sensors)]
        fewest_paths = [len(paths) for paths in self.fallback_paths]
        self.fewest_paths: Indices = np.array(fewest_paths)
        self.warm = WarmStart(graph, warm_start or {}, fewest_paths, self.least_share)
        self.cap: LossCap | None = None

    def with_cap(self, cap: LossCap) -> Self:
        problem = copy(self)
        problem.cap = cap
        return problem

    def capped(self, cap: LossCap, stop: Stop) -> Self:
        """`with_cap`, and with the longest life under that cap to aim at in place of the bound."""
        problem = self.with_cap(cap)
        problem.drain_bound = capped_life(self.graph, self.finder, cap, self.drain_bound, stop)
        problem.drain_scale = problem.drain_bound.least or self.drain_scale
        return problem

    @cached_property
    def libraries(self) -> Libraries:
        return Libraries(self.graph, self.finder, self.graph.composite_cost)

    @property
    def longest_life(self) -> Goal:
        return Goal(self.drain_bound.least, penalty=10 * OVERSHOOT_PENALTY)

    def completed(self, shares: dict[Path, float]) -> dict[Path, float]:
        """These paths, and fallback paths for the nodes that have too few."""
        sources = [self.graph.sender_of[path[0]] for path in shares]
        missing = self.fewest_paths - np.bincount(np.array(sources, np.intp), minlength=self.graph.size)
        completed = dict(shares)
        for node in np.flatnonzero(missing > 0).tolist():
            unused = [path for path in self.fallback_paths[node] if path not in shares]
            completed |= dict.fromkeys(unused[: missing[node]], SMALLEST_SHARE)
        return completed

    def routing(self, shares: dict[Path, float]) -> Routing:
        """The nearest valid routing to these shares, within the cap on loss if there is one."""
        routing = self._tables(shares)
        repaired = self.cap.repaired(routing) if self.cap else None
        return self._tables(repaired) if repaired else routing

    def _tables(self, shares: dict[Path, float]) -> Routing:
        """Each node's largest shares, scaled to sum to 1."""
        shares = self.completed(shares)
        paths = PathSet(self.graph, list(shares))
        sources, size = paths.sources, self.graph.size
        wanted = np.maximum(np.array(list(shares.values())), 1e-12)
        wanted /= np.bincount(sources, wanted, size)[sources]
        places = ranks(sources, -wanted)
        kept = (places < self.most_paths) & (wanted >= max(self.least_share, SMALLEST_SHARE) / 2)
        kept |= places < self.fewest_paths[sources]

        above_least = np.maximum(wanted - self.least_share, 1e-15) * kept
        to_share_out = np.maximum(1 - self.least_share * np.bincount(sources, kept, size), 0)
        valid = self.least_share * kept + above_least * (
            to_share_out[sources] / np.bincount(sources, above_least, size)[sources]
        )
        valid = np.minimum(valid, 1)
        if not self.warm.tables:
            return Routing(paths, valid)
        earlier = self.warm.shares_of(list(shares))
        overlap = np.bincount(sources, np.minimum(valid, earlier), size)
        unchanged = overlap > 1 - 1e-5
        routing = Routing(paths, np.where(unchanged[sources], earlier, valid))
        routing.changed = 1 - int(unchanged.sum()) / self.warm.tables
        return routing

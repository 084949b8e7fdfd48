"""Paths and their shares as arrays, with the objectives that the searches compare."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from basestation.routing.graph import Floats, Graph, Indices, Path
from basestation.routing.routes import Route


class PathSet:
    """Paths laid end to end, so that a sum along each of them is one array operation."""

    def __init__(self, graph: Graph, paths: Sequence[Path]) -> None:
        self.graph, self.paths = graph, paths
        self.lengths: Indices = np.fromiter(map(len, paths), np.intp, len(paths))
        self.starts: Indices = np.cumsum(self.lengths) - self.lengths
        self.arcs: Indices = np.fromiter(chain.from_iterable(paths), np.intp)
        self.sources: Indices = graph.sender[self.arcs[self.starts]]

    @cached_property
    def owners(self) -> Indices:
        """The path that each entry of `arcs` belongs to."""
        return np.repeat(np.arange(len(self.paths)), self.lengths)

    def along(self, by_arc: Floats) -> Floats:
        return np.add.reduceat(by_arc[self.arcs], self.starts)

    def flow(self, shares: Floats) -> Floats:
        """Messages a cycle on each arc."""
        messages = np.repeat(shares * self.graph.messages[self.sources], self.lengths)
        return np.bincount(self.arcs, messages, len(self.graph.sender)).astype(float, copy=False)

    def risks(self, flow: Floats) -> Floats:
        """Equation 12 for each path: sum(failure * load) over its links."""
        return self.along((self.graph.failure * self.graph.loads(flow))[self.graph.link])


class Routing:
    """Every sensor's paths in use and their shares. It holds no graph, so it is cheap to keep and send."""

    def __init__(self, paths: PathSet, shares: Floats) -> None:
        graph, used = paths.graph, np.flatnonzero(shares > 0)
        flow = paths.flow(shares)
        drains = graph.drains(flow)
        self.paths = [paths.paths[index] for index in used.tolist()]
        self.shares = shares[used]
        self.drain = float(drains.max())
        self.priority_drain = float(drains.max(where=graph.priority, initial=0))
        self.fragility = float(paths.risks(flow)[used].max(initial=0))

    def routes(self, graph: Graph) -> dict[str, tuple[Route, ...]]:
        """Tables in the network's order, each with its largest share first."""
        tables: dict[str, list[Route]] = {name: [] for name in graph.ids[1:]}
        for index in np.argsort(-self.shares, kind="stable").tolist():
            ids = graph.ids_of(self.paths[index])
            tables[ids[0]].append(Route(ids, float(self.shares[index])))
        return {name: tuple(table) for name, table in tables.items()}

    def expected_loss(self, graph: Graph) -> float:
        """Equation 8 over all paths: sum(messages * share * (1 - product(1 - failure)))."""
        paths = PathSet(graph, self.paths)
        delivered = np.multiply.reduceat(1 - graph.failure[graph.link[paths.arcs]], paths.starts)
        return float((graph.messages[paths.sources] * self.shares * (1 - delivered)).sum())

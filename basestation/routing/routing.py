"""Paths and their shares as arrays, with the objectives that the searches compare."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import chain, pairwise
from typing import Self

import numpy as np

from basestation.routing.graph import BASE, Floats, Graph, Indices, Mask, Path
from basestation.routing.routes import Route

# A path with less would take a place in a table and almost never be used.
SMALLEST_SHARE = 1e-3
# Sending a table costs battery. After a warm start, changing them all counts as this much more fragility.
CHANGE_CHARGE = 0.15


def ranks(groups: Indices, *keys: Floats) -> Indices:
    """Each item's place in its group, from 0, by least key. Later keys break ties."""
    order = np.lexsort((*reversed(keys), groups))
    grouped = groups[order]
    places = np.empty_like(order)
    places[order] = np.arange(len(order)) - np.searchsorted(grouped, grouped)
    return places


class PathSet:
    """Paths laid end to end, so that a sum along each of them is one array operation."""

    def __init__(self, graph: Graph, paths: Sequence[Path]) -> None:
        self._lay(
            graph, np.fromiter(chain.from_iterable(paths), np.intp), np.fromiter(map(len, paths), np.intp)
        )
        self.paths = paths

    @classmethod
    def of_arcs(cls, graph: Graph, arcs: Indices, lengths: Indices) -> Self:
        """Without making a tuple of each path, which on a large network takes longer than using it."""
        made = cls.__new__(cls)
        made._lay(graph, arcs, lengths)
        return made

    def _lay(self, graph: Graph, arcs: Indices, lengths: Indices) -> None:
        self.graph, self.arcs, self.lengths = graph, arcs, lengths
        self.starts: Indices = np.cumsum(lengths) - lengths
        self.sources: Indices = graph.sender[arcs[self.starts]]

    def __len__(self) -> int:
        return len(self.lengths)

    def __add__(self, other: Self) -> Self:
        arcs, lengths = np.concatenate((self.arcs, other.arcs)), np.concatenate((self.lengths, other.lengths))
        return self.of_arcs(self.graph, arcs, lengths)

    def only(self, kept: Mask) -> Self:
        return self.of_arcs(self.graph, self.arcs[kept.repeat(self.lengths)], self.lengths[kept])

    @cached_property
    def paths(self) -> Sequence[Path]:
        arcs = tuple(self.arcs.tolist())
        return [arcs[start:end] for start, end in pairwise([*self.starts.tolist(), len(arcs)])]

    @cached_property
    def owners(self) -> Indices:
        """The path that each entry of `arcs` belongs to."""
        return np.repeat(np.arange(len(self)), self.lengths)

    @cached_property
    def losses(self) -> Floats:
        """The messages a cycle that each path would lose for good, if it carried all of its source's."""
        return -np.expm1(-self.along(self.graph.hazard)) * self.graph.messages[self.sources]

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
        self.changed = 0.0
        """The part of a warm start's tables that this routing changes."""
        self.battery_prices: Floats | None = None
        """From the LP that fitted the shares: relative fragility saved for each relative drain allowed."""

    @property
    def charged_fragility(self) -> float:
        """The root makes the first changes the dearest, so a small repair holds its place on the front."""
        return self.fragility * (1 + CHANGE_CHARGE * math.sqrt(self.changed))

    @property
    def change_charge(self) -> float:
        """The slope of that charge here, fading out where most tables have changed anyway."""
        return (1 - self.changed) * CHANGE_CHARGE / 2 / math.sqrt(self.changed + 0.02)

    def share_by_path(self) -> dict[Path, float]:
        return dict(zip(self.paths, self.shares.tolist(), strict=True))

    def routes(self, graph: Graph) -> dict[str, tuple[Route, ...]]:
        """Tables in the network's order, each with its largest share first."""
        tables: dict[str, list[Route]] = {name: [] for name in graph.ids[1:]}
        paths, shares, base = PathSet(graph, self.paths), self.shares.tolist(), (graph.ids[BASE],)
        senders = tuple(np.array(graph.ids, object)[graph.sender[paths.arcs]].tolist())
        starts = [*paths.starts.tolist(), len(senders)]
        for index in np.argsort(-self.shares, kind="stable").tolist():
            ids = senders[starts[index] : starts[index + 1]] + base
            tables[ids[0]].append(Route(ids, shares[index]))
        return {name: tuple(table) for name, table in tables.items()}

    def expected_loss(self, graph: Graph) -> float:
        """Equation 8 over all paths: sum(messages * share * (1 - product(1 - failure)))."""
        paths = PathSet(graph, self.paths)
        delivered = np.multiply.reduceat(1 - graph.failure[graph.link[paths.arcs]], paths.starts)
        return float((graph.messages[paths.sources] * self.shares * (1 - delivered)).sum())


def years(drain: float) -> float | None:
    """The lifetime at a drain, or None if it is unlimited."""
    return 1 / drain if drain > 0 else None

"""A cap on the messages lost a cycle, which is how a floor on delivery reaches the searches.

Only hops whose sender cannot detour lose messages here, so loss is linear in the shares.
"""

import numpy as np

from basestation.routing.graph import Floats, Graph, Path
from basestation.routing.routing import PathSet, Routing

# An LP aims this far inside the cap, so that the solver's tolerance cannot leave a routing over it.
INSIDE = 1 - 1e-6


class LossCap:
    def __init__(self, graph: Graph, safest: Routing, allowance: float) -> None:
        """It allows this many messages a cycle more than the safest routing loses."""
        self._graph, self.safest = graph, safest.share_by_path()
        self._least_by_node = _losses_by_node(graph, safest)
        least = float(self._least_by_node.sum())
        self.most = least + max(allowance, 0)
        self.scale = max(self.most, 1e-6 * graph.message_unit)
        self.aim = max(self.most * INSIDE, least)
        self.headroom = max(self.most - least, 0.01 * self.scale)
        # A path loses 1 - exp(-hazard). This is its slope at the mean path, for searches that add up arcs.
        self.arc_losses: Floats = graph.hazard * max(1 - self.most / (graph.messages.sum() or 1), 0.05)

    def repaired(self, routing: Routing) -> dict[Path, float] | None:
        """Its shares with few nodes moved to their safest tables, or None if it is within the cap."""
        savings = _losses_by_node(self._graph, routing) - self._least_by_node
        excess = savings.sum() + self._least_by_node.sum() - self.most - 1e-12 * self.scale
        if excess <= 0:
            return None
        order = np.argsort(-savings, kind="stable")[: np.count_nonzero(savings > 0)]
        saved = np.cumsum(savings[order])
        count = int(np.searchsorted(saved, excess))
        # The last to move is the one that saves least while still saving enough.
        left = excess - (saved[count - 1] if count else 0)
        moved = {*order[:count].tolist(), *order[count:][savings[order[count:]] >= left][-1:].tolist()}
        source = self._graph.sender_of
        kept = {
            path: share for path, share in routing.share_by_path().items() if source[path[0]] not in moved
        }
        return kept | {path: share for path, share in self.safest.items() if source[path[0]] in moved}


def loss_of(graph: Graph, routing: Routing) -> float:
    return float(_losses_by_node(graph, routing).sum())


def _losses_by_node(graph: Graph, routing: Routing) -> Floats:
    paths = PathSet(graph, routing.paths)
    return np.bincount(paths.sources, paths.losses * routing.shares, graph.size).astype(float, copy=False)

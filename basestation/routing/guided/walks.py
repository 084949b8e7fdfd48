"""New paths for a large network: each node's own random walk to the base, downhill on prices.

The paths of one tree funnel into the same few links, so together they can take only a few nodes' traffic.
Walks spread over every way that is nearly the cheapest, and can take a part of every node's at once.
"""

import numpy as np

from basestation.routing.graph import BASE, Floats, Indices
from basestation.routing.problem import Problem
from basestation.routing.routing import PathSet

# An arc that wastes this part of its own cost is taken e times less often.
TEMPERATURE = 0.3
# Each node draws this many ways out, and every walk through it takes one of those.
DRAWS = 16


def walks(
    problem: Problem, costs: Floats, flow: Floats, sources: Indices, rng: np.random.Generator
) -> PathSet:
    """A path for each source, whatever the hop limit. Of equally cheap arcs, the busier is the likelier."""
    graph = problem.graph
    tree = problem.finder.tree(costs)
    descent = tree.distance[graph.sender] - tree.distance[graph.receiver]
    # Only ever going downhill, a walk cannot loop.
    chances = (
        (descent > 0)
        * (flow + graph.message_unit)
        * np.exp((np.minimum(descent / tree.costs, 1) - 1) / TEMPERATURE)
    )
    chances /= np.bincount(graph.sender, chances)[graph.sender]
    counts = np.diff((np.cumsum(chances) * DRAWS + rng.uniform(0.01, 0.99)).astype(np.intp), prepend=0)
    drawn = np.concatenate((np.full(DRAWS, -1), np.arange(len(costs)).repeat(counts)))
    leads_to = np.where(drawn < 0, BASE, graph.receiver[drawn]) * DRAWS

    at, hops = sources * DRAWS, []
    while at.any():
        taken = at + rng.integers(DRAWS, size=len(at))
        hops.append(drawn[taken])
        at = leads_to[taken]
    arcs = np.array(hops).T
    return PathSet.of_arcs(graph, arcs[arcs >= 0], (arcs >= 0).sum(axis=1))

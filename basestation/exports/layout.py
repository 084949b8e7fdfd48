"""Where to draw each node."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from basestation.routing import Network, link_key

Places = NDArray[np.float64]

_PIVOTS = 40
_MOST_STEPS = 150
# Steps times pairs of nodes: this keeps the largest network to a few seconds.
_WORK = 3e8


def place_nodes(network: Network, used: Collection[tuple[str, str]]) -> tuple[Places, NDArray[np.bool_]]:
    """A place for each node in order, and which of them are real positions rather than ours."""
    places = np.array([(node.x, node.y) for node in network.nodes], float)
    real = ~np.isnan(places).any(axis=1)
    index = {node.id: number for number, node in enumerate(network.nodes)}
    ends = np.array([(index[link.a], index[link.b]) for link in network.links], int).reshape(-1, 2)
    if real.sum() * 2 > len(real) and np.ptp(places[real], axis=0).any():
        return _among_neighbours(places, real, ends), real
    # Links in use are short, so the routes give the picture its shape.
    lengths = [1.0 if link_key(link.a, link.b) in used else 3.0 for link in network.links]
    graph = coo_array((lengths, (ends[:, 0], ends[:, 1])), shape=(len(real), len(real)))
    return _by_stress(shortest_path(graph.tocsr(), directed=False)), np.zeros(len(real), bool)


def _among_neighbours(places: Places, real: NDArray[np.bool_], ends: NDArray[np.int64]) -> Places:
    both_ways = np.vstack([ends, ends[:, ::-1]])
    neighbours = np.bincount(both_ways[:, 0], minlength=len(places))
    free = ~real & (neighbours > 0)
    places[~real] = places[real].mean(axis=0)
    for _ in range(20 if free.any() else 0):
        totals = np.zeros_like(places)
        np.add.at(totals, both_ways[:, 0], places[both_ways[:, 1]])
        places[free] = totals[free] / neighbours[free, None]
    # A node with one neighbour would hide it.
    angles = np.arange((~real).sum()) * 2.4 + 0.8
    places[~real] += 0.03 * np.ptp(places[real], axis=0).max() * np.c_[np.cos(angles), np.sin(angles)]
    return places


def _by_stress(distances: Places) -> Places:
    """Places whose distances best match those in the graph: pivot scaling, then stress majorisation."""
    count = len(distances)
    apart = np.isinf(distances)
    distances = np.where(apart, 0.6 * distances[~apart].max() + 2, distances).astype(np.float32)
    rng = np.random.default_rng(0)
    squares = distances[:, rng.permutation(count)[:_PIVOTS]].astype(float) ** 2
    squares -= squares.mean(axis=0)
    start = np.zeros((count, 2))
    axes, strengths, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    axes = (axes * np.sqrt(strengths / (strengths[0] or 1)))[:, :2]
    start[:, : axes.shape[1]] = axes * distances.mean() * np.sqrt(count) / 2
    places = (start + rng.normal(0, 0.1, start.shape)).astype(np.float32)
    inverse = np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0)
    weights = inverse**2
    total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)
    for _ in range(min(_MOST_STEPS, int(_WORK / count**2))):
        push = inverse / np.maximum(np.hypot(*(line[:, None] - line for line in places.T)), 1e-3)
        best = (weights @ places + push.sum(axis=1, keepdims=True) * places - push @ places) / total
        places += 0.8 * (best - places)  # All move at once, so a whole step would overshoot for ever.
    centred = places - places.mean(axis=0)
    return np.asarray(centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1], float)  # Long side across.

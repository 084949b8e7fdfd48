"""Where a single failure would hurt most, under the routes that the nodes hold."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import networkx as nx

from basestation.routing import link_key
from basestation.station.mesh.exposure import Part
from basestation.station.mesh.snapshot import Snapshot

NOTICEABLE_LOSS = 0.01


class Aftermath(NamedTuple):
    losing: list[str]
    # No routes at all could reach these.
    stranded: list[str]
    delivery_now: float | None
    delivery_after: float | None
    best_delivery_after: float | None


def single_ways_out(snapshot: Snapshot) -> dict[str, list[Part]]:
    """For each sensor that has any, the relays and links that every possible path must cross."""
    graph = nx.DiGraph()
    graph.add_node(snapshot.base)
    for near, far in snapshot.graph.edges:
        # With a vertex on every hop, dominators find the indispensable links as well as the relays.
        nx.add_path(graph, [near, (near, far), far])
    dominator = nx.immediate_dominators(graph, snapshot.base)
    found: dict[str, list[Part]] = {}
    for sensor in sorted(snapshot.routable):
        part = dominator[sensor]
        while part != snapshot.base:
            found.setdefault(sensor, []).append(part if isinstance(part, str) else link_key(*part))
            part = dominator[part]
    return found


def aftermath(snapshot: Snapshot, failed: Part) -> Aftermath:
    """A failed node's own messages count as lost."""
    nodes, links = ([failed], []) if isinstance(failed, str) else ([], [failed, failed[::-1]])
    distances = nx.single_source_dijkstra_path_length(
        nx.restricted_view(snapshot.graph, nodes, links), snapshot.base
    )
    stranded = [
        sensor for sensor in sorted(snapshot.routable) if sensor not in distances and sensor != failed
    ]
    now, after = snapshot.forecast.delivery, snapshot.forecast_without(failed).delivery
    losing = [
        node for node in sorted(now) if now[node] - after.get(node, 0) > NOTICEABLE_LOSS and node != failed
    ]
    # With detours, the routes unchanged may do better than any one path.
    best = {node: max(math.exp(-distance), after.get(node, 0)) for node, distance in distances.items()}
    return Aftermath(
        losing,
        stranded,
        mean_delivery(snapshot, now),
        mean_delivery(snapshot, after),
        mean_delivery(snapshot, best),
    )


def mean_delivery(snapshot: Snapshot, delivery: Mapping[str, float]) -> float | None:
    """Over the messages of every sensor that is not retired."""
    messages = snapshot.owed_messages
    total = sum(messages.values())
    return sum(count * delivery.get(node, 0.0) for node, count in messages.items()) / total if total else None

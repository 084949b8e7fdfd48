"""Where a single failure would hurt most, under the routes that the nodes hold."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from basestation.routing import link_key
from basestation.station.forecast import Part, parts_of
from basestation.station.picture import Picture


class Aftermath(NamedTuple):
    # No routes at all could reach these.
    stranded: list[str]
    delivery_now: float | None
    delivery_after: float | None
    best_delivery_after: float | None


def single_ways_out(picture: Picture) -> dict[str, list[Part]]:
    """For each sensor that has any, the relays and links that every possible path must cross."""
    graph = nx.DiGraph()
    graph.add_node(picture.base)
    for near, far in picture.graph.edges:
        # With a vertex on every hop, dominators find the indispensable links as well as the relays.
        nx.add_path(graph, [near, (near, far), far])
    dominator = nx.immediate_dominators(graph, picture.base)
    found: dict[str, list[Part]] = {}
    for sensor in sorted(picture.routable):
        part = dominator[sensor]
        while part != picture.base:
            found.setdefault(sensor, []).append(part if isinstance(part, str) else link_key(*part))
            part = dominator[part]
    return found


def aftermath(picture: Picture, failed: Part) -> Aftermath:
    """A failed node's own messages count as lost."""
    nodes, links = ([failed], []) if isinstance(failed, str) else ([], [failed, failed[::-1]])
    distances = nx.single_source_dijkstra_path_length(
        nx.restricted_view(picture.graph, nodes, links), picture.base
    )
    stranded = [sensor for sensor in sorted(picture.routable) if sensor not in distances and sensor != failed]
    surviving = {
        source: sum(
            route.share * _delivery(picture, route.path)
            for route in table
            if failed not in parts_of(route.path)
        )
        for source, table in picture.held_routes.items()
        if source != failed
    }
    return Aftermath(
        stranded,
        mean_delivery(picture, picture.forecast.delivery),
        mean_delivery(picture, surviving),
        mean_delivery(picture, {node: math.exp(-distance) for node, distance in distances.items()}),
    )


def mean_delivery(picture: Picture, delivery: Mapping[str, float]) -> float | None:
    """Over the messages of all sensors that are present."""
    messages = {node: count for node, count in picture.messages.items() if node not in picture.absent}
    total = sum(messages.values())
    return sum(count * delivery.get(node, 0.0) for node, count in messages.items()) / total if total else None


def _delivery(picture: Picture, path: tuple[str, ...]) -> float:
    return math.prod(1 - hop.failure for ends in pairwise(path) if (hop := picture.hop(*ends)))

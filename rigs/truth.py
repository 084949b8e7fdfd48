"""What a simulated mesh really does, worked out from the simulator alone."""

import math
from itertools import pairwise

import networkx as nx


def true_delivery(simulation):
    """The part of all messages that the tables now in use deliver, on average. No table delivers nothing."""
    radios = {radio.address: radio for radio in simulation.mesh.radios.values()}
    delivered = 0.0
    for sensor in simulation.nodes.values():
        scale = sum(path.share for path in sensor.keeper.table)
        for path in sensor.keeper.table:
            hops = pairwise([sensor.address, *(hop.node for hop in path.hops)])
            survival = math.prod(1 - radios[a].edges[b].failure for a, b in hops)
            delivered += sensor.node.messages * path.share / scale * survival
    return delivered / sum(sensor.node.messages for sensor in simulation.nodes.values())


def best_delivery(network):
    """With every sensor on its most reliable path, whatever that does to the batteries."""
    graph = nx.Graph()
    graph.add_weighted_edges_from((link.a, link.b, -math.log1p(-link.failure)) for link in network.links)
    distance = nx.single_source_dijkstra_path_length(graph, network.base)
    delivered = sum(node.messages * math.exp(-distance.get(node.id, math.inf)) for node in network.sensors)
    return delivered / sum(node.messages for node in network.sensors)


def without_link(network, a, b):
    return network.model_copy(
        update={"links": tuple(link for link in network.links if {link.a, link.b} != {a, b})}
    )

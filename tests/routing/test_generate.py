import networkx as nx
import pytest

from basestation.routing.generate import museum_site, random_network


def graph_of(network):
    graph = nx.Graph((link.a, link.b) for link in network.links)
    graph.add_nodes_from(node.id for node in network.nodes)
    return graph


@pytest.mark.parametrize("seed", range(3))
def test_the_museum_is_like_the_papers(seed):
    network = museum_site(seed)
    quiescent_uc = network.sensors[0].quiescent_uc
    costs = {cost / quiescent_uc for link in network.links for cost in (link.tx_uc, link.rx_uc)}

    assert (network.nodes[0].id, len(network.sensors)) == (network.base, 30)
    assert "synthetic" in network.description
    assert nx.is_connected(graph_of(network))
    assert 2 * len(network.links) / len(network.nodes) == pytest.approx(12, abs=0.5)
    assert (min(costs), max(costs)) == pytest.approx((0.017, 0.27), rel=0.01)
    assert len({link.tx_uc for link in network.links}) == 5
    assert network == museum_site(seed) != museum_site(seed + 1)


@pytest.mark.parametrize(("sensors", "neighbours"), [(1, 3), (40, 1), (40, 5)])
def test_a_random_network_is_connected(sensors, neighbours):
    graph = graph_of(random_network(sensors, neighbours, seed=1))
    assert len(graph) == sensors + 1
    assert nx.is_connected(graph)
    assert min(degree for _, degree in graph.degree) >= min(neighbours, sensors)

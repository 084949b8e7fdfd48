from itertools import pairwise

import pytest

from basestation.routing import Constraints, evaluate
from basestation.routing.baselines import braided, least_cost_tree
from basestation.routing.flows import split_into_paths
from basestation.routing.graph import Graph
from basestation.routing.libraries import Libraries
from basestation.routing.paper import path_library
from basestation.routing.problem import Problem
from basestation.routing.shortest import PathFinder
from basestation.routing.solver import never
from tests.support.networks import all_paths, network_of, tables, uneven_network


def libraries_of(network, max_hops=None):
    graph = Graph(network, Constraints(max_hops=max_hops))
    return graph, Libraries(graph, PathFinder(graph), graph.composite_cost)


def by_cost(network, source, max_hops=None):
    """Every path, by equation 19."""
    charge = {node.id: node.charge_mah or float("inf") for node in network.nodes}
    cost = {
        (hop.sender, hop.receiver): hop.tx_uc / charge[hop.sender] + hop.rx_uc / charge[hop.receiver]
        for hop in network.hops()
    }
    return sorted(all_paths(network, source, max_hops), key=lambda path: sum(map(cost.get, pairwise(path))))


def links_of(path):
    return {frozenset(hop) for hop in pairwise(path)}


@pytest.mark.parametrize("max_hops", [None, 4])
@pytest.mark.parametrize("seed", range(5))
def test_k_shortest_are_the_cheapest_of_all_paths(seed, max_hops):
    network = uneven_network(seed, sensors=7, extra_links=7)
    graph, libraries = libraries_of(network, max_hops)
    for node in graph.sensors:
        found = [graph.ids_of(path) for path in libraries.shortest(node, 10)]
        assert found == by_cost(network, graph.ids[node], max_hops)[:10]


@pytest.mark.parametrize("seed", range(5))
def test_braids_are_the_cheapest_paths_round_each_node_and_its_links(seed):
    network = uneven_network(seed, sensors=8, extra_links=5)
    graph, libraries = libraries_of(network)
    for node, braids in libraries.braids().items():
        primary, *others = by_cost(network, graph.ids[node])
        expected = {primary}
        for avoided in primary[:-1]:
            its_links = {link for link in links_of(primary) if avoided in link}
            expected.update([path for path in others if avoided not in path][:1])
            expected.update([path for path in others if not links_of(path) & its_links][:1])
        assert graph.ids_of(braids[0]) == primary
        assert set(map(graph.ids_of, braids)) == expected


@pytest.mark.parametrize("seed", range(5))
def test_edge_disjoint_paths_are_each_the_cheapest_left(seed):
    network = uneven_network(seed, sensors=6, extra_links=8)
    graph, libraries = libraries_of(network)
    for node in graph.sensors:
        expected = []
        for path in by_cost(network, graph.ids[node]):
            if not any(links_of(path) & links_of(earlier) for earlier in expected):
                expected.append(path)
        assert [graph.ids_of(path) for path in libraries.edge_disjoint(node, 10)] == expected


def test_the_pruned_graph_adds_paths_on_the_max_min_flow():
    graph = Graph(uneven_network(3, sensors=20, extra_links=60), Constraints())
    problem = Problem(graph)
    loads = graph.loads(problem.drain_bound.flow)
    both = {path for paths in path_library(problem, never) for path in paths}
    problem.drain_bound = problem.drain_bound._replace(flow=None)
    whole = {path for paths in path_library(problem, never) for path in paths}

    assert whole < both
    assert all(loads[graph.link[arc]] > 0 for path in both - whole for arc in path)


def test_a_flow_with_a_circuit_still_splits_into_paths():
    graph = Graph(network_of("a-base a-b b-c c-a"), Constraints())
    flow = 0 * graph.tx_drain
    for hop, messages in {"a base": 3, "a b": 5, "b c": 6, "c a": 7}.items():
        flow[graph.arc[tuple(graph.number[end] for end in hop.split())]] = messages
    shares = {"-".join(graph.ids_of(path)): share for path, share in split_into_paths(graph, flow).items()}
    assert shares == {"a-base": 1, "b-c-a-base": 1, "c-a-base": 1}


def test_the_least_cost_tree_keeps_to_constraints():
    network = network_of("a-base b-a b-base", links={"b-base": {"tx_uc": 1000}})
    assert least_cost_tree(network)["b"][0].path == ("b", "a", "base")
    for constraints in (Constraints(max_hops=1), Constraints(no_relay={"a"})):
        assert least_cost_tree(network, constraints) == {
            node: tuple(table) for node, table in tables("a-base", "b-base").items()
        }


def test_braided_shares_follow_equations_20_and_21():
    primary, second = 1 - 0.1, 0.1 * 0.9**2
    table = braided(network_of("a-base b-base a-b", failure=0.1))["a"]
    assert [route.path for route in table] == [("a", "base"), ("a", "b", "base")]
    assert [route.share for route in table] == pytest.approx(
        [x / (primary + second) for x in (primary, second)]
    )


def test_braided_routes_a_node_whose_every_path_fails():
    network = network_of("a-base b-base a-b", failure=1)
    assert evaluate(network, braided(network)).expected_loss == 2

import random
from itertools import pairwise

import networkx as nx
import pytest

from basestation.routing import Constraints, link_key, optimise
from basestation.routing.appraisal import Appraiser
from basestation.routing.baselines import least_cost_tree
from basestation.routing.generate import random_network
from basestation.routing.graph import Graph
from basestation.routing.spares import MOST_SPARES, SpareChooser
from tests.support.networks import network_of, tables, uneven_network


def spares_of(network, routes, constraints=None, years=None):
    chosen = SpareChooser(Graph(network, constraints or Constraints()))(routes, years or {"a": 1.0})
    return {node: ["-".join(path) for path in paths] for node, paths in chosen.items()}


@pytest.mark.parametrize("seed", range(24))
def test_spares_are_simple_allowed_paths_through_other_neighbours(seed):
    rng = random.Random(seed)
    network = uneven_network(seed, sensors=9, extra_links=24, odd=rng.choice([0, 0.3]))
    network = network.without_detours(rng.sample([node.id for node in network.sensors], 2))
    banned, spare_only = ((link.a, link.b) for link in rng.sample(network.links, 2))
    constraints = Constraints(
        paths=1 + seed % 3,
        max_hops=rng.choice([None, 3, 4]),
        no_relay=rng.choice([(), ["n4"]]),
        banned_links=[banned],
        spare_only_links=[spare_only],
    )
    links = {link_key(link.a, link.b) for link in network.links} - constraints.banned_links
    front = optimise(network, constraints, evaluations=8, points=3)
    for point in front.all_points:
        assert point.spares
        assert point.spares.keys().isdisjoint(front.no_detours)
        for node, paths in point.spares.items():
            firsts = {path[1] for path in paths} - {route.path[1] for route in point.routes[node]}
            assert 1 <= len(paths) == len(firsts) <= MOST_SPARES
            for path in paths:
                assert (path[0], path[-1]) == (node, network.base)
                assert len(set(path)) == len(path) <= (constraints.max_hops or 99) + 1
                assert links.issuperset(link_key(*hop) for hop in pairwise(path))
                assert constraints.no_relay.isdisjoint(path[1:-1])


@pytest.mark.parametrize("seed", range(6))
def test_a_table_needs_no_first_relay_that_another_neighbour_can_avoid(seed):
    network = random_network(40, 3 + seed % 3, seed=seed)
    routes = least_cost_tree(network)
    spares, _ = Appraiser(network, Constraints())(routes)
    mesh = nx.Graph((link.a, link.b) for link in network.links)
    for node, (route,) in routes.items():
        relay = route.path[1]
        if relay != network.base and nx.has_path(nx.restricted_view(mesh, [relay], []), node, network.base):
            assert any(relay not in path for path in spares[node])


def test_an_escape_never_starts_with_a_neighbour_that_a_route_starts_with():
    # Through c, a could avoid b. But a tries c once, by its route, and it is for c to find that way.
    network = network_of("a-b a-c b-c b-base c-d d-base")
    routes = tables(("a-b-base", 0.5), ("a-c-b-base", 0.5), "b-base", "c-b-base", "d-base")
    spares = spares_of(network, routes)
    assert "a" not in spares
    assert "c-d-base" in spares["c"]


def test_a_neighbour_whose_route_comes_back_is_passed_by_another_way():
    spares = spares_of(network_of("a-base a-b b-c c-base"), tables("a-base", "b-a-base", "c-base"))
    assert spares == {"a": ["a-b-c-base"], "b": ["b-c-base"], "c": ["c-b-a-base"]}


@pytest.mark.parametrize(("weak", "strong"), ["bc", "cb"])
def test_the_battery_that_dies_first_is_asked_last(weak, strong):
    network, routes = network_of("a-base b-base c-base a-b a-c"), tables("a-base", "b-base", "c-base")
    spares = spares_of(network, routes, years={"a": 5.0, weak: 1.0, strong: 5.0})
    assert spares["a"] == [f"a-{strong}-base", f"a-{weak}-base"]


def test_a_neighbours_route_that_is_no_longer_allowed_is_not_taken():
    network = network_of("a-base a-b b-base b-c c-base")
    routes = tables("a-base", ("b-base", 0.5), ("b-gone-base", 0.5), "c-base", "gone-base")
    assert spares_of(network, routes, Constraints(banned_links=[("b", "base")]))["a"] == ["a-b-c-base"]


def test_a_spare_only_link_carries_spares_and_no_routes():
    network = network_of("a-base b-base a-b")
    for point in optimise(network, Constraints(spare_only_links=[("base", "a")]), evaluations=5).points:
        assert [route.path for route in point.routes["a"]] == [("a", "b", "base")]
        assert point.spares["a"] == (("a", "base"),)

"""The bound at each lifetime is never above a real routing, whatever its prices, and is worth having."""

import networkx as nx
import numpy as np
import pytest

from basestation.routing import Constraints, Front, evaluate, optimise, paper
from basestation.routing.bounds import _bridges
from basestation.routing.graph import Graph
from basestation.routing.guided import suggested
from basestation.routing.point_bounds import proof, prover
from basestation.routing.point_bounds.climb import climb
from basestation.routing.routing import PathSet, Routing
from basestation.routing.solver import never
from rigs.exact import least_fragility
from tests.support.networks import all_paths, assert_sound, network_of, uneven_network

pytestmark = pytest.mark.filterwarnings("error")


def every_path(network, graph):
    return [[graph.path_through(ids) for ids in all_paths(network, node.id)] for node in network.sensors]


@pytest.mark.parametrize("seed", range(12))
def test_the_cheapest_paths_are_the_cheapest_of_all(seed):
    rng, network = np.random.default_rng(seed), uneven_network(seed, sensors=6, extra_links=6)
    graph = Graph(network, Constraints())
    lengths, costs = rng.random((2, len(graph.sender))) ** 3 * [[1], [0.5]]
    reach = (0, 0.3, 100)[seed % 3]

    found = proof.cheapest(graph, lengths, costs, reach, never)

    for node, paths in enumerate(every_path(network, graph), 1):
        length, cost = (PathSet(graph, paths).along(each) for each in (lengths, costs))
        prices = length**2 - np.maximum(length - reach, 0) ** 2 + cost
        assert found.prices[node] == pytest.approx(prices.min(), rel=1e-12)
        assert found.paths[node] == paths[prices.argmin()]


@pytest.mark.parametrize("seed", range(20))
def test_no_routing_is_under_the_line_of_any_prices(seed):
    rng, network = np.random.default_rng(seed), uneven_network(seed, 4, seed % 3, odd=0.15 * (seed % 2))
    graph = Graph(network, Constraints())
    choices = every_path(network, graph)
    for _ in range(15):
        paths = PathSet(graph, [each[index] for each in choices for index in rng.permutation(len(each))[:2]])
        shares = rng.random(len(paths.paths))
        shares /= np.bincount(paths.sources, shares)[paths.sources]
        routing, flow = Routing(paths, shares), paths.flow(shares)
        # Weights near its own loads, and a price on its busiest battery, come nearest to proving too much.
        weights = graph.loads(flow) * rng.uniform(0.8, 1.2, len(graph.failure)) + rng.random() ** 4
        prices = (graph.drains(flow) == routing.drain) * 10 ** rng.uniform(-6, 1)

        line, _ = proof.prove(graph, weights, prices, rng.choice([0.1, 1e6]), never)

        assert line.height - line.slope * routing.drain <= routing.fragility


def test_a_proof_that_cannot_be_finished_gives_no_line(monkeypatch):
    graph = Graph(network_of("a-base b-a b-base"), Constraints())
    ones = np.ones(3)
    assert proof.prove(graph, ones, ones, 1, never)
    assert proof.prove(graph, 0 * ones, ones, 1, never) is None
    assert proof.prove(graph, ones, ones * np.nan, 1, never) is None
    monkeypatch.setattr(proof, "MOST_PATHS_A_NODE", 0.5)
    assert proof.prove(graph, ones, ones, 1, never) is None


def test_climbing_ends_at_the_top_or_at_zero():
    top, curvature = np.array([3.0, -2, 0.5]), np.array([0.1, 1, 10])
    place = climb(lambda at: (-curvature @ (at - top) ** 2, -2 * curvature * (at - top)), np.ones(3), 40)
    assert place == pytest.approx([3, 0, 0.5], abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_bridges_are_those_that_networkx_finds(seed):
    graph = Graph(uneven_network(seed, sensors=25, extra_links=seed), Constraints())
    ends = np.c_[graph.sender, graph.receiver]
    assert set(map(frozenset, ends[_bridges(graph)].tolist())) == set(
        map(frozenset, nx.bridges(nx.Graph(ends.tolist())))
    )


def test_the_only_routing_of_a_tree_is_on_its_bound():
    (point,) = optimise(uneven_network(0, sensors=12, extra_links=0)).points
    assert point.fragility_bound == pytest.approx(point.fragility)


def two_ways():
    """The longer that a must live, the more of the messages go by b, whose links are three times as bad."""
    nodes = {
        "a": {"messages": 0, "charge_mah": 1800},
        "b": {"messages": 0},
        "s": {"mains": True, "messages": 4},
    }
    worse = {pair: {"failure": 0.03} for pair in ("s-b", "b-base")}
    return network_of("s-a a-base s-b b-base", nodes=nodes, links=worse)


def test_the_bound_follows_a_front_that_is_known():
    front = optimise(two_ways(), evaluations=250)

    assert front.points[0].fragility > 2.5 * front.fragility_bound
    for point in front.points:
        by_a = sum(route.share for route in point.routes["s"] if "a" in route.path)
        assert point.fragility == pytest.approx(4 * max(0.02 * by_a, 0.06 * (1 - by_a)), rel=1e-3)
        assert 0.95 * point.fragility < point.fragility_bound <= point.fragility


@pytest.fixture
def eager(monkeypatch):
    """The bound gets turns from the start, and most of the effort. It returns the proofs that were tried."""
    proofs = []
    monkeypatch.setattr(prover, "FIRST_EVALUATIONS", -1)
    monkeypatch.setattr(suggested, "PART", 2)
    monkeypatch.setattr(paper, "PROVER_PART", 1)
    monkeypatch.setattr(prover, "prove", lambda *given: proofs.append(given) or proof.prove(*given))
    return proofs


def seeds(fast, slow):
    return [*range(fast), *(pytest.param(fast + seed, marks=pytest.mark.slow) for seed in range(slow))]


@pytest.mark.parametrize("seed", seeds(3, 12))
def test_no_bound_is_above_the_exact_optimum(seed, eager):
    network, paths = uneven_network(seed + 1, sensors=4, extra_links=3), 1 + seed % 3
    front = optimise(network, Constraints(paths=paths), evaluations=60, points=3)

    assert eager or not front.evaluations, "a search ends at once if a routing meets both bounds"
    for point in front.points:
        exact = least_fragility(network, paths, point.lifetime_years * (1 - 1e-9), point.fragility)
        assert exact.solved
        best = evaluate(network, exact.routes).fragility
        assert best == pytest.approx(exact.least, rel=2e-3)
        assert point.fragility_bound <= best * (1 + 1e-6)
        assert exact.least <= point.fragility * (1 + 1e-6)


@pytest.mark.parametrize("seed", seeds(4, 28))
def test_bounds_hold_under_constraints_and_extreme_figures(seed, eager):
    network = uneven_network(seed, sensors=6, extra_links=7, odd=(0.1, 0.3, 0.6)[seed % 3])
    constraints = (
        Constraints(max_hops=4, min_share=0.2),
        Constraints(paths=3, priority={"n1"}),
        Constraints(paths=1),
        Constraints(),
    )[seed % 4]
    assert_sound(network, constraints, optimise(network, constraints, evaluations=60, points=10))
    assert eager or seed % 3, "only a network of extremes may have nothing to prove"


def test_the_papers_search_gets_bounds_too(eager):
    front = optimise(two_ways(), method="paper", evaluations=30, points=5)
    assert_sound(two_ways(), Constraints(), front)
    assert front.points[0].fragility_bound > 2 * front.fragility_bound


def test_a_search_that_is_stopped_keeps_what_it_has_proved(eager):
    network = uneven_network(2, sensors=4, extra_links=3)
    front = optimise(network, evaluations=10_000, should_stop=lambda: len(eager) > 15)
    assert_sound(network, Constraints(), front)
    assert front.evaluations < 1000
    assert front.points[0].fragility_bound > 1.05 * front.fragility_bound


def test_a_short_search_has_the_bound_that_holds_at_every_lifetime():
    front = optimise(uneven_network(2, sensors=4, extra_links=3), evaluations=20)
    assert {point.fragility_bound for point in front.points} == {front.fragility_bound}

    older = front.to_dict()
    for point in older["points"]:
        del point["fragility_bound"]
    assert Front.model_validate(older).points[0].fragility_bound is None

import random

import pytest

from basestation.routing import Constraints, RoutingError, evaluate, optimise
from basestation.routing.baselines import braided, least_cost_tree
from basestation.routing.generate import museum_site, random_network
from tests.support.networks import assert_sound, network_of, uneven_network

METHODS = ["guided", "paper"]
SQUARE = "a-base b-base a-c b-c a-b"


@pytest.fixture(scope="module")
def museum_front():
    return optimise(museum_site(), evaluations=500, points=12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(20))
def test_every_point_is_sound_under_any_constraints(seed, method):
    rng = random.Random(seed)
    network = uneven_network(seed, sensors=7, extra_links=14, odd=rng.choice([0, 0.2, 0.6]))
    constraints = Constraints(
        paths=1 + seed % 4,
        min_share=rng.choice([0, 0, 0.1, 0.3, 0.5]),
        max_hops=rng.choice([None, 3]),
        no_relay=rng.choice([(), ["n4"]]),
        banned_links=[(link.b, link.a) for link in rng.sample(network.links, rng.randrange(2))],
        priority=rng.choice([(), (), ["n1", "n5"]]),
    )
    front = optimise(network, constraints, method=method, seed=seed, evaluations=45)
    assert_sound(network, constraints, front)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "network",
    [
        network_of("a-base"),
        network_of("a-base b-a c-b d-c"),
        network_of(SQUARE, failure=0),
        network_of(SQUARE, failure=1),
        network_of(SQUARE, nodes={node: {"mains": True} for node in "abc"}),
        network_of(SQUARE, nodes={node: {"messages": 0} for node in "abc"}),
        network_of(SQUARE, nodes={"a": {"messages": 0}, "b": {"messages": 1e6}}),
        network_of(SQUARE, links={pair: {"tx_uc": 0, "rx_uc": 0} for pair in SQUARE.split()}),
        network_of(
            SQUARE,
            nodes={"a": {"mains": True}, "b": {"messages": 0, "quiescent_uc": 0}, "c": {"mains": True}},
        ),
    ],
    ids=["one", "chain", "no failure", "all fail", "mains", "silent", "lopsided", "free", "idle battery"],
)
def test_odd_networks_are_ordinary_input(network, method):
    assert_sound(network, Constraints(), optimise(network, method=method, evaluations=25))


def test_a_front_with_nothing_to_trade_has_one_point():
    on_mains = optimise(network_of(SQUARE, nodes={node: {"mains": True} for node in "abc"}), evaluations=30)
    assert [point.lifetime_years for point in on_mains.points] == [on_mains.lifetime_bound_years] == [None]
    never_fails = optimise(network_of(SQUARE, failure=0), evaluations=30)
    assert [point.fragility for point in never_fails.points] == [never_fails.fragility_bound] == [0]


def test_sensors_with_no_path_are_listed_and_the_rest_routed():
    network = network_of(f"{SQUARE} x-y", nodes={"z": {"charge_mah": 0.001}})
    front = optimise(network, evaluations=20)
    assert front.unrouted == ("x", "y", "z")
    for point, whole in zip(front.points, optimise(network_of(SQUARE), evaluations=20).points, strict=True):
        # Half of the sensors deliver nothing.
        halved = whole.forecast.model_copy(update={"delivery": whole.forecast.delivery / 2})
        assert point == whole.model_copy(update={"forecast": halved})


def test_a_network_with_no_sensor_in_reach_has_an_empty_point():
    front = optimise(network_of("x-y"))
    assert ([point.routes for point in front.points], front.unrouted) == ([{}], ("x", "y"))


def test_the_museum_front_nears_its_bounds_and_beats_both_baselines(museum_front):
    assert museum_front.points[0].lifetime_years > 0.999 * museum_front.lifetime_bound_years
    assert museum_front.points[-1].fragility < 1.3 * museum_front.fragility_bound
    knee = museum_front.choose("knee")
    assert 0 < knee.id < len(museum_front.points) - 1
    for baseline in museum_front.baselines.values():
        assert knee.lifetime_years > baseline.lifetime_years
        assert knee.fragility < baseline.fragility / 2


def test_reported_figures_are_those_of_the_routes(museum_front):
    network = museum_site()
    reported = [(point, point.routes) for point in museum_front.points]
    reported += [
        (museum_front.baselines[scheme.__name__], scheme(network)) for scheme in (braided, least_cost_tree)
    ]
    for claimed, routes in reported:
        figures = evaluate(network, routes)
        for name in ("lifetime_years", "fragility", "expected_loss"):
            assert getattr(claimed, name) == pytest.approx(getattr(figures, name))


def test_guided_beats_the_paper_for_the_same_evaluations():
    network = random_network(20, 5, seed=1)
    guided, paper = (optimise(network, method=method, evaluations=150) for method in METHODS)
    for theirs in paper.points:
        ours = min(
            point.fragility for point in guided.points if point.lifetime_years >= theirs.lifetime_years
        )
        assert ours < theirs.fragility


def test_a_priority_group_gains_life_at_a_cost_to_the_others():
    network = random_network(10, 4, seed=2)
    plain = optimise(network, evaluations=150)
    years = [evaluate(network, point.routes).node_lifetime_years for point in plain.points]
    busiest = min(years[0], key=lambda node: max(each[node] for each in years))

    front = optimise(network, Constraints(priority={busiest}), evaluations=300)

    assert max(point.priority_lifetime_years for point in front.points) > 1.2 * max(e[busiest] for e in years)
    assert front.points[0].lifetime_years == pytest.approx(plain.points[0].lifetime_years, rel=1e-3)


def test_a_priority_group_lives_as_long_as_if_all_others_were_on_mains():
    network = random_network(30, 4, seed=1)
    group = {node.id for node in network.sensors[::5]}
    nodes = tuple(
        node if node.id in group else node.model_copy(update={"mains": True}) for node in network.nodes
    )
    most = optimise(network.model_copy(update={"nodes": nodes}), evaluations=1).lifetime_bound_years
    front = optimise(network, Constraints(priority=group), evaluations=150)
    assert max(point.priority_lifetime_years for point in front.points) == pytest.approx(most, rel=0.01)


def test_under_a_tight_hop_limit_the_longest_life_meets_its_bound():
    network = random_network(60, 4, seed=1)
    front = optimise(network, Constraints(max_hops=8), evaluations=20)
    assert front.lifetime_bound_years < 0.6 * optimise(network, evaluations=1).lifetime_bound_years
    assert 0.995 < front.points[0].lifetime_years / front.lifetime_bound_years <= 1


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ({"max_hops": 1}, "max_hops: 'b', 'c' cannot reach the base in 1 hop; the farthest needs 3"),
        ({"no_relay": {"a"}}, "no_relay: no path to the base is left for 'b', 'c'"),
        ({"banned_links": {("c", "b")}}, "banned_links: no path to the base is left for 'c'"),
        ({"priority": {"z"}}, "priority: the network has no node 'z'"),
        ({"banned_links": {("a", "a")}}, "banned_links: .* is not a pair"),
        ({"no_relay": "a"}, "no_relay: must be a set"),
        ({"paths": 5}, "paths: must be a whole number from 1 to 4"),
        ({"min_share": float("nan")}, "min_share: must be from 0 to 0.5"),
        ({"max_hops": 0}, "max_hops: must be a whole number"),
    ],
)
def test_constraints_that_cannot_be_met_name_the_cause(constraints, message):
    with pytest.raises(RoutingError, match=message):
        optimise(network_of("a-base b-a c-b"), Constraints(**constraints))


@pytest.mark.parametrize(
    "argument",
    [
        {"method": "x"},
        {"seed": -1},
        {"seconds": 0},
        {"seconds": float("nan")},
        {"evaluations": 0},
        {"workers": 0},
    ],
    ids=str,
)
def test_bad_arguments_are_named(argument):
    with pytest.raises(RoutingError, match=f"^{next(iter(argument))}: must be"):
        optimise(network_of(SQUARE), **argument)

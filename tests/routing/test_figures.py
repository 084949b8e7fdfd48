import math

import pytest

from basestation.routing import RoutingError, evaluate
from basestation.routing.baselines import braided
from tests.support.networks import (
    CYCLES_A_YEAR,
    network_of,
    plain_fragility,
    plain_lifetimes,
    tables,
    uneven_network,
)

TRIANGLE = "a-base b-base a-b"


def test_figures_of_a_worked_example():
    network = network_of(TRIANGLE, failure=0.1, nodes={"a": {"messages": 2}}, links={"a-b": {"failure": 0.2}})
    figures = evaluate(network, tables(("a-base", 0.75), ("a-b-base", 0.25), "b-base"))

    assert figures.link_loads == {("a", "base"): 1.5, ("a", "b"): 0.5, ("b", "base"): 1.5}
    assert figures.fragility == pytest.approx(0.2 * 0.5 + 0.1 * 1.5)
    assert figures.expected_loss == pytest.approx(1.5 * 0.1 + 0.5 * (1 - 0.8 * 0.9) + 0.1)
    years_at_1_uc = 2500 * 3.6e6 / CYCLES_A_YEAR
    assert figures.node_lifetime_years == pytest.approx({"a": years_at_1_uc / 500, "b": years_at_1_uc / 480})
    assert figures.lifetime_years == figures.node_lifetime_years["a"]


@pytest.mark.parametrize("seed", range(10))
def test_figures_match_the_equations(seed):
    network = uneven_network(seed, sensors=8, extra_links=8, odd=0.2)
    routes = braided(network)
    figures = evaluate(network, routes)

    years = {node: life for node, life in plain_lifetimes(network, routes).items() if life < math.inf}
    assert figures.node_lifetime_years == pytest.approx(years)
    assert figures.fragility == pytest.approx(plain_fragility(network, routes))


def test_a_path_with_no_share_is_no_risk():
    network = network_of(TRIANGLE, links={"b-base": {"failure": 0.0}, "a-b": {"failure": 0.0}})
    assert evaluate(network, tables("a-base", ("b-base", 1), ("b-a-base", 0))).link_loads.keys() == {
        ("a", "base"),
        ("b", "base"),
    }


def test_a_sensor_off_the_routes_does_not_end_the_networks_life():
    figures = evaluate(network_of(TRIANGLE, nodes={"b": {"charge_mah": 1}}), tables("a-base"))
    assert figures.lifetime_years == figures.node_lifetime_years["a"] > figures.node_lifetime_years["b"]


def test_mains_nodes_have_no_lifetime():
    figures = evaluate(network_of("a-base", nodes={"a": {"mains": True}}), tables("a-base"))
    assert (figures.lifetime_years, figures.node_lifetime_years) == (None, {})


@pytest.mark.parametrize(
    ("path", "message"),
    [("b-base", "no link from 'b' to 'base'"), ("c-base", "'c' is not a sensor"), ("b-a", "path of 'b'")],
)
def test_bad_routes_are_named(path, message):
    with pytest.raises(RoutingError, match=message):
        evaluate(network_of("a-base a-b"), tables(path))

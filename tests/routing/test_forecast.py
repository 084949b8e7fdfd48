"""Forecasts against sums worked by hand, and against the simulator."""

import pytest

from basestation.routing import Constraints, Network, evaluate, forecast, optimise, spares
from basestation.routing.appraisal import Appraiser
from basestation.routing.baselines import least_cost_tree
from basestation.routing.forecast import Forecaster
from basestation.routing.generate import museum_site, random_network
from basestation.routing.real_costs import MOST_TRIES, with_detours, with_retries
from firmware_protocol import detours, holding
from firmware_protocol.tables import MAX_SPARES
from tests.support.installed import simulate_tables
from tests.support.networks import CYCLES_A_YEAR, network_of, tables, uneven_network, with_released

TRIANGLE = "a-base b-base a-b"
DIRECT = tables("a-base", "b-base")
BY_B = {"a": (("a", "b", "base"),)}


def with_failure(network, failure):
    links = tuple(link.model_copy(update={"failure": failure(link)}) for link in network.links)
    return network.model_copy(update={"links": links})


def test_the_constants_are_the_protocols():
    assert forecast.FAILURES_FOR_FAILING == detours.FAILURES_FOR_FAILING
    assert forecast.RETRY_PERIOD == detours.RETRY_PERIOD
    assert forecast.HELD_A_REPORT == holding.ALLOWANCE
    assert forecast.RELAY_CYCLES == detours.RELAY_CYCLES
    assert spares.MOST_SPARES == MAX_SPARES


def test_without_detours_a_lost_message_costs_later_relays_nothing():
    network = with_released(network_of("a-b b-base", failure=0.2))
    outcome = Forecaster(network)(tables("a-b-base", "b-base"))
    assert outcome.delivery == pytest.approx({"a": 0.64, "b": 0.8})
    assert outcome.radio_uc == pytest.approx({"a": 100, "b": 60 + 1.8 * 100, "base": 1.8 * 60})
    assert outcome.lifetime_years["b"] == pytest.approx(2500 * 3.6e6 / CYCLES_A_YEAR / (300 + 240))


def test_a_spare_carries_what_the_first_hop_drops():
    network = network_of(TRIANGLE, failure=0, links={"a-base": {"failure": 0.5}})
    outcome = Forecaster(network)(DIRECT, BY_B)
    # After four failures in a row, each try stands for 32 messages.
    tried = 1 / (1 + 31 * 0.5**4)
    detoured = 1 - tried / 2
    assert outcome.delivery == {"a": 1, "b": 1}
    assert outcome.radio_uc["a"] == pytest.approx(100 * (tried + detoured))
    assert outcome.radio_uc["b"] == pytest.approx(100 + 160 * detoured)


def test_a_detour_through_a_node_that_takes_none_can_be_lost():
    links = {"a-base": {"failure": 1}, "b-base": {"failure": 0.3}}
    outcome = Forecaster(network_of(TRIANGLE, failure=0, links=links).without_detours(["b"]))(DIRECT, BY_B)
    assert outcome.delivery == pytest.approx({"a": 0.7, "b": 0.7})
    assert outcome.radio_uc["a"] == pytest.approx(100 * (1 + 1 / 32))


def test_a_node_with_one_link_holds_a_reading_until_it_is_across():
    outcome = Forecaster(network_of("a-base", failure=0.2))(tables("a-base"))
    assert outcome.delivery == {"a": 1}
    assert outcome.radio_uc["a"] == pytest.approx(100 / 0.8)


def test_held_readings_leave_no_faster_than_reports_cross():
    outcome = Forecaster(network_of("a-base", failure=0.8))(tables("a-base"))
    assert outcome.delivery["a"] == pytest.approx(0.2 * (1 + 16 * 0.2))


def test_an_island_delivers_nothing_and_spends_a_bounded_charge():
    network = network_of(TRIANGLE, failure=1, links={"a-b": {"failure": 0}})
    outcome = Forecaster(network)(DIRECT, BY_B | {"b": (("b", "a", "base"),)})
    assert outcome.delivery == {"a": 0, "b": 0}
    assert 160 < outcome.radio_uc["a"] < 20 * 160


def test_a_node_that_sends_nothing_is_still_told_what_would_arrive():
    network = network_of("a-base b-base", failure=0, nodes={"a": {"messages": 0}})
    assert Forecaster(network)(DIRECT).delivery == {"a": 1, "b": 1}


def test_mean_delivery_counts_messages_and_sensors_with_no_routes():
    forecaster = Forecaster(with_released(network_of(TRIANGLE, failure=0.1, nodes={"a": {"messages": 3}})))
    assert forecaster.mean_delivery(forecaster(tables("a-base"))) == pytest.approx(3 * 0.9 / 4)
    assert forecaster.mean_delivery(forecaster({})) == 0


def test_hops_and_nodes_that_the_network_lacks_are_free_and_safe():
    outcome = Forecaster(network_of("a-base"))(tables("a-gone-base"))
    assert (outcome.delivery, outcome.radio_uc["a"]) == ({"a": 1}, 0)


@pytest.mark.parametrize("seed", range(8))
def test_it_agrees_with_the_paper_where_the_paper_is_exact(seed):
    network = uneven_network(seed, sensors=9, extra_links=12, odd=0.2 * (seed % 2))
    routes = optimise(network, evaluations=10, points=1).points[0].routes
    released = Forecaster(with_released(network))
    lost = (1 - released.mean_delivery(released(routes))) * sum(node.messages for node in network.sensors)
    assert lost == pytest.approx(evaluate(network, routes).expected_loss, abs=1e-5)
    perfect = with_failure(network, lambda link: 0.0)
    paper_years = evaluate(perfect, routes).node_lifetime_years
    assert Forecaster(perfect)(routes).lifetime_years == pytest.approx(paper_years)


def assert_near_the_simulator(network, cycles):
    knee = optimise(network, Constraints(max_hops=20), evaluations=30, points=1).points[0]
    years, delivery = simulate_tables(network, knee.routes, knee.spares, cycles)
    assert knee.forecast.lifetime_years == pytest.approx(min(years.values()), rel=0.05)
    assert knee.forecast.delivery == pytest.approx(delivery, abs=0.015)


FIRMWARE = pytest.mark.parametrize("released_every", [None, 1, 2], ids=["current", "released", "mixed"])


@FIRMWARE
def test_life_and_delivery_are_those_of_the_simulator(released_every):
    # These links fail often enough to put the paper's lifetime far out.
    network = with_failure(random_network(12, 3, seed=2), lambda link: min(link.tx_uc / 1000, 0.3))
    assert_near_the_simulator(with_released(network, released_every) if released_every else network, 600)


@FIRMWARE
def test_so_they_are_on_a_measured_building(released_every, field_data):
    network = Network.from_json((field_data / "networks/tutornet.json").read_bytes())
    assert_near_the_simulator(with_released(network, released_every) if released_every else network, 250)


def test_retries_make_a_link_dearer_only_for_a_sender_that_detours():
    network = network_of("a-b b-base", failure=0.2, links={"b-base": {"failure": 1}}).without_detours(["a"])
    costs = {hop[:2]: hop[2:4] for hop in with_retries(network).hops()}
    assert costs["a", "b"] == (100, 60)
    assert costs["b", "a"] == pytest.approx((125, 75))
    assert costs["b", "base"] == pytest.approx((100 * MOST_TRIES, 60 * MOST_TRIES))


def test_real_costs_bring_the_papers_lifetimes_nearer_to_the_forecast():
    network = with_failure(museum_site(), lambda link: 10 * link.failure)
    routes = least_cost_tree(network)
    real = Appraiser(network, Constraints()).spares(routes)[1].lifetime_years

    def error(costs):
        planned = evaluate(costs, routes).node_lifetime_years
        return sum(abs(1 / planned[node] - 1 / real[node]) for node in real)

    assert error(with_detours(network, Constraints(), routes)) < error(with_retries(network)) / 2

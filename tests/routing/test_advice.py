"""Advice, against answers worked out by hand and against trying everything."""

import math
from itertools import combinations

import pytest

from basestation.routing import Constraints, Network, optimise
from basestation.routing.advice.model import AdviceRequest
from basestation.routing.advice.ranking import advise
from basestation.routing.advice.sets import search_sets
from basestation.routing.advice.site import Site
from basestation.routing.advice.trials import Trials
from basestation.routing.bounds import drain_bound
from basestation.routing.graph import Graph
from basestation.routing.shortest import PathFinder
from basestation.routing.solver import never
from tests.support.networks import CYCLES_A_YEAR, network_of, uneven_network, with_released

FREE = Constraints()
STAR = "hub-base a-hub b-hub c-hub"


def advice_on(network, constraints=FREE, **request):
    return advise(network, constraints, AdviceRequest(**request))


def years(spent_uc, charge_mah=2500):
    return charge_mah * 3.6e6 / CYCLES_A_YEAR / spent_uc


def named(option):
    return sorted((change.kind, change.node) for change in option.changes)


def least_drain(site, steps, constraints=FREE):
    graph = Graph(site.changed(site.changes(steps)), constraints)
    return drain_bound(graph, PathFinder(graph)).least


def trials_on(network, constraints=FREE):
    site = Site(network, 1.7, {})
    steps = [*site.battery_steps(), *site.relay_steps(())]
    return site, steps, Trials(site, Graph(network, constraints), steps, least_drain(site, []), never)


def test_gains_are_those_worked_out_by_hand():
    advice = advice_on(network_of(STAR, failure=0), battery_factor=1.5)
    hub, leaf = years(300 + 4 * 100 + 3 * 60), years(300 + 100)
    assert advice.unchanged.lifetime_years == pytest.approx(hub)
    mains, battery, relay = advice.options[:3]
    # The hub's price promises a life without end, but the leaves run out next.
    assert (named(mains), mains.life_gain_years) == ([("mains", "hub")], pytest.approx(leaf - hub))
    assert (named(battery), battery.changes[0].charge_mah) == ([("battery", "hub")], 3750)
    assert battery.forecast.lifetime_years == pytest.approx(1.5 * hub)
    assert relay.forecast.lifetime_years == pytest.approx(years(300 + 3 * 100 + 2 * 60))
    assert relay.changes[0].beside == "hub"
    assert [(link.b, link.tx_uc) for link in relay.changes[0].assumed_links] == [("new-relay-1", 100)] * 2
    assert not mains.changes[0].assumed_links


def test_a_bottleneck_of_three_nodes_is_found_though_no_one_or_two_win_anything():
    network = network_of("a-base b-base c-base x-a y-b z-c", failure=0)
    advice = advice_on(network, changes=4)
    assert not advice.options
    assert [named(option) for option in advice.sets] == [[("mains", node) for node in "abc"]]
    assert advice.sets[0].forecast.lifetime_years == pytest.approx(years(400))
    assert not advice_on(network, changes=2).sets


@pytest.mark.parametrize("seed", range(3))
def test_the_warm_lp_agrees_with_a_fresh_one_and_prices_miss_no_winner(seed):
    constraints = Constraints(no_relay=frozenset({"n5"} if seed == 1 else ()))
    site, steps, trials = trials_on(uneven_network(seed, 7, 9), constraints)
    offered = [step for kind in ("mains", "battery", "relay") for step in trials.promising(frozenset(), kind)]
    assert 0 < len(offered) < len(steps)
    before = trials(frozenset()).drain
    for step in steps:
        drain = least_drain(site, [step], constraints)
        assert trials(frozenset([step])).drain == pytest.approx(drain, rel=1e-6)
        assert step in offered or drain >= before * (1 - 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_best_of_every_set(seed):
    network = uneven_network(seed, 10, 10)
    _, steps, every = trials_on(network)
    mains = [step for step in steps if step.kind == "mains"]
    trials = trials_on(network)[2]
    for step in trials.promising(frozenset(), "mains"):
        trials(frozenset([step]))
    search_sets(trials, ["mains"], 5, width=3)
    for size in range(2, 6):
        best = min(every(frozenset(each)).drain for each in combinations(mains, size))
        found = min(trial.drain for each, trial in trials.tried.items() if len(each) <= size)
        assert found == pytest.approx(best, rel=1e-6)


def test_figures_are_the_forecasts_that_optimise_shows_for_the_changed_site():
    network = network_of("a-base b-a c-b d-b", failure=0.2)
    advice, site = advice_on(network, changes=2), Site(network, 2, {})
    for changes, forecast in [((), advice.unchanged), (advice.sets[-1].changes, advice.sets[-1].forecast)]:
        point = optimise(Network.from_json(site.changed(changes).to_json()), evaluations=20).points[0]
        assert forecast.lifetime_years == pytest.approx(point.forecast.lifetime_years, rel=1e-3)
        assert forecast.lifetime_years < 0.95 * point.lifetime_years


def test_a_relay_on_a_weak_link_wins_delivery_where_no_battery_runs_out():
    mains = {name: {"mains": True} for name in "abc"}
    network = with_released(network_of("a-base b-base c-a", nodes=mains, links={"c-a": {"failure": 0.5}}))
    (option,) = advice_on(network).options
    assert (option.changes[0].between, option.changes[0].beside) == (("a", "c"), None)
    assert (option.life_gain_years, option.forecast.lifetime_years) == (None, None)
    # A small share stays on the weak link, as that makes the routes less fragile.
    assert 0.9 < option.delivery_gain / ((0.99**3 - 0.5 * 0.99) / 3) <= 1


@pytest.mark.parametrize(("x", "is_joined"), [(28, True), (60, False), (None, False)])
def test_a_sensor_that_is_cut_off_comes_first_if_a_relay_could_reach_it(x, is_joined):
    places = {"a": {"x": 0, "y": 0}, "b": {"x": 10, "y": 0}, "far": {"x": x, "y": 0}}
    advice = advice_on(network_of("a-base b-a", nodes=places))
    assert advice.unrouted == ("far",)
    assert (advice.options[0].changes[0].between == ("far", "b")) == is_joined
    assert advice.sets[-1].forecast.delivery == pytest.approx(1 if is_joined else 2 / 3, abs=1e-3)


def test_only_the_kinds_asked_for_are_tried_and_a_used_battery_is_replaced_by_a_full_one():
    network = network_of(STAR, nodes={"hub": {"charge_mah": 500}})
    request = AdviceRequest(kinds=["battery"], battery_factor=1)
    advice = advise(network, FREE, request, full_mah={"hub": 2000})
    assert [option.changes[0].text for option in advice.options] == [
        "Give node hub a new battery of 2,000 mAh"
    ]
    assert advice.options[0].forecast.lifetime_years == pytest.approx(4 * advice.unchanged.lifetime_years)


def test_a_relay_is_not_assumed_to_have_a_banned_link_or_given_a_name_in_use():
    network = network_of("hub-base a-hub b-hub b-a", nodes={"new-relay-1": {}})
    advice = advice_on(network, Constraints(banned_links=frozenset({("b", "hub")})), kinds=["relay"])
    assert {(o.changes[0].node, o.changes[0].between) for o in advice.options} == {
        ("new-relay-2", ("a", "base"))
    }


def test_once_stopped_it_answers_with_what_it_has():
    advice = advise(network_of(STAR), FREE, AdviceRequest(), should_stop=lambda: True)
    assert advice.cut_short
    assert advice.unchanged.lifetime_years > 0
    assert not advice.options


@pytest.mark.parametrize("pairs", ["", "a-b", "a-base"])
def test_the_smallest_sites(pairs):
    advice = advice_on(network_of(pairs))
    lives = [option.forecast.lifetime_years for option in advice.options]
    assert lives == ([None, pytest.approx(2 * advice.unchanged.lifetime_years)] if "base" in pairs else [])


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_odd_sites_under_constraints_get_ordered_advice(seed):
    network = with_released(uneven_network(seed, 4, 3, odd=0.25), 1 + seed % 3)
    constraints = Constraints(paths=1 + seed % 2, max_hops=4, min_delivery=0.8 * (seed > 2))
    advice = advice_on(network, constraints, changes=3)
    worths = [(o.forecast.lifetime_years or math.inf) * o.forecast.delivery for o in advice.options]
    assert worths == sorted(worths, reverse=True)
    sizes = [len(option.changes) for option in advice.sets]
    assert sizes == sorted(set(sizes))
    assert max(sizes, default=0) <= 3
    assert not advice.cut_short

"""The floor on delivery and the most-data point, against an LP over every path of a small network."""

import math
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from basestation.routing import Constraints, Front, Network, Route, RoutingError, evaluate, optimise
from basestation.routing.forecast import Forecaster
from basestation.routing.front import NOTICEABLE, percentage
from tests.support.networks import all_paths, assert_sound, network_of, uneven_network, with_released
from tests.support.planning import FRONT

METHODS = ["guided", "paper"]


class Exact:
    """Every path as a column of one LP, with figures from `evaluate`."""

    def __init__(self, network):
        sensors = network.sensors
        paths = [path for node in sensors for path in all_paths(network, node.id)]
        figures = [evaluate(network, {path[0]: [Route(path, 1.0)]}) for path in paths]
        idle = evaluate(network, {}).node_lifetime_years
        self._idle = np.array([1 / idle[node.id] for node in sensors])
        drains = [[1 / each.node_lifetime_years[node.id] for each in figures] for node in sensors]
        self._drains = drains - self._idle[:, None]
        self._sources = np.array([[path[0] == node.id for path in paths] for node in sensors])
        self._loss = np.array([each.expected_loss for each in figures]) / sum(n.messages for n in sensors)
        self.most_delivery = 1 - sum(self._loss[own].min() for own in self._sources)

    def longest_life(self, floor):
        count = len(self._idle)
        result = linprog(
            np.r_[0 * self._loss, 1],
            np.r_[np.c_[self._drains, -np.ones(count)], [np.r_[self._loss, 0]]],
            np.r_[-self._idle, 1 - floor],
            np.c_[self._sources, np.zeros(count)],
            np.ones(count),
        )
        return 1 / result.fun


def small_network(seed):
    return with_released(uneven_network(seed, sensors=6, extra_links=7))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
def test_the_longest_life_under_a_floor_is_that_of_the_exact_lp(seed, method):
    network = small_network(seed)
    exact = Exact(network)
    free = optimise(network, evaluations=10).points[0].forecast.delivery
    constraints = Constraints(paths=3, min_delivery=(free + 3 * exact.most_delivery) / 4)
    front = optimise(network, constraints, method=method, evaluations=40)
    assert_sound(network, constraints, front)
    assert front.min_delivery_met
    assert min(point.forecast.delivery for point in front.points) >= constraints.min_delivery > free
    best = exact.longest_life(constraints.min_delivery)
    assert front.points[0].lifetime_years == pytest.approx(best, rel=0.002)


def test_the_least_fragility_under_a_floor_is_that_worked_by_hand():
    # With a share x through b, a loses 0.3(1 - x) + 0.0975x, and its paths risk 0.3(1 - x) and 0.1x.
    links = {"a-base": {"failure": 0.3}}
    network = network_of("a-base a-b b-base", failure=0.05, links=links, nodes={"b": {"messages": 0}})
    network = with_released(network)
    free, floored = (
        optimise(network, Constraints(min_delivery=floor), evaluations=60).choose("most-robust")
        for floor in (0, 0.88)
    )
    assert free.fragility == pytest.approx(0.075, rel=1e-3)
    assert floored.fragility == pytest.approx(0.1 * (0.3 - 0.12) / (0.3 - 0.0975), rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_most_data_is_the_longest_lived_of_those_that_deliver_most(seed):
    network = small_network(seed)
    exact = Exact(network)
    point = optimise(network, Constraints(paths=3), evaluations=20).choose("most-data")
    assert point.forecast.delivery >= exact.most_delivery - NOTICEABLE
    assert point.lifetime_years >= exact.longest_life(exact.most_delivery - NOTICEABLE / 2) * 0.998


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(12))
def test_every_point_meets_the_floor_under_any_constraints_and_firmware(seed, method):
    rng = random.Random(seed)
    network = uneven_network(seed, sensors=7, extra_links=14, odd=rng.choice([0, 0.2, 0.6]))
    network = with_released(network, rng.choice([1, 2, 3]))
    limits = {
        "paths": 1 + seed % 4,
        "min_share": rng.choice([0, 0, 0.1, 0.5]),
        "max_hops": rng.choice([None, 3]),
        "priority": rng.choice([(), (), ["n1", "n5"]]),
    }
    free = optimise(network, Constraints(**limits), evaluations=6, points=3)
    constraints = Constraints(
        **limits, min_delivery=max(free.choose("most-data").forecast.delivery - 0.004, 0)
    )
    warm_start = rng.choice([None, free.points[0].routes])
    front = optimise(network, constraints, method=method, evaluations=20, points=5, warm_start=warm_start)
    assert_sound(network, constraints, front)
    assert front.min_delivery_met
    forecaster = Forecaster(network)
    for point in front.all_points:
        delivery = forecaster.mean_delivery(forecaster(point.routes, point.spares))
        assert delivery == point.forecast.delivery >= constraints.min_delivery


@pytest.mark.parametrize("released_every", [1, 2])
def test_a_floor_out_of_reach_gives_the_most_data_routing_and_says_so(released_every):
    network = with_released(uneven_network(0, sensors=6, extra_links=7), released_every)
    front = optimise(network, Constraints(min_delivery=1), evaluations=10)
    most = optimise(network, evaluations=10).choose("most-data").forecast.delivery
    assert (front.min_delivery, front.min_delivery_met, len(front.all_points)) == (1, False, 1)
    assert front.points[0].forecast.delivery == pytest.approx(most, abs=NOTICEABLE)


def test_a_floor_at_the_very_most_is_met():
    network = small_network(0)
    front = optimise(network, Constraints(min_delivery=Exact(network).most_delivery - 1e-6), evaluations=10)
    assert front.min_delivery_met


@pytest.mark.parametrize("pairs", ["a-base b-c", "b-c"])
def test_sensors_that_are_cut_off_count_against_the_floor(pairs):
    assert not optimise(network_of(pairs), Constraints(min_delivery=0.5), evaluations=5).min_delivery_met


def test_with_detours_a_floor_changes_nothing_and_most_data_is_the_knee():
    network = uneven_network(0, sensors=6, extra_links=7)
    free, floored = (optimise(network, Constraints(min_delivery=part), evaluations=30) for part in (0, 0.999))
    assert free.all_points == floored.all_points == free.points
    assert free.choose("most-data").id == free.knee > 0


def test_the_firmware_leaves_the_papers_front_alone_and_adds_an_extra_point():
    network = uneven_network(0, sensors=6, extra_links=7)
    current, released = (optimise(each, evaluations=30) for each in (network, with_released(network)))
    assert [point.routes for point in current.points] == [point.routes for point in released.points]
    extra = released.extra_point
    assert released.choose("most-data") == released.choose(len(released.points)) == extra
    assert extra.forecast.delivery > max(point.forecast.delivery for point in released.points) + NOTICEABLE
    assert Front.from_json(released.to_json()) == released
    assert released.to_dict(routes=False)["extra_point"].keys().isdisjoint({"routes", "spares"})


def test_the_floor_holds_on_the_network_that_is_forecast_on():
    true = small_network(0)
    links = tuple(link.model_copy(update={"failure": 0.8 * link.failure}) for link in true.links)
    floor = Exact(true).most_delivery - 0.01
    hopeful = true.model_copy(update={"links": links})
    front = optimise(hopeful, Constraints(min_delivery=floor), evaluations=40, forecast_on=true)
    sent = sum(node.messages for node in true.sensors)
    assert len(front.points) > 1
    assert all(
        evaluate(true, point.routes).expected_loss / sent <= 1 - floor + 1e-6 for point in front.points
    )


def test_a_measured_building_keeps_a_whole_front_under_a_floor_that_no_free_point_meets(field_data):
    network = with_released(Network.from_json((field_data / "networks/tutornet.json").read_bytes()))
    free, front = (optimise(network, Constraints(min_delivery=part), evaluations=120) for part in (0, 0.8))
    assert max(point.forecast.delivery for point in free.points) < 0.8
    assert free.extra_point.forecast.delivery > 0.845
    assert len(front.points) > 4
    assert front.points[0].lifetime_years > 0.95 * free.points[0].lifetime_years
    assert front.points[-1].fragility < 1.15 * free.points[-1].fragility


@pytest.mark.parametrize(("losses", "chosen"), [((0.4, 0.3, 0.2), 2), ((0.4, 0.2, 0.2), 1), ((0.2,) * 3, 1)])
def test_a_front_with_no_forecasts_finds_most_data_by_expected_loss(losses, chosen):
    points = [point.model_copy(update={"expected_loss": losses[point.id]}) for point in FRONT.points]
    assert FRONT.model_copy(update={"points": points}).choose("most-data").id == chosen


@pytest.mark.parametrize("floor", [-0.1, 95, math.nan])
def test_a_floor_is_a_part_of_one(floor):
    with pytest.raises(RoutingError, match="min_delivery: must be from 0 to 1"):
        Constraints(min_delivery=floor)


def test_a_delivery_is_never_rounded_up():
    assert [percentage(part) for part in (0.57, 0.94999, 0.999999, 1)] == [
        "57.00%",
        "94.99%",
        "99.99%",
        "100.00%",
    ]

"""What a large network's search does differently, and that no floor on lifetime is favoured."""

from types import SimpleNamespace

import numpy as np
import pytest

from basestation.routing import Constraints, optimise
from basestation.routing.generate import random_network
from basestation.routing.graph import Graph
from basestation.routing.guided import anneal, planner
from basestation.routing.guided.coverage import Steps, widest_hole
from basestation.routing.guided.walks import walks
from basestation.routing.ladder import Ladder
from basestation.routing.problem import Problem
from tests.support.networks import assert_sound, uneven_network

STEPS = Steps(life=0.05, fragility=1.2)


@pytest.fixture
def every_network_is_large(monkeypatch):
    monkeypatch.setattr(anneal, "WALKS_SIZE", 0)
    monkeypatch.setattr(planner, "FEW_TURNS_SIZE", 0)


def members(*figures):
    return [SimpleNamespace(drain=1 / life, fragility=fragility) for life, fragility in figures]


@pytest.mark.parametrize("seed", range(5))
def test_walks_are_paths_to_the_base_whatever_the_costs(seed):
    graph, rng = (
        Graph(uneven_network(seed, sensors=25, extra_links=40), Constraints()),
        np.random.default_rng(seed),
    )
    costs = rng.random(len(graph.sender)) ** 30 * rng.integers(2, size=len(graph.sender))
    sources = np.arange(1, graph.size).repeat(10)
    found = walks(Problem(graph), costs, 1e3 * rng.random(len(costs)), sources, rng)
    assert found.sources.tolist() == sources.tolist()
    assert all(graph.path_through(graph.ids_of(path)) == path for path in found.paths)
    assert len(set(found.paths)) > len(graph.sensors)


@pytest.mark.parametrize(
    "constraints",
    [Constraints(paths=1), Constraints(max_hops=3, min_share=0.2), Constraints(priority={"n1"})],
)
def test_walks_and_sweeps_keep_to_constraints_and_repeat(every_network_is_large, constraints):
    network = uneven_network(1, sensors=7, extra_links=14)
    front = optimise(network, constraints, evaluations=70)
    assert_sound(network, constraints, front)
    assert front.evaluations == 70
    warm = [
        optimise(network, constraints, evaluations=20, warm_start=front.choose("knee").routes) for _ in "ab"
    ]
    assert_sound(network, constraints, warm[0])
    assert warm[0] == warm[1]


def test_sweeps_leave_no_wide_step_where_the_front_slopes(every_network_is_large):
    front = optimise(random_network(25, 6, seed=1), evaluations=200)
    lives = [point.lifetime_years / front.lifetime_bound_years for point in front.points]
    assert -np.diff([life for life in lives if life > 0.6]).min() < 0.05


def test_the_widest_hole_is_cut_evenly_and_given_up_in_the_end():
    front = members((1, 1.3), (0.92, 1.2), (0.73, 1.1), (0.7, 1))
    hole = widest_hole(front, 1, [], STEPS)
    assert hole.floors == pytest.approx([0.7775, 0.825, 0.8725])
    tried = hole.floors
    assert widest_hole(front, 1, tried, STEPS).floors == pytest.approx([0.96])
    while hole := widest_hole(front, 1, tried, STEPS):
        tried += hole.floors
        assert len(tried) < 30


def test_a_poor_point_on_the_cliff_does_not_hide_the_rest_of_it():
    hole = widest_hole(members((1, 13), (0.9951, 12), (0.995, 5)), 1, [], STEPS)
    assert hole.floors == pytest.approx([0.9975])


def test_over_the_seeds_every_floor_is_as_likely_to_be_aimed_at():
    floors = np.array([Ladder(seed).within(0.6, 0.95) for seed in range(500)])
    for step in (0.1, 0.05, 0.01):
        assert np.histogram(floors / step % 1, bins=5, range=(0, 1))[0].max() < 130


def test_a_floor_stays_put_while_its_stretch_moves():
    ladder = Ladder(0)
    floor = ladder.within(0.8, 0.83)
    assert ladder.within(floor - 0.001, floor + 0.004) == floor

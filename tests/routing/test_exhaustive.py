"""On tiny networks, every routing can be tried."""

from itertools import combinations, product

import pytest
from scipy.optimize import linprog

from basestation.routing import Constraints, Route, evaluate, optimise
from tests.support.networks import all_paths, uneven_network


def pareto(pairs):
    """Longest life first."""
    front = []
    for life, fragility in sorted((-round(life, 9), round(fragility, 12)) for life, fragility in pairs):
        if not front or fragility < front[-1][1]:
            front.append((-life, fragility))
    return front


@pytest.mark.parametrize(("method", "evaluations"), [("guided", 300), ("paper", 400)])
@pytest.mark.parametrize("seed", [6, 9, 12])
def test_single_path_fronts_are_exact(seed, method, evaluations):
    network = uneven_network(seed, sensors=4, extra_links=2)
    choices = product(*(all_paths(network, node.id) for node in network.sensors))
    everything = [evaluate(network, {path[0]: [Route(path, 1)] for path in paths}) for paths in choices]

    front = optimise(network, Constraints(paths=1), method=method, evaluations=evaluations)

    assert [(round(point.lifetime_years, 9), round(point.fragility, 12)) for point in front.points] == pareto(
        (figures.lifetime_years, figures.fragility) for figures in everything
    )


def least_fragility(network, floors_years):
    """The least at each floor over every choice of one or two paths a node, by the paper's dense LP."""
    paths = {node.id: all_paths(network, node.id) for node in network.sensors}
    alone = {path: evaluate(network, {path[0]: [Route(path, 1)]}) for each in paths.values() for path in each}
    idle = evaluate(network, {}).node_lifetime_years
    failure = {tuple(sorted((link.a, link.b))): link.failure for link in network.links}

    def risk(path, other):
        return sum(failure[link] * alone[other].link_loads.get(link, 0) for link in alone[path].link_loads)

    least = dict.fromkeys(floors_years, float("inf"))
    for tables in product(*([*combinations(each, 1), *combinations(each, 2)] for each in paths.values())):
        used = [path for table in tables for path in table]
        risks = [[*(risk(path, other) for other in used), -1] for path in used]
        drains = [[*(1 / alone[path].node_lifetime_years[n] - 1 / idle[n] for path in used), 0] for n in idle]
        sums = [[*(path[0] == node for path in used), 0] for node in paths]
        for floor in sorted(floors_years):
            limits = [0] * len(used) + [1 / floor - 1 / idle[node] for node in idle]
            result = linprog([0] * len(used) + [1], risks + drains, limits, sums, [1] * len(sums))
            if not result.success or result.fun >= max(least.values()):
                break
            least[floor] = min(least[floor], result.fun)
    return list(least.values())


@pytest.mark.parametrize("seed", [1, 4, 6])
@pytest.mark.slow
def test_two_path_fronts_are_exact(seed):
    network = uneven_network(seed, sensors=3, extra_links=2)
    front = optimise(network, evaluations=600, points=5)

    exact = least_fragility(network, [point.lifetime_years * (1 - 1e-9) for point in front.points] + [1e-3])

    assert len(front.points) > 1
    found = [point.fragility for point in (*front.points, front.points[-1])]
    assert found == pytest.approx(exact, rel=1e-3)
    assert front.fragility_bound <= exact[-1]
    assert front.points[0].lifetime_years == pytest.approx(front.lifetime_bound_years, rel=1e-5)

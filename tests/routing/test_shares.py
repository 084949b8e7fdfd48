"""The time-share LP on the paper's figure 3, and on cases small enough to work by hand."""

from itertools import pairwise

import pytest

from basestation.routing import Constraints
from basestation.routing.graph import Graph
from basestation.routing.problem import Goal, Problem
from basestation.routing.settle import fit_tables
from basestation.routing.shares import ShareProgram
from basestation.routing.solver import never
from tests.support.networks import network_of

PI = 0.01


def fit(paths, *, longest_life=False, nodes=None, **constraints):
    """The best shares for these paths. Their other nodes are relays that send nothing of their own."""
    paths = [path.split("-") for path in paths.split()]
    pairs = {f"{a}-{b}" for path in paths for a, b in pairwise(path)}
    relays = {node: path[place:] for path in paths for place, node in enumerate(path[1:-1], 1)}
    fields = {relay: {"messages": 0} | (nodes or {}).get(relay, {}) for relay in relays}
    graph = Graph(
        network_of(" ".join(sorted(pairs)), failure=PI, nodes=fields), Constraints(4, **constraints)
    )
    problem = Problem(graph)
    arcs = [graph.path_through(path) for path in paths]
    start = dict.fromkeys([*arcs, *map(graph.path_through, relays.values())], 1.0)
    program = ShareProgram(problem, start, never)
    program.aim(problem.longest_life if longest_life else Goal())
    routing = program.routing(fit_tables(program))
    return [routing.share_by_path().get(path, 0) for path in arcs], routing.fragility


@pytest.mark.parametrize(
    ("paths", "shares", "fragility"),
    [
        ("i-a-base i-b-base", [1 / 2, 1 / 2], PI),
        ("i-a-b-base i-c-base i-base", [2 / 11, 3 / 11, 6 / 11], 6 * PI / 11),
        ("i-a-c-base i-c-base i-base", [1 / 8, 2 / 8, 5 / 8], 5 * PI / 8),
        (
            "i-a-b-c-base i-d-e-s-base j-f-g-h-base j-k-l-s-base",
            [5 / 9, 4 / 9, 5 / 9, 4 / 9],
            20 * PI / 9,
        ),
    ],
    ids="abcd",
)
def test_figure_3(paths, shares, fragility):
    assert fit(paths) == (pytest.approx(shares), pytest.approx(fragility))


def test_longest_life_drains_both_relays_alike():
    # (300 + 160 s) / 500 = (300 + 160 (1 - s)) / 600
    shares, _ = fit(
        "i-a-base i-b-base", longest_life=True, nodes={"a": {"charge_mah": 500}, "b": {"charge_mah": 600}}
    )
    assert shares == pytest.approx([50000 / 176000, 126000 / 176000])


def test_a_path_with_no_share_does_not_count():
    # The detour would carry all of j's traffic's risk and more, however little it was used.
    shares, fragility = fit("i-base i-a-b-c-base j-b-c-base j-base k-b-c-base")
    assert shares[:2] == [1, 0]
    assert fragility == pytest.approx(3 * PI)

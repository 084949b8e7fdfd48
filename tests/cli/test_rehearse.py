"""`basestation rehearse`, and the yardsticks that it measures the station against."""

import random
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from basestation.rehearsal.yardsticks import GAP, Yardsticks
from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS
from basestation.surveys import SurveyOptions, read_trace
from basestation.surveys.trace import Step
from tests.support.commanding import run_command
from tests.support.meshes import mesh

QUICK = "--base", "gw", "--evaluations", 3
WHOLE = {"a-gw": 1, "b-gw": 1, "c-a": 1, "c-b": 0.9}


def years(drain_uc):
    return 1000 * MICROCOULOMBS_PER_MAH / drain_uc * 60 / YEAR_SECONDS


def rows(links, start=""):
    ends = [(link.split("-"), delivery) for link, delivery in links.items()]
    return "".join(f"{start}{a},{b},{delivery}\n" for pair, delivery in ends for a, b in (pair, pair[::-1]))


def trace_file(folder, *steps):
    """A step is ten minutes."""
    text = "".join(rows(links, f"2026-05-04 09:{10 * index:02},") for index, links in enumerate(steps))
    (path := folder / "trace.csv").write_text(f"time,from,to,pdr\n{text}")
    return path


def test_held_readings_outlast_a_step_in_which_every_link_is_dead(tmp_path):
    trace = trace_file(tmp_path, WHOLE, dict.fromkeys(WHOLE, 0), WHOLE, WHOLE)
    outcome = run_command("rehearse", trace, *QUICK, "--json")
    found = outcome.json
    assert (found["sensors"], found["step_seconds"]) == (3, [600] * 4)
    assert found["limit"]["delivery_by_step"] == [1, 0, 1, 1]
    assert found["etx_tree"]["delivery"] == pytest.approx(0.75 * (2 * 0.995 + 0.995**2) / 3)
    assert found["closed_loop"]["delivery_by_step"][1] == 0
    assert found["closed_loop"]["delivery"] > 0.99 < found["left_alone"]["delivery"]
    assert "Routes left alone: 100% played" in outcome.err


def test_with_released_nodes_a_push_wins_back_what_routes_left_alone_lose(tmp_path):
    surveys = [tmp_path / name for name in ("before.csv", "after.csv")]
    for path, links in zip(surveys, (WHOLE, WHOLE | {"a-gw": 0}), strict=True):
        path.write_text(f"from,to,pdr\n{rows(links)}")
    flags = "--released", "--step-seconds", 1800, "--table-cost", 0, "--plot", tmp_path / "plot.svg"
    lines = run_command("rehearse", *surveys, *QUICK, *flags).text.splitlines()
    assert lines[0] == "A rehearsal of 3 sensors, 1 hour, the knee policy, released nodes."
    closed, alone = (line.replace("%", "").split()[-4:] for line in lines[4:6])
    assert float(closed[0]) > float(alone[0]) + 5
    assert int(closed[3]) > int(alone[3]) == 0
    assert f"Closed loop, {closed[0]}%" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(
    ("steps", "flags", "message"),
    [
        ([{"a-gw": 0, "a-b": 1}, WHOLE], [], "in the trace's first step no link to the base 'gw' works"),
        ([WHOLE], ["--step-seconds", 5], "lasts 5 s, which is under 10 reporting cycles"),
        ([WHOLE], ["--released-node", "z"], "released: 'z' is neither"),
        ([WHOLE], ["--burst-seconds", -1], "burst-seconds: must be 0 or"),
        ([WHOLE], ["--plot", "plot.pdf"], "end the name in .svg or .png"),
        ([WHOLE], ["--plot", "trace.csv"], "is also an input; give --plot another name"),
    ],
)
def test_mistakes_are_named(tmp_path, monkeypatch, steps, flags, message):
    monkeypatch.chdir(tmp_path)
    outcome = run_command("rehearse", trace_file(tmp_path, *steps), *QUICK, *flags)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err.splitlines()[-1]


def test_the_example_is_a_trace_with_a_sensor_out_of_reach_for_half_an_hour():
    data = (Path(__file__).parents[2] / "examples" / "trace.csv").read_bytes()
    limit = Yardsticks(read_trace([(data, "trace.csv")], SurveyOptions(base="gateway")).steps).limit()
    assert limit.worst_delivery == pytest.approx(1 - 0.5 / 22.5)


def test_the_tree_takes_the_fewest_transmissions_and_tries_each_hop_twice():
    tree = Yardsticks([Step(mesh({"a-base": 0.2, "b-a": 0.1, "b-base": 0.6}), 60)]).etx_tree(0.02)
    assert (tree.delivery, tree.worst_delivery) == pytest.approx((0.96 * 1.98 / 2, 0.96 * 0.98))
    assert tree.lifetime_years == pytest.approx(years(300 + 1.1 * 60 + 1.98 * 1.2 * 100))


def test_a_node_that_never_relays_does_not_in_the_yardsticks():
    assert Yardsticks([Step(mesh({"a-base": 0, "b-a": 0}), 60)], ["a"]).limit().worst_delivery == 0


@pytest.mark.parametrize("count", [1, 3, 25])
def test_the_limit_is_that_of_one_flow_lp_over_all_steps(count):
    rng, names = random.Random(count), "abcde"
    links = ["a-base", "b-base", "c-a", "c-b", "d-b", "d-c", "e-c", "e-d", "e-a"]
    steps = [
        Step(mesh({link: 0.8 * rng.random() for link in links}), rng.uniform(1, 9)) for _ in range(count)
    ]
    arcs = [(index, hop) for index, step in enumerate(steps) for hop in step.network.hops()]
    balance, drain = np.zeros((count, 5, len(arcs) + 1)), np.zeros((5, len(arcs) + 1))
    for column, (index, hop) in enumerate(arcs):
        for node, sign, cost_uc in ((hop.sender, 1, hop.tx_uc), (hop.receiver, -1, hop.rx_uc)):
            if node != "base":
                part = steps[index].seconds / sum(step.seconds for step in steps)
                balance[index, names.index(node), column] = sign
                drain[names.index(node), column] = part * cost_uc / (1 - hop.failure)
    drain[:, -1] = -1
    best = linprog(
        np.eye(len(arcs) + 1)[-1], drain, [-300] * 5, balance.reshape(5 * count, -1), [1] * 5 * count
    )
    assert 1 - 1e-9 <= Yardsticks(steps).limit().lifetime_years / years(best.fun) <= 1 + GAP

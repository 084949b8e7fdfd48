"""When readings out of their band are a problem, and when a problem is news."""

import random
from functools import partial

import pytest

from basestation.daemon.alerts.causes import Cause, Causes, News, cause_of, is_hidden
from basestation.daemon.alerts.messages import MOST_LISTED, message_of
from basestation.rehearsal.bench import Bench
from basestation.station.mesh.channels import Band
from firmware_protocol.packets import Reading
from tests.support.meshes import mesh
from tests.support.rollouts import LINKS, D

KEY = f"out-of-band:{D}:2"
# A cycle is 12 s, so that a band's 15 cycles are cheap to run.
SITE, BAND_MINUTES = mesh(LINKS, 12), 3


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path, SITE, band_minutes=BAND_MINUTES).discover() as bench:
        bench.station.mesh.inventory.update({D: {"name": "Crypt"}}, "test")
        bench.station.mesh.channels.set_band(D, 2, Band(40, 60), "test")
        yield bench


def humid(bench, percent, cycles):
    def read(_seconds):
        return Reading(1, 20_000), Reading(2, round(1000 * (percent() if callable(percent) else percent)))

    bench.simulation.node("d")._climate.read = read
    bench.run(cycles)
    return {problem.key: problem for problem in bench.station.health.problems}.get(KEY)


def logged(bench):
    return [
        each.kind for each in bench.events("problem-found", "problem-ended") if each.details["key"] == KEY
    ]


def test_a_value_that_hovers_at_a_limit_is_one_problem_even_across_a_crash(bench):
    assert not humid(bench, 75, 10)
    assert not humid(bench, 60, 35)
    hovering = partial(random.Random(1).gauss, 60, 0.5)
    assert humid(bench, hovering, 90)
    bench.station.flusher.checkpoint()
    bench.restart()
    assert humid(bench, hovering, 40)
    problem = humid(bench, 61.5, 2)
    assert problem.cause == "Humidity is out of its target band at Crypt (0004)."
    assert problem.evidence == "It last read 61.5 %RH, which is above the band (40 to 60 %RH)."
    assert "back inside" in humid(bench, 50, 25).evidence
    assert not humid(bench, 50, 15)
    assert logged(bench) == ["problem-found", "problem-ended"]


def test_values_in_doubt_neither_begin_nor_end_it_but_a_wider_band_ends_it_at_once(bench):
    assert not humid(bench, 300, 20)
    assert "below" in humid(bench, 30, 22).evidence
    assert "30 %RH" in humid(bench, 300, 35).evidence
    bench.station.mesh.channels.set_band(D, 2, Band(25, 60), "test")
    assert not humid(bench, 30, 2)


def test_a_sensor_that_dies_does_not_clear_its_problem_but_one_that_is_retired_does(bench):
    causes, station = Causes(0), bench.station

    def news():
        standing = [cause_of(problem) for problem in station.health.problems]
        found = causes.review(standing, partial(is_hidden, station), bench.seconds, 1.0)
        return [(each.cause.key, each.cleared_time is not None) for each in found]

    humid(bench, 70, 20)
    assert news() == [(KEY, False)]
    bench.simulation.inject("kill-node d")
    bench.run_until(lambda: station.mesh.nodes.records[D].silent)
    assert news() == [(f"silent:{D}", False)]
    station.mesh.inventory.update({D: {"retired": True}}, "test")
    assert news() == [(KEY, True), (f"silent:{D}", True)]


def test_a_crash_does_not_clear_a_fault(bench):
    def faults():
        return bench.station.health.faults(D)

    bench.station.flusher.checkpoint()
    bench.simulation.inject("no-readings d")
    bench.run_until(lambda: f"no-readings:{D}" in bench.station.context.record.problems)
    bench.station.context.writes.flush()
    bench.restart()
    assert faults() == {"no-readings"}


def test_a_replacement_that_is_never_heard_is_a_problem_until_its_id_is_put_right(bench):
    inventory, health = bench.station.mesh.inventory, bench.station.health
    inventory.take_over(D, "0f0f", "test")
    (problem,) = (each for each in health.problems if "0f0f" in each.nodes)
    assert (problem.key, problem.level) == ("silent:0f0f", "warning")
    assert "Crypt (0f0f) has replaced another board, but has not been heard yet" in problem.cause
    bench.run(6)
    assert "silent:0f0f" in [each.details["key"] for each in bench.events("problem-found")]
    inventory.take_over("0f0f", D, "test")
    assert not health.problems


def cause(key):
    return Cause(key, "station", "error", f"Lost {key}.", "Mend it.", 1.0)


def told(is_standing, seconds):
    causes = Causes(60)
    return [
        (second, "cleared" if each.cleared_time else "begun")
        for second in range(0, seconds, 5)
        for each in causes.review([cause("a")] * is_standing(second), lambda _: False, second, second + 1.0)
    ]


def test_a_blip_is_not_told_and_a_cause_that_keeps_returning_is_told_twice():
    assert told(lambda second: second < 55, 600) == []
    assert told(lambda second: second < 600 and not 200 <= second < 250, 900) == [
        (60, "begun"),
        (660, "cleared"),
    ]
    every_ten_minutes = told(lambda second: second < 7200 and second % 600 < 300, 12_000)
    assert every_ten_minutes == [(60, "begun"), (360, "cleared"), (660, "begun"), (10_500, "cleared")]


def test_a_digest_accounts_for_everything_and_does_not_call_new_what_has_cleared():
    news = [News(cause(number)) for number in range(MOST_LISTED + 5)] + [News(cause(0), 2.0)]
    digest = message_of(news, dropped=3)
    assert digest.title == f"Alerts: {MOST_LISTED + 4} new, 1 cleared. Lost 1."
    assert (digest.body.count("Mend it."), "And 8 more." in digest.body) == (MOST_LISTED, True)

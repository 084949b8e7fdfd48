"""Stopping, progress, repeatability and worker processes."""

import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from basestation.routing import Constraints, budget, optimise
from basestation.routing.appraisal import Appraiser
from basestation.routing.generate import random_network
from basestation.routing.guided.anneal import Schedule
from basestation.routing.workers import Workers
from tests.support.networks import assert_sound, network_of, report_process, uneven_network

METHODS = ["guided", "paper"]
NETWORK = random_network(8, 3, seed=1)
DEADLINE_SECONDS = 120


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_and_evaluations_repeat_exactly(method):
    first, again, other = (optimise(NETWORK, method=method, seed=seed, evaluations=110) for seed in (1, 1, 2))
    assert first == again
    assert first.points != other.points
    assert first.evaluations == 110


def test_guided_gives_the_same_front_on_two_workers(monkeypatch):
    alone = optimise(NETWORK, evaluations=200)
    start = Workers._start

    def start_and_wait(workers):
        start(workers)
        while workers._starting:
            workers._exchange(DEADLINE_SECONDS)
        assert len(workers._idle) == 2

    # Otherwise so short a search would be over before the workers were up.
    monkeypatch.setattr(Workers, "_start", start_and_wait)
    assert optimise(NETWORK, evaluations=200, workers=2) == alone
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("method", METHODS)
def test_progress_rises_to_the_front(method):
    reports = []
    front = optimise(NETWORK, method=method, seconds=0.4, on_progress=reports.append)
    fractions = [report.fraction for report in reports]
    assert fractions == sorted(fractions)
    assert (reports[-1].fraction, reports[-1].evaluations) == (1, front.evaluations)
    assert reports[-1].lifetime_years == front.points[0].lifetime_years
    assert reports[-1].fragility == front.points[-1].fragility


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("polls", [0, 10])
def test_a_stopped_search_returns_a_sound_front(method, polls):
    answers = iter([False] * polls + [True])
    constraints = Constraints(min_share=0.2)
    front = optimise(
        NETWORK, constraints, method=method, evaluations=10**9, should_stop=lambda: next(answers)
    )
    assert_sound(NETWORK, constraints, front)


@pytest.mark.parametrize("method", METHODS)
def test_wherever_the_time_runs_out_a_front_has_a_knee_or_says_so(method, monkeypatch):
    # A clock that moves only when read, so that the time runs out at the same place on any machine.
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks) / 1000)
    fronts = [optimise(NETWORK, method=method, seconds=seconds) for seconds in (0.001, 0.02, 0.06, 0.5)]
    assert (fronts[0].cut_short, fronts[-1].cut_short) == (True, False)
    for front in fronts:
        assert front.cut_short or 0 < front.knee < len(front.points) - 1


def test_a_full_front_whose_knee_is_an_end_is_not_cut_short(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks) / 1000)
    front = optimise(uneven_network(3, 8, 8), Constraints(priority={"n0"}), seconds=0.4, points=15)
    assert (len(front.points), front.knee, front.cut_short) == (15, 14, False)


def test_a_front_is_not_cut_short_for_want_of_a_trade_off_or_of_evaluations():
    assert not optimise(network_of("a-base b-a"), seconds=1e-6).cut_short
    assert not optimise(NETWORK, evaluations=1).cut_short
    assert optimise(NETWORK, evaluations=10**6, should_stop=lambda: True).cut_short


def test_a_schedule_keeps_to_its_time_and_still_ends_sharp(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    assert list(Schedule(5, skip=0.2).stages()) == pytest.approx([0.2, 0.4, 0.6, 0.8, 1])
    assert list(Schedule(1000, seconds=10).stages()) == pytest.approx([step / 10 for step in range(11)])


def test_a_stop_while_forecasting_keeps_the_knee_and_the_ends(monkeypatch):
    whole = optimise(NETWORK, evaluations=110)
    appraised, appraise = [], Appraiser.routing
    monkeypatch.setattr(Appraiser, "routing", lambda *given: appraised.append(1) or appraise(*given))
    monkeypatch.setattr(budget, "GRACE_SECONDS", 0)
    monkeypatch.setattr(budget, "POLL_SECONDS", 0)
    hurried = optimise(NETWORK, evaluations=110, should_stop=lambda: bool(appraised))
    assert len(appraised) == len(hurried.points) == 3 < len(whole.points)
    for name in ("longest-life", "knee", "most-robust"):
        assert hurried.choose(name).forecast == whole.choose(name).forecast


def test_a_lifetime_bound_cut_short_is_looser_but_true():
    network = random_network(200, 8, seed=1)
    hurried = optimise(network, should_stop=lambda: True)
    assert hurried.lifetime_bound_years > optimise(network, evaluations=1).lifetime_bound_years


@pytest.mark.parametrize("method", METHODS)
def test_a_stalled_hypervolume_ends_the_search(method):
    front = optimise(random_network(4, 2, seed=3), method=method, stall=50, evaluations=10**6)
    assert 50 < front.evaluations < 5000


def test_workers_outlive_ctrl_c_and_a_dead_one_loses_no_task():
    with Workers(2) as workers:
        workers.assign(report_process)
        for child in multiprocessing.active_children():
            os.kill(child.pid, signal.SIGINT)
        deadline, ran_in = time.monotonic() + DEADLINE_SECONDS, set()
        while len(ran_in - {os.getpid()}) < 2:
            assert time.monotonic() < deadline
            workers.ask(0.01)
            workers.ask(0.01)
            ran_in |= {workers.answer()[1], workers.answer()[1]}

        # A quick task need not wait for a slow one, which new work stops.
        workers.ask(3600)
        workers.ask(0.003)
        assert workers.answer(in_order=False)[0] == 0.003
        elsewhere = workers.aside(os.getpid)
        workers.assign(report_process)
        assert elsewhere() in ran_in - {os.getpid()}
        while workers._busy:
            assert time.monotonic() < deadline
            workers._exchange(1)

        for child in multiprocessing.active_children():
            child.kill()
        for seconds in (0.002, 0.001):
            workers.ask(seconds)
        assert [workers.answer(), workers.answer()] == [(0.002, os.getpid()), (0.001, os.getpid())]


PARENT = """
from basestation.routing.workers import Workers
from tests.support.networks import report_process
import multiprocessing

def say_when_busy():
    if workers._busy:
        print(*(child.pid for child in multiprocessing.active_children()), flush=True)

workers = Workers(2)
workers.assign(report_process, say_when_busy)
with workers:
    while not workers._idle:
        workers._exchange(1)
    workers.ask(3600)
    workers.answer()
"""


def test_workers_die_with_their_parent():
    root = Path(__file__).parents[2]
    with subprocess.Popen([sys.executable, "-c", PARENT], cwd=root, stdout=subprocess.PIPE) as parent:
        assert len(parent.stdout.readline().split()) == 2
        parent.kill()
        # The workers share the parent's output, so it ends only when they have all gone.
        parent.communicate(timeout=DEADLINE_SECONDS)


def test_holding_networks_and_fronts_loads_no_solver():
    code = "import sys, basestation.routing; sys.exit(len({'numpy', 'scipy', 'highspy'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)

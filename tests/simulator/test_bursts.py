import random
from itertools import groupby
from statistics import mean

import pytest

from basestation.simulator.bursts import Outages
from firmware_protocol.codec import Tally
from firmware_protocol.packets import Neighbours, Report, Survey, decode_packet
from tests.support.meshes import BASE, A, Bench, downlink, mesh


def outage_lengths(downs):
    return [len(list(run)) for down, run in groupby(downs) if down]


@pytest.mark.parametrize("failure", [0.1, 0.7])
def test_a_link_is_down_for_its_failure_rate_in_outages_of_the_mean_length(failure):
    outages = Outages(failure, 20, random.Random(1).random)
    downs = [outages.is_down(step / 2) for step in range(400_000)]
    assert mean(downs) == pytest.approx(failure, abs=0.015)
    assert mean(outage_lengths(downs)) / 2 == pytest.approx(20, rel=0.1)


@pytest.mark.parametrize("failure", [0, 1])
def test_a_perfect_or_dead_link_stays_so(failure):
    outages = Outages(failure, 20, random.Random(1).random)
    assert {outages.is_down(seconds) for seconds in (0, 0, 1, 10**6)} == {bool(failure)}


@pytest.mark.parametrize(("burst_seconds", "reports_an_outage"), [(0, 1.25), (300, 5.65)])
def test_reports_are_lost_as_often_but_together(burst_seconds, reports_an_outage):
    """After one loss, the next report is lost with probability p + (1 - p) exp(-60 / (S (1 - p)))."""
    taken = {}
    bench = Bench(
        mesh({"a-base": 0.2}), released=True, burst_seconds=burst_seconds, on_reading=taken.__setitem__
    )
    arrived = set()
    bench.simulation.world.arrive = lambda data, relays: arrived.add(decode_packet(data, Tally()).origin)
    bench.simulation.exchange(b"", 60 * 30_000, 60 * 30_000)
    lost = [origin not in arrived for origin in taken]
    assert mean(lost) == pytest.approx(0.2, abs=0.025)
    assert mean(outage_lengths(lost)) == pytest.approx(reports_an_outage, rel=0.1)


def test_both_directions_fail_together_and_a_new_rate_holds_at_once():
    bench = Bench(mesh({"a-base": 0.5}), burst_seconds=600)
    air, a = bench.simulation.world.air, bench.simulation.node("a")
    up, down = air.route(a, [BASE]), air.route(air.gateway, [A])
    seen = set()
    for _ in range(100):
        bench.cycles(2)
        seen.add((air.carry(up), air.carry(down)))
    assert seen == {(True, True), (False, False)}
    for rate in (1, 0, 1):
        bench.simulation.inject(f"link-failure a base {rate}")
        assert air.carry(up) == air.carry(down) == (not rate)


@pytest.mark.parametrize(("burst_seconds", "all_or_nothing"), [(0.0001, 0), (30, 1)])
def test_probes_see_the_outages(burst_seconds, all_or_nothing):
    bench = Bench(mesh({"a-base": 0.3}), burst_seconds=burst_seconds)
    for survey_round in range(300):
        bench.send(downlink([BASE], Survey(BASE, survey_round, 50, neighbour=A)))
        bench.cycles(1)
    failed = [packet.results[0].failed for packet in bench.packets(Neighbours, BASE)]
    assert len(failed) == 300
    assert mean(failed) / 50 == pytest.approx(0.3, abs=0.08)
    assert mean(count in (0, 50) for count in failed) == pytest.approx(all_or_nothing, abs=0.05)


def test_readings_held_through_outages_all_arrive():
    bench = Bench(mesh({"a-base": 0.2}), burst_seconds=180)
    bench.cycles(300)
    totals = bench.simulation.totals
    assert sum(bool(report.readings) for report in bench.packets(Report)) < 280
    assert totals.delivered + totals.held == totals.sent > 20 * totals.held

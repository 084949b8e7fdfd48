"""The battery estimator alone, on the simulator's gauges. benchmarks/batteries.py runs it for months."""

import pytest

from basestation.simulator.ailments import Ailments
from basestation.station.health.power import FAST_DRAIN
from rigs.gauges import FULL_MAH, Cell, largest_daily_move

GAUGES = [{}, {"gauge_step": 0.01}, {"gauge_noise": 0.03}, {"gauge_swing": 0.08}]


def cell(life_days=200, left=0.8, **gauge):
    return Cell(life_days, Ailments(**gauge), left=left, reports_an_hour=20)


@pytest.mark.parametrize("gauge", [*GAUGES[1:], {"gauge_noise": 0.08, "gauge_swing": 0.08}], ids=str)
def test_a_poor_gauge_makes_no_swap_or_drain_and_leaves_the_date_still(gauge):
    battery = cell(1800, **gauge)
    hours = battery.run(8 * 24)
    assert battery.swaps == 0 and max(hour.factor for hour in hours) < 1.1
    assert largest_daily_move(hours[24:]) < 0.1
    assert hours[-1].days == pytest.approx(hours[-1].true_days, rel=0.03)


@pytest.mark.parametrize("gauge", GAUGES, ids=str)
def test_a_tenfold_drain_is_found_within_a_day_and_dropped_when_it_ends(gauge):
    battery = cell(**gauge)
    battery.run(60)
    battery.factor = 10
    assert battery.run(24)[-1].factor >= FAST_DRAIN
    assert battery.run(48)[-1].factor == pytest.approx(10, rel=0.2)
    battery.factor = 1
    assert battery.run(96)[-1].factor < FAST_DRAIN


def test_a_tenfold_drain_is_usually_found_within_a_day_through_both_noise_and_a_swing():
    found = 0
    for seed in range(5):
        battery = Cell(200, Ailments(gauge_noise=0.08, gauge_swing=0.08), seed)
        assert max(hour.factor for hour in battery.run(72)) < FAST_DRAIN
        battery.factor = 10
        found += battery.run(24)[-1].factor >= FAST_DRAIN
    assert found >= 3


@pytest.mark.parametrize("gauge", [{"gauge_flat": True}, {"no_gauge": True}, {"gauge_stuck": 0}], ids=str)
def test_the_count_gives_twenty_days_notice_where_the_gauge_gives_none(gauge):
    battery = cell(45, left=1, **gauge)
    warned = next(hour for hour in battery.run(20 * 24) if hour.soonest_days < 30)
    assert 20 <= warned.true_days <= 36 and warned.gauge in ("flat", "none", "empty")


@pytest.mark.parametrize("seed", range(6))
def test_a_swing_moves_the_date_by_under_a_tenth_from_the_first_hour(seed):
    battery = Cell(1800, Ailments(gauge_swing=0.08), seed, left=0.6, reports_an_hour=12)
    hours = battery.run(4 * 24)
    assert largest_daily_move(hours) < 0.1
    assert hours[-1].days == pytest.approx(hours[-1].true_days, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_a_small_fall_that_noise_makes_look_like_a_drain_is_soon_seen_to_be_none(seed):
    battery = Cell(1800, Ailments(gauge_noise=0.08), seed, left=0.8)
    battery.run(60)
    battery.left -= 0.02
    assert battery.run(40)[-1].factor < FAST_DRAIN


def test_a_swing_that_begins_later_is_no_drain():
    battery = cell(1800)
    battery.run(60)
    battery.ailments.gauge_swing = 0.08
    assert max(hour.factor for hour in battery.run(72)) < FAST_DRAIN


def test_with_no_restart_only_a_lasting_rise_is_a_new_battery():
    battery = cell(left=0.3)
    battery.run(3)
    for stuck, reports in ((1.0, 5), (0.05, 20)):
        battery.ailments.gauge_stuck, battery.reports_an_hour = stuck, reports
        battery.run(1)
        battery.ailments.gauge_stuck, battery.reports_an_hour = None, 20
        assert battery.run(2)[-1].days == pytest.approx(60, rel=0.03) and battery.swaps == 0
    battery.left = 1
    assert battery.run(2)[-1].days == pytest.approx(200, rel=0.01) and battery.swaps == 1


def test_an_operator_outranks_a_gauge_that_has_not_noticed_the_new_battery():
    battery = cell(left=0.3)
    battery.run(3)
    battery.battery.replace(3, 0.0, told=True)
    battery.run(3)
    assert battery.battery.estimate(6, battery.drain).used_mah == pytest.approx(0, abs=0.01 * FULL_MAH)

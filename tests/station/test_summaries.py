"""Hourly sums agree with the readings, however late those come and whatever befalls the station."""

import json
import random
import shutil
import sqlite3
from collections import defaultdict
from contextlib import closing
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from basestation.errors import StorageError
from basestation.rehearsal.bench import FIRST_TIME, Bench
from basestation.station.archive import curves, summaries
from basestation.station.archive.curves import Point
from basestation.store.database import DATABASE_NAME
from basestation.store.queries import Hour
from basestation.store.records import HourRecord, ReadingRecord
from tests.support.hosting import SMALL_SITE, write_locked
from tests.support.readings import take

HOUR = 3600
FIRST_RELEASE = Path(__file__).parents[1] / "store/fixtures/0001.sqlite3"


def from_readings(path):
    """Worked out afresh from the stored readings, with none of the station's code."""
    values = defaultdict(list)
    with closing(sqlite3.connect(path)) as raw:
        for node, time, channels in raw.execute("SELECT node, time, channels FROM readings"):
            for channel, milli in json.loads(channels):
                values[node, channel, time // HOUR * HOUR].append(milli)
    return {key: (len(all), round(sum(all) / len(all)), min(all), max(all)) for key, all in values.items()}


def from_sums(station):
    return {
        (node, channel, point.time): (point.readings, *(round(1000 * value) for value in point[2:]))
        for node in station.summaries.latest
        for channel, points in curves.by_hour(station.summaries.hours(node, 0, 2 * FIRST_TIME)).items()
        for point in points
    }


@pytest.mark.parametrize("seed", range(3))
def test_each_reading_counts_once_through_lateness_and_crashes(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(summaries, "CATCH_UP_READINGS", 7)
    monkeypatch.setattr(summaries, "MOST_UNSTORED_HOURS", 5)
    rng = random.Random(seed)
    with Bench(tmp_path, SMALL_SITE) as bench:
        for _ in range(400):
            station, luck = bench.station, rng.random()
            time = FIRST_TIME - rng.uniform(0, 5 * HOUR)
            take(station, rng.choice(["0001", "0002"]), time, {1: rng.uniform(-20, 40), 9: rng.random()})
            if luck < 0.02:
                bench.restart()
            elif luck < 0.04:
                station.summaries.store()
            elif luck < 0.15:
                station.summaries.catch_up()
            elif luck < 0.3:
                station.context.writes.flush()
        while not bench.station.summaries.caught_up:
            bench.station.summaries.catch_up()
        bench.station.context.writes.flush()
        assert from_sums(bench.station) == from_readings(bench.database.path) != {}


def test_readings_that_a_node_held_land_in_their_own_hour(tmp_path):
    with Bench(tmp_path, SMALL_SITE).discover() as bench:
        bench.deploy(bench.optimise(points=3))
        bench.run(40 - bench.cycles)
        for ends in ("c a", "c b"):
            bench.simulation.inject(f"kill-link {ends}")
        bench.run(35)
        bench.station.summaries.store()
        assert bench.database.load(HourRecord, node="0003"), (
            "the first hour is stored before the rest of it comes"
        )
        for ends in ("c a", "c b"):
            bench.simulation.inject(f"restore-link {ends}")
        bench.run(50)
        bench.station.context.writes.flush()
        sums = from_sums(bench.station)
        assert sums == from_readings(bench.database.path)
        assert sums["0003", 1, FIRST_TIME][0] >= 55
        newest = max(each.time for each in bench.database.load(ReadingRecord, node="0003"))
        assert bench.station.summaries.latest["0003"][1].time == newest


def test_an_upgrade_sums_old_readings_before_they_expire(tmp_path, monkeypatch):
    monkeypatch.setattr(summaries, "CATCH_UP_READINGS", 20)
    path = shutil.copyfile(FIRST_RELEASE, tmp_path / DATABASE_NAME)
    expected = from_readings(path)
    with Bench(tmp_path, SMALL_SITE, readings_days=10 / 1440) as bench:
        assert not bench.station.summaries.caught_up
        for _ in range(30):
            bench.station.tick()
        bench.restart()
        assert from_readings(path) != expected == from_sums(bench.station)


def test_hours_expire_in_their_turn(tmp_path):
    with Bench(tmp_path, SMALL_SITE, readings_days=1, hourly_days=2) as bench:
        bench.run(1)
        for days in (0, 1.5, 3):
            bench.station.context.clock.cycle = int(days * 1440)
            take(bench.station, "0009", FIRST_TIME + days * 86400, {1: days})
        bench.station.summaries.store()
        bench.station.flusher.checkpoint()
        bench.restart()
        for _ in range(8):
            bench.station.tick()
        assert [hour.total for hour in bench.database.load(HourRecord, node="0009")] == [1500, 3000]
        assert len(bench.database.load(ReadingRecord, node="0009")) == 1


def test_values_in_doubt_stay_out_and_a_failed_write_loses_nothing(tmp_path):
    with Bench(tmp_path, SMALL_SITE) as bench:
        station = bench.station
        take(station, "0001", FIRST_TIME, {1: 20, 2: 50})
        take(station, "0001", FIRST_TIME + 1, {1: 25, 2: 55}, shared=True)
        take(station, "0001", FIRST_TIME + 2, {1: -400, 2: 60})
        station.context.writes.flush()
        with write_locked(tmp_path), pytest.raises(StorageError):
            station.summaries.store()
        station.flusher.checkpoint()
        bench.restart()
        assert from_sums(bench.station) == {
            ("0001", 1, FIRST_TIME): (1, 20_000, 20_000, 20_000),
            ("0001", 2, FIRST_TIME): (2, 55_000, 50_000, 60_000),
        }
        assert bench.station.summaries.latest["0001"][1].doubt == "impossible"


@pytest.mark.parametrize(
    ("times", "readings", "step", "end", "gaps"),
    [
        pytest.param([0, 60, 180, 240, 300, 480, 540], 1, 0, 600, [360], id="two lost reports, but not one"),
        pytest.param([0, 60], 1, 0, 600, [120], id="silent until the end"),
        pytest.param([0, 600, 1200, 1800, 2400], 1, 0, 2500, [], id="it reported less often then"),
        pytest.param(
            [n * HOUR for n in (0, 1, 2, 4, 5)], 60, HOUR, 6.9 * HOUR, [3 * HOUR], id="an empty hour"
        ),
        pytest.param([n * HOUR for n in (0, 1, 2, 4, 5)], 1, HOUR, 6 * HOUR, [], id="one report an hour"),
    ],
)
def test_what_counts_as_a_gap(times, readings, step, end, gaps):
    found = curves.with_gaps([Point(time, readings, 1, 1, 1) for time in times], step, 60, end)
    assert [each for each in found if not isinstance(each, Point)] == gaps


def test_a_day_runs_from_local_midnight_when_the_clocks_go_back():
    # 24 October 2026 began at 23:00 UTC in London.
    first = 1_792_796_400 // HOUR
    hours = [Hour(first + n, 0, 1, 1, 1000, 1000, 1000) for n in range(73)]
    assert [day.readings for day in curves.by_day(hours, ZoneInfo("Europe/London"))[1]] == [24, 25, 24]

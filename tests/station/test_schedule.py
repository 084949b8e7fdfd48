from datetime import UTC, datetime, timedelta
from time import tzset

import pytest
from pydantic import ValidationError

from basestation.daemon.cron import Schedule
from tests.support.hosting import HostedRig

# A Sunday.
NOW = datetime(2026, 3, 1, 12, 0).astimezone()


def runs(schedule, count, last_run=NOW):
    trigger, times = schedule.trigger(last_run, NOW), [None]
    for _ in range(count):
        times.append(trigger.get_next_fire_time(times[-1], times[-1] or NOW))
    return [time.astimezone() for time in times[1:]]


@pytest.fixture
def set_zone():
    with pytest.MonkeyPatch.context() as patch:
        yield lambda zone: (patch.setenv("TZ", zone), tzset())
    tzset()


@pytest.mark.parametrize(
    ("days", "dates"),
    [
        ("* * 0", [8, 15, 22]),
        ("* * 7", [8, 15, 22]),
        ("* * SUN", [8, 15, 22]),
        ("* * 1", [2, 9, 16]),
        ("* * 5-7", [6, 7, 8]),
        ("* * fri-sun", [6, 7, 8]),
        ("* * sun-sun", [8, 15, 22]),
        ("* * 0-2", [2, 3, 8]),
        ("* * */3", [4, 7, 8]),
        ("* * mon,thu", [2, 5, 9]),
        ("4 * 1", [2, 4, 9]),
        ("*/10 * *", [11, 21, 31]),
        ("last * *", [31, 30, 31]),
        ("* * 3/2", [4, 6, 11]),
    ],
)
def test_days_mean_what_they_do_in_a_crontab(days, dates):
    assert [(run.day, run.hour) for run in runs(Schedule(cron=f"0 3 {days}"), 3)] == [
        (date, 3) for date in dates
    ]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"cron": "daily"}, "five fields"),
        ({"cron": "61 * * * *"}, "not a minute"),
        ({"cron": "0 3 * * 8"}, "not a weekday"),
        ({"cron": "0 3 * * 5-2"}, "not a weekday"),
        ({"cron": "0 3 31 2 *"}, "never comes round"),
        ({"cron": "0 3 * * *", "interval_seconds": 60}, "not both"),
    ],
)
def test_a_bad_schedule_says_why(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        Schedule(**fields)


def test_an_interval_carries_on_from_the_last_run_before_a_restart():
    hour = timedelta(hours=1)
    assert runs(Schedule(interval_seconds=3 * 3600), 2, last_run=NOW - 2 * hour) == [
        NOW + hour,
        NOW + 4 * hour,
    ]


def test_runs_that_a_jump_of_the_date_has_missed_are_skipped():
    later = datetime(2060, 1, 1, tzinfo=UTC)
    following = Schedule(interval_seconds=60).trigger(NOW, NOW).get_next_fire_time(NOW, later)
    assert later < following <= later + timedelta(seconds=60)


@pytest.mark.parametrize(
    "fields", [{"cron": "*/15 * * * *"}, {"cron": "30 1 * * *"}, {"interval_seconds": 900}]
)
def test_runs_move_on_through_the_hour_that_repeats_when_summer_time_ends(set_zone, fields):
    set_zone("Europe/London")
    time = datetime(2027, 10, 30, 23, 50, tzinfo=UTC)
    trigger = Schedule(**fields).trigger(time, time)
    for _ in range(20):
        previous, time = time, trigger.get_next_fire_time(time, time)
        assert time.timestamp() > previous.timestamp()


def test_a_step_over_names_of_months_and_a_nickname():
    assert [run.month for run in runs(Schedule(cron="0 0 1 jan-dec/3 *"), 4)] == [4, 7, 10, 1]
    assert runs(Schedule(cron="@weekly"), 2) == runs(Schedule(cron="0 0 * * sun"), 2)


# By Debian's cron(8): after a change of under three hours, a job at a fixed time that was skipped runs at
# once, one at a repeated time does not run again, and one with a * in its minute or hour goes by the clock.
@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "CET-1CEST,M3.5.0,M10.5.0/3", ":/usr/share/zoneinfo/Europe/Berlin"]
)
@pytest.mark.parametrize(
    ("line", "start", "expected"),
    [
        ("0 0 * * *", "03-27T12:00", ["03-28T00:00+01", "03-29T00:00+02", "03-30T00:00+02"]),
        ("30 2 * * *", "03-27T12:00", ["03-28T03:00+02", "03-29T02:30+02"]),
        ("0,30 2 * * *", "03-27T12:00", ["03-28T03:00+02", "03-29T02:00+02"]),
        ("30 * * * *", "03-28T00:00", ["03-28T01:30+01", "03-28T03:30+02"]),
        ("30 2 * * *", "10-30T12:00", ["10-31T02:30+02", "11-01T02:30+01"]),
        # As when the station restarts in the hour's second pass.
        ("30 2 * * *", "10-31T01:10", ["11-01T02:30+01"]),
        ("30 * * * *", "10-31T00:00", ["10-31T02:30+02", "10-31T02:30+01", "10-31T03:30+01"]),
    ],
)
def test_summer_time_is_as_in_debians_cron(set_zone, zone, line, start, expected):
    set_zone(zone)
    time = datetime.fromisoformat(f"2027-{start}Z")
    trigger = Schedule(cron=line).trigger(time, time)
    for wanted in expected:
        time = trigger.get_next_fire_time(time, time)
        assert time == datetime.fromisoformat(f"2027-{wanted}:00")


@pytest.mark.parametrize(("zone", "hour"), [("UTC0", 3), ("<+04>-4", 23), ("", 3), ("utc", 3)])
def test_a_station_runs_under_any_zone_that_the_system_takes(tmp_path, set_zone, zone, hour):
    set_zone(zone)
    with HostedRig(tmp_path) as rig:
        next_run = rig.host().call("PUT", "/schedule", {"cron": "0 3 * * *"})["next_run"]
    assert datetime.fromisoformat(next_run).astimezone(UTC).hour == hour

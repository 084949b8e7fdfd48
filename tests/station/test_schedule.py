from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from pydantic import ValidationError

from basestation.daemon.cron import Schedule

# A Sunday.
NOW = datetime(2026, 3, 1, 12, 0).astimezone()


def runs(schedule, count, last_run=NOW):
    trigger, times = schedule.trigger(last_run, NOW), [None]
    for _ in range(count):
        times.append(trigger.get_next_fire_time(times[-1], times[-1] or NOW))
    return times[1:]


@pytest.mark.parametrize(
    ("days", "dates"),
    [
        ("* * 0", [8, 15, 22]),
        ("* * 7", [8, 15, 22]),
        ("* * SUN", [8, 15, 22]),
        ("* * 1", [2, 9, 16]),
        ("* * 5-7", [6, 7, 8]),
        ("* * fri-sun", [6, 7, 8]),
        ("* * 0-2", [2, 3, 8]),
        ("* * */3", [4, 7, 8]),
        ("* * mon,thu", [2, 5, 9]),
        ("4 * 1", [2, 4, 9]),
        ("*/10 * *", [11, 21, 31]),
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
        ({"cron": "61 * * * *"}, "higher than the maximum"),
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
def test_runs_move_on_through_the_hour_that_repeats_when_summer_time_ends(monkeypatch, fields):
    for module in ("cron", "interval"):
        monkeypatch.setattr(f"apscheduler.triggers.{module}.get_localzone", lambda: ZoneInfo("Europe/London"))
    time = datetime(2027, 10, 30, 23, 50, tzinfo=UTC)
    trigger = Schedule(**fields).trigger(time, time)
    for _ in range(20):
        previous, time = time, trigger.get_next_fire_time(time, time)
        assert time.timestamp() > previous.timestamp()

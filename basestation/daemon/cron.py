"""When to optimise or back up: a crontab line or an interval, as an APScheduler trigger."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any, Self

from apscheduler.triggers.base import BaseTrigger
from apscheduler.triggers.interval import IntervalTrigger
from cronsim import CronSim, CronSimError
from pydantic import BaseModel, ConfigDict, Field, model_validator

from basestation.daemon.time_zone import local_zone

FIELDS = ("a minute (0 to 59)", "an hour (0 to 23)", "a day (1 to 31)", "a month", "a weekday")
NICKNAMES = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}


class Schedule(BaseModel):
    """With neither field, there is none."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True, frozen=True)

    cron: str | None = Field(
        default=None, max_length=200, description="A crontab line, in the station's time zone"
    )
    interval_seconds: float | None = Field(default=None, ge=1, le=366 * 86400)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cron is not None and self.interval_seconds is not None:
            raise ValueError("give cron or interval_seconds, not both")
        if self.cron is not None and not _Crontab(self.cron).get_next_fire_time(None, datetime.now(UTC)):
            raise ValueError(f"cron: {self.cron!r} never comes round")
        return self

    def first_after(self, time: float) -> float | None:
        """In seconds since 1970. It may be in the past."""
        if self.cron is None:
            return self.interval_seconds and time + self.interval_seconds
        first = _Crontab(self.cron).get_next_fire_time(None, datetime.fromtimestamp(time, UTC))
        return first.timestamp() if first else None

    def trigger(self, last_run: datetime, now: datetime) -> BaseTrigger | None:
        """An interval runs on from `last_run`, so that frequent restarts cannot put it off for ever."""
        if self.cron is not None:
            return _SkipMissed(_Crontab(self.cron))
        if self.interval_seconds is None:
            return None
        interval = timedelta(seconds=self.interval_seconds)
        first = max(min(last_run, now) + interval, now + timedelta(seconds=1))
        return _SkipMissed(IntervalTrigger(seconds=self.interval_seconds, start_date=first, timezone=UTC))


class _SkipMissed(BaseTrigger):  # type: ignore[misc]
    """APScheduler lists every missed run, which takes minutes after the date has jumped by years."""

    def __init__(self, trigger: BaseTrigger) -> None:
        self._trigger = trigger

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> Any:
        # In local time the addition would step back an hour when summer time ends, and never get past it.
        latest = max(time.astimezone(UTC) for time in (previous_fire_time or now, now))
        return self._trigger.get_next_fire_time(None, latest + timedelta(microseconds=1))


class _Crontab(BaseTrigger):  # type: ignore[misc]
    """As Debian's cron: a fixed time that summer time skips runs just after, and a repeated one once."""

    def __init__(self, line: str) -> None:
        self._line = _in_cronsims_words(line)
        self._zone = local_zone()

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime | None:
        # From within a repeated hour, cronsim offers that hour's first pass.
        times = (time.astimezone(UTC) for time in CronSim(self._line, now.astimezone(self._zone)))
        return next((time for time in times if time >= now), None)


def _in_cronsims_words(line: str) -> str:
    fields = NICKNAMES.get(line.strip().lower(), line).lower().split()
    if len(fields) != len(FIELDS):
        raise ValueError(f"cron: {line!r} needs five fields: minute, hour, day, month and weekday")
    minute, hour, day, month, weekday = given = fields
    # The first release took `last` and `fri-sun`, and ended `1/2` on Saturday.
    weekday = re.sub(
        r"(?<![\w-])([0-6]|sun|mon|tue|wed|thu|fri|sat)/",
        r"\1-6/",
        re.sub(r"(?<!sun)(?<!0)-sun", "-7", weekday),
    )
    fields = [minute, hour, day.replace("last", "l"), month, weekday]
    for place, meaning in enumerate(FIELDS):
        if not _is_sound(["*"] * place + [fields[place]] + ["*"] * (len(FIELDS) - place - 1)):
            raise ValueError(f"cron: {given[place]!r} is not {meaning}, or a list or range of them")
    if not _is_sound(fields):
        raise ValueError(f"cron: {line!r} never comes round")
    return " ".join(fields)


def _is_sound(fields: list[str]) -> bool:
    try:
        CronSim(" ".join(fields), datetime.now(UTC))
    except CronSimError:
        return False
    return True

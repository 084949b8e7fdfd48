"""When to optimise regardless of triggers: a crontab line or an interval, as an APScheduler trigger."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any, Self

from apscheduler.triggers.base import BaseTrigger
from apscheduler.triggers.combining import OrTrigger
from apscheduler.triggers.cron import CronTrigger
from apscheduler.triggers.interval import IntervalTrigger
from pydantic import BaseModel, ConfigDict, Field, model_validator

DAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat", "sun")
WEEKDAYS = re.compile(r"(?:\*|([0-7])(?:-([0-7]))?)(?:/([1-7]))?")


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
        if self.cron is not None:
            trigger = _cron_trigger(self.cron)
            if trigger.get_next_fire_time(None, datetime.now().astimezone()) is None:
                raise ValueError(f"cron: {self.cron!r} never comes round")
        return self

    def trigger(self, last_run: datetime, now: datetime) -> BaseTrigger | None:
        """An interval runs on from `last_run`, so that frequent restarts cannot put it off for ever."""
        if self.cron is not None:
            return _SkipMissed(_cron_trigger(self.cron))
        if self.interval_seconds is None:
            return None
        interval = timedelta(seconds=self.interval_seconds)
        first = max(min(last_run, now) + interval, now + timedelta(seconds=1))
        return _SkipMissed(IntervalTrigger(seconds=self.interval_seconds, start_date=first))


class _SkipMissed(BaseTrigger):  # type: ignore[misc]
    """APScheduler lists every missed run, which takes minutes after the date has jumped by years."""

    def __init__(self, trigger: BaseTrigger) -> None:
        self._trigger = trigger

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> Any:
        # In local time the addition would step back an hour when summer time ends, and never get past it.
        latest = max(time.astimezone(UTC) for time in (previous_fire_time or now, now))
        return self._trigger.get_next_fire_time(None, latest + timedelta(microseconds=1))


def _cron_trigger(line: str) -> BaseTrigger:
    """APScheduler 3 counts weekdays from Monday and wants both day fields to match; crontab does neither."""
    fields = line.lower().split()
    if len(fields) != 5:
        raise ValueError(f"cron: {line!r} needs five fields: minute, hour, day, month and weekday")
    minute, hour, day, month, weekday = fields
    try:
        days = {"day": day, "day_of_week": _weekday_names(weekday)}
        either = not day.startswith("*") and not weekday.startswith("*")
        choices = [{name: value} for name, value in days.items()] if either else [days]
        return OrTrigger([CronTrigger(minute=minute, hour=hour, month=month, **choice) for choice in choices])
    except ValueError as error:
        raise ValueError(f"cron: {error}") from None


def _weekday_names(field: str) -> str:
    numbered = field.replace("-sun", "-7")
    for number, name in enumerate(DAYS[:7]):
        numbered = numbered.replace(name, str(number))
    names: list[str] = []
    for part in numbered.split(","):
        match = WEEKDAYS.fullmatch(part)
        if match is None or int(match[1] or 0) > int(match[2] or 7):
            raise ValueError(f"{field!r} is not a weekday, or a list or range of them")
        first, last, step = match.groups()
        names += DAYS[
            int(first or 0) : int(last or (first if first and not step else 6)) + 1 : int(step or 1)
        ]
    return ",".join(dict.fromkeys(names))

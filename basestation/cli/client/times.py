"""Lengths of time and moments, as they are typed."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Annotated

import typer

from basestation.cli.client.words import UNIT_SECONDS
from basestation.errors import InputError

_LENGTH = re.compile(r"(\d+(?:\.\d+)?) ?([wdhms])", re.ASCII)

EveryFlag = Annotated[str | None, typer.Option(metavar="TIME", help="An interval, such as 12h or 7d.")]
CronFlag = Annotated[
    str | None,
    typer.Option(
        metavar="LINE",
        help="Set times, as a crontab line in the station's time zone. '0 3 * * sun' is 03:00 each Sunday.",
    ),
]
SCHEDULE_FLAGS = {"interval_seconds": "--every, in seconds", "cron": "--cron"}


def schedule_of(every: str | None, cron: str | None, off: bool) -> dict[str, object]:
    """As the API takes it; empty if none of the flags was given."""
    chosen = (every is not None) + (cron is not None) + off
    if chosen > 1:
        raise InputError("--every, --cron and --off: give only one of them")
    seconds = None if every is None else seconds_in(every, "--every")
    return {"cron": cron, "interval_seconds": seconds} if chosen else {}


def seconds_in(text: str, flag: str) -> float:
    match = _LENGTH.fullmatch(text.strip())
    if match is None:
        raise InputError(f"{flag}: {text!r} is not a length of time, such as 90s, 30m, 12h, 7d or 2w")
    return float(match[1]) * UNIT_SECONDS[match[2]]


def day_ahead(text: str, flag: str) -> date:
    """A day; or a length of time, counted on from today."""
    try:
        if _LENGTH.fullmatch(text.strip()):
            return date.today() + timedelta(seconds=seconds_in(text, flag))
        return date.fromisoformat(text.strip())
    except (ValueError, OverflowError):
        raise InputError(f"{flag}: {text!r} is not a day, such as 2027-03-01, or 26w from today") from None


def moment(text: str | None, flag: str) -> datetime | None:
    """A date and time, local unless it names a zone; or a length of time, counted back from now."""
    if text is None:
        return None
    try:
        if _LENGTH.fullmatch(text.strip()):
            return datetime.now(UTC) - timedelta(seconds=seconds_in(text, flag))
        return datetime.fromisoformat(text.strip()).astimezone(UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f"{flag}: {text!r} is not a time, such as 2026-03-01, '2026-03-01 14:30', or 2h for two hours ago"
        ) from None

"""Lengths of time and moments, as they are typed."""

import re
from datetime import UTC, datetime, timedelta

from basestation.cli.client.words import UNIT_SECONDS
from basestation.errors import InputError

_LENGTH = re.compile(r"(\d+(?:\.\d+)?) ?([wdhms])", re.ASCII)


def seconds_in(text: str, flag: str) -> float:
    match = _LENGTH.fullmatch(text.strip())
    if match is None:
        raise InputError(f"{flag}: {text!r} is not a length of time, such as 90s, 30m, 12h, 7d or 2w")
    return float(match[1]) * UNIT_SECONDS[match[2]]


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

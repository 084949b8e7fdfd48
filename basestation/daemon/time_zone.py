"""The station's time zone, read as other programs on the machine read it."""

import os
import re
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

from basestation.errors import InputError

# Such as UTC0 or CET-1CEST,M3.5.0,M10.5.0/3.
POSIX_RULE = re.compile(r"([A-Za-z]{3,}|<[\w+-]{3,}>)[+-]?[0-9]")


def local_zone() -> tzinfo:
    name = os.environ.get("TZ", "").removeprefix(":")
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        if name.upper() in ("UTC", "GMT"):
            return UTC
        if not name or POSIX_RULE.match(name) or (name.startswith("/") and Path(name).is_file()):
            return _SystemZone()
    # The C library would take it for UTC, and say nothing.
    raise InputError(f"the time zone {name!r} is not known; set TZ to a name such as Europe/London")


def named_zone(name: str | None) -> tzinfo:
    """With no name, the station's own."""
    try:
        return local_zone() if name is None else ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise InputError(f"zone: {name!r} is not known; give a name such as Europe/London") from None


class _SystemZone(tzinfo):
    """Asks the C library, which is what a datetime with no zone does."""

    def utcoffset(self, time: datetime | None) -> timedelta:
        assert time
        return timedelta(seconds=round(time.replace(tzinfo=UTC).timestamp() - _plain(time).timestamp()))

    def fromutc(self, time: datetime) -> datetime:
        return datetime.fromtimestamp(time.replace(tzinfo=UTC).timestamp()).replace(tzinfo=self)

    def dst(self, time: datetime | None) -> None:
        return None

    def tzname(self, time: datetime | None) -> str | None:
        return None if time is None else _plain(time).astimezone().tzname()


def _plain(time: datetime) -> datetime:
    return time.replace(tzinfo=None)

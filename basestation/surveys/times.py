"""The times in a table, as seconds."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

import numpy as np

from basestation.errors import InputError
from basestation.surveys.headings import heading, spellings
from basestation.surveys.numbers import Floats, parse
from basestation.surveys.report import Report, quoted

DAY_SECONDS = 86400
_UNITS = {
    **dict.fromkeys(("ms", "millis", "milliseconds"), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minutes"), 60),
    **dict.fromkeys(("h", "hours"), 3600),
    "days": DAY_SECONDS,
}
_TIMES = spellings(
    "time timestamp datetime ts t epoch elapsed when measuredat",
    "unix epoch start utc local",
    " ".join(["utc", *_UNITS]),
)
_DATES = ("date", "day")
_SPREADSHEET_DAYS = (30_000, 70_000)  # 1982 to 2091.
_LATEST_EPOCH_SECONDS = 1e11  # Larger ones count thousandths, or less.
_CLOCK = r"(\d\d?)[:.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))? ?([ap]m)?"
_DATE_AND_CLOCK = re.compile(
    rf"(?:(\d{{1,4}})[-/.](\d\d?)[-/.](\d{{1,4}})(?:[ _t,]+|$))?(?:{_CLOCK})?(?: ?utc)?", re.IGNORECASE
)
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MONTH_BY_NAME = re.compile(rf"(?i)^(\d\d?[ -])?({_MONTHS})[a-z]*[ -](?(1)|(\d\d?,? ))(\d{{4}}|\d\d\b)")


def time_columns(header: list[str]) -> list[int]:
    """The column of times, after the column of dates if they are apart."""
    keys = [heading(cell).key for cell in header]
    dates, times = ([index for index, key in enumerate(keys) if key in known] for known in (_DATES, _TIMES))
    return times[:1] if times and keys[times[0]] != "time" else dates[:1] + times[:1]


def as_seconds(texts: list[str], title: str, place_of: Callable[[int], str], report: Report) -> Floats:
    """`texts` are the different times of the column headed `title`, in the order in which they appear."""
    numbers = [parsed[0] for text in texts if (parsed := parse(text)) and np.isfinite(parsed[0])]
    if len(numbers) * 2 > len(texts):
        readings = [np.array([(parse(text) or (np.nan,))[0] for text in texts])]
        readings[0] = (readings[0] * _unit(np.array(numbers), title, report)).round(3)
    else:
        readings = [np.array(list(map(partial(_moment, day_first=first), texts))) for first in (True, False)]
    whole = [each for each in readings if np.isfinite(each).all()]
    if not whole:
        index = max(int(np.isfinite(each).argmin()) for each in readings)
        raise InputError(
            f"{place_of(index)}: {quoted(texts[index])} in column {quoted(title)} is not a time; "
            "write it like 2031-03-01 08:15:00, or as seconds"
        )
    # The wrong order of day and month spreads days over months.
    seconds = min(whole, key=lambda each: float(np.ptp(each)))
    if np.ptp(whole[0]) != np.ptp(whole[-1]):
        order = "day before the month" if seconds is whole[0] else "month before the day"
        report.warnings.append(f"Took dates to have the {order}; if not, write them like 2031-03-01.")
    is_clock_alone = len(readings) > 1 and seconds.max() < DAY_SECONDS
    return np.unwrap(seconds, period=DAY_SECONDS) if is_clock_alone else seconds


def _unit(numbers: Floats, title: str, report: Report) -> float:
    words = heading(title)
    if named := next((word for word in (*words.bracketed, *words.words) if word in _UNITS), None):
        return _UNITS[named]
    gaps = np.diff(np.unique(numbers))
    could_be_days = _SPREADSHEET_DAYS[0] < numbers.min() and numbers.max() < _SPREADSHEET_DAYS[1]
    if words.key == "day" or (could_be_days and ("date" in words.key or (gaps <= 1).any())):
        report.notes.append(f"Took the numbers in column {quoted(title)} as days, as a spreadsheet counts.")
        return DAY_SECONDS
    unit = 1.0
    while numbers.max() * unit > _LATEST_EPOCH_SECONDS:
        unit /= 1000
    if numbers.max() < _SPREADSHEET_DAYS[1]:
        report.notes.append(
            f"Took the numbers in column {quoted(title)} as seconds; a heading such as 'time (min)' "
            "gives another unit."
        )
    return unit


def _moment(text: str, day_first: bool) -> float:
    """NaN for what is not a time. One with no zone is taken as UTC, as only differences matter."""
    with suppress(ValueError, OverflowError):
        found = _DATE_AND_CLOCK.fullmatch(_MONTH_BY_NAME.sub(_in_figures, text))
        if not (text and found):
            moment = datetime.fromisoformat(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        first, second, last, hour, minute, seconds, half = found.groups(default="0")
        day, month, year = (first, second, last) if day_first else (second, first, last)
        if len(first) == 4:
            year, month, day = first, second, last
        date = (int(year) + 2000 * (len(year) == 2), int(month), int(day)) if found[1] else (1970, 1, 1)
        hours = int(hour) % 12 + 12 * (half.lower() == "pm") if found[7] else int(hour)
        return datetime(*date, hours, int(minute), tzinfo=UTC).timestamp() + float(seconds.replace(",", "."))
    return np.nan


def _in_figures(date: re.Match[str]) -> str:
    """`14 Mar 2031`, `14-Mar-31` and `March 14, 2031`."""
    month = _MONTHS.split("|").index(date[2].lower()) + 1
    return f"{'20' * (len(date[4]) == 2)}{date[4]}-{month}-{(date[1] or date[3] or '').strip(' ,-')}"

"""Turns readings, or their hourly sums, into the points of a chart, and finds the gaps between them."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import datetime, tzinfo
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from basestation.station.archive.readings import doubted
from basestation.station.archive.summaries import HOUR_SECONDS
from basestation.store.queries import Hour
from basestation.store.records import ReadingRecord
from firmware_protocol.packets import MILLI

# One lost report is no gap, but two in a row are.
GAP_REPORTS = 2.5
# A day may have 25 hours.
GAP_STEPS = 1.5
# Fewer points do not show how often the sensor reported at the time.
ENOUGH_POINTS = 5


class Point(NamedTuple):
    """A reading, or all those of the hour or day that starts at `time`."""

    time: float
    readings: int
    mean: float
    least: float
    most: float


Curves = dict[int, list[Point]]


def by_report(readings: Iterable[ReadingRecord]) -> Curves:
    curves = defaultdict(list)
    for reading in readings:
        doubts = doubted(reading)
        for channel, milli in dict(reading.channels).items():
            if channel not in doubts:
                curves[channel].append(Point(reading.time, 1, milli / MILLI, milli / MILLI, milli / MILLI))
    return curves


def by_hour(hours: Iterable[Hour]) -> Curves:
    return _joined(hours, lambda hour: hour * HOUR_SECONDS)


def by_day(hours: Iterable[Hour], zone: tzinfo) -> Curves:
    return _joined(hours, lambda hour: midnight(hour * HOUR_SECONDS, zone))


def midnight(time: float, zone: tzinfo) -> float:
    day = datetime.fromtimestamp(time, zone)
    return day.replace(hour=0, minute=0, second=0, microsecond=0, fold=0).timestamp()


def with_gaps(
    points: list[Point], step_seconds: float, report_seconds: float, end: float
) -> list[Point | float]:
    """A bare time stands where the first missing point would be. `report_seconds` is the period of today."""
    if len(points) >= ENOUGH_POINTS:
        spacing = median_low(later.time - earlier.time for earlier, later in pairwise(points))
        report_seconds = spacing / median_low(point.readings for point in points) or report_seconds
    usual = max(step_seconds, report_seconds)
    longest = max(GAP_STEPS * step_seconds, GAP_REPORTS * report_seconds)
    found: list[Point | float] = [*points[:1]]
    for earlier, later in pairwise(points):
        if later.time - earlier.time > longest:
            found.append(round(earlier.time + usual, 3))
        found.append(later)
    if points and end - points[-1].time > longest + step_seconds / 2:
        found.append(round(points[-1].time + usual, 3))
    return found


def _joined(hours: Iterable[Hour], start_of: Callable[[int], float]) -> Curves:
    sums: dict[tuple[int, float], tuple[int, int, int, int]] = {}
    for hour, _, channel, readings, total, least, most in hours:
        key = channel, start_of(hour)
        if had := sums.get(key):
            sums[key] = had[0] + readings, had[1] + total, min(had[2], least), max(had[3], most)
        else:
            sums[key] = readings, total, least, most
    curves = defaultdict(list)
    for (channel, time), (readings, total, least, most) in sorted(sums.items()):
        curves[channel].append(
            Point(time, readings, round(total / readings) / MILLI, least / MILLI, most / MILLI)
        )
    return curves

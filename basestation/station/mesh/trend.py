"""How much faster a battery drains than the station counts, from a gauge that may be noisy or coarse.

Every stretch of the gauge's history gives a slope and a margin. The margin grows with the noise, and with how
badly a straight line fits, so neither a step nor a daily swing is taken for a drain. The estimate stays where
it was unless a stretch rules that out, which keeps the forecast still. The most recent has the last word.

Noise hides the corner of a small step. So it may pass for a drain at first, and that is taken back once a
step plainly fits the history better than a ramp.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from basestation.store.documents import GaugeMean

DAY_HOURS = 24
# Stretches are judged every hour on every node, so chance must be very small.
STANDARD_ERRORS = 5
# The slope fitted to a step is 6 times its misfit over the span, and to 20 hours of a daily swing 8 times.
MISFITS = 10
# Noise alone often scatters a few means by this many times its variance.
EXCUSED = 1.5
DAILY_STRETCHES = (60, 24, 12, 6)
# The shortest that a daily swing cannot fill.
SHORTEST_HOURS = 20
HOURS_KEPT = 48
# These count only if the gauge fell further than temperature could take it.
BRIEF_STRETCHES = (12, 6, 3, 2)
# A step that fits this much better than a ramp, in chi-squared, is no drain. Any less would delay real ones.
PLAIN_STEP = 9.0


class Slope(NamedTuple):
    """In mAh an hour."""

    rate: float
    margin: float

    @property
    def least(self) -> float:
        """rate * (1 - (margin / rate)^2): nothing within the margin, and nearly all of it far beyond."""
        return self.rate - self.margin**2 / self.rate if self.rate > self.margin else 0.0


def fit(
    means: Sequence[GaugeMean], noise_mah: float, misfits: float = MISFITS, excused: float = EXCUSED
) -> Slope:
    """Least squares. `noise_mah` is the standard deviation of one sample.

    Scatter up to `excused` times the noise's variance is no misfit.
    """
    count = len(means)
    hours, values, samples = zip(*means, strict=True)
    mid_hour, mid_mah = sum(hours) / count, sum(values) / count
    hours, values = tuple(hour - mid_hour for hour in hours), tuple(mah - mid_mah for mah in values)
    spread = math.hypot(*hours) ** 2
    if not spread:
        return Slope(0.0, math.inf)
    rate = sum(map(float.__mul__, hours, values)) / spread
    scatter = (math.hypot(*values) ** 2 - rate**2 * spread) / max(1, count - 2)
    variance = noise_mah**2 * count / sum(samples)
    misfit = math.sqrt(max(0.0, scatter - excused * variance))
    return Slope(
        rate, STANDARD_ERRORS * math.sqrt(variance / spread) + misfits * misfit / (hours[-1] - hours[0])
    )


def plunge(means: Sequence[GaugeMean], noise_mah: float, far_mah: float) -> float:
    """The drain that a brief stretch proves, or 0."""
    if len(means) < 3 or means[-1].mah - means[0].mah <= far_mah:
        return 0.0
    slope = fit(means, noise_mah)
    return slope.least if (slope.rate - slope.margin) * (means[-1].hour - means[0].hour) > far_mah else 0.0


def revise(
    extra: float, hourly: Sequence[GaugeMean], daily: Sequence[GaugeMean], noise_mah: float, step_mah: float
) -> float:
    """`step_mah` is the gauge's resolution, as far as it has shown."""
    if extra and not step_mah and len(hourly) == HOURS_KEPT and _step_lead([], hourly) > PLAIN_STEP:
        extra = 0.0
    for slope, days, is_ceiling in _slopes(hourly, daily, noise_mah, step_mah):
        # A drain that takes days to show can wait until a ramp fits best.
        most_lead = 0.0 if days else PLAIN_STEP
        if slope.least > extra and _step_lead(daily[len(daily) - days :], hourly) < most_lead:
            extra = slope.least
        if is_ceiling:
            extra = min(extra, max(0.0, slope.rate + slope.margin))
    return extra


def _step_lead(daily: Sequence[GaugeMean], hourly: Sequence[GaugeMean]) -> float:
    """How much better one step fits than a ramp, in chi-squared.

    Each shape is fitted by least squares at its best onset, beside a level and a daily swing.
    """
    days = [mean for mean in daily if mean.hour + DAY_HOURS / 2 <= hourly[0].hour + 1]
    hours, values, samples = np.array([*days, *hourly]).T
    is_hour = np.arange(len(hours)) >= len(days)
    weights, angles = np.sqrt(samples), hours * math.tau / DAY_HOURS
    usual = np.array([np.ones_like(hours), is_hour * np.sin(angles), is_hour * np.cos(angles)]) * weights
    basis = np.linalg.qr(usual.T).Q

    def unusual(rows: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(rows * weights - rows * weights @ basis @ basis.T)

    def misfit(shapes: NDArray[np.float64]) -> float:
        explained = np.maximum(shapes @ rest, 0) ** 2 / (shapes**2).sum(axis=1)
        return float(rest @ rest - explained.max())

    rest = unusual(values)
    since = hours - np.interp(np.arange(0, len(hours) - 1, 0.5), np.arange(len(hours)), hours)[:, None]
    ramp = misfit(unusual(np.maximum(since, 0)))
    # A mean in which the step falls shows only a part of it.
    step = misfit(unusual(np.clip(since / np.where(is_hour, 1, DAY_HOURS) + 0.5, 0, 1)))
    return (ramp - step) * len(hours) / max(min(ramp, step), 1e-12)


def _slopes(
    hourly: Sequence[GaugeMean], daily: Sequence[GaugeMean], noise_mah: float, step_mah: float
) -> Iterator[tuple[Slope, int, bool]]:
    """Longest first, each with its number of daily means, and whether it can show that the drain is lower."""
    for days in sorted({min(days, len(daily)) for days in DAILY_STRETCHES}, reverse=True):
        if days >= DAILY_STRETCHES[-1]:
            rate, margin = fit(daily[-days:], noise_mah)
            yield Slope(rate, margin + step_mah / (days * DAY_HOURS)), days, True
    if len(hourly) >= HOURS_KEPT:
        yield fit(hourly, noise_mah), 0, False
        # Level until some hours ago and then falling: the level part lets less of a fall show through noise.
        # It also thins out the misfit, which is made up for.
        onset = hourly[-SHORTEST_HOURS].hour
        bent = [GaugeMean(max(mean.hour, onset), mean.mah, mean.samples) for mean in hourly]
        yield fit(bent, noise_mah, 2 * MISFITS), 0, False
    # Against the same hour of the day before, a daily swing cancels.
    by_hour = {int(mean.hour): mean for mean in hourly}
    changes = [
        GaugeMean(mean.hour, mean.mah - before.mah, min(mean.samples, before.samples))
        for mean in hourly[-SHORTEST_HOURS:]
        if (before := by_hour.get(int(mean.hour) - DAY_HOURS))
    ]
    if len(changes) >= DAY_HOURS / 2:
        yield _day_on_day(changes, math.sqrt(2) * noise_mah, step_mah), 0, True
    if len(changes) == SHORTEST_HOURS:
        yield fit(changes, math.sqrt(2) * noise_mah), 0, False
        yield _from_nothing(changes, math.sqrt(2) * noise_mah), 0, False
    if len(hourly) >= SHORTEST_HOURS:
        # Noise could hide the bend of a swing here, so none is excused.
        yield fit(hourly[-SHORTEST_HOURS:], noise_mah, excused=0), 0, False


def _day_on_day(changes: Sequence[GaugeMean], noise_mah: float, step_mah: float) -> Slope:
    mean = sum(change.mah for change in changes) / len(changes)
    scatter = sum((change.mah - mean) ** 2 for change in changes) / len(changes)
    variance = noise_mah**2 / sum(change.samples for change in changes)
    misfit = math.sqrt(max(0.0, scatter - EXCUSED * variance * len(changes)))
    margin = STANDARD_ERRORS * (math.sqrt(variance) + misfit) + step_mah
    return Slope(mean / DAY_HOURS, margin / DAY_HOURS)


def _from_nothing(changes: Sequence[GaugeMean], noise_mah: float) -> Slope:
    """Changes that grow from 0, as a new drain's do. Knowing the start halves the slope's error."""
    hours = [change.hour - changes[0].hour for change in changes]
    spread = math.hypot(*hours) ** 2
    rate = sum(hour * change.mah for hour, change in zip(hours, changes, strict=True)) / spread
    scatter = (sum(change.mah**2 for change in changes) - rate**2 * spread) / (len(changes) - 1)
    variance = noise_mah**2 * len(changes) / sum(change.samples for change in changes)
    misfit = math.sqrt(max(0.0, scatter - EXCUSED * variance))
    return Slope(rate, STANDARD_ERRORS * math.sqrt(variance / spread) + MISFITS * misfit / hours[-1])

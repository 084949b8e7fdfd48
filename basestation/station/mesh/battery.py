"""One battery's estimate, from the station's own count of charge, the node's gauge and the operator's word.

The count says what the node should have used. What the gauge shows beyond that is the *uncounted* charge,
which stays level while the model is right. Its mean over a day corrects the charge, and its slope the drain.
A gauge that falls much more slowly than the count is on a flat curve, and the count is believed instead.

Times are hours of the mesh's own time, charges are mAh used, and drains are mAh an hour.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from basestation.station.mesh import trend
from basestation.station.mesh.trend import DAY_HOURS
from basestation.store.documents import BatteryState, GaugeMean

# Parts of the capacity. Temperature is taken to move a gauge by less than FAR.
FAR = 0.2
# A line fitted to part of a swing overshoots it.
PLUNGE = 0.25
SWAP_RISE = 0.05
QUIET_NOISE = 0.002
UNKNOWN_NOISE = 0.08
FLAT_AFTER = 0.05
# The gauge's first day shows what was used before the count began, unless this much is counted sooner.
STARTING_PART = 0.02
# A gauge that never rises is followed at once, within this part of the charge left.
FOLLOWED_PART = 0.015
# A swing cannot be told from the charge until a day has been seen. So the estimate leaves the gauge's first
# hour by at most this part a day of the charge left, and the date does not follow the swing.
SETTLING_PART = 0.05
FIRST_SAMPLES = 10
# Belief moves from the gauge to the count as the gauge misses between these parts of what was counted.
LAG_FORGIVEN, LAG_DISBELIEVED = 0.1, 0.25
# What a forecast's range allows for, in the count and in the drain to come.
MODEL_ERROR = 0.05
# With no restart, a rise must last this long to be a new battery.
LASTING_SAMPLES, LASTING_HOURS = 10, 0.5
RECENT_SAMPLES = 64
EMPTY_SAMPLES = 3
# Samples between looks for a drain too fast to wait for the end of the hour.
LOOK_EVERY = 8
STEP_KEPT_AN_HOUR = 0.5 ** (1 / (60 * DAY_HOURS))

Gauge = Literal["good", "noisy", "flat", "empty", "none"]


class Estimate(NamedTuple):
    used_mah: float
    least_used_mah: float
    most_used_mah: float
    # Beyond the model's.
    extra_drain: float
    gauge: Gauge


class Battery:
    def __init__(self, state: BatteryState, capacity_mah: float) -> None:
        self.state = state
        self.capacity_mah = capacity_mah
        # Set when `state` has changed enough to be worth storing.
        self.changed = False
        self._recent: deque[GaugeMean] = deque(maxlen=RECENT_SAMPLES)
        # Samples that are far from the rest, until it is clear what they mean.
        self._odd: list[GaugeMean] = []
        # The mean of all samples so far, while they still show what was used before the count began.
        self._start: GaugeMean | None = None
        self._restarted = False
        self._last_used_mah = -math.inf

    def count(self, hours: float, drain: float) -> None:
        state = self.state
        self.changed |= int(state.hour + hours) > int(state.hour)
        state.hour, state.drain = state.hour + hours, drain
        state.counted_mah += hours * drain

    def spend(self, charge_mah: float) -> None:
        self.state.counted_mah += charge_mah

    def on_restart(self) -> None:
        self._restarted = True

    def observe(self, hour: float, used_mah: float) -> bool:
        """One reading of the gauge. True if it shows that the battery is new."""
        state, far_mah = self.state, FAR * self.capacity_mah
        counted_mah = state.counted_mah + (hour - state.hour) * state.drain
        if used_mah >= self.capacity_mah and self._seems_charged(counted_mah):
            # A failed gauge reads 0 too, and the node is still talking.
            state.empty_samples += 1
            return False
        state.empty_samples = 0
        if state.told and state.latest is None and used_mah - state.before_mah > far_mah:
            # The gauge has not noticed the new battery, so only its movement counts.
            state.offset_mah = used_mah - state.before_mah
        if used_mah < self._last_used_mah:
            state.rose_hour = hour
        self._last_used_mah = used_mah
        sample = GaugeMean(hour, used_mah - state.offset_mah - counted_mah, 1)
        gap_mah = sample.mah - self._carried(state.latest, hour) if state.latest else 0.0
        if abs(gap_mah) > far_mah or (self._restarted and -gap_mah > SWAP_RISE * self.capacity_mah):
            return self._on_odd(sample, gap_mah, used_mah)
        self._restarted = False
        if self._odd:
            self._settle_odd()
        self._take(sample)
        return False

    def replace(self, hour: float, used_mah: float, told: bool) -> None:
        """Start again. The gauge's habits are the node's, and are kept."""
        old = self.state
        self.state = BatteryState(hour, old.drain, before_mah=used_mah, told=told, noise_mah=old.noise_mah)
        self.state.start_hour, self._start = hour, None
        self._recent.clear()
        self._odd, self._restarted, self._last_used_mah, self.changed = [], False, -math.inf, True

    def estimate(self, hour: float, drain: float) -> Estimate:
        """`drain` is the model's, since the last count."""
        state = self.state
        counted_mah = state.counted_mah + max(0.0, hour - state.hour) * drain
        by_count, count_error = state.before_mah + counted_mah, MODEL_ERROR * counted_mah
        is_empty = state.empty_samples >= EMPTY_SAMPLES
        if state.latest is None:
            least, most = by_count - count_error, by_count + count_error
            return Estimate(by_count, least, most, 0.0, "empty" if is_empty else "none")
        uncounted_mah, error = self._uncounted(hour)
        shown_mah = uncounted_mah if self._wanders(hour) else self._carried(state.latest, hour)
        lag = max(0.0, state.before_mah - shown_mah - error) / counted_mah if counted_mah > 0 else 0.0
        reach_mah = FOLLOWED_PART * max(0.0, self.capacity_mah - counted_mah - uncounted_mah)
        uncounted_mah = min(max(shown_mah, uncounted_mah - reach_mah), uncounted_mah + reach_mah)
        error += abs(shown_mah - uncounted_mah)
        by_gauge = counted_mah + uncounted_mah
        lag_mah = max(0.0, by_count - by_gauge)
        disbelief = min(1.0, max(0.0, (lag - LAG_FORGIVEN) / (LAG_DISBELIEVED - LAG_FORGIVEN)))
        used_mah = by_gauge + disbelief * lag_mah
        most = used_mah + max(error, disbelief * count_error, (1 - disbelief) * lag_mah)
        gauge: Gauge = "noisy" if self._wanders(hour) else "good"
        if lag > 1 - LAG_DISBELIEVED and counted_mah > FLAT_AFTER * self.capacity_mah:
            gauge = "flat"
        least = used_mah - count_error if gauge == "flat" else by_gauge - error
        if state.unread:
            gauge, least, most = "none", least - count_error, most + count_error
        used_mah = counted_mah + self._settled(used_mah - counted_mah, hour)
        least, most = min(least, used_mah), max(most, used_mah)
        return Estimate(used_mah, least, most, state.extra_drain, "empty" if is_empty else gauge)

    def _settled(self, uncounted_mah: float, hour: float) -> float:
        state, first = self.state, self.state.first
        if first is None or state.extra_drain or state.level_hour >= 0:
            return uncounted_mah
        first_mah = max(first.mah, state.before_mah) if state.told else first.mah
        part = SETTLING_PART * (hour - first.hour) / DAY_HOURS + (0 if self._wanders(hour) else FOLLOWED_PART)
        reach_mah = part * max(0.0, self.capacity_mah - first_mah)
        return min(max(uncounted_mah, first_mah - reach_mah), first_mah + reach_mah)

    def _uncounted(self, hour: float) -> tuple[float, float]:
        """The mean over a day, which a daily swing does not move, and its error."""
        state = self.state
        assert state.latest
        since_hour = max(state.level_hour, int(state.latest.hour) - DAY_HOURS)
        means = [mean for mean in state.hourly if mean.hour > since_hour]
        if len(means) < DAY_HOURS and state.open:
            means.append(state.open)
        whole = _merged(means or [state.latest])
        return self._carried(whole, hour), 2 * state.noise_mah / math.sqrt(whole.samples) + state.step_mah

    def _wanders(self, hour: float) -> bool:
        return self.state.rose_hour is not None and hour - self.state.rose_hour < 2 * DAY_HOURS

    def _carried(self, mean: GaugeMean, hour: float) -> float:
        return mean.mah + self.state.extra_drain * (hour - mean.hour)

    def _seems_charged(self, counted_mah: float) -> bool:
        state = self.state
        uncounted_mah = state.latest.mah + state.offset_mah if state.latest else state.before_mah
        margin_mah = FAR * self.capacity_mah + trend.STANDARD_ERRORS * state.noise_mah
        return bool(state.empty_samples) or counted_mah + uncounted_mah < self.capacity_mah - margin_mah

    def _noise_mah(self) -> float:
        """Of one sample, from the changes between them. The largest is left out, as it may be a step."""
        changes = sorted(abs(b.mah - a.mah) for a, b in pairwise(self._recent))[:-1]
        if len(changes) < 2:
            return self.state.noise_mah if self.state.hourly else UNKNOWN_NOISE * self.capacity_mah
        return math.sqrt(math.pi) / 2 * sum(changes) / len(changes)

    def _on_odd(self, sample: GaugeMean, gap_mah: float, used_mah: float) -> bool:
        state = self.state
        assert state.latest
        if self._odd and (self._odd[-1].mah > state.latest.mah) != (gap_mah > 0):
            self._settle_odd()
        self._odd.append(sample)
        odd, noise_mah = _merged(self._odd), max(self._noise_mah(), state.noise_mah)
        if odd.samples < 2:
            return False
        lasts = odd.samples >= LASTING_SAMPLES and sample.hour - self._odd[0].hour >= LASTING_HOURS
        lasts |= odd.samples >= RECENT_SAMPLES * LASTING_SAMPLES
        rise_mah = self._carried(state.latest, odd.hour) - odd.mah
        doubt_mah = trend.STANDARD_ERRORS * noise_mah * math.sqrt(1 / odd.samples + 0.05)
        fell_lately = state.fell_hour is not None and sample.hour - state.fell_hour < DAY_HOURS
        if self._restarted:
            is_new = rise_mah > SWAP_RISE * self.capacity_mah + doubt_mah + self._swing_mah(odd.hour)
        else:
            is_new = lasts and rise_mah > 0 and not fell_lately
        if is_new:
            self.replace(sample.hour, max(0.0, used_mah + odd.mah - sample.mah), told=False)
            self.observe(sample.hour, used_mah)
        elif lasts or ((rise_mah < 0 or fell_lately) and abs(rise_mah) > 2 * doubt_mah):
            self._jump(fell=rise_mah < 0)
        return is_new

    def _swing_mah(self, hour: float) -> float:
        """How far temperature may have moved the gauge while the node was not heard."""
        state = self.state
        if not state.latest or hour - state.latest.hour < 1 or not self._wanders(hour):
            return 0.0
        return FAR * self.capacity_mah

    def _jump(self, fell: bool) -> None:
        """The gauge has moved for good, with the same battery. The level is taken from here on."""
        state, odd = self.state, self._odd
        self._close_hour()
        state.level_hour, state.fell_hour, state.latest = odd[0].hour, odd[0].hour if fell else None, None
        self._odd, self._restarted = [], False
        self._recent.clear()
        for sample in odd:
            self._take(sample)

    def _settle_odd(self) -> None:
        """They did not last. On a quiet gauge they were glitches, and on a noisy one part of the noise."""
        odd, self._odd = self._odd, []
        if self._noise_mah() > QUIET_NOISE * self.capacity_mah:
            for sample in odd:
                self._take(sample)

    def _take(self, sample: GaugeMean) -> None:
        state = self.state
        if state.open and int(sample.hour) > int(state.open.hour):
            self._close_hour()
        state.open = _joined(state.open, sample, state.open.samples) if state.open else sample
        self._recent.append(sample)
        if state.latest is None:
            self.changed = True
        if state.latest and self._wanders(sample.hour):
            state.latest = _joined(state.latest, sample, min(state.latest.samples, 9))
        else:
            state.latest = sample
        if not state.told and state.level_hour < 0 and self._is_starting(sample.hour):
            start = self._start
            self._start = (
                _joined(start, sample, start.samples) if start else _merged([*state.hourly, state.open])
            )
            state.before_mah = self._start.mah
        else:
            self._start = None
        if state.open.samples % LOOK_EVERY == 0:
            self._look_for_plunge()

    def _is_starting(self, hour: float) -> bool:
        state = self.state
        if hour - state.start_hour >= DAY_HOURS or state.counted_mah >= STARTING_PART * self.capacity_mah:
            return False
        return (
            not state.extra_drain
            and abs(self._recent[-1].mah - self._recent[0].mah) < FAR * self.capacity_mah
        )

    def _look_for_plunge(self) -> None:
        state, far_mah = self.state, PLUNGE * self.capacity_mah
        if state.latest is None or not self._recent:
            return
        oldest = state.hourly[-trend.BRIEF_STRETCHES[0] :] or self._recent
        if state.latest.mah - oldest[0].mah <= far_mah:
            return
        noise_mah = max(self._noise_mah(), state.noise_mah)
        stretches = ([*state.hourly[-hours:], state.latest] for hours in trend.BRIEF_STRETCHES)
        for means in (*stretches, list(self._recent)):
            if (drain := trend.plunge(means, noise_mah, far_mah)) > state.extra_drain:
                state.extra_drain, self.changed = drain, True
                state.level_hour = max(state.level_hour, means[0].hour)

    def _close_hour(self) -> None:
        state = self.state
        if state.open is None:
            return
        closed, state.open, self.changed = state.open, None, True
        if state.hourly and int(closed.hour // DAY_HOURS) > (day := int(state.hourly[-1].hour // DAY_HOURS)):
            hours = [mean for mean in state.hourly if mean.hour // DAY_HOURS == day]
            state.daily = [*state.daily, _rounded(_merged(hours))][-trend.DAILY_STRETCHES[0] :]
        state.hourly = [*state.hourly, _rounded(closed)][-trend.HOURS_KEPT :]
        if state.first is None and not state.daily and _merged(state.hourly).samples >= FIRST_SAMPLES:
            state.first = _rounded(_merged(state.hourly))
        self._learn_habits()
        before = state.extra_drain
        state.extra_drain = trend.revise(before, state.hourly, state.daily, state.noise_mah, state.step_mah)
        if state.extra_drain < before / 2 and not self._wanders(closed.hour):
            state.level_hour = max(state.level_hour, closed.hour)
        self._look_for_plunge()

    def _learn_habits(self) -> None:
        state = self.state
        if len(self._recent) < 4:
            return
        noise_mah = self._noise_mah()
        # A gauge that has turned noisy is distrusted at once, and trusted again slowly.
        state.noise_mah += (noise_mah - state.noise_mah) * (1 if noise_mah > 2 * state.noise_mah else 0.2)
        largest_mah = max(abs(b.mah - a.mah) for a, b in pairwise(self._recent))
        is_step = largest_mah > 10 * state.noise_mah
        state.step_mah = max(state.step_mah * STEP_KEPT_AN_HOUR, largest_mah if is_step else 0.0)


def _joined(mean: GaugeMean, sample: GaugeMean, weight: int) -> GaugeMean:
    share = 1 / (weight + 1)
    return GaugeMean(
        mean.hour + (sample.hour - mean.hour) * share, mean.mah + (sample.mah - mean.mah) * share, weight + 1
    )


def _merged(means: Sequence[GaugeMean]) -> GaugeMean:
    samples = sum(mean.samples for mean in means)
    return GaugeMean(
        sum(mean.hour * mean.samples for mean in means) / samples,
        sum(mean.mah * mean.samples for mean in means) / samples,
        samples,
    )


def _rounded(mean: GaugeMean) -> GaugeMean:
    """Short in JSON, and still in its own hour."""
    return GaugeMean(math.floor(mean.hour * 1000) / 1000, round(mean.mah, 5), mean.samples)

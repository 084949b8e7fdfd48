"""One battery's estimator, fed a report a minute from the simulator's gauge, with no mesh around them."""

import random
from dataclasses import dataclass, field

from basestation.simulator.ailments import CHARGE_NOT_KNOWN, Ailments
from basestation.station.mesh.battery import MODEL_ERROR, Battery
from basestation.store.documents import BatteryState

FULL_MAH = 2400.0


@dataclass
class Hour:
    """Days are those left: really, by the estimate, and at the early end of its range."""

    hour: int
    true_days: float
    days: float
    soonest_days: float
    factor: float
    gauge: str


@dataclass
class Cell:
    """`life_days` is by the model. `factor` is the real drain over the model's, and may be changed."""

    life_days: float
    ailments: Ailments = field(default_factory=Ailments)
    seed: int = 0
    left: float = 1.0
    factor: float = 1.0
    reports_an_hour: int = 60

    def __post_init__(self):
        self.rng = random.Random(self.seed)
        self.drain = FULL_MAH / self.life_days / 24
        self.battery = Battery(BatteryState(drain=self.drain), FULL_MAH)
        self.hours, self.swaps = [], 0
        self._phase_seconds = self.rng.uniform(0, 86400)

    def run(self, hours):
        """Stops early when the battery is flat. Returns the new hours."""
        first = len(self.hours)
        for hour in range(first, first + round(hours)):
            for report in range(self.reports_an_hour):
                self.left -= self.factor * self.drain / FULL_MAH / self.reports_an_hour
                if self.left <= 0:
                    return self.hours[first:]
                self._report(hour + report / self.reports_an_hour)
            self.battery.count(1, self.drain)
            self.hours.append(self._look(hour + 1))
        return self.hours[first:]

    def _report(self, hour):
        full_uah = FULL_MAH * 1000
        uah = self.ailments.gauge_uah(
            self.left * full_uah, full_uah, hour * 3600 + self._phase_seconds, self.rng
        )
        if uah != CHARGE_NOT_KNOWN:
            self.swaps += self.battery.observe(hour, FULL_MAH - uah / 1000)

    def _look(self, hour):
        estimate = self.battery.estimate(hour, self.drain)
        daily_mah = 24 * (self.drain + estimate.extra_drain)
        return Hour(
            hour,
            self.left * self.life_days / self.factor,
            max(0, FULL_MAH - estimate.used_mah) / daily_mah,
            max(0, FULL_MAH - estimate.most_used_mah) / daily_mah / (1 + MODEL_ERROR),
            daily_mah / 24 / self.drain,
            estimate.gauge,
        )


def largest_daily_move(hours):
    """Of the date, within any day, as a part of the time left."""
    return max(
        abs(later.days + (later.hour - first.hour) / 24 - first.days) / first.days
        for index, first in enumerate(hours)
        for later in hours[index + 1 : index + 25]
    )

"""What can be wrong with one sensor's gauge, power and instruments."""

import math
import random
from dataclasses import dataclass

from basestation.simulator.climate import DAY_SECONDS, HUMIDITY, TEMPERATURE
from firmware_protocol.packets import MILLI, Reading

CHARGE_NOT_KNOWN = 0xFFFFFFFF
# A lithium thionyl chloride cell holds its voltage until this part is left.
FLAT_READING, FLAT_UNTIL = 0.97, 0.02
IMPOSSIBLE = Reading(TEMPERATURE, -400 * MILLI), Reading(HUMIDITY, 655_350)


@dataclass(slots=True)
class Ailments:
    """The gauge's figures are parts of a full battery."""

    # Times its usual idle drain, and its usual rate of reports.
    drain: float = 1.0
    chatter: float = 1.0
    gauge_noise: float = 0.0
    gauge_swing: float = 0.0
    gauge_step: float = 0.0
    gauge_stuck: float | None = None
    gauge_flat: bool = False
    no_gauge: bool = False
    no_readings: bool = False
    impossible_values: bool = False

    def gauge_uah(self, charge_uah: float, capacity_uah: float, seconds: float, rng: random.Random) -> int:
        if self.no_gauge:
            return CHARGE_NOT_KNOWN
        if self.gauge_flat and charge_uah > FLAT_UNTIL * capacity_uah:
            charge_uah = FLAT_READING * capacity_uah
        if self.gauge_stuck is not None:
            charge_uah = self.gauge_stuck * capacity_uah
        if self.gauge_swing:
            charge_uah += self.gauge_swing * capacity_uah * math.sin(math.tau * seconds / DAY_SECONDS)
        if self.gauge_noise:
            charge_uah += rng.gauss(0, self.gauge_noise * capacity_uah)
        if step_uah := self.gauge_step * capacity_uah:
            charge_uah = round(charge_uah / step_uah) * step_uah
        return min(max(0, round(charge_uah)), CHARGE_NOT_KNOWN - 1)

    def readings(self, true: tuple[Reading, ...]) -> tuple[Reading, ...]:
        return () if self.no_readings else IMPOSSIBLE if self.impossible_values else true

"""Made-up readings: each room has its own level, a daily swing and a little noise."""

import math
import random

from firmware_protocol.packets import MILLI, Reading

TEMPERATURE = 1
HUMIDITY = 2
DAY_SECONDS = 86400


class Climate:
    def __init__(self, rng: random.Random) -> None:
        self._random = rng.random
        self._celsius = rng.uniform(18, 22)
        self._percent = rng.uniform(42, 56)
        self._swing_celsius = rng.uniform(0.4, 1.6)

    def read(self, seconds: float) -> tuple[Reading, Reading]:
        warmth = self._swing_celsius * math.sin(math.tau * seconds / DAY_SECONDS) + 0.1 * self._random()
        return (
            Reading(TEMPERATURE, round((self._celsius + warmth) * MILLI)),
            Reading(HUMIDITY, round((self._percent - 3 * warmth + 0.4 * self._random()) * MILLI)),
        )

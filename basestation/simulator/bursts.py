"""Losses that come in bursts: the two-state model of Gilbert and Elliott, in continuous time."""

import math
from collections.abc import Callable


class Outages:
    """A link that is either up, and loses nothing, or down, and loses everything.

    It is down for the part p = `failure` of the time, for S = `mean_seconds` on average. A time t after it
    was seen, it is down with probability p + (d - p) exp(-t / (S (1 - p))), where d is 1 if it was down.
    """

    def __init__(self, failure: float, mean_seconds: float, random: Callable[[], float]) -> None:
        self.failure = failure
        self._memory_seconds = mean_seconds * (1 - failure)
        self._random = random
        self._seen_seconds = -math.inf
        self._down = False

    def is_down(self, seconds: float) -> bool:
        self._down = self._draw(self._down, self._memory(seconds - self._seen_seconds))
        self._seen_seconds = seconds
        return self._down

    def lost_probes(self, probes: int, lasting_seconds: float, seconds: float) -> int:
        """Of probes spread evenly over a time that has just ended. The process looks the same backwards."""
        down, lost = self.is_down(seconds), 0
        memory = self._memory(lasting_seconds / max(probes, 1))
        for _ in range(probes):
            lost += down
            down = self._draw(down, memory)
        return lost

    def _memory(self, seconds: float) -> float:
        return math.exp(-seconds / self._memory_seconds) if self._memory_seconds else 0.0

    def _draw(self, was_down: bool, memory: float) -> bool:
        return self._random() < self.failure + (was_down - self.failure) * memory

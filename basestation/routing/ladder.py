"""The floors on lifetime that a search aims at, as fractions of the lifetime bound."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from basestation.routing.routing import Routing
from basestation.routing.spread import INSIDE, borders

WIDEST_STEP = 0.1
HALVINGS = 14


class Ladder:
    """Rungs a tenth apart, then those halfway between them, and so on.

    They stay put while the front moves, so the work spent on one adds up. The whole ladder is shifted at
    random, so no floor is likelier to be a rung than any other.
    """

    def __init__(self, seed: int) -> None:
        self._shift = WIDEST_STEP * np.random.default_rng(seed).random()

    def rungs(self, halvings: int) -> list[float]:
        """Those between 0 and 1 after this many halvings."""
        return [rung for rung in self._from(0, halvings, round(2**halvings / WIDEST_STEP)) if rung > 0]

    def within(self, low: float, high: float) -> float:
        """The coarsest rung in this range, or its middle if it is too narrow to hold one."""
        for halvings in range(HALVINGS):
            if (rung := self._from(low, halvings, 1)[0]) < high:
                return rung
        return (low + high) / 2

    def drain_limits(
        self, members: Sequence[Routing], scale: float, count: int, fragility_weight: float = 1.0
    ) -> list[float]:
        """A rung in each of `count` even stretches of a front, as a limit on drain, in order."""
        edges = borders(members, scale, count, fragility_weight)
        return [scale / self.within(low, high) * INSIDE for high, low in pairwise(edges)]

    def _from(self, low: float, halvings: int, count: int) -> list[float]:
        step = WIDEST_STEP / 2**halvings
        first = math.ceil((low - self._shift) / step)
        return [self._shift + (first + number) * step for number in range(count)]

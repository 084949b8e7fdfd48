"""Where a large network's front most needs more points. It gets too few turns to leave that to chance."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from basestation.routing.routing import Routing

# Some holes are true cliffs or plateaus, which nothing will fill.
MOST_TRIES = 5
# A member is no foothold if it adds a step of fragility, and under this part of the life left to gain.
LEAST_CLIMB = 0.2
SUMMIT = 0.9999


class Steps(NamedTuple):
    """How far apart neighbours may be: a part of the lifetime bound, and a factor in fragility."""

    life: float
    fragility: float
    up_to: float = SUMMIT
    """Holes are left alone from this floor up."""


class Hole(NamedTuple):
    lower: Routing
    upper: Routing
    floors: list[float]
    """Rising, and evenly over the widest part of the hole that has not been aimed at."""
    tries: int


def widest_hole(members: Sequence[Routing], scale: float, tried: Sequence[float], most: Steps) -> Hole | None:
    """`tried` has the floors aimed at so far, including those whose results are still to come."""
    holes = []
    for lower, upper in pairwise(_footholds(members, scale, most)):
        low, high = scale / lower.drain, scale / upper.drain
        if (low + min(high, 1)) / 2 > most.up_to or not 0 < lower.fragility < upper.fragility:
            continue
        life_steps = (high - low) / most.life
        # A rise is mostly at a hole's upper end, so it takes halving to find, not even floors.
        steps = max(life_steps, min(math.log(upper.fragility / lower.fragility, most.fragility), 2))
        margin = (high - low) / 50
        inside = sorted(floor for floor in tried if low + margin < floor < high - margin)
        tries = len(inside) // max(math.ceil(steps) - 1, 1)
        if steps > 1 and tries < MOST_TRIES:
            start, end = max(pairwise([low, *inside, high]), key=lambda ends: ends[1] - ends[0])
            parts = max(2, math.ceil(life_steps * (end - start) / (high - low)))
            floors = np.linspace(start, end, parts + 1)[1:-1].tolist()
            holes.append((steps / (1 + len(inside)), Hole(lower, upper, floors, tries)))
    return max(holes, key=lambda each: each[0])[1] if holes else None


def _footholds(members: Sequence[Routing], scale: float, most: Steps) -> list[Routing]:
    """Shortest life first. Halving the way to a member that is merely poor would never get past it."""
    kept = [members[-1]]
    for member in reversed(members[:-1]):
        if not member.drain:
            break
        low = scale / kept[-1].drain
        climbs = scale / member.drain - low > min(LEAST_CLIMB * (1 - low), most.life)
        if climbs or member is members[0] or member.fragility < kept[-1].fragility * most.fragility:
            kept.append(member)
    return kept

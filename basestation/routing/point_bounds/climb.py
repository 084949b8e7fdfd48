"""L-BFGS for variables that may not be negative. Importing SciPy's takes longer than most of our runs."""

from collections import deque
from collections.abc import Callable

import numpy as np

from basestation.routing.graph import Floats

MEMORY = 8
MOST_RETREATS, RETREAT = 12, 0.3
# A step must gain this part of what the slope promised.
ENOUGH = 1e-4


def climb(height_and_slope: Callable[[Floats], tuple[float, Floats]], start: Floats, steps: int) -> Floats:
    """A place no lower than `start`. The function should be scaled to a curvature of about 1."""
    place, (height, slope) = start, height_and_slope(start)
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=MEMORY)
    for _ in range(steps):
        free = (place > 0) | (slope > 0)
        direction = _direction(slope * free, history) * free
        for _ in range(MOST_RETREATS):
            trial = np.maximum(place + direction, 0)
            new_height, new_slope = height_and_slope(trial)
            if new_height > height + ENOUGH * max(float(slope @ (trial - place)), 0):
                break
            direction *= RETREAT
        else:
            break
        step, turn = trial - place, (slope - new_slope) * free
        if (curvature := float(step @ turn)) > 1e-14:
            history.append((step, turn, curvature))
        place, height, slope = trial, new_height, new_slope
    return place


def _direction(slope: Floats, history: deque[tuple[Floats, Floats, float]]) -> Floats:
    """The slope times the inverse curvature that the last steps imply, by Nocedal's two loops."""
    parts = []
    for step, turn, curvature in reversed(history):
        parts.append(step.dot(slope) / curvature)
        slope = slope - parts[-1] * turn
    if history:
        _, turn, curvature = history[-1]
        slope = slope * (curvature / turn.dot(turn))
    for step, turn, curvature in history:
        slope = slope + (parts.pop() - turn.dot(slope) / curvature) * step
    return slope

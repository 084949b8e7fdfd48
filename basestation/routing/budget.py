"""When a search ends, and what it reports meanwhile."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import moocore
import numpy as np

from basestation.routing.archive import Archive
from basestation.routing.graph import Floats
from basestation.routing.progress import Progress
from basestation.routing.routing import years

REPORT_SECONDS = 0.1
# The caller's should_stop may cost a system call, and the search asks thousands of times a second.
POLL_SECONDS = 0.01
# A smaller relative gain in hypervolume counts as none.
LEAST_GAIN = 1e-4
# How long finishing the front may go on after the time is up, or the caller has asked to stop.
GRACE_SECONDS = 1.0
# At most this part of the time is kept back for finishing, but both ends and a knee are always finished.
FINISHING_PART, FEWEST_POINTS = 0.45, 3


@dataclass(frozen=True)
class Limits:
    seconds: float | None = None
    evaluations: int | None = None
    stall: int | None = None


class Budget:
    def __init__(
        self,
        limits: Limits,
        on_progress: Callable[[Progress], None] | None = None,
        should_stop: Callable[[], bool] | None = None,
    ) -> None:
        self.limits, self._on_progress, self._should_stop = limits, on_progress, should_stop
        self.evaluations = 0
        self._seconds_a_point, self._most_points = 0.0, 0
        self._began = time.monotonic()
        self._polled_at = self._reported_at = -math.inf
        self._cancelled_at = math.inf
        self._fraction = self._hypervolume = 0.0
        self._gained_at = 0
        self._archive: Archive[Any] = Archive()
        self._scales: Floats = np.ones(3)

    def watch(self, archive: Archive[Any], drain_scale: float, fragility_scale: float) -> None:
        self._archive, self._scales = archive, np.array([drain_scale, fragility_scale, drain_scale])

    def reserve(self, seconds_a_point: float, most_points: int) -> int:
        """Keep back the time that it will take to write out the front. Returns the points that it allows."""
        most_seconds = FINISHING_PART * (self.limits.seconds or math.inf)
        affordable = max(max(most_seconds, GRACE_SECONDS) / max(seconds_a_point, 1e-9), FEWEST_POINTS)
        self._most_points = int(min(most_points, affordable))
        self._seconds_a_point = min(seconds_a_point, most_seconds / self._most_points)
        return self._most_points

    def seconds_left(self) -> float:
        """For the search, if it finds all the points that are allowed for."""
        return (self.limits.seconds or math.inf) - self.seconds - self._seconds_a_point * self._most_points

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def out_of_time(self, part: float = 1.0) -> bool:
        """Whether the caller has asked to stop, or this part of the time is spent. It also reports."""
        seconds = self.seconds
        if seconds > self._polled_at + POLL_SECONDS:
            self._polled_at = seconds
            if seconds < self._cancelled_at and self._should_stop and self._should_stop():
                self._cancelled_at = seconds
            if seconds > self._reported_at + REPORT_SECONDS:
                self.report()
        reserved = self._seconds_a_point * min(len(self._archive.members) + 2, self._most_points)
        return seconds >= self._cancelled_at or seconds + reserved >= part * (self.limits.seconds or math.inf)

    def for_part(self, part: float) -> Callable[[], bool]:
        """`out_of_time` for a step that starts now, and may take this part of the time."""
        return partial(self.out_of_time, min(self.seconds / (self.limits.seconds or math.inf) + part, 1))

    def overdue(self) -> bool:
        ended_at = (
            min(self._cancelled_at, self.limits.seconds or math.inf) if self.out_of_time() else math.inf
        )
        # Some points are always under way.
        return self.seconds + FEWEST_POINTS * self._seconds_a_point >= ended_at + GRACE_SECONDS

    def spend(self, evaluations: int, improved: bool) -> None:
        self.evaluations += evaluations
        if improved and self.limits.stall:
            # Inverses make both objectives gains from a reference point of zero, whatever their units.
            gains = 1 / (self._archive.objectives / self._scales + 0.01)
            hypervolume = moocore.hypervolume(gains, ref=np.zeros(3), maximise=True)
            if hypervolume > self._hypervolume * (1 + LEAST_GAIN):
                self._hypervolume, self._gained_at = hypervolume, self.evaluations

    @property
    def stalled(self) -> bool:
        return self.evaluations - self._gained_at >= (self.limits.stall or math.inf)

    def report(self, finished: bool = False) -> None:
        self._reported_at = seconds = self.seconds
        if self._on_progress is None:
            return
        spent = (
            seconds / (self.limits.seconds or math.inf),
            self.evaluations / (self.limits.evaluations or math.inf),
            (self.evaluations - self._gained_at) / (self.limits.stall or math.inf),
        )
        self._fraction = 1.0 if finished else min(max(self._fraction, *spent), 1.0)
        members = self._archive.members
        self._on_progress(
            Progress(
                fraction=self._fraction,
                evaluations=self.evaluations,
                seconds=seconds,
                points=len(members),
                lifetime_years=years(members[0].drain) if members else None,
                fragility=min((member.fragility for member in members), default=None),
            )
        )

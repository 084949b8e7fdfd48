"""Things that are yet to happen, in order."""

import heapq
import itertools
import math
from collections.abc import Callable


class Timeline:
    def __init__(self) -> None:
        self.seconds = 0.0
        self._waiting: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()

    @property
    def next_seconds(self) -> float:
        return self._waiting[0][0] if self._waiting else math.inf

    def after(self, seconds: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._waiting, (self.seconds + seconds, next(self._order), action))

    def run_until(self, seconds: float) -> None:
        waiting = self._waiting
        while waiting and waiting[0][0] <= seconds:
            self.seconds, _, action = heapq.heappop(waiting)
            action()
        self.seconds = max(self.seconds, seconds)

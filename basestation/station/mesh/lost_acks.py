"""Learns how many of the failures that nodes count are really lost messages.

A sender counts a failure when no acknowledgement comes, though its message may have arrived. Where it cannot
detour, each real loss leaves a gap in some node's sequence numbers, so gaps over failures is the part lost.

It is given only the failures that `Arrivals` has let stand. That can clear a link only where lost
acknowledgements outnumber the messages lost further on, so this pools the whole mesh to find the rest.
"""

# What was believed before counts as this many failures.
BELIEF_FAILURES = 40
# Counters and gaps reach the station at different times, so a part above this may well be the whole.
NEARLY_ALL = 0.8
# Older evidence is given up for newer at this many failures.
MOST_FAILURES = 1000
# After an upset, the time for every link's counters to have come in.
SETTLING_CYCLES = 10


class LostAcks:
    def __init__(self) -> None:
        self._belief = 1.0
        self._failures = self._gaps = self._new_failures = self._missing = 0
        self._steady_from_cycle: int | None = None

    @property
    def part_lost(self) -> float:
        return self._part if self._part < NEARLY_ALL else 1.0

    def on_failures(self, count: int) -> None:
        """Of a sender that does not detour."""
        self._new_failures += count

    def on_cycle(self, cycle: int, missing: int, is_upset: bool) -> None:
        """`missing` is all the gaps so far. In an upset, downlinks fail too, or gaps show only later."""
        if is_upset or self._steady_from_cycle is None:
            self._steady_from_cycle = cycle + SETTLING_CYCLES
        if is_upset or self._failures >= MOST_FAILURES:
            self._belief, self._failures, self._gaps = self._part, 0, 0
        if cycle >= self._steady_from_cycle:
            self._failures += self._new_failures
            self._gaps += missing - self._missing
        self._new_failures, self._missing = 0, missing

    @property
    def _part(self) -> float:
        part = (max(0, self._gaps) + BELIEF_FAILURES * self._belief) / (self._failures + BELIEF_FAILURES)
        return min(1.0, part)

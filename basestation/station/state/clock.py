"""The station's three times: monotonic seconds, the mesh's cycles, and the date, which is only shown.

A simulated mesh may run thousands of times faster than the serial link, so a wait for the mesh is never
shorter than a round trip to the gateway takes.
"""

from typing import NamedTuple

from firmware_protocol.codec import distance

LEAST_WAIT_SECONDS = 0.3


class Moment(NamedTuple):
    seconds: float
    cycle: int


class Clock:
    def __init__(self, cycle: int, gateway_cycle: int, seconds: float, time: float) -> None:
        self.seconds = seconds
        self.time = time
        self.cycle = cycle
        self.gateway_cycle = gateway_cycle
        self.cycle_seconds = 60.0
        self.speed = 1.0
        # What a restarted gateway queued before its hello is still newer than all that came before.
        self._earliest_cycle = 0
        self._timed_from = self.now

    @property
    def now(self) -> Moment:
        return Moment(self.seconds, self.cycle)

    def connect(self, gateway_cycle: int, cycle_seconds: float, same_boot: bool) -> None:
        """A gateway that has restarted counts afresh; our count goes on from where it was."""
        self.cycle_seconds = cycle_seconds
        if same_boot:
            self.cycle += max(0, distance(gateway_cycle, self.gateway_cycle, 32))
        else:
            self._earliest_cycle = self.cycle
        self.gateway_cycle = gateway_cycle
        self._timed_from = self.now

    def observe(self, gateway_cycle: int) -> int:
        """Our own number for one of the gateway's cycles, which may lie in the past."""
        cycle = self.cycle + distance(gateway_cycle, self.gateway_cycle, 32)
        if cycle > self.cycle:
            self.cycle, self.gateway_cycle = cycle, gateway_cycle
            if self.has_passed(self._timed_from, cycles=3, seconds=0.5):
                # One cycle fewer, since the first may have been nearly over.
                mesh_seconds = (cycle - self._timed_from.cycle - 1) * self.cycle_seconds
                self.speed = max(1.0, mesh_seconds / (self.seconds - self._timed_from.seconds))
                self._timed_from = self.now
        return max(cycle, self._earliest_cycle)

    def has_passed(self, since: Moment, cycles: int, seconds: float = LEAST_WAIT_SECONDS) -> bool:
        return self.cycle - since.cycle >= cycles and self.seconds - since.seconds >= seconds

    def has_waited(self, since: Moment, mesh_seconds: float) -> bool:
        return self.seconds - since.seconds >= max(LEAST_WAIT_SECONDS, mesh_seconds / self.speed)

    def cycles_in(self, seconds: float) -> float:
        return seconds * self.speed / self.cycle_seconds

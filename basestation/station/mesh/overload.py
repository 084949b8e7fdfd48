"""Whether the gateway keeps dropping packets, and what part of them."""

from basestation.station.state.clock import Clock, Moment

# Drops this close together are one spell.
SPELL_CYCLES, SPELL_SECONDS = 20, 3.0
# One burst, as after the station has been away, is not an overload.
HEARTBEATS_FOR_OVERLOAD = 3
KEPT_A_CYCLE = 0.95


class Overload:
    def __init__(self, clock: Clock) -> None:
        self.arrived = 0
        self._clock = clock
        self._last: Moment | None = None
        self._heartbeats = 0
        self._dropped = self._offered = 0.0
        self._cycle = clock.cycle

    @property
    def is_found(self) -> bool:
        return self._in_spell and self._heartbeats >= HEARTBEATS_FOR_OVERLOAD

    @property
    def dropped_part(self) -> float:
        return self._dropped / self._offered if self._in_spell else 0.0

    def on_heartbeat(self, dropped: int) -> bool:
        """`dropped` is since the last. True if that begins a spell."""
        begins = bool(dropped) and not self._in_spell
        kept = 0.0 if begins else KEPT_A_CYCLE ** (self._clock.cycle - self._cycle)
        self._dropped = self._dropped * kept + dropped
        self._offered = max(1.0, self._offered * kept + dropped + self.arrived)
        self.arrived, self._cycle = 0, self._clock.cycle
        if dropped:
            self._last, self._heartbeats = self._clock.now, 1 if begins else self._heartbeats + 1
        return begins

    @property
    def _in_spell(self) -> bool:
        return self._last is not None and not self._clock.has_passed(self._last, SPELL_CYCLES, SPELL_SECONDS)

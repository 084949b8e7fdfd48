"""Rolls counts up into history, and expires the old. Both go by cycles: a wrong date deletes nothing."""

from basestation.errors import StorageError
from basestation.station.archive.summaries import Summaries
from basestation.station.mesh.knowledge import Mesh
from basestation.station.state.context import Context
from basestation.store import retention
from basestation.store.records import EventRecord, LinkHistoryRecord, NodeHistoryRecord, ReadingRecord

PERIOD_CYCLES = 60
# Storing the hourly sums writes a page for each sensor, which every hour would wear an SD card.
SUMS_PERIOD_CYCLES = 360
# Expiring hours reads all of them, so it is done only about once a day.
HOURS_PERIOD_CYCLES = 1440
DAY_SECONDS = 86400
ROOM_SECONDS = 3.0
CYCLE_CHANGED = "cycle-changed"


class Rollups:
    def __init__(self, context: Context, mesh: Mesh, summaries: Summaries) -> None:
        self._context = context
        self._mesh = mesh
        self._summaries = summaries
        self._rolled = self._swept_hours = self._made_room = context.clock.now
        self._counted = {node.id: (node.received, node.expected) for node in mesh.nodes.records.values()}
        self._cycle_seconds = context.clock.cycle_seconds if context.hello else None
        # Newest first: the cycle at which the length changed, and the length until then.
        self._earlier_lengths: list[tuple[int, float]] = [
            (event.cycle, event.details["previous_seconds"])
            for event in context.database.load(EventRecord, newest_first=True, kind=CYCLE_CHANGED)
        ]
        # At once, so that a shorter retention takes effect, and frequent restarts cannot put it off.
        self._expiring = self._retention_days()
        self._sums_due_cycle = 0
        self._nodes_to_sweep = list(summaries.latest)

    def on_cycle(self) -> None:
        context = self._context
        if not context.clock.has_passed(self._rolled, PERIOD_CYCLES):
            return
        self._roll_up(context.clock.cycle - self._rolled.cycle)
        self._rolled = context.clock.now
        self._expiring = self._retention_days()
        if context.clock.has_passed(self._swept_hours, HOURS_PERIOD_CYCLES):
            self._swept_hours, self._nodes_to_sweep = context.clock.now, list(self._summaries.latest)

    def expire_some(self) -> None:
        """One batch from each table that may still hold expired rows. Readings are summed before they go."""
        self._follow_cycle_length()
        if not self._summaries.caught_up:
            return
        clock, kept_seconds = self._context.clock, self._context.settings.readings_days * DAY_SECONDS
        if clock.cycle >= self._sums_due_cycle:
            self._summaries.store()
            self._sums_due_cycle = clock.cycle + min(
                SUMS_PERIOD_CYCLES, int(kept_seconds / clock.cycle_seconds)
            )
        self._expire_batch()

    def _expire_batch(self) -> None:
        settings = self._context.settings
        if self._nodes_to_sweep:
            days = max(settings.hourly_days, settings.readings_days)
            if before_cycle := self._cycle_before(days * DAY_SECONDS):
                retention.expire_hours(self._context.database, self._nodes_to_sweep.pop(), before_cycle)
        self._expiring = [
            (kind, days)
            for kind, days in self._expiring
            if retention.expire(self._context.database, kind, self._cycle_before(days * DAY_SECONDS))
        ]

    def make_room(self) -> None:
        """While nothing can be stored. The pages that this frees may be what ends the fault."""
        if self._context.clock.has_passed(self._made_room, 0, ROOM_SECONDS):
            self._made_room = self._context.clock.now
            self._expiring = self._retention_days()
            self._follow_cycle_length()
            try:
                self._expire_batch()
            except StorageError:
                # Deleting needs room too.
                self._context.database.recycle_log()
                self._expire_batch()

    def _follow_cycle_length(self) -> None:
        clock = self._context.clock
        previous, self._cycle_seconds = self._cycle_seconds, clock.cycle_seconds
        if previous is not None and previous != clock.cycle_seconds:
            self._earlier_lengths.insert(0, (clock.cycle, previous))
            message = f"The reporting cycle has changed from {previous:g} s to {clock.cycle_seconds:g} s."
            self._context.note(CYCLE_CHANGED, message, previous_seconds=previous)

    def _cycle_before(self, seconds: float) -> int:
        """Each cycle counts at the length that it had, or a longer one would expire data early."""
        cycle, length = self._context.clock.cycle, self._context.clock.cycle_seconds
        for changed, earlier_length in self._earlier_lengths:
            if (span := (cycle - changed) * length) >= seconds:
                break
            seconds, cycle, length = seconds - span, changed, earlier_length
        return int(max(0, cycle - seconds / length))

    def _retention_days(self) -> list[tuple[type, float]]:
        settings, history = self._context.settings, (EventRecord, NodeHistoryRecord, LinkHistoryRecord)
        return [(ReadingRecord, settings.readings_days), *((kind, settings.history_days) for kind in history)]

    def _roll_up(self, cycles: int) -> None:
        clock, writes, snapshot = self._context.clock, self._context.writes, self._mesh.snapshot()
        for node in snapshot.sensors.values():
            received, expected = self._counted.get(node.id, (0, 0))
            self._counted[node.id] = node.received, node.expected
            counts = node.received - received, node.expected - expected
            charge_mah = snapshot.nodes[node.id].charge_mah
            writes.add(NodeHistoryRecord(clock.cycle, node.id, clock.time, charge_mah, *counts), urgent=False)
        for (a, b), (sent, failed) in sorted(self._mesh.links.end_period(cycles).items()):
            writes.add(LinkHistoryRecord(clock.cycle, a, b, clock.time, sent, failed), urgent=False)
        self._mesh.nodes.tell_of_overflows()

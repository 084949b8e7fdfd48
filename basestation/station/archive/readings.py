"""The sensors' readings: the reason that the mesh exists."""

import heapq
from collections import deque
from collections.abc import Callable, Iterator
from typing import Literal

from basestation.station.mesh.channels import key_of
from basestation.station.mesh.placements import Placements
from basestation.station.mesh.symptoms import impossible
from basestation.station.state.context import Context
from basestation.station.state.ids import RESERVED_AT_A_TIME
from basestation.store import queries
from basestation.store.queries import ReadingFilter
from basestation.store.records import ReadingRecord
from firmware_protocol.packets import MILLI, Held, Origin, Report

BATCH = 2000
SAME_READING_SECONDS = 300
CLOCK_DRIFT = 0.02

Doubt = Literal["impossible", "shared-address"]
# By channel.
Doubts = dict[int, Doubt]


def values_of(reading: ReadingRecord) -> dict[str, float]:
    return {key_of(channel): milli / MILLI for channel, milli in reading.channels}


def doubted(reading: ReadingRecord) -> Doubts:
    """For each of its channels whose value should not be relied on, why."""
    found: Doubts = dict.fromkeys(dict(reading.channels), "shared-address") if reading.shared else {}
    for channel, _ in impossible(reading.channels):
        found[channel] = "impossible"
    return found


def doubts_of(reading: ReadingRecord) -> dict[str, Doubt]:
    return {key_of(channel): doubt for channel, doubt in doubted(reading).items()}


class Readings:
    """A reading is shown before it is stored, but only under an id whose reservation is on disk."""

    def __init__(self, context: Context, placements: Placements) -> None:
        self._context = context
        self._placements = placements
        self.last_id = context.record.resumed_reading
        self.listeners: list[Callable[[ReadingRecord, Doubts], None]] = []
        self._reserved = self.last_id
        self._unshown: deque[tuple[ReadingRecord, Doubts]] = deque()

    @property
    def count(self) -> int:
        """All that have been received, expired ones too."""
        return self.last_id - self._context.record.skipped_readings

    @property
    def last_shown_id(self) -> int:
        return min(self.last_id, self._reserved)

    @property
    def short_of_ids(self) -> bool:
        return self._reserved - self.last_id < RESERVED_AT_A_TIME / 2

    def reserve_ids(self) -> None:
        """Writes at once."""
        context = self._context
        with context.writes.atomically(context.record):
            context.record.reserved_reading = reserved = self.last_id + RESERVED_AT_A_TIME
            context.save()
        self._reserved = reserved
        self._show()

    def return_ids(self) -> None:
        """At a clean stop, so that the next run leaves no gap."""
        with self._context.writes.atomically(self._context.record):
            self._context.record.reserved_reading = None
        self._reserved = self.last_id

    def add(
        self, node: str, report: Report | Held, cycle: int, time: float, shared: bool, is_possible: bool
    ) -> None:
        """`is_possible` says that all of its values are known to be in range."""
        self.last_id += 1
        _, boot_id, sequence = report.origin
        placement = self._placements.number_at(node, time)
        reading = ReadingRecord(
            self.last_id, time, cycle, node, boot_id, sequence, list(report.readings), placement, shared
        )
        self._context.writes.add(reading, urgent=False)
        self._unshown.append((reading, {} if is_possible and not shared else doubted(reading)))
        self._show()

    def _show(self) -> None:
        while self._unshown and self._unshown[0][0].id <= self._reserved:
            reading, doubts = self._unshown.popleft()
            for listener in self.listeners:
                listener(reading, doubts)

    def has(self, node: str, origin: Origin, time: float, age_seconds: float) -> bool:
        """Whether the reading is kept already, with about this time. Each holder's clock drifts a little."""
        slack = SAME_READING_SECONDS + CLOCK_DRIFT * age_seconds
        return any(
            (each.sequence, each.node, each.boot_id) == (origin.sequence, node, origin.boot_id)
            for each in self._context.writes.unstored(ReadingRecord)
        ) or queries.has_reading(
            self._context.database,
            ReadingFilter(node, time - slack, time + slack),
            origin.boot_id,
            origin.sequence,
        )

    def query(
        self, wanted: ReadingFilter, limit: int, after: int | None = None, before: int | None = None
    ) -> Callable[[], list[ReadingRecord]]:
        """Newest first, unless reading onwards from `after`. Readings that await the next write are included.

        The search itself is returned, so that it can run without holding up the station.
        """
        unstored = self._context.writes.unstored(ReadingRecord)
        lowest, beyond = after or 0, self.last_shown_id + 1
        beyond = beyond if before is None else min(before, beyond)
        stored_before = min(beyond, unstored[0].id) if unstored else beyond

        def search() -> list[ReadingRecord]:
            found = queries.readings(
                self._context.database, wanted, lowest, stored_before, limit, after is None
            )
            found += [
                reading for reading in unstored if lowest < reading.id < beyond and wanted.admits(reading)
            ]
            return sorted(found, key=lambda reading: reading.id, reverse=after is None)[:limit]

        return search

    def in_order_of_time(self, wanted: ReadingFilter) -> Iterator[ReadingRecord]:
        """All that there are now. They can be gone through without holding up the station."""
        database, unstored = self._context.database, self._context.writes.unstored(ReadingRecord)
        last_stored = unstored[0].id - 1 if unstored else self.last_id
        unstored = [reading for reading in unstored if reading.id <= self.last_shown_id]

        def stored() -> Iterator[ReadingRecord]:
            after = None
            while batch := queries.readings_by_time(database, wanted, after, last_stored, BATCH):
                after = _place(batch[-1])
                yield from batch

        return heapq.merge(stored(), sorted(filter(wanted.admits, unstored), key=_place), key=_place)


def _place(reading: ReadingRecord) -> tuple[float, int]:
    return reading.time, reading.id

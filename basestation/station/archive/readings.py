"""The sensors' readings: the reason that the mesh exists."""

from collections.abc import Callable

from basestation.station.state.context import Context
from basestation.store import queries
from basestation.store.queries import ReadingFilter
from basestation.store.records import ReadingRecord
from firmware_protocol.packets import MILLI, Report

CHANNEL_NAMES = {1: "temperature_c", 2: "humidity_percent"}


def values_of(reading: ReadingRecord) -> dict[str, float]:
    return {
        CHANNEL_NAMES.get(channel, f"channel_{channel}"): milli / MILLI for channel, milli in reading.channels
    }


class Readings:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.last_id = max(context.record.checkpoint_reading, context.database.last_id(ReadingRecord))
        self.listeners: list[Callable[[ReadingRecord], None]] = []

    def add(self, node: str, report: Report, cycle: int, time: float) -> None:
        self.last_id += 1
        origin = report.origin
        reading = ReadingRecord(
            self.last_id, time, cycle, node, origin.boot_id, origin.sequence, list(report.readings)
        )
        self._context.writes.add(reading, urgent=False)
        for listener in self.listeners:
            listener(reading)

    def query(
        self, wanted: ReadingFilter, limit: int, after: int | None = None, before: int | None = None
    ) -> Callable[[], list[ReadingRecord]]:
        """Newest first, unless reading onwards from `after`. Readings that await the next write are included.

        The search itself is returned, so that it can run without holding up the station.
        """
        unstored = self._context.writes.unstored(ReadingRecord)
        lowest, beyond = after or 0, self.last_id + 1 if before is None else before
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

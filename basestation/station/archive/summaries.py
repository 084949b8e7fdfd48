"""Each sensor's latest values, and its readings summed by the hour, which outlast the readings themselves.

Every reading is added once, in the order of ids, to the hour in which it was taken. So one that was held for
days still lands in its own hour. The sums are stored together with the last id that they include, and a
start takes up from there. That is also how a database from before there were sums gets them.
"""

from collections import defaultdict
from collections.abc import Iterator

from basestation.errors import StorageError
from basestation.station.archive.readings import Doubts, Readings, doubted
from basestation.station.state.context import Context
from basestation.store import queries
from basestation.store.queries import Hour
from basestation.store.records import HourRecord, LatestRecord, ReadingRecord

HOUR_SECONDS = 3600
# Small enough that neither holds up the station for long.
CATCH_UP_READINGS = 2500
MOST_UNSTORED_HOURS = 10_000


class Summaries:
    def __init__(self, context: Context, readings: Readings) -> None:
        self._context = context
        # By node, then by channel.
        self.latest: dict[str, dict[int, LatestRecord]] = defaultdict(dict)
        for record in context.database.load(LatestRecord):
            self.latest[record.node][record.channel] = record
        self.caught_up = False
        self._summed_id = context.record.summed_reading
        # What is still to be added to the stored hours: by node, then by hour, placement and channel.
        self._unstored: dict[str, dict[tuple[int, int, int], HourRecord]] = defaultdict(dict)
        readings.listeners.append(self._on_reading)
        self._read_back()

    def catch_up(self) -> None:
        """One batch of the readings that were stored, but not summed, before this start."""
        if not self.caught_up:
            if sum(map(len, self._unstored.values())) >= MOST_UNSTORED_HOURS:
                self.store()
            self._read_back()

    def store(self) -> None:
        """Each sensor's hours have pages of their own, so this is done seldom, to spare an SD card."""
        context, stored_id = self._context, self._context.record.summed_reading
        if self._summed_id == stored_id:
            return
        context.writes.flush()
        hours = [hour for own in self._unstored.values() for hour in own.values()]
        latest = [record for own in self.latest.values() for record in own.values()]
        context.record.summed_reading = self._summed_id
        try:
            context.database.save([*hours, *latest, context.record], patient=False)
        except StorageError:
            context.record.summed_reading = stored_id
            raise
        self._unstored.clear()

    def hours(self, node: str, since: float, until: float) -> Iterator[Hour]:
        """All that overlap this time, in no order. One hour may come in two parts, which add up."""
        first, last = int(since // HOUR_SECONDS), -int(-until // HOUR_SECONDS) - 1
        yield from queries.hours(self._context.database, node, first, last)
        for each in self._unstored.get(node, {}).values():
            if first <= each.hour <= last:
                yield Hour._make(getattr(each, name) for name in Hour._fields)

    def _read_back(self) -> None:
        batch = self._context.database.page(ReadingRecord, CATCH_UP_READINGS, None, self._summed_id)
        if len(batch) < CATCH_UP_READINGS:
            batch += self._context.writes.unstored(ReadingRecord)
            self.caught_up = True
        for reading in batch:
            self._on_reading(reading, doubted(reading), in_turn=True)

    def _on_reading(self, reading: ReadingRecord, doubts: Doubts, in_turn: bool = False) -> None:
        node, placement, cycle, time = reading.node, reading.placement, reading.cycle, reading.time
        latest, hours, hour = self.latest[node], self._unstored[node], int(time // HOUR_SECONDS)
        is_due = (in_turn or self.caught_up) and reading.id > self._summed_id
        for channel, milli in dict(reading.channels).items():
            known, doubt = latest.get(channel), doubts.get(channel)
            # By the cycle first, so that a value from when the date was wrong does not stay for ever.
            if known is None or cycle > known.cycle or (cycle == known.cycle and time >= known.time):
                latest[channel] = LatestRecord(node, channel, placement, cycle, time, milli, doubt)
            if doubt or not is_due:
                continue
            if sums := hours.get(key := (hour, placement, channel)):
                _add(sums, cycle, milli)
            else:
                hours[key] = HourRecord(node, *key, cycle, 1, milli, milli, milli)
        if is_due:
            self._summed_id = reading.id


def _add(sums: HourRecord, cycle: int, milli: int) -> None:
    sums.readings += 1
    sums.total += milli
    if cycle > sums.cycle:
        sums.cycle = cycle
    if milli < sums.least:
        sums.least = milli
    elif milli > sums.most:
        sums.most = milli

"""Readings as the rows of a spreadsheet: one to a report or an hour, with a column to each channel."""

from collections.abc import Iterator
from datetime import datetime, tzinfo

from basestation.daemon.time_zone import named_zone
from basestation.errors import ConflictError, InputError
from basestation.exports.spreadsheet import sensor_cell
from basestation.facade.common import Section
from basestation.facade.history import hours_of, series_of
from basestation.station.archive import curves
from basestation.station.archive.readings import doubted
from basestation.station.mesh.channels import Channel, default_of
from basestation.store.queries import ReadingFilter
from basestation.store.records import PlacementRecord, ReadingRecord
from firmware_protocol.packets import MILLI

Row = list[object]

FIRST_HEADINGS = ("Time", "Time zone", "Sensor", "Id")
DOUBTS = {"impossible": "cannot be true", "shared-address": "two boards share the address"}
END_OF_TIME = 2.0**40


class Sheets(Section):
    """The first row holds the headings. The rest can be gone through without holding up the station."""

    def by_report(
        self, node: str | None, since: float | None, until: float | None, zone_name: str | None
    ) -> Iterator[Row]:
        zone, (placements, channels) = named_zone(zone_name), self._chosen(node, since, until)
        chosen = frozenset((each.node, each.number) for each in placements) if node else None
        with self._daemon.station() as station:
            readings = station.readings.in_order_of_time(ReadingFilter(None, since, until, chosen))

        def rows() -> Iterator[Row]:
            yield [*FIRST_HEADINGS, *map(_heading, channels.values()), "Left out"]
            for reading in readings:
                first = _first_cells(reading.time, zone, self._daemon.name_of(reading), reading.node)
                yield first + _report_cells(reading, channels)

        return rows()

    def by_hour(
        self, node: str | None, since: float | None, until: float | None, zone_name: str | None
    ) -> Iterator[Row]:
        zone, (placements, channels) = named_zone(zone_name), self._chosen(node, since, until)
        with self._daemon.station() as station:
            if not station.summaries.caught_up:
                raise ConflictError("the station is still summing its readings by the hour; try again soon")
        words = "mean", "lowest", "highest"

        def rows() -> Iterator[Row]:
            yield [*FIRST_HEADINGS, *(_heading(each, word) for each in channels.values() for word in words)]
            for placement in placements:
                with self._daemon.station() as station:
                    hours = list(
                        hours_of(station, [placement], since or 0, END_OF_TIME if until is None else until)
                    )
                found = {
                    (point.time, number): (point.mean, point.least, point.most)
                    for number, points in curves.by_hour(hours).items()
                    for point in points
                }
                for time in sorted({time for time, _ in found}):
                    cells = (cell for number in channels for cell in found.get((time, number), (None,) * 3))
                    yield [*_first_cells(time, zone, placement.name, placement.node), *cells]

        return rows()

    def _chosen(
        self, node: str | None, since: float | None, until: float | None
    ) -> tuple[list[PlacementRecord], dict[int, Channel]]:
        """The placements, sensor by sensor, and the channels that their boards have ever sent."""
        if since is not None and until is not None and since >= until:
            raise InputError("since: must be earlier than until")
        with self._daemon.station() as station:
            latest, of = station.summaries.latest, station.mesh.inventory.placements.of
            every = (placement for each in latest for placement in of(each))
            placements = series_of(station, node) if node else list(every)
            numbers = {number for each in placements for number in latest.get(each.node, ())}
            channels = {number: station.mesh.channels.get(number) for number in sorted(numbers)}
        return sorted(placements, key=lambda each: (each.series, each.since_time or 0)), channels


def _heading(channel: Channel, word: str = "") -> str:
    return " ".join(filter(None, (channel.name, word, channel.unit and f"({channel.unit})")))


def _first_cells(time: float, zone: tzinfo, name: str | None, node: str) -> Row:
    """The offset tells apart the two hours that share their times when summer time ends."""
    local = datetime.fromtimestamp(time, zone).isoformat(" ", "seconds")
    # Bare, the id 0001 would become 1, and 01e3 would become 1000.
    return [local[:19], f"UTC{local[19:]}", sensor_cell(name, node), f"#{node}"]


def _report_cells(reading: ReadingRecord, channels: dict[int, Channel]) -> Row:
    doubts, values = doubted(reading), {number: milli / MILLI for number, milli in reading.channels}
    # A channel has no column if it is met while old readings are still being summed.
    left_out = [
        f"{(channels.get(number) or default_of(number)).name} {value}"
        + (f" ({DOUBTS[doubts[number]]})" if number in doubts else "")
        for number, value in values.items()
        if number in doubts or number not in channels
    ]
    return [*(None if number in doubts else values.get(number) for number in channels), " / ".join(left_out)]

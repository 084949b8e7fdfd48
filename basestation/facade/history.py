"""What each sensor reads now, and what it has read, with the boards that it has replaced."""

from collections.abc import Iterator
from datetime import tzinfo
from itertools import pairwise
from typing import Literal

from pydantic import Field

from basestation.daemon.latest import latest_of
from basestation.daemon.time_zone import named_zone
from basestation.errors import InputError, NotFoundError
from basestation.facade.channels import Band, Channel
from basestation.facade.common import Date, Section, View, date_of
from basestation.facade.nodes import NodeState, Placement, node_state
from basestation.station.archive import curves
from basestation.station.archive.readings import Doubt
from basestation.station.archive.summaries import HOUR_SECONDS
from basestation.station.mesh.snapshot import Snapshot
from basestation.station.mesh.symptoms import period_cycles
from basestation.station.state_machine import Station
from basestation.store import queries
from basestation.store.queries import Hour, ReadingFilter
from basestation.store.records import LatestRecord, PlacementRecord
from firmware_protocol.packets import MILLI

Step = Literal["report", "hour", "day"]
DAY_SECONDS = 86400
STEP_SECONDS = {"report": 0, "hour": HOUR_SECONDS, "day": DAY_SECONDS}
# Single reports are found by reading every sensor's, so a chart takes them only over a short time.
REPORT_DAYS, MOST_REPORT_DAYS, HOUR_DAYS = 2, 7, 400


class CurrentValue(View):
    channel: int
    value: float
    time: Date
    stale: bool = Field(description="The sensor has missed enough reports of it to count as silent")
    doubt: Doubt | None
    outside: Literal["below", "above"] | None = Field(description="Its band. Never for a value in doubt")
    band: Band


class CurrentSensor(View):
    node: str
    name: str | None
    floor: str | None
    state: NodeState
    values: list[CurrentValue]


class Curve(View):
    """The lists run in step. Where readings are missing there is one entry with null values."""

    channel: Channel
    band: Band = Field(description="The one that holds for this sensor now")
    own_band: bool
    times: list[float] = Field(description="Seconds since 1970, of the reading or the start of the step")
    readings: list[int]
    mean: list[float | None]
    least: list[float | None]
    most: list[float | None]


class History(View):
    node: str
    since: Date
    until: Date
    step: Step
    complete: bool = Field(description="False while hours are still being summed, as after an upgrade")
    curves: list[Curve]
    changes: list[Placement] = Field(description="Where another board, name or position began in this time")


class Histories(Section):
    def current(self) -> list[CurrentSensor]:
        with self._daemon.station() as station:
            snapshot, retired = station.mesh.snapshot(), station.mesh.inventory.flagged("retired")
            return [_current(station, snapshot, node) for node in snapshot.sensors if node not in retired]

    def of(
        self, node: str, since: float | None, until: float | None, step: Step | None, zone_name: str | None
    ) -> History:
        zone = named_zone(zone_name)
        with self._daemon.station() as station:
            until = station.context.clock.time if until is None else until
            since = max(0.0, until - DAY_SECONDS) if since is None else since
            _check_span(since, until, step)
            series = series_of(station, node)
            step = step or _fitting_step(station, series, since, until)
            wanted = ReadingFilter(None, since, until, frozenset((each.node, each.number) for each in series))
            reports = station.readings.in_order_of_time(wanted)
            first = curves.midnight(since, zone) if step == "day" else since
            hours = [] if step == "report" else list(hours_of(station, series, first, until))
            complete = step == "report" or station.summaries.caught_up
            clock, record = station.context.clock, station.mesh.nodes.records.get(node)
            end = min(until, clock.time) if complete else since
            period_seconds = (period_cycles(record) if record else 1) * clock.cycle_seconds / clock.speed
        found = curves.by_report(reports) if step == "report" else _summed(hours, step, zone)
        with self._daemon.station() as station:
            channels, numbers = station.mesh.channels, {*found, *station.summaries.latest.get(node, ())}
            about = {
                number: {
                    "channel": Channel.of(channels.get(number)),
                    "band": Band.of(channels.band(node, number)),
                    "own_band": number in channels.own_bands(node),
                }
                for number in sorted(numbers)
            }
        drawn = [
            Curve.model_validate(
                facts
                | _columns(curves.with_gaps(found.get(number, []), STEP_SECONDS[step], period_seconds, end))
            )
            for number, facts in about.items()
        ]
        changes = [
            Placement.of(later) for _, later in pairwise(series) if since <= (later.since_time or 0) < until
        ]
        return History(
            node=node,
            since=date_of(since),
            until=date_of(until),
            step=step,
            complete=complete,
            curves=drawn,
            changes=changes,
        )


def series_of(station: Station, node: str) -> list[PlacementRecord]:
    inventory = station.mesh.inventory
    if inventory.of(node).removed or not (
        node in station.mesh.snapshot().sensors or node in inventory.records
    ):
        raise NotFoundError(f"there is no sensor {node}")
    return inventory.placements.series_of(node)


def hours_of(station: Station, series: list[PlacementRecord], since: float, until: float) -> Iterator[Hour]:
    for node in {each.node for each in series}:
        numbers = {each.number for each in series if each.node == node}
        yield from (hour for hour in station.summaries.hours(node, since, until) if hour.placement in numbers)


def _check_span(since: float, until: float, step: Step | None) -> None:
    if since >= until:
        raise InputError("since: must be earlier than until, which is now unless it is given")
    if step == "report" and until - since > MOST_REPORT_DAYS * DAY_SECONDS + HOUR_SECONDS:
        raise InputError(
            f"step: single reports cover at most {MOST_REPORT_DAYS} days; a spreadsheet has more"
        )


def _fitting_step(station: Station, series: list[PlacementRecord], since: float, until: float) -> Step:
    days = (until - since) / DAY_SECONDS
    if days > REPORT_DAYS:
        return "hour" if days <= HOUR_DAYS else "day"
    oldest = queries.oldest_reading_time(station.context.database)
    expired_until = min(until, oldest - oldest % HOUR_SECONDS) if oldest else since
    return (
        "hour" if since < expired_until and any(hours_of(station, series, since, expired_until)) else "report"
    )


def _summed(hours: list[Hour], step: Step, zone: tzinfo) -> curves.Curves:
    return curves.by_day(hours, zone) if step == "day" else curves.by_hour(hours)


def _columns(points: list[curves.Point | float]) -> dict[str, object]:
    rows = [point if isinstance(point, tuple) else (point, 0, None, None, None) for point in points]
    names = "times", "readings", "mean", "least", "most"
    return {name: [row[index] for row in rows] for index, name in enumerate(names)}


def _current(station: Station, snapshot: Snapshot, node: str) -> CurrentSensor:
    entry = station.mesh.inventory.of(node)

    def view(latest: LatestRecord, stale: bool) -> CurrentValue:
        value, band = latest.milli / MILLI, station.mesh.channels.band(node, latest.channel)
        outside = None if latest.doubt else band.side_of(value)
        return CurrentValue.of(latest, value=value, stale=stale, outside=outside, band=Band.of(band))

    values = [view(*each) for each in latest_of(station, snapshot.sensors[node])]
    floor = station.mesh.floors.get(entry.pin.floor).name if entry.pin else None
    state = node_state(station, snapshot, node, retired=False)
    return CurrentSensor(node=node, name=entry.name, floor=floor, state=state, values=values)

"""Events and readings."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

from pydantic import Field

from basestation.facade.common import Date, Section, View, date_of
from basestation.station.archive.readings import Doubt, doubts_of, values_of
from basestation.store import queries
from basestation.store.queries import ReadingFilter as ReadingFilter
from basestation.store.records import EventRecord, ReadingRecord


class Event(View):
    id: int
    time: Date
    cycle: int
    kind: str
    level: Literal["info", "warning", "error"]
    actor: str = Field(description="`station`, `policy`, or the name of a token")
    message: str
    details: dict[str, Any]


class Reading(View):
    id: int
    time: Date = Field(description="When it was taken. One that a node held arrives late, with a later id")
    node: str
    name: str | None = Field(default=None, description="The node's name when the reading was taken")
    values: dict[str, float] = Field(description="temperature_c, humidity_percent, or channel_N")
    doubts: dict[str, Doubt] = Field(
        default={}, description="The values that should stay out of charts and limits, and why"
    )


class Archive(Section):
    @property
    def last_ids(self) -> tuple[int, int]:
        """Of events and of readings. It takes no lock, so streams can afford to watch it."""
        return self._daemon.last_ids

    def events(
        self,
        limit: int,
        before: int | None,
        after: int | None,
        kind: str | None = None,
        node: str | None = None,
    ) -> list[Event]:
        """`node` is an id, or a name: one that a node has now, or that events were logged with."""
        with self._daemon.stored() as station:
            entries = station.mesh.inventory.records.values()
            ids = [each.node for each in entries if node and (each.name or "").casefold() == node.casefold()]
        about = [queries.event_is_about(node, ids)] if node else []
        records = self._daemon.database.page(
            EventRecord, limit, before, after, *about, **({"kind": kind} if kind else {})
        )
        return [Event.of(record) for record in records]

    def readings(
        self, wanted: ReadingFilter, limit: int, after: int | None, before: int | None
    ) -> list[Reading]:
        with self._daemon.station() as station:
            search = station.readings.query(wanted, limit, after, before)
        return list(map(self._view, search()))

    def readings_by_time(self, wanted: ReadingFilter) -> Iterator[Reading]:
        with self._daemon.station() as station:
            return map(self._view, station.readings.in_order_of_time(wanted))

    def taken_under(self, name: str, wanted: ReadingFilter) -> ReadingFilter:
        """Narrowed to the readings taken under this name, by whichever nodes bore it."""
        with self._daemon.station() as station:
            found = station.mesh.inventory.placements.named(name)
        return replace(wanted, placements=frozenset((each.node, each.number) for each in found))

    def _view(self, reading: ReadingRecord) -> Reading:
        return Reading(
            id=reading.id,
            time=date_of(reading.time),
            node=reading.node,
            name=self._daemon.name_of(reading),
            values=values_of(reading),
            doubts=doubts_of(reading),
        )

"""The sensors' readings, and the log of what happened, who decided it and why."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import BeforeValidator

from basestation.api import streams
from basestation.api.common import After, Before, Limit, NodeFilter, Page, Running, page_of
from basestation.exports.spreadsheet import csv_text
from basestation.facade.archive import Event, Reading, ReadingFilter

readings = APIRouter(tags=["readings"])
events = APIRouter(tags=["events"])

CSV_BATCH = 2000


def _no_bare_number(text: object) -> object:
    """pydantic would take a year, or 20270104, for seconds since 1970."""
    if isinstance(text, str) and not re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
        raise ValueError("must be a time such as 2027-01-04T09:30:00Z")
    return text


Time = Annotated[datetime | None, BeforeValidator(_no_bare_number)]
Since = Annotated[Time, Query(description="From this time on; UTC unless it says")]
Until = Annotated[Time, Query(description="Before this time")]


def _filter(
    station: Running,
    node: NodeFilter = None,
    since: Since = None,
    until: Until = None,
    name: Annotated[str | None, Query(max_length=200, description="Taken under this name")] = None,
) -> ReadingFilter:
    wanted = ReadingFilter(node and node.lower(), seconds_of(since), seconds_of(until))
    return wanted if name is None else station.archive.taken_under(name, wanted)


def seconds_of(time: datetime | None) -> float | None:
    return None if time is None else time.replace(tzinfo=time.tzinfo or UTC).timestamp()


Wanted = Annotated[ReadingFilter, Depends(_filter)]
About = Annotated[
    str | None,
    Query(max_length=200, description="Only those about this node: its id, its name or a former one"),
]


@readings.get("/readings")
def list_readings(
    station: Running, wanted: Wanted, limit: Limit = 100, before: Before = None, after: After = None
) -> Page[Reading]:
    """Latest arrival first."""
    return page_of(station.archive.readings(wanted, limit, after, before), limit)


@readings.get(
    "/readings.csv", response_class=StreamingResponse, responses={200: {"content": {"text/csv": {}}}}
)
def export_readings(
    station: Running,
    wanted: Wanted,
    doubts: Annotated[bool, Query(description="Add a last column: why a value is in doubt")] = False,
) -> StreamingResponse:
    """Oldest first, a row to each value, each under the name that its node then had."""
    found = station.archive.readings_by_time(wanted)

    def lines() -> Iterator[str]:
        yield csv_text([("id", "time", "node", "name", "channel", "value", *(["doubt"] if doubts else []))])
        while records := list(islice(found, CSV_BATCH)):
            yield csv_text(
                (
                    record.id,
                    record.time.isoformat(),
                    record.node,
                    record.name or "",
                    *value,
                    *([record.doubts.get(value[0], "")] if doubts else []),
                )
                for record in records
                for value in record.values.items()
            )

    headers = {"Content-Disposition": 'attachment; filename="readings.csv"'}
    return StreamingResponse(lines(), headers=headers, media_type="text/csv")


@readings.get(
    "/readings/stream", response_class=streams.Stream, status_code=200, responses=streams.DOCUMENTED
)
async def stream_readings(
    request: Request,
    station: Running,
    node: NodeFilter = None,
    after: After = None,
    last_event_id: streams.LastEventId = None,
) -> streams.Stream:
    """New readings as they arrive, as server-sent events."""
    wanted = ReadingFilter(node and node.lower())

    def fetch(cursor: int) -> tuple[list[Reading], int]:
        newest = station.archive.last_ids[1]
        records = station.archive.readings(wanted, streams.BATCH, cursor, newest + 1)
        return records, page_of(records, streams.BATCH).next or newest

    return streams.Stream(request, after, last_event_id, lambda: station.archive.last_ids[1], fetch)


@events.get("/events")
def list_events(
    station: Running,
    limit: Limit = 100,
    before: Before = None,
    after: After = None,
    kind: Annotated[str | None, Query(pattern=r"^[a-z-]{1,40}$")] = None,
    node: About = None,
) -> Page[Event]:
    """Newest first."""
    return page_of(station.archive.events(limit, before, after, kind, node), limit)


@events.get("/events/stream", response_class=streams.Stream, status_code=200, responses=streams.DOCUMENTED)
async def stream_events(
    request: Request,
    station: Running,
    after: After = None,
    last_event_id: streams.LastEventId = None,
    node: About = None,
) -> streams.Stream:
    """New events as they happen, as server-sent events."""

    def fetch(cursor: int) -> tuple[list[Event], int]:
        newest = station.archive.last_ids[0]
        found = station.archive.events(streams.BATCH, None, cursor, node=node)
        # Events that cannot be stored yet are not found, and must not be passed over.
        passed = newest if node and station.archive.events(1, None, newest - 1) else cursor
        return found, found[-1].id if found else passed

    return streams.Stream(request, after, last_event_id, lambda: station.archive.last_ids[0], fetch)

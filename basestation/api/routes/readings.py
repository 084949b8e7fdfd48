"""The sensors' readings."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, BeforeValidator, Field

from basestation.api import streams
from basestation.api.common import After, Before, Limit, NodeFilter, Page, Running, date_of, next_id
from basestation.exports.spreadsheet import csv_text
from basestation.station.readings import values_of
from basestation.store.queries import ReadingFilter
from basestation.store.records import ReadingRecord

router = APIRouter(tags=["readings"])

CSV_BATCH = 2000


class Reading(BaseModel):
    id: int
    time: datetime = Field(description="When it reached the gateway")
    node: str
    values: dict[str, float] = Field(description="temperature_c, humidity_percent, or channel_N")


def _no_bare_number(text: object) -> object:
    """pydantic would take a year, or 20270104, for seconds since 1970."""
    if isinstance(text, str) and not re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
        raise ValueError("must be a time such as 2027-01-04T09:30:00Z")
    return text


Time = Annotated[datetime | None, BeforeValidator(_no_bare_number)]


async def _filter(
    node: NodeFilter = None,
    since: Annotated[Time, Query(description="From this time on; UTC unless it says")] = None,
    until: Annotated[Time, Query(description="Before this time")] = None,
) -> ReadingFilter:
    return ReadingFilter(node and node.lower(), _seconds(since), _seconds(until))


def _seconds(time: datetime | None) -> float | None:
    return None if time is None else time.replace(tzinfo=time.tzinfo or UTC).timestamp()


Wanted = Annotated[ReadingFilter, Depends(_filter)]


@router.get("/readings")
def list_readings(
    service: Running, wanted: Wanted, limit: Limit = 100, before: Before = None, after: After = None
) -> Page[Reading]:
    """Newest first."""
    records = _load(service, wanted, limit, after, before)
    return Page(items=[_view(record) for record in records], next=next_id(records, limit))


@router.get("/readings.csv", response_class=StreamingResponse, responses={200: {"content": {"text/csv": {}}}})
def export_readings(service: Running, wanted: Wanted) -> StreamingResponse:
    """Oldest first, a row to each value."""
    with service.station() as station:
        names = {node: entry.name or "" for node, entry in station.mesh.inventory.records.items()}
        end = station.readings.last_id + 1

    def lines() -> Iterator[str]:
        yield csv_text([("id", "time", "node", "name", "channel", "value")])
        cursor = 0
        while records := _load(service, wanted, CSV_BATCH, cursor, end):
            cursor = records[-1].id
            yield csv_text(
                (record.id, date_of(record.time).isoformat(), record.node, names.get(record.node, ""), *value)
                for record in records
                for value in values_of(record).items()
            )

    headers = {"Content-Disposition": 'attachment; filename="readings.csv"'}
    return StreamingResponse(lines(), headers=headers, media_type="text/csv")


@router.get("/readings/stream", response_class=streams.Stream, status_code=200, responses=streams.DOCUMENTED)
async def stream_readings(
    request: Request,
    service: Running,
    node: NodeFilter = None,
    after: After = None,
    last_event_id: streams.LastEventId = None,
) -> streams.Stream:
    """New readings as they arrive, as server-sent events."""
    wanted = ReadingFilter(node and node.lower())

    def fetch(cursor: int) -> tuple[list[tuple[int, BaseModel]], int]:
        newest = service.last_ids[1]
        records = _load(service, wanted, streams.BATCH, cursor, newest + 1)
        return [(record.id, _view(record)) for record in records], next_id(records, streams.BATCH) or newest

    start = after if last_event_id is None else last_event_id
    return streams.Stream(request, start, lambda: service.last_ids[1], fetch)


def _load(
    service: Running, wanted: ReadingFilter, limit: int, after: int | None, before: int | None
) -> list[ReadingRecord]:
    with service.station() as station:
        search = station.readings.query(wanted, limit, after, before)
    return search()


def _view(record: ReadingRecord) -> Reading:
    return Reading(id=record.id, time=date_of(record.time), node=record.node, values=values_of(record))

"""The log of what happened, who decided it and why."""

from dataclasses import asdict
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from basestation.api import streams
from basestation.api.common import After, Before, Limit, Page, Running, date_of, next_id
from basestation.store.records import EventRecord

router = APIRouter(tags=["events"])


class Event(BaseModel):
    id: int
    time: datetime
    cycle: int
    kind: str
    level: Literal["info", "warning", "error"]
    actor: str = Field(description="`station`, `policy`, or the name of a token")
    message: str
    details: dict[str, Any]


@router.get("/events")
def list_events(
    service: Running,
    limit: Limit = 100,
    before: Before = None,
    after: After = None,
    kind: Annotated[str | None, Query(pattern=r"^[a-z-]{1,40}$")] = None,
) -> Page[Event]:
    """Newest first."""
    records = _load(service, limit, before, after, **({"kind": kind} if kind else {}))
    return Page(items=[_view(record) for record in records], next=next_id(records, limit))


@router.get("/events/stream", response_class=streams.Stream, status_code=200, responses=streams.DOCUMENTED)
async def stream_events(
    request: Request, service: Running, after: After = None, last_event_id: streams.LastEventId = None
) -> streams.Stream:
    """New events as they happen, as server-sent events."""

    def fetch(cursor: int) -> tuple[list[tuple[int, BaseModel]], int]:
        records = _load(service, streams.BATCH, None, cursor)
        return [(record.id, _view(record)) for record in records], records[-1].id if records else cursor

    start = after if last_event_id is None else last_event_id
    return streams.Stream(request, start, lambda: service.last_ids[0], fetch)


def _load(
    service: Running, limit: int, before: int | None, after: int | None, **equal: str
) -> list[EventRecord]:
    with service.stored():
        return service.database.page(EventRecord, limit, before, after, **equal)


def _view(record: EventRecord) -> Event:
    return Event.model_validate(asdict(record) | {"time": date_of(record.time)})

"""Readings for people: current values, charts and spreadsheets."""

import codecs
from collections.abc import Iterator
from itertools import islice
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

from basestation.api.common import Items, NodeFilter, NodeId, Running
from basestation.api.routes.archive import CSV_BATCH, Since, Until, seconds_of
from basestation.errors import InputError
from basestation.exports.spreadsheet import csv_text, decimal_comma_text
from basestation.facade.history import CurrentSensor, History, Step

router = APIRouter(tags=["readings"])

Zone = Annotated[
    str | None, Query(max_length=64, description="Such as Europe/London. Default: the station's time zone")
]
# The year 9000: a later time could not be shown in every zone.
LATEST_SECONDS = 221_845_392_000


def _span(since: Since, until: Until) -> tuple[float | None, float | None]:
    span = seconds_of(since), seconds_of(until)
    if any(time is not None and not 0 <= time <= LATEST_SECONDS for time in span):
        raise InputError("since and until: must be between the years 1970 and 9000")
    return span


@router.get("/readings/current")
def list_current_values(station: Running) -> Items[CurrentSensor]:
    """The latest value of each channel, for every sensor that is not retired."""
    return Items(items=station.histories.current())


@router.get("/nodes/{node}/readings")
def get_reading_history(
    station: Running,
    node: NodeId,
    since: Since = None,
    until: Until = None,
    step: Annotated[Step | None, Query(description="Default: the finest that suits the span")] = None,
    zone: Zone = None,
) -> History:
    """For a chart; by default, of the last 24 hours.

    It takes in the boards that the node has replaced, and leaves out values in doubt.
    """
    return station.histories.of(node, *_span(since, until), step, zone)


@router.get(
    "/readings/spreadsheet.csv",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/csv": {}}}},
)
def export_spreadsheet(
    station: Running,
    node: NodeFilter = None,
    since: Since = None,
    until: Until = None,
    step: Literal["report", "hour"] = "report",
    zone: Zone = None,
    decimal: Annotated[
        Literal["point", "comma"], Query(description="With a comma, semicolons part the cells")
    ] = "point",
) -> StreamingResponse:
    """A row to each report or hour, a column to each channel, and local times.

    `node` takes in the boards that it has replaced.
    """
    find = station.sheets.by_report if step == "report" else station.sheets.by_hour
    rows = find(node and node.lower(), *_span(since, until), zone)
    as_text = csv_text if decimal == "point" else decimal_comma_text

    def chunks() -> Iterator[bytes]:
        # Without this mark, Excel does not take the file for UTF-8.
        yield codecs.BOM_UTF8
        while batch := list(islice(rows, CSV_BATCH)):
            yield as_text(batch).encode()

    headers = {"Content-Disposition": 'attachment; filename="readings.csv"'}
    return StreamingResponse(chunks(), headers=headers, media_type="text/csv")

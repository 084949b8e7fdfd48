"""Battery rounds."""

import codecs
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BeforeValidator

from basestation.api.common import Running
from basestation.exports.spreadsheet import csv_text, sensor_cell
from basestation.facade.batteries import BatteryRound

router = APIRouter(tags=["nodes"])

# Left to itself, pydantic takes a number for seconds since 1970.
Day = Annotated[
    date | None,
    BeforeValidator(lambda text: text and date.fromisoformat(text)),
    Query(description="In the station's time zone. Default: 90 days from today"),
]
FIELDS = ("node", "reason", "due", "charge_percent", "battery_mah")


@router.get("/batteries")
def get_battery_round(station: Running, before: Day = None) -> BatteryRound:
    """The batteries that may run out before a day. Record each change with `POST /nodes/{node}/battery`."""
    return station.batteries.round(before)


@router.get("/batteries.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}})
def export_battery_round(station: Running, before: Day = None) -> Response:
    """The same, for a spreadsheet."""
    stops = station.batteries.round(before).items
    rows = [
        [stop.pin and stop.pin.floor_name, sensor_cell(stop.name, stop.node)]
        + [getattr(stop, field) for field in FIELDS]
        for stop in stops
    ]
    # Without this mark, Excel does not take the file for UTF-8.
    content = codecs.BOM_UTF8 + csv_text([["floor", "name", *FIELDS], *rows]).encode()
    headers = {"Content-Disposition": 'attachment; filename="batteries.csv"'}
    return Response(content, headers=headers, media_type="text/csv")

"""`basestation current`, `history` and `spreadsheet`: readings for people."""

import os
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from basestation.cli.client.command import SENSORS_PANEL, NodeArgument, NodeFlag, with_station, without_none
from basestation.cli.client.names import Names
from basestation.cli.client.times import moment
from basestation.cli.client.words import ago, amount, band_words, local_time
from basestation.cli.listing import Column, Listing, time_column, with_listing
from basestation.cli.outputs import check_output, format_named, write_output
from basestation.cli.printing import note, warn
from basestation.errors import InputError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()

SinceFlag = Annotated[
    str,
    typer.Option(
        metavar="TIME",
        help="When to start, such as 2026-03-01, '2026-03-01 14:30', or 7d for seven days ago.",
    ),
]
UntilFlag = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="Stop just before this time. For all of March, give 2026-04-01. Default: now."
    ),
]
# A terminal has room for fewer rows than a chart has for points.
REPORT_SECONDS, HOUR_SECONDS = 2 * 3600, 3 * 86400
SPREADSHEET_ROWS = 1 << 20
SIDES = {"below": "too low", "above": "too high"}

CURRENT_COLUMNS = (
    Column("node", "Id"),
    Column("name", "Name"),
    Column("floor", "Floor", optional=True),
    Column("measure", "Measure"),
    Column("value", "Value", lambda row: amount(row["value"], row["unit"]), right=True),
    Column("unit"),
    Column("low", "Target", band_words),
    Column("high"),
    time_column("time", "Taken", show=lambda row: ago(row["time"]), right=True),
    Column("note", "Note", optional=True),
)
HISTORY_COLUMNS = (
    time_column("time", "Time", "%Y-%m-%d %H:%M:%S"),
    Column("measure", "Measure"),
    Column("mean", "Mean", lambda row: amount(row["mean"], row["unit"]), right=True),
    Column("unit"),
    Column("least", "Lowest", right=True),
    Column("most", "Highest", right=True),
    Column("readings", "Readings", right=True),
    Column("note", "Note", optional=True),
)


@app.command(rich_help_panel=SENSORS_PANEL)
@with_station
@with_listing(CURRENT_COLUMNS)
def current(
    client: "Client",
    listing: Listing,
    outside: Annotated[
        bool, typer.Option("--outside", help="Only values outside their target band.")
    ] = False,
) -> None:
    """Show what each sensor reads now."""
    sensors = client.get("/readings/current")["items"]
    channels = {each["number"]: each for each in client.get("/channels")["items"]}
    rows = []
    for sensor in sensors:
        about = {field: sensor[field] for field in ("node", "name", "floor")}
        for value in sensor["values"]:
            channel = channels[value["channel"]]
            notes = [SIDES.get(value["outside"]), value["doubt"] and "in doubt", value["stale"] and "old"]
            described = {"measure": channel["name"], "unit": channel["unit"], "note": _joined(notes)}
            rows.append(about | value.pop("band") | value | described)
        if not sensor["values"]:
            blank = dict.fromkeys(("measure", "value", "unit", "low", "high", "time", "outside"))
            rows.append(about | blank | {"note": "no readings"})
    shown = [row for row in rows if row["outside"] or not outside]
    listing.show(shown, "No value is outside its target band." if outside else "No sensors yet.")


@app.command(rich_help_panel=SENSORS_PANEL)
@with_station
@with_listing(HISTORY_COLUMNS)
def history(
    client: "Client",
    listing: Listing,
    node: NodeArgument,
    since: SinceFlag = "24h",
    until: UntilFlag = None,
    step: Annotated[
        Literal["report", "hour", "day"] | None,
        typer.Option(help="What one row covers. Default: chosen to suit the length of time."),
    ] = None,
) -> None:
    """Show a sensor's readings by the hour or the day, with those of the boards that it replaced."""
    start, end = _span(since, until)
    seconds = ((end or datetime.now(UTC)) - start).total_seconds()
    step = step or ("report" if seconds < REPORT_SECONDS else "hour" if seconds < HOUR_SECONDS else "day")
    found = client.get(f"/nodes/{Names(client).find(node)}/readings", step=step, **_query(start, end))
    if not found["complete"]:
        warn("The station is still summing its readings by the hour, so recent ones are missing.")
    rows = [_point(curve, index) for curve in found["curves"] for index in range(len(curve["times"]))]
    listing.show(rows, f"No readings since {local_time(found['since'])}" + (" in that time." if end else "."))


@app.command(rich_help_panel=SENSORS_PANEL)
@with_station
def spreadsheet(
    client: "Client",
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The file to write, such as march.csv. Give - to print it.")
    ],
    since: SinceFlag = "7d",
    until: UntilFlag = None,
    node: NodeFlag = None,
    step: Annotated[
        Literal["report", "hour"],
        typer.Option(help="What one row covers. Hours are kept for longer than single reports."),
    ] = "report",
    decimal: Annotated[
        Literal["point", "comma"],
        typer.Option(help="Whether your spreadsheet writes 21.5 (point) or 21,5 (comma)."),
    ] = "point",
) -> None:
    """Export readings for a spreadsheet: a row for each report, a column for each measure, local times."""
    format_named(file, "csv")
    check_output(file, flag="FILE")
    start, end = _span(since, until)
    query = _query(start, end) | without_none(node=None if node is None else Names(client).find(node))
    with client.stream("GET", "/readings/spreadsheet.csv", step=step, decimal=decimal, **query) as response:
        content = response.read()
    write_output(file, content)
    rows = content.count(b"\n") - 1
    note(f"Rows written: {rows:,}.")
    if step == "report":
        _tell_of_expiry(client, start)
    if rows >= SPREADSHEET_ROWS:
        warn(
            "That is more than a spreadsheet can open. Narrow it with --since or --node, or use --step hour."
        )


def _tell_of_expiry(client: "Client", start: datetime) -> None:
    oldest = next(client.pages("/readings", 1, after=0), None)
    if oldest and start < datetime.fromisoformat(oldest["time"]):
        note(
            f"The station has single reports only from {local_time(oldest['time'])}. "
            "If it was running before then, --step hour exports the earlier days."
        )


def _span(since: str, until: str | None) -> tuple[datetime, datetime | None]:
    start, end = moment(since, "--since"), moment(until, "--until")
    assert start
    if start >= (end or datetime.now(UTC)):
        raise InputError(f"--since {since} must be earlier than {'--until' if end else 'now'}")
    return start, end


def _query(start: datetime, end: datetime | None) -> dict[str, Any]:
    return without_none(since=start.isoformat(), until=end and end.isoformat(), zone=_zone_name())


def _zone_name() -> str | None:
    """Of this computer, since the station may be in another. None if it has no name."""
    from zoneinfo import ZoneInfo

    given = os.environ.get("TZ", "").removeprefix(":") or os.path.realpath("/etc/localtime")
    try:
        return ZoneInfo(given.rpartition("zoneinfo/")[2]).key
    except (LookupError, ValueError, OSError):
        return None


def _point(curve: dict[str, Any], index: int) -> dict[str, Any]:
    point = {name: curve[name][index] for name in ("mean", "least", "most", "readings")}
    low, high = curve["band"]["low"], curve["band"]["high"]
    notes = ["gap: no readings"]
    if point["readings"]:
        notes = [SIDES["below"]] * (low is not None and point["least"] < low)
        notes += [SIDES["above"]] * (high is not None and point["most"] > high)
    time = datetime.fromtimestamp(curve["times"][index], UTC).isoformat()
    channel = curve["channel"]
    return {
        "time": time,
        "measure": channel["name"],
        "unit": channel["unit"],
        **point,
        "note": _joined(notes),
    }


def _joined(notes: list[Any]) -> str:
    return ", ".join(filter(None, notes))

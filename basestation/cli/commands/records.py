"""`basestation events` and `readings`: what has happened, and what the sensors have measured."""

import json
import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from basestation.cli.client.command import (
    PANEL,
    LimitFlag,
    NodeFlag,
    with_station,
    without_none,
)
from basestation.cli.client.following import tail, tail_by_time
from basestation.cli.client.names import Names
from basestation.cli.client.times import moment
from basestation.cli.client.words import (
    local_time,
    say,
)
from basestation.cli.listing import Column, Listing, time_column, with_listing
from basestation.cli.outputs import write_output
from basestation.cli.printing import note, safe
from basestation.errors import InputError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()

FollowFlag = Annotated[
    bool, typer.Option("--follow", "-f", help="Keep printing new ones, across restarts, until Ctrl-C.")
]
JSON_HELP = "Print JSON; with --follow, an object a line."
LinesFlag = Annotated[bool, typer.Option("--json", help=JSON_HELP)]
Level = Literal["info", "warning", "error"]
LEVELS = ("info", "warning", "error")
UNITS = {"temperature_c": "°C", "humidity_percent": "%RH"}
DEFAULT_LIMIT = 20
EVENT_COLUMNS = (Column("id"), time_column("time"), *map(Column, ("level", "kind", "actor", "message")))


@app.command(rich_help_panel=PANEL)
@with_station
@with_listing(EVENT_COLUMNS, JSON_HELP)
def events(
    client: "Client",
    listing: Listing,
    kind: Annotated[
        str | None,
        typer.Option("--kind", metavar="KIND", help="Only events of this kind, such as link-down."),
    ] = None,
    level: Annotated[
        Level,
        typer.Option(
            "--level", metavar="LEVEL", help="Only events at least this serious: info, warning or error."
        ),
    ] = "info",
    node: Annotated[
        str | None,
        typer.Option("--node", metavar="NODE", help="Only about this node: id, name or former name."),
    ] = None,
    limit: LimitFlag = DEFAULT_LIMIT,
    following: FollowFlag = False,
) -> None:
    """Show what has happened, who decided it and why."""
    if following and (listing.order or listing.as_csv):
        raise InputError("--follow never ends, so it cannot go with --sort or --csv")
    if kind is not None and not re.fullmatch(r"[a-z-]{1,40}", kind):
        raise InputError(
            f"--kind: {kind!r} is not a kind of event, such as link-down; --json shows each one's"
        )

    def wanted(event: dict[str, Any]) -> bool:
        return kind in (None, event["kind"]) and event["level"] not in LEVELS[: LEVELS.index(level)]

    found = tail(client, "/events", limit, following, wanted, kind=kind, node=node)
    if listing.as_csv:
        listing.export(found)
    else:
        _show(
            listing.sorted(found) if listing.order else found,
            following,
            None if listing.as_json else _print_event,
        )


@app.command(rich_help_panel=PANEL)
@with_station
def readings(
    client: "Client",
    node: NodeFlag = None,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="TEXT", help="Only those taken under this name, by whichever node."),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="When to start, such as '2026-03-01 14:30', or 2h for two hours ago."
        ),
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Only before this time.")] = None,
    limit: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, help="How many to show; 0 for all. Default: 20, or all with --since."
        ),
    ] = None,
    following: FollowFlag = False,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print all that match as CSV, with one row for each value.")
    ] = False,
    as_json: LinesFlag = False,
) -> None:
    """List single readings as they arrive, or export them for a program. For people, see `spreadsheet`."""
    if as_csv and (following or as_json or limit is not None):
        raise InputError(
            "--csv goes with --node, --name, --since and --until, but not --follow, --json or --limit"
        )
    if following and until:
        raise InputError("--follow and --until: give only one of them")
    start, end = moment(since, "--since"), moment(until, "--until")
    if start and end and start >= end:
        raise InputError("--since must be earlier than --until")
    node = None if node is None else Names(client).find(node)
    query = without_none(
        node=node, name=name, since=start and start.isoformat(), until=end and end.isoformat()
    )
    if as_csv:
        with client.stream("GET", "/readings.csv", **query) as response:
            for chunk in response.iter_bytes():
                write_output(None, chunk)
        return
    if limit is None:
        limit = 0 if since else DEFAULT_LIMIT
    found = (tail if as_json else tail_by_time)(
        client, "/readings", limit, following, lambda each: name in (None, each.get("name")), **query
    )
    _show(found, following, None if as_json else _print_reading)


def _show(items: Iterable[Any], endless: bool, print_one: Callable[[Any], None] | None) -> None:
    """With no way to print one, as JSON. There may be millions, so none is kept."""
    shown = 0
    for shown, item in enumerate(items, 1):
        if print_one:
            print_one(item)
        elif endless:
            print(json.dumps(item))
        else:
            print("[" if shown == 1 else ",", json.dumps(item))
    if print_one is None:
        print("]" if shown else "[]")
    elif not shown:
        note("Nothing matches.")


def _print_event(event: dict[str, Any]) -> None:
    level = "" if event["level"] == "info" else f"{event['level']}: "
    actor = "" if event["actor"] == "station" else f" (by {event['actor']})"
    say(f"{level}{event['message']}{actor}", f"{local_time(event['time'])}  ")


def _print_reading(reading: dict[str, Any]) -> None:
    values = [
        f"{value:7.2f} {UNITS[channel]}" if channel in UNITS else f"{channel}={value}"
        for channel, value in reading["values"].items()
    ]
    if doubts := sorted(set(reading.get("doubts", {}).values())):
        values.append(f"(in doubt: {', '.join(doubts)})")
    parts = (local_time(reading["time"]), reading["node"], *values, reading.get("name") or "")
    print(safe("  ".join(parts).rstrip()))

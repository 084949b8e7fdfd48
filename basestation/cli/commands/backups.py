"""`basestation backups`: those that a running station makes by itself."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from basestation.cli.client.command import JsonFlag, group, with_station
from basestation.cli.client.times import SCHEDULE_FLAGS, CronFlag, EveryFlag, schedule_of
from basestation.cli.client.words import local_time, say, schedule_words, suggest
from basestation.cli.listing import Column, Listing, time_column, with_listing
from basestation.cli.printing import print_json, warn
from basestation.errors import UserError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()
backups = group(app, "backups", "List the station's own backups; schedule them, or make one now.")

POLL_SECONDS = 0.2
COLUMNS = (
    time_column("created", "Made"),
    Column("size_bytes", "Size", lambda backup: f"{backup['size_bytes'] / 1000:,.0f} kB", right=True),
    Column("name", "File"),
)


@backups.command("list")
@with_station
@with_listing(COLUMNS)
def list_backups(client: "Client", listing: Listing) -> None:
    """List the backups that the station keeps, newest first. This is the default."""
    now = client.get("/backups")
    listing.show(now["items"], "No backups yet.")
    if now["error"]:
        warn(f"the last backup failed: {now['error']}")
    if not listing.as_csv and not listing.as_json:
        _say_schedule(client, now)


@backups.command("schedule")
@with_station
def schedule_backups(
    client: "Client",
    every: EveryFlag = None,
    cron: CronFlag = None,
    off: Annotated[bool, typer.Option("--off", help="Turn the schedule off.")] = False,
    keep: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=1000, help="How many backups to keep. A new station keeps 7."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show or set when backups are made, and how many are kept. A first schedule makes one at once."""
    change = schedule_of(every, cron, off) | ({} if keep is None else {"keep": keep})
    now = client.get("/backups")
    if change:
        wanted = {field: now[field] for field in ("cron", "interval_seconds", "keep")} | change
        now = _finished(client, client.send("PUT", "/backups/schedule", wanted, SCHEDULE_FLAGS))
    if as_json:
        print_json(now)
    else:
        _say_schedule(client, now)
    if change and now["error"]:
        raise UserError(f"the schedule is set, but the last backup failed: {now['error']}")


@backups.command("now")
@with_station
def back_up_now(client: "Client", as_json: JsonFlag = False) -> None:
    """Make a backup now. It counts towards the number that are kept."""
    now = _finished(client, client.send("POST", "/backups"))
    if now["error"] or not now["items"]:
        raise UserError(f"the backup failed: {now['error'] or 'it is no longer in its folder'}")
    if as_json:
        print_json(now["items"][0])
    else:
        say(f"Made {now['folder']}/{now['items'][0]['name']}")


def _finished(client: "Client", now: Any) -> Any:
    while now["running"]:
        client.pause(POLL_SECONDS)
        now = client.get("/backups")
    return now


def _say_schedule(client: "Client", now: dict[str, Any]) -> None:
    kept = f"It keeps the newest {now['keep']} in {now['folder']}."
    if now["next_run"]:
        say(f"The station backs up {schedule_words(now)}, next at {local_time(now['next_run'])}. {kept}")
    else:
        say(f"The station backs up only when asked. {kept}")
        suggest("For one every night", client.command("backups", "schedule", "--cron", "0 3 * * *"))

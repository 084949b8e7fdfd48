"""`basestation batteries`: the list for a battery round."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

import typer

from basestation.cli.client.command import SENSORS_PANEL, with_station, without_none
from basestation.cli.client.times import day_ahead
from basestation.cli.client.words import NONE, figure, suggest
from basestation.cli.listing import Column, Listing, with_listing
from basestation.exports.spreadsheet import sensor_cell

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()

NOTES = {"due": "", "silent": "silent: may be flat", "unknown": "size not known", "changed": "just changed"}
COLUMNS = (
    Column("floor", "Floor", value=lambda stop: stop["pin"] and stop["pin"]["floor_name"], optional=True),
    Column(
        "name",
        "Name",
        lambda stop: stop["name"] or NONE,
        lambda stop: sensor_cell(stop["name"], stop["node"]),
    ),
    Column("node", "Id"),
    Column("due", "Due"),
    Column(
        "charge_percent",
        "Charge",
        lambda stop: NONE if stop["charge_percent"] is None else f"{stop['charge_percent']}%",
        right=True,
    ),
    Column("battery_mah", "mAh", lambda stop: figure(stop["battery_mah"]), right=True),
    Column("reason", "Note", lambda stop: NOTES.get(stop["reason"], stop["reason"])),
)


@app.command("batteries", rich_help_panel=SENSORS_PANEL)
@with_station
@with_listing(COLUMNS)
def list_batteries(
    client: "Client",
    listing: Listing,
    before: Annotated[
        str | None,
        typer.Option(
            metavar="DAY",
            help="The day of your next round, such as 2027-03-01, or 26w (weeks) from today. Default: 90d.",
        ),
    ] = None,
) -> None:
    """List the batteries that may run out before a day, by floor."""
    day = without_none(before=before if before is None else day_ahead(before, "--before").isoformat())
    found = client.get("/batteries", **day)
    stops = [stop for stop in found["items"] if stop["reason"] != "changed"]
    footnote = (
        f"Change these now, so that all last until {found['before']}. Batteries to take: {_sizes(stops)}."
    )
    listing.show(stops, f"No battery is due before {found['before']}.", footnote)
    if stops and not listing.as_csv and not listing.as_json:
        suggest("To record a change", client.command("nodes", "new-battery", stops[0]["node"]))


def _sizes(stops: list[dict[str, Any]]) -> str:
    sizes = Counter(stop["battery_mah"] for stop in stops).most_common()
    return ", ".join(
        f"{number} of {f'{figure(mah)} mAh' if mah else 'unknown size'}" for mah, number in sizes
    )

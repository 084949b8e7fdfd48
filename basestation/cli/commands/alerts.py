"""`basestation alerts`: who is told when something is wrong."""

import getpass
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from basestation.cli.client.command import SENSORS_PANEL, JsonFlag, group, with_station, without_none
from basestation.cli.client.words import say, suggest
from basestation.cli.listing import Column, Listing, time_column, with_listing
from basestation.cli.printing import print_json, warn
from basestation.errors import NotFoundError, UserError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()
alerts = group(
    app, "alerts", "List where alerts go; add, change, test or remove a destination.", panel=SENSORS_PANEL
)

PATH = "/alert-destinations"
COLUMNS = (
    Column("id", "Id", right=True),
    Column("name", "Name"),
    Column("service", "Service"),
    Column("about", "About", value=lambda each: ", ".join(each["about"])),
    time_column("last_sent", "Last sent"),
    Column("waiting", "Waiting", right=True),
    Column("error"),
)
ADDRESS_HELP = (
    "A webhook's address, mailtos://USER:PASSWORD@SERVER?from=ADDRESS&to=ADDRESS for email, or any Apprise "
    "URL. Give - to be asked for it, which keeps its password out of the shell's history."
)
Which = Annotated[str, typer.Argument(metavar="NAME", help="A destination's name or id.")]
About = Annotated[
    str | None,
    typer.Option(
        metavar="LIST",
        help="What to be told about: any of sensors, batteries, readings and station, with commas between.",
    ),
]
ORIGINS = {"url": "ADDRESS", "name": "NAME", "about": "--about"}


@alerts.command("list")
@with_station
@with_listing(COLUMNS)
def list_destinations(client: "Client", listing: Listing) -> None:
    """List where alerts go. This is the default."""
    items = client.get(PATH)["items"]
    listing.show(items, "Alerts go to nobody yet.")
    for each in items:
        if each["error"]:
            warn(f"the last message to {each['name']} failed: {each['error']}")
    if not items and not listing.as_csv and not listing.as_json:
        suggest("To add a destination", client.command("alerts", "add", "NAME"))


@alerts.command("add")
@with_station
def add_destination(
    client: "Client",
    name: Annotated[str, typer.Argument(metavar="NAME", help="What to call it, such as 'Duty phone'.")],
    address: Annotated[str, typer.Argument(metavar="ADDRESS", help=ADDRESS_HELP)] = "-",
    about: About = None,
    as_json: JsonFlag = False,
) -> None:
    """Send alerts to an email address, a webhook or a chat. By default, about everything."""
    added = client.send("POST", PATH, _fields(name, address, about), ORIGINS)
    _show(added, as_json)
    if not as_json:
        suggest("To try it", client.command("alerts", "test", str(added["id"])))


@alerts.command("set")
@with_station
def change_destination(
    client: "Client",
    which: Which,
    name: Annotated[str | None, typer.Option("--name", metavar="NAME", help="A new name.")] = None,
    address: Annotated[str | None, typer.Option("--address", metavar="ADDRESS", help=ADDRESS_HELP)] = None,
    about: About = None,
    as_json: JsonFlag = False,
) -> None:
    """Change a destination. Alerts that have not been sent yet are kept."""
    path, origins = f"{PATH}/{_find(client, which)['id']}", ORIGINS | {"url": "--address", "name": "--name"}
    _show(client.send("PATCH", path, _fields(name, address, about), origins), as_json)


@alerts.command("test")
@with_station
def test_destination(client: "Client", which: Which) -> None:
    """Send a test message, and say whether the service took it."""
    destination = _find(client, which)
    if error := client.send("POST", f"{PATH}/{destination['id']}/test")["error"]:
        raise UserError(f"the test did not reach {destination['name']}: {error}")
    say(f"Sent a test to {destination['name']}. Check that it has arrived.")


@alerts.command("remove")
@with_station
def remove_destination(client: "Client", which: Which) -> None:
    """Stop sending alerts to a destination, and forget its address."""
    destination = _find(client, which)
    client.send("DELETE", f"{PATH}/{destination['id']}")
    say(f"Alerts no longer go to {destination['name']}.")


def _fields(name: str | None, address: str | None, about: str | None) -> dict[str, Any]:
    if address == "-":
        address = getpass.getpass("Address (not shown): ") if sys.stdin.isatty() else sys.stdin.readline()
    topics = None if about is None else [word.strip().lower() for word in about.split(",")]
    return without_none(name=name, url=address and address.strip(), about=topics)


def _find(client: "Client", which: str) -> Any:
    items = client.get(PATH)["items"]
    for field in ("id", "name"):
        for each in items:
            if str(each[field]).casefold() == which.strip().casefold():
                return each
    raise NotFoundError(f"no destination for alerts is called {which!r}; `basestation alerts` lists them")


def _show(destination: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(destination)
    else:
        about = ", ".join(destination["about"])
        say(f"Alerts about {about} go to {destination['name']} ({destination['service']}).")

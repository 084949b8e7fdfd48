"""`basestation channels`: what sensors measure, and the bands in which it should stay."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from basestation.cli.client.command import (
    SENSORS_PANEL,
    JsonFlag,
    as_flags,
    group,
    with_station,
    without_none,
)
from basestation.cli.client.names import Names, check_name
from basestation.cli.client.words import band_words, say, some
from basestation.cli.listing import Column, Listing, extended, with_listing
from basestation.cli.printing import print_json
from basestation.errors import InputError, NotFoundError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()
channels = group(
    app,
    "channels",
    "List what the sensors measure; name a channel, or set its target band.",
    panel=SENSORS_PANEL,
)

ChannelArgument = Annotated[
    str, typer.Argument(metavar="CHANNEL", help="What is measured, by name or number, such as humidity or 2.")
]
LAST_CHANNEL = 255
COLUMNS = (
    Column("number", "Channel", right=True),
    Column("name", "Name"),
    Column("unit", "Unit"),
    Column("low", "Target", band_words),
    Column("high"),
    Column("key", "Key"),
)


@channels.command("list")
@with_station
@with_listing(COLUMNS)
def list_channels(client: "Client", listing: Listing) -> None:
    """List the channels, with the site's target bands. This is the default."""
    listing.show(
        [extended(each, **each["band"]) for each in client.get("/channels")["items"]], "No channels."
    )


@channels.command("set")
@with_station
def set_channel(
    client: "Client",
    channel: ChannelArgument,
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Its name, such as Light. Give '' to clear it.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Its unit, such as lx. Give '' to clear it.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Name a channel, or give its unit."""
    given = without_none(name=name, unit=unit)
    if not given:
        raise InputError("say what to change: --name TEXT or --unit TEXT")
    for field, text in given.items():
        if text:
            check_name(text, f"--{field}")
    change = {field: text or None for field, text in given.items()}
    found = client.send("PATCH", f"/channels/{_find(client, channel)['number']}", change, as_flags(change))
    if as_json:
        print_json(found)
    else:
        say(
            f"Channel {found['number']} is {found['name']}"
            + (f", in {found['unit']}." if found["unit"] else ".")
        )


@channels.command("band")
@with_station
def set_band(
    client: "Client",
    channel: ChannelArgument,
    low: Annotated[float | None, typer.Option(metavar="N", help="The lowest acceptable value.")] = None,
    high: Annotated[float | None, typer.Option(metavar="N", help="The highest acceptable value.")] = None,
    node: Annotated[
        str | None, typer.Option("--node", metavar="NODE", help="For this sensor. Default: the whole site.")
    ] = None,
    none: Annotated[bool, typer.Option("--none", help="No band at all.")] = False,
    as_site: Annotated[
        bool, typer.Option("--as-site", help="The sensor goes back to the site's band.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Set the target band: the range in which readings should stay. A limit that you leave out is removed."""
    limits = without_none(low=low, high=high)
    if bool(limits) + none + as_site != 1:
        raise InputError("give --low and --high, or one of them; or else --none, or --as-site")
    if as_site and node is None:
        raise InputError("--as-site goes with --node")
    found, whose = _find(client, channel), "the site"
    if node is None:
        flags = as_flags(limits)
        band = client.send("PATCH", f"/channels/{found['number']}", {"band": limits}, flags)["band"]
    else:
        names = Names(client)
        path, whose = f"/nodes/{names.find(node)}/bands/{found['number']}", names.label(names.find(node))
        if as_site:
            client.send("DELETE", path)
        band = found["band"] if as_site else client.send("PUT", path, limits, as_flags(limits))
    if as_json:
        print_json(band)
    else:
        say(f"{found['name']} of {whose}: target {band_words(band | {'unit': found['unit']}, 'none')}.")


def _find(client: "Client", text: str) -> dict[str, Any]:
    """A number may be that of a channel that no sensor has sent yet."""
    known: list[dict[str, Any]] = client.get("/channels")["items"]
    wanted = text.strip().casefold()
    if wanted.isdecimal() and len(wanted) <= 3 and (number := int(wanted)) <= LAST_CHANNEL:
        unsent = {
            "number": number,
            "name": f"Channel {number}",
            "unit": "",
            "band": {"low": None, "high": None},
        }
        return next((each for each in known if each["number"] == number), unsent)
    for each in known:
        if wanted in (each["name"].casefold(), each["key"]):
            return each
    names = some([repr(each["name"]) for each in known])
    raise NotFoundError(
        f"there is no channel {text!r}; give a number up to {LAST_CHANNEL}, or one of {names}"
    )

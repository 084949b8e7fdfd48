"""`basestation floors`: floor plans, and where the nodes are on them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from basestation.cli.client.command import SENSORS_PANEL, JsonFlag, NodeArgument, group, with_station
from basestation.cli.client.names import Names, check_name
from basestation.cli.client.words import count, pin_line, say, some, suggest
from basestation.cli.inputs import read_file
from basestation.cli.listing import Column, Listing, extended, time_column, with_listing
from basestation.cli.printing import print_json
from basestation.errors import InputError, NotFoundError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()
floors = group(app, "floors", "List the floor plans; add one, or put a node on it.", panel=SENSORS_PANEL)

FloorArgument = Annotated[str, typer.Argument(metavar="FLOOR", help="A floor's name or id.")]
PLAN_HELP = "A PNG, JPEG, WebP, GIF or BMP of at most 20 MB."
COLUMNS = (
    Column("id", "Id", right=True),
    Column("name", "Name"),
    Column("nodes", "Nodes", right=True),
    Column("size_bytes", "Plan", lambda floor: _size(floor)),
    time_column("uploaded", "Uploaded"),
)


@floors.command("list")
@with_station
@with_listing(COLUMNS)
def list_floors(client: "Client", listing: Listing) -> None:
    """List the floors, with the number of nodes on each. This is the default."""
    pinned = [node["pin"]["floor"] for node in client.get("/nodes")["items"] if node["pin"]]
    found = [extended(floor, nodes=pinned.count(floor["id"])) for floor in client.get("/floors")["items"]]
    listing.show(found, "No floors yet.")


@floors.command("add")
@with_station
def add_floor(
    client: "Client",
    name: Annotated[str, typer.Argument(metavar="NAME", help="What to call it, such as 'Ground floor'.")],
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help=PLAN_HELP)],
    as_json: JsonFlag = False,
) -> None:
    """Add a floor, with a picture of its plan."""
    check_name(name, "NAME")
    floor = client.send("POST", "/floors", _read(plan), {"plan": str(plan), "name": "NAME"}, name=name)
    _show(floor, as_json)
    if not as_json:
        suggest("To drag sensors onto it, open Floors in the console", client.command("console"))


@floors.command("set")
@with_station
def set_floor(
    client: "Client",
    floor: FloorArgument,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="Its new name.")] = None,
    plan: Annotated[Path | None, typer.Option(metavar="FILE", help=f"Its new plan. {PLAN_HELP}")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Rename a floor, or replace its plan. Its nodes stay where they are."""
    if name is None and plan is None:
        raise InputError("say what to change: --name TEXT or --plan FILE")
    if name is not None:
        check_name(name, "--name")
    path = f"/floors/{_find(client, floor)['id']}"
    if plan is not None:
        changed = client.send("PUT", f"{path}/plan", _read(plan), {"plan": str(plan)})
    if name is not None:
        changed = client.send("PATCH", path, {"name": name}, {"name": "--name"})
    _show(changed, as_json)


@floors.command("remove")
@with_station
def remove_floor(client: "Client", floor: FloorArgument, as_json: JsonFlag = False) -> None:
    """Remove a floor, with its plan and the places of its nodes."""
    found = _find(client, floor)
    on_it = [
        node for node in client.get("/nodes")["items"] if node["pin"] and node["pin"]["floor"] == found["id"]
    ]
    client.send("DELETE", f"/floors/{found['id']}")
    if as_json:
        print_json(found)
    else:
        say(f"Removed floor {found['id']} ({found['name']}), which had {count(len(on_it), 'node')} on it.")


@floors.command("pin")
@with_station
def pin_node(
    client: "Client",
    node: NodeArgument,
    floor: FloorArgument,
    across: Annotated[
        float,
        typer.Option(metavar="PERCENT", min=0, max=100, help="How far across the plan, from its left edge."),
    ],
    down: Annotated[
        float,
        typer.Option(metavar="PERCENT", min=0, max=100, help="How far down the plan, from its top edge."),
    ],
    as_json: JsonFlag = False,
) -> None:
    """Put a node on a floor's plan, or move it there."""
    names = Names(client)
    node, body = names.find(node), {"floor": _find(client, floor)["id"], "x": across / 100, "y": down / 100}
    pin = client.send("PUT", f"/nodes/{node}/pin", body, {"x": "--across", "y": "--down"})
    if as_json:
        print_json(pin)
    else:
        say(f"{names.label(node)} is on {pin_line(pin)}.")


@floors.command("unpin")
@with_station
def unpin_node(client: "Client", node: NodeArgument) -> None:
    """Take a node off its floor's plan."""
    names = Names(client)
    node = names.find(node)
    client.send("DELETE", f"/nodes/{node}/pin")
    say(f"{names.label(node)} is on no plan.")


def _read(plan: Path) -> bytes:
    from basestation.surveys.pictures import MOST_BYTES

    data = read_file(plan)
    if len(data) > MOST_BYTES:
        raise InputError(f"{plan}: is larger than {MOST_BYTES // 10**6} MB; save it smaller")
    return data


def _find(client: "Client", text: str) -> Any:
    """A name outranks an id, since floors are often named by numbers of their own."""
    known = client.get("/floors")["items"]
    for field in ("name", "id"):
        for floor in known:
            if str(floor[field]).casefold() == text.strip().casefold():
                return floor
    there_are = (
        f"there are {some([repr(floor['name']) for floor in known])}" if known else "there are none yet"
    )
    raise NotFoundError(f"no floor has the name or id {text!r}; {there_are}")


def _size(floor: dict[str, Any]) -> str:
    return f"{floor['width']} x {floor['height']} pixels, {floor['size_bytes'] / 1000:,.0f} kB"


def _show(floor: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(floor)
    else:
        say(f"Floor {floor['id']} ({floor['name']}) has a plan of {_size(floor)}.")

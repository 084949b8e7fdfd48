"""`basestation nodes`: the sensors, and what operators say of them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from basestation.cli.client.command import (
    SENSORS_PANEL,
    JsonFlag,
    NodeArgument,
    as_flags,
    group,
    with_station,
    without_none,
)
from basestation.cli.client.names import Names, check_name
from basestation.cli.client.problems import print_problems
from basestation.cli.client.words import (
    NONE,
    ago,
    count,
    delivered,
    figure,
    local_time,
    percent,
    pin_line,
    print_facts,
    say,
)
from basestation.cli.inputs import read_file
from basestation.cli.listing import Column, Listing, time_column, with_listing
from basestation.cli.printing import plain, print_json, print_table, warn
from basestation.errors import InputError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()
nodes = group(
    app,
    "nodes",
    "List the sensors; show, change, replace or remove one, or record its new battery.",
    panel=SENSORS_PANEL,
)

State = Literal["ok", "silent", "cut-off", "no-path", "retired", "faulty"]
UNTROUBLED = ("ok", "base", "retired")
CLEARED_FIELDS = {
    "name": ["name"],
    "position": ["x", "y"],
    "mains": ["mains"],
    "battery-mah": ["battery_mah"],
}
GAUGES = {
    "noisy": "noisy, and so averaged over a day",
    "flat": "it does not move, so the station estimates the charge from the node's traffic",
    "empty": "it reads empty, so the station estimates the charge from the node's traffic",
    "none": "none, so the station estimates the charge from the node's traffic",
}
TABLE_STATES = {
    "none": "none yet, so it finds its own way to the base",
    "confirmed": "confirmed: it holds the paths below",
    "changing": "changing: a new one is on its way",
    "unknown": "unknown: not one that this station sent",
}
COLUMNS = (
    Column("id", "Id"),
    Column("name", "Name", lambda node: node["name"] or ""),
    Column(
        "state", "State", lambda node: plain(node["state"], "" if node["state"] in UNTROUBLED else "yellow")
    ),
    Column(
        "battery_percent",
        "Battery",
        lambda node: _charge_left(node) + (" (old)" if node.get("stale") and not node["mains"] else ""),
        lambda node: _percent_left(node),
        right=True,
    ),
    Column(
        "years_left",
        "Years",
        lambda node: NONE if node["years_left"] is None else f"{node['years_left']:,.2f}",
        right=True,
    ),
    Column("delivery", "Delivery", lambda node: delivered(node["delivery"]), right=True),
    time_column(
        "last_heard",
        "Heard",
        show=lambda node: NONE if node["state"] == "base" else ago(node["last_heard"]),
        right=True,
    ),
    time_column("replace_by"),
    Column("mains"),
    Column("floor", value=lambda node: (node.get("pin") or {}).get("floor_name")),
)


@nodes.command("list")
@with_station
@with_listing(COLUMNS)
def list_nodes(
    client: "Client",
    listing: Listing,
    state: Annotated[
        State | None,
        typer.Option(
            "--state",
            metavar="STATE",
            help="Only nodes in this state: ok, faulty, silent, cut-off, no-path or retired.",
        ),
    ] = None,
) -> None:
    """List the nodes with their batteries and delivery. This is the default."""
    found = [node for node in client.get("/nodes")["items"] if state in (None, node["state"])]
    listing.show(found, f"No node is {state}." if state else "No nodes yet.")


@nodes.command("show")
@with_station
def show_node(client: "Client", node: NodeArgument, as_json: JsonFlag = False) -> None:
    """Show one node, with its battery, its paths and its problems."""
    found = client.get(f"/nodes/{Names(client).find(node)}")
    (print_json if as_json else _print_node)(found)
    if found.get("problems") and not as_json:
        print()
        print_problems(each for each in client.get("/problems")["items"] if each["key"] in found["problems"])


@nodes.command("set")
@with_station
def set_node(
    client: "Client",
    node: NodeArgument,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="What people call it.")] = None,
    x: Annotated[
        float | None, typer.Option("--x", metavar="METRES", help="Its position across the map.")
    ] = None,
    y: Annotated[float | None, typer.Option("--y", metavar="METRES", help="Its position up the map.")] = None,
    battery_mah: Annotated[
        float | None, typer.Option(metavar="N", help="The capacity of a full battery.")
    ] = None,
    mains: Annotated[bool | None, typer.Option(help="It is on mains power, so it never runs out.")] = None,
    priority: Annotated[
        bool | None, typer.Option(help="It is hard to reach, so routes should spare its battery.")
    ] = None,
    relay: Annotated[bool | None, typer.Option(help="It may carry others' messages.")] = None,
    retired: Annotated[
        bool | None, typer.Option(help="It is out of use, so it gets no routes and raises no warnings.")
    ] = None,
    clear: Annotated[
        list[str] | None,
        typer.Option(metavar="FIELD", help="Forget what was set: name, position, mains or battery-mah."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Change what the station knows of a node. Routes change at the next deployment."""
    change = without_none(name=name, x=x, y=y, battery_mah=battery_mah, mains=mains, priority=priority)
    change |= without_none(retired=retired, never_relay=None if relay is None else not relay)
    for text in clear or ():
        if text not in CLEARED_FIELDS:
            raise InputError(f"--clear: {text!r} is not one of {', '.join(CLEARED_FIELDS)}")
        if any(change.get(field) is not None for field in CLEARED_FIELDS[text]):
            raise InputError(f"--clear: {text} is also being set; do one or the other")
        change |= dict.fromkeys(CLEARED_FIELDS[text])
    if not change:
        raise InputError("say what to change, such as --name TEXT or --mains; --help lists the rest")
    if name is not None:
        check_name(name, "--name")
    changed = client.send("PATCH", f"/nodes/{Names(client).find(node)}", change, as_flags(change))
    (print_json if as_json else _print_node)(changed)


@nodes.command("new-battery")
@with_station
def new_battery(
    client: "Client",
    node: NodeArgument,
    battery_mah: Annotated[
        float | None,
        typer.Option(metavar="N", help="The new battery's capacity, if it differs from the old one's."),
    ] = None,
    charge_mah: Annotated[
        float | None, typer.Option(metavar="N", help="The charge in it, if it is not full.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Record that a node has just been given a new battery."""
    battery = without_none(battery_mah=battery_mah, charge_mah=charge_mah)
    changed = client.send("POST", f"/nodes/{Names(client).find(node)}/battery", battery, as_flags(battery))
    (print_json if as_json else _print_node)(changed)


@nodes.command("import")
@with_station
def import_nodes(
    client: "Client",
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A CSV file or workbook with a row for each node, by its id. Give - for standard input.",
        ),
    ],
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark.")] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The file's text encoding, such as cp1250.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Load names, positions and batteries from a spreadsheet. If any row is wrong, nothing is loaded."""
    options = without_none(sheet=sheet, decimal=decimal, encoding=encoding)
    origins = {"nodes": str(file), "id": str(file)}
    result = client.send("POST", "/inventory", read_file(file), origins, **options)
    if as_json:
        print_json(result)
        return
    for text in result["notes"]:
        say(text)
    for text in result["warnings"]:
        warn(text)
    print(f"Imported {count(len(result['nodes']), 'node')}.")


def _percent_left(node: dict[str, Any]) -> float | None:
    known = not node["mains"] and node["battery_mah"] and node["charge_mah"] is not None
    return 100 * node["charge_mah"] / node["battery_mah"] if known else None


def _charge_left(node: dict[str, Any]) -> str:
    left = _percent_left(node)
    return "mains" if node["mains"] else NONE if left is None else f"{left:.0f}%"


def _replace_by(node: dict[str, Any]) -> str | None:
    date, earliest, latest = (
        local_time(node[field], "%Y-%m-%d") if node.get(field) else None
        for field in ("replace_by", "replace_earliest", "replace_latest")
    )
    return f"{date} (between {earliest} and {latest})" if date and latest and earliest != latest else date


def _print_node(node: dict[str, Any]) -> None:
    marks = [
        mark for mark, field in (("priority", "priority"), ("never a relay", "never_relay")) if node[field]
    ]
    power = _charge_left(node)
    if power not in ("mains", NONE):
        power += f", {figure(node['charge_mah'])} of {figure(node['battery_mah'])} mAh"
    placed = node["x"] is not None or node["y"] is not None
    facts = [
        ("Node", node["id"]),
        ("Name", node["name"]),
        ("State", ", ".join([node["state"], *marks])),
        ("Position", f"{figure(node['x'])}, {figure(node['y'])} m" if placed else None),
        ("Floor", pin_line(node["pin"]) if node.get("pin") else None),
        ("Power", f"{power} (an old figure: it is not heard)" if node.get("stale") else power),
        ("Battery gauge", GAUGES.get(node.get("gauge") or "")),
        ("Years left", figure(node["years_left"], "")),
        ("Replace by", _replace_by(node)),
        ("Battery swapped", node["battery_swapped"] and local_time(node["battery_swapped"])),
    ]
    if node["table"]:
        overflowed = node.get("overflowed")
        facts += [
            ("Heard", ago(node["last_heard"])),
            (
                "Delivery",
                f"{delivered(node['delivery'])} measured, {delivered(node['expected_delivery'])} expected",
            ),
            ("Packets", f"{node['received']:,} received, {node['lost']:,} lost"),
            (
                "Detours",
                "yes: it tries another way when a hop fails"
                if node.get("detours")
                else "no: its firmware loses a message when a hop fails",
            ),
            (
                "Dropped",
                f"{count(overflowed, 'report')} that it had no room to hold" if overflowed else None,
            ),
            ("Routing table", TABLE_STATES.get(node["table"], node["table"])),
        ]
    print_facts(facts)
    if node["routes"]:
        print()
        rows = [[percent(route["share"]), " > ".join(route["path"])] for route in node["routes"]]
        rows += [["spare", " > ".join(path)] for path in node.get("spares", ())]
        print_table(["Share", "Path"], rows, right=[0])

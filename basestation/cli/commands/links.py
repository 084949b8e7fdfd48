"""`basestation links` and `discover`: who hears whom."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from basestation.cli.client.command import (
    PANEL,
    EndArgument,
    JsonFlag,
    NodeFlag,
    OtherEndArgument,
    WaitFlag,
    group,
    with_station,
)
from basestation.cli.client.errors import IncompleteError
from basestation.cli.client.names import Names
from basestation.cli.client.waiting import (
    left_running,
    wait_for_discovery,
)
from basestation.cli.client.words import (
    NONE,
    count,
    discovery_cost,
    percent,
    say,
    suggest,
)
from basestation.cli.listing import Column, Listing, extended, with_listing
from basestation.cli.printing import plain, print_json, safe
from basestation.errors import InputError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()
links = group(app, "links", "List the radio links between nodes; ban one, or allow it again.")

State = Literal["up", "weak", "down", "banned"]
COLUMNS = (
    Column("link", "Link", value=lambda link: f"{link['a']}-{link['b']}"),
    Column("state", "State", lambda link: plain(link["state"], "" if link["state"] == "up" else "yellow")),
    Column("failure", "Failure", lambda link: percent(link["failure"]), right=True),
    Column(
        "failure_low",
        "Interval",
        lambda link: f"{100 * link['failure_low']:.1f}-{percent(link['failure_high'])}",
        right=True,
    ),
    Column("failure_high"),
    Column("load", "Load", lambda link: f"{link['load']:.2f}" if link["load"] else NONE, right=True),
    # Two names do not fit on a line, so only a node's own list has them.
    Column("neighbour", "Neighbour", optional=True),
)


@links.command("list")
@with_station
@with_listing(COLUMNS)
def list_links(
    client: "Client",
    listing: Listing,
    node: NodeFlag = None,
    state: Annotated[
        State | None,
        typer.Option("--state", metavar="STATE", help="Only links in this state: up, weak, down or banned."),
    ] = None,
) -> None:
    """List the links, with how much each loses and carries. This is the default."""
    names = Names(client)
    here = None if node is None else names.find(node)
    found = [link for link in client.get("/links", node=here)["items"] if state in (None, link["state"])]
    if here:
        found = [
            extended(link, neighbour=names.name(link["b" if link["a"] == here else "a"])) for link in found
        ]
    footnote = (
        "Failure is the share of messages that a link loses, and Interval its likely range (95%).\n"
        "Load is how many messages it carries in each reporting cycle."
    )
    listing.show(found, f"No link is {state}." if state else "No links yet.", footnote)


@links.command("ban")
@with_station
def ban_link(
    client: "Client", node: EndArgument, other: OtherEndArgument = None, as_json: JsonFlag = False
) -> None:
    """Keep a link out of all new routes."""
    _change(client, node, other, True, as_json)


@links.command("allow")
@with_station
def allow_link(
    client: "Client", node: EndArgument, other: OtherEndArgument = None, as_json: JsonFlag = False
) -> None:
    """Let new routes use a banned link again."""
    _change(client, node, other, False, as_json)


@app.command(rich_help_panel=PANEL)
@with_station
def discover(client: "Client", wait: WaitFlag = False, as_json: JsonFlag = False) -> None:
    """Have every node measure the links to its neighbours again. This costs battery."""
    discovery = client.send("POST", "/discoveries")
    title = f"Discovery {discovery['id']}"
    if not as_json:
        cost_mah = discovery.get("cost_mah")
        cost = f" It will take {discovery_cost(cost_mah)}." if cost_mah else ""
        print(f"{title} is running.{cost}")
    if wait:
        with left_running(title, check=client.command("status")):
            discovery = wait_for_discovery(client, discovery["id"])
    if as_json:
        print_json(discovery)
    elif wait:
        network = client.get("/network")
        found = f"{count(len(network['nodes']) - 1, 'sensor')} and {count(len(network['links']), 'link')}"
        print(f"{title} is done: {found} can be used.")
    if wait and discovery["missing"]:
        raise IncompleteError(safe(f"no full answer from {Names(client).labels(discovery['missing'])}"))


def _change(client: "Client", node: str, other: str | None, banned: bool, as_json: bool) -> None:
    names = Names(client)
    ends = names.find_ends(node, other)
    if len(ends) < 2:
        raise InputError("a link needs two nodes, as in 0001 0002 or 0001-0002")
    link = client.send("PATCH", f"/links/{'/'.join(ends)}", {"banned": banned})
    if as_json:
        print_json(link)
        return
    say(f"Link {names.label(link['a'])} - {names.label(link['b'])} is {'banned' if banned else 'allowed'}.")
    if banned and link["load"]:
        say(f"It carries {link['load']:.2f} messages a cycle until new routes are deployed.")
        suggest("To find new routes", client.command("reoptimise"))

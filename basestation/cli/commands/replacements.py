"""`basestation nodes replace` and `nodes remove`."""

import re
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from basestation.cli.client.command import JsonFlag, NodeArgument, with_station
from basestation.cli.client.names import Names
from basestation.cli.client.words import say, suggest
from basestation.cli.commands.nodes import nodes
from basestation.cli.printing import print_json, safe, warn
from basestation.errors import InputError, NotFoundError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

# Its commands belong to the group `nodes`.
app = typer.Typer()


@nodes.command("replace")
@with_station
def replace_node(
    client: "Client",
    old: Annotated[str, typer.Argument(metavar="OLD", help="The sensor's id or name.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="The new board's id, even if not heard yet.")],
    force: Annotated[
        bool, typer.Option("--force", help="Go ahead even if NEW is in use as another sensor.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Let a new board take over a sensor's name, place, target bands and history. The old one is retired."""
    names = Names(client)
    old, new = _find(names, old), _find(names, new)
    done = client.send("POST", f"/nodes/{old}/replacement", {"node": new, "force": force})
    if as_json:
        print_json(done)
        return
    say(f"{new} has taken over from {names.label(old)}, which is now retired.")
    if not done["heard"]:
        warn(f"{new} has not been heard yet. It will appear once it is switched on.")
    _tell_of_dependants(client, names, done)


@nodes.command("remove")
@with_station
def remove_node(
    client: "Client",
    node: NodeArgument,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Remove a sensor for good, with its name, place and charts. Its readings stay until they expire."""
    names = Names(client)
    node = _find(names, node)
    if not yes:
        if not sys.stdin.isatty():
            raise InputError(f"removing {names.label(node)} cannot be undone; add --yes to go ahead")
        typer.confirm(safe(f"Remove {names.label(node)} for good?"), abort=True, err=True)
    done = client.send("DELETE", f"/nodes/{node}")
    if as_json:
        print_json(done)
        return
    say(f"Removed {names.label(node)}.")
    _tell_of_dependants(client, names, done)


def _find(names: Names, text: str) -> str:
    """A board that has not been heard is in no list, but may still be meant."""
    try:
        return names.find(text)
    except NotFoundError:
        if re.fullmatch(r"[0-9a-fA-F]{4}", text):
            return text.lower()
        raise


def _tell_of_dependants(client: "Client", names: Names, done: dict[str, Any]) -> None:
    if done["dependants"]:
        warn(f"The routes of {names.labels(done['dependants'])} still go through the old board.")
        suggest("To find new routes, unless the station deploys them by itself", client.command("reoptimise"))

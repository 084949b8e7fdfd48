"""`basestation token` and `console`: letting others in."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from basestation.cli.client.command import (
    PANEL,
    JsonFlag,
    group,
    with_station,
)
from basestation.cli.client.names import check_name
from basestation.cli.client.words import (
    local_time,
    say,
    some,
)
from basestation.cli.printing import note, print_json, print_table, safe
from basestation.errors import InputError, NotFoundError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()
tokens = group(app, "token", "List the API's tokens; create one, or revoke it.")


@tokens.command("list")
@with_station
def list_tokens(client: "Client", as_json: JsonFlag = False) -> None:
    """List the tokens, apart from the station's own. This is the default."""
    found = client.get("/tokens")["items"]
    if as_json:
        print_json(found)
    elif found:
        rows = [
            [
                each["id"],
                each["name"],
                each["role"],
                *(local_time(each[key], "%Y-%m-%d") for key in ("created", "expires")),
            ]
            for each in found
        ]
        print_table(["Id", "Name", "Role", "Created", "Expires"], rows, right=[0])
    else:
        print("No tokens but the station's own.")


@tokens.command("create")
@with_station
def create_token(
    client: "Client",
    name: Annotated[str, typer.Argument(metavar="NAME", help="Who it is for. Events show it.")],
    role: Annotated[
        Literal["read-only", "operator"],
        typer.Option("--role", metavar="ROLE", help="read-only, or operator, who may change things."),
    ] = "read-only",
    as_json: JsonFlag = False,
) -> None:
    """Make a token and print it, this once."""
    check_name(name, "NAME")
    made = client.send("POST", "/tokens", {"name": name, "role": role})
    if as_json:
        print_json(made)
    else:
        note(f"Token {made['id']} ({made['name']}, {made['role']}) is shown only now:")
        print(safe(made["token"]))


@tokens.command("revoke")
@with_station
def revoke_token(
    client: "Client",
    which: Annotated[str, typer.Argument(metavar="ID", help="The token's id or name.")],
    as_json: JsonFlag = False,
) -> None:
    """End a token at once, with its open streams."""
    known = client.get("/tokens")["items"]
    found = [each for each in known if str(each["id"]) == which] or [
        each for each in known if each["name"] == which
    ]
    if not found:
        # Not quoted, in case the token itself was typed.
        raise NotFoundError(f"no token has that id or name; see: {client.command('token', 'list')}")
    if len(found) > 1:
        raise InputError(
            f"{which!r} is the name of tokens {some([str(each['id']) for each in found])}; give the id of one"
        )
    client.send("DELETE", f"/tokens/{found[0]['id']}")
    if as_json:
        print_json(found[0])
    else:
        say(f"Token {found[0]['id']} ({found[0]['name']}) is revoked.")


@app.command(rich_help_panel=PANEL)
@with_station
def console(client: "Client", as_json: JsonFlag = False) -> None:
    """Print a link that signs in to the web console, once."""
    link = client.sign_in_link()
    if as_json:
        print_json(link)
    else:
        note(f"This link signs in as an operator, once, within {link['valid_seconds'] // 60} minutes:")
        print(safe(link["url"]))

"""`basestation tokens`, `console` and `phone`: letting others in."""

import io
import sys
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
    say,
    some,
)
from basestation.cli.listing import Column, Listing, time_column, with_listing
from basestation.cli.printing import note, print_json, safe, warn
from basestation.errors import ConflictError, InputError, NotFoundError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()
tokens = group(app, "tokens", "List the tokens and sign-ins; create a token, or revoke one.", also="token")

COLUMNS = (
    Column("id", "Id", right=True),
    Column("name", "Name"),
    Column("role", "Role"),
    time_column("created", "Created", "%Y-%m-%d"),
    time_column("expires", "Expires", "%Y-%m-%d"),
)


@tokens.command("list")
@with_station
@with_listing(COLUMNS)
def list_tokens(client: "Client", listing: Listing) -> None:
    """List the tokens, apart from the station's own. This is the default."""
    listing.show(client.get("/tokens")["items"], "There are no tokens apart from the station's own.")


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
    """Make a token, which lets a person or program in. It is printed once and cannot be shown again."""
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
    """Revoke a token, or sign a phone or browser out. It stops working at once."""
    known = client.get("/tokens")["items"]
    found = [each for each in known if str(each["id"]) == which] or [
        each for each in known if each["name"] == which
    ]
    if not found:
        # Not quoted, in case the token itself was typed.
        raise NotFoundError(f"no token has that id or name; see: {client.command('tokens')}")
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
def console(
    client: "Client",
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="Who it is for. Events show it.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print a link that signs in to the web console, once."""
    if name is not None:
        check_name(name, "--name")
    link = client.sign_in_link(name)
    if as_json:
        print_json(link)
    else:
        note(f"This link signs in as an operator, once, within {link['valid_seconds'] // 60} minutes:")
        print(safe(link["url"]))


@app.command(rich_help_panel=PANEL)
@with_station
def phone(
    client: "Client",
    name: Annotated[str, typer.Argument(metavar="NAME", help="Whose phone it is. Events show it.")],
    address: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="What the phone opens. Default: the station's address on its network."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show a QR code that signs a phone in to the web console, once."""
    check_name(name, "NAME")
    addresses = [address] if address is not None else _addresses(client)
    body, origins = {"name": name, "address": addresses[0]}, {"name": "NAME", "address": "--address"}
    made = client.send("POST", "/sign-in-codes", body, origins)
    if as_json:
        print_json(made)
    else:
        _print_qr(made["url"])
        print(safe(made["url"]))
        minutes = made["valid_seconds"] // 60
        note(f"Scan it with the phone's camera. It signs in as an operator, once, within {minutes} minutes.")
        if addresses[1:]:
            note(f"If the phone cannot open it, try --address with {some(addresses[1:])}")
    if made["url"].startswith("http:"):
        warn("this address is not HTTPS, so others on the network could overhear the sign-in")


def _addresses(client: "Client") -> list[str]:
    """One that works from another machine allows for any proxy, so it beats the station's own guesses."""
    own = [] if client.location.is_local else [client.location.url]
    if found := list(dict.fromkeys([*own, *client.get("/addresses")["items"]])):
        return found
    raise ConflictError(
        "a phone cannot reach this station: it can be reached only from its own computer. Set "
        'listen = "0.0.0.0:8080" in its settings, with a TLS certificate, and restart it. Or, if a proxy '
        "already serves it on your network, give the proxy's address as --address"
    )


def _print_qr(url: str) -> None:
    import segno

    segno.make_qr(url, error="l").terminal(drawn := io.StringIO(), compact=True)
    # Its blocks are the light parts, so on a terminal with a light background it would be a negative.
    layout = "\x1b[97;40m{}\x1b[0m" if sys.stdout.isatty() else "{}"
    for line in drawn.getvalue().splitlines():
        print(layout.format(line))

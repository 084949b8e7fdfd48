"""Makes a function into a command that operates a station."""

import functools
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from basestation.cli.client.errors import CLOSED_PIPE_EXIT_CODE
from basestation.cli.options import Command, flag_of, with_flags
from basestation.settings import Settings, load_settings

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

PANEL = "Operate a station"
SENSORS_PANEL = "Look after the sensors"

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON.")]
LimitFlag = Annotated[int, typer.Option(metavar="N", min=0, help="How many to show; 0 for all.")]
WaitFlag = Annotated[
    bool, typer.Option("--wait/--no-wait", help="Watch until it ends. Ctrl-C stops only the watching.")
]
NodeArgument = Annotated[str, typer.Argument(metavar="NODE", help="A node's id or name.")]
EndArgument = Annotated[
    str, typer.Argument(metavar="NODE", help="A node's id or name, or a link such as 0001-0002.")
]
OtherEndArgument = Annotated[
    str | None, typer.Argument(metavar="OTHER", help="The node at a link's other end.")
]
NodeFlag = Annotated[
    str | None, typer.Option("--node", metavar="NODE", help="Only this node. Give its id or name.")
]


def _flag(name: str, metavar: str, help_text: str) -> object:
    option = typer.Option(flag_of(name), metavar=metavar, help=help_text, rich_help_panel="Which station")
    return Annotated[str | None, option]


STATION_FLAGS = {
    name: _flag(name, metavar, help_text)
    for name, metavar, help_text in (
        (
            "data_dir",
            "DIR",
            "The data directory of a station on this computer. Default: your own, then /var/lib/basestation.",
        ),
        (
            "url",
            "URL",
            "The station's address, if it is on another computer. Default: the one in the data directory.",
        ),
        (
            "token",
            "TOKEN",
            "The token that lets you in. Default: BASESTATION_TOKEN, or the one in the data directory.",
        ),
        ("tls_certificate", "FILE", "A certificate to trust, such as the station's own self-signed one."),
        ("config", "FILE", "Read settings from this TOML file."),
    )
}


def with_station(command: Command) -> Command:
    """Give a command the flags that choose a station. It takes the result as its parameter `client`."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        with connected({name: arguments.pop(name) for name in STATION_FLAGS}) as client:
            command(client=client, **arguments)

    return with_flags(run, STATION_FLAGS, hidden=["client"])


@contextmanager
def connected(flags: dict[str, Any]) -> Iterator["Client"]:
    """To the station that these values of `STATION_FLAGS` choose."""
    from basestation.cli.client.connection import Client

    given = {name: str(value) for name, value in flags.items() if value is not None}
    repeated = [
        word for name, value in given.items() for word in (flag_of(name), _without_secret(name, value))
    ]
    with forgiving_output(), Client(_settings(**given), repeated) as client:
        yield client


def group(
    app: typer.Typer, name: str, help_text: str, also: str | None = None, panel: str = PANEL
) -> typer.Typer:
    """Commands under one noun, which on its own means its command `list`. `also` is another spelling."""
    commands = typer.Typer(cls=_ListsByDefault, help=help_text)
    app.add_typer(commands, name=name, rich_help_panel=panel)
    if also:
        app.add_typer(commands, name=also, hidden=True)
    return commands


def id_argument(help_text: str) -> Any:
    return typer.Argument(metavar="ID", help=help_text, show_default=False)


def as_flags(fields: dict[str, Any]) -> dict[str, str]:
    return {name: flag_of(name) for name in fields}


def without_none(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


class _ListsByDefault(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        bare = not args or (args[0].startswith("-") and args[0] not in ctx.help_option_names)
        return super().parse_args(ctx, ["list", *args] if bare else args)


def _without_secret(flag: str, value: str) -> str:
    if flag == "url":
        return re.sub(r"(?s)://.*@", "://USER:PASSWORD@", value)
    return "TOKEN" if flag == "token" else value


def _settings(config: str | None = None, **flags: str) -> Settings:
    settings = load_settings(Path(config) if config else None, **flags)
    if "data_dir" in flags and "url" not in flags and settings.url:
        # A flag outranks a variable or a file, whose address and token are of some other station.
        return settings.model_copy(update={"url": None} | ({} if "token" in flags else {"token": None}))
    return settings


@contextmanager
def forgiving_output() -> Iterator[None]:
    """Neither a name that the terminal cannot show, nor a reader that has seen enough, is an error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        yield
        sys.stdout.flush()
    except (BrokenPipeError, SystemExit) as error:
        # rich turns a closed pipe into an exit of its own.
        if isinstance(error, SystemExit) and not isinstance(error.__context__, BrokenPipeError):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(CLOSED_PIPE_EXIT_CODE) from None

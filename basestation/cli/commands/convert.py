"""`basestation convert` and `basestation schema`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from basestation.cli.inputs import with_network
from basestation.cli.outputs import check_output, write_output

if TYPE_CHECKING:
    from basestation.routing import Network

app = typer.Typer()


@app.command(rich_help_panel="Plan from files")
@with_network
def convert(
    read_network: Callable[[Path], "Network"],
    survey: Annotated[
        Path, typer.Argument(metavar="SURVEY", help="A link table (CSV, xlsx...), k7 trace or NetJSON.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
) -> None:
    """Turn a site survey into a network file."""
    from basestation.exports.networks import network_json

    check_output(out, survey)
    write_output(out, network_json(read_network(survey)))


@app.command(rich_help_panel="Plan from files")
def schema() -> None:
    """Print the JSON Schema of the network file."""
    from basestation.exports.networks import network_schema

    write_output(None, network_schema())

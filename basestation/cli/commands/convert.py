"""`basestation convert` and `basestation schema`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from basestation.cli.inputs import with_network
from basestation.cli.outputs import check_output, format_named, write_output
from basestation.cli.printing import warn

if TYPE_CHECKING:
    from basestation.surveys import Survey

app = typer.Typer()


@app.command(rich_help_panel="Plan from files")
@with_network
def convert(
    read_survey: Callable[[Path], "Survey"],
    survey: Annotated[
        Path,
        typer.Argument(
            metavar="SURVEY",
            help="A table or matrix of links (CSV, xlsx...), k7 trace, graph or Zigbee2MQTT map.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file to write. Default: standard output.")
    ] = None,
) -> None:
    """Turn a site survey, which is measurements of the links, into a network file."""
    from basestation.exports.networks import network_json

    check_output(out, survey)
    format_named(out, "json")
    found = read_survey(survey)
    if found.priority:
        warn(
            "A network file does not say which nodes have priority. "
            "To keep that, give the survey itself to optimise, with the same flags."
        )
    write_output(out, network_json(found.network))


@app.command(rich_help_panel="Plan from files")
def schema() -> None:
    """Print the JSON Schema of the network file."""
    from basestation.exports.networks import network_schema

    write_output(None, network_schema())

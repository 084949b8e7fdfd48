"""`basestation export`: fronts, tables and networks for other programs."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from basestation.cli.fronts import PointFlag, figures_on, load_front, point_with_routes
from basestation.cli.inputs import with_network
from basestation.cli.outputs import STANDARD_STREAM, check_output, format_named, write_output
from basestation.cli.printing import safe
from basestation.errors import InputError

if TYPE_CHECKING:
    from basestation.routing import Network

app = typer.Typer()
export = typer.Typer(
    help="Write a front, its routes or a network in a form that other programs read.", no_args_is_help=True
)
app.add_typer(export, name="export", rich_help_panel="Plan from files")

FrontArgument = Annotated[
    Path, typer.Argument(metavar="FRONT", help="A front, as saved by `optimise --out` or `front --out`.")
]
OutFlag = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The file to write. Default: standard output.")
]


@export.command("front")
def export_front(
    front: FrontArgument,
    out: OutFlag = None,
    file_format: Annotated[
        Literal["csv", "json"] | None,
        typer.Option("--format", help="Default: csv, unless --out ends in .json."),
    ] = None,
) -> None:
    """Write the figures of a front, with one row for each point."""
    from basestation.exports.fronts import front_csv, front_json

    check_output(out, front)
    saved = load_front(front)
    if (file_format or format_named(out, "csv", "json")) == "json":
        write_output(out, front_json(saved.front, saved.attainment, saved.unknown))
    else:
        write_output(out, front_csv(saved.front, saved.unknown))


@export.command("routes")
@with_network
def export_routes(
    read_network: Callable[[Path], "Network"],
    front: FrontArgument,
    point: PointFlag = None,
    network: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The network, for its nodes' names.")
    ] = None,
    out: OutFlag = None,
) -> None:
    """Write every node's routing table for one point of a front, as CSV."""
    from basestation.exports.fronts import routes_csv

    check_output(out, front, network)
    format_named(out, "csv")
    chosen = point_with_routes(load_front(front).front, point, front)
    names = {}
    if network:
        site = read_network(network)
        figures_on(site, chosen, front, network)
        # Standard output may reach a terminal through a pipe too.
        shown = safe if out in (None, STANDARD_STREAM) else str
        names = {node.id: shown(node.name) for node in site.nodes if node.name}
    write_output(out, _for_spreadsheets(routes_csv(chosen, names), out))


@export.command("network")
@with_network
def export_network(
    read_network: Callable[[Path], "Network"],
    network: Annotated[Path, typer.Argument(metavar="NETWORK", help="A network file or a survey.")],
    front: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Add the loads and lifetimes of a point of this front."),
    ] = None,
    point: PointFlag = None,
    out: OutFlag = None,
    file_format: Annotated[
        Literal["netjson", "graphml"] | None,
        typer.Option("--format", help="Default: netjson, unless --out ends in .graphml."),
    ] = None,
) -> None:
    """Write a network as NetJSON or GraphML, with the traffic on each link if you give a front."""
    from basestation.exports.networks import graphml, netjson

    if point and not front:
        raise InputError("--point needs --front, the front that it is on")
    check_output(out, network, front)
    kind = file_format or format_named(out, "json", "netjson", "graphml", "xml")
    site = read_network(network)
    figures = None
    if front:
        figures = figures_on(site, point_with_routes(load_front(front).front, point, front), front, network)
    write = graphml if kind in ("graphml", "xml") else netjson
    write_output(out, write(site, figures))


def _for_spreadsheets(text: str, out: Path | None) -> str:
    """Without a byte-order mark, Excel reads a UTF-8 file in the local code page."""
    return f"\ufeff{text}" if out and out.suffix and not text.isascii() else text

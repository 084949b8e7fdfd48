"""`basestation plot`: a front, or the map of one of its points."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from basestation.cli.fronts import PointFlag, figures_on, load_front, point_with_routes
from basestation.cli.inputs import with_network
from basestation.cli.outputs import STANDARD_STREAM, check_can_plot, check_output, write_output
from basestation.cli.printing import note
from basestation.errors import InputError

if TYPE_CHECKING:
    from basestation.routing import Network

app = typer.Typer()

ImageFormat = Literal["svg", "png"]


@app.command(rich_help_panel="Plan from files")
@with_network
def plot(
    read_network: Callable[[Path], "Network"],
    fronts: Annotated[
        list[Path],
        typer.Argument(
            metavar="FRONT...",
            help="A saved front. Give several runs on one network to see how much they differ.",
        ),
    ],
    network: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw a point's map on this network, instead of the front."),
    ] = None,
    point: PointFlag = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An .svg or .png file. Default: beside the front.")
    ] = None,
    image_format: Annotated[
        ImageFormat | None, typer.Option("--format", help="Default: as --out ends, or else svg.")
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="A heading of your own.")] = None,
) -> None:
    """Draw a front as a chart, or draw the routes of one of its points on a map."""
    if point and not network:
        raise InputError("--point draws a map, which needs --network FILE")
    if network and len(fronts) > 1:
        raise InputError("--network draws the map of one front, so give only one")
    image_format = image_format or _format_of(out)
    if out is None:
        stem = "front" if fronts[0] == STANDARD_STREAM else fronts[0].stem
        out = fronts[0].parent / f"{stem}{'-map' if network else ''}.{image_format}"
    check_can_plot()
    check_output(out, network, *fronts)
    if network:
        from basestation.exports.fronts import point_names
        from basestation.exports.map_plot import plot_map

        front = load_front(fronts[0]).front
        chosen = point_with_routes(front, point, fronts[0])
        called = "".join(f", {name.replace('-', ' ')}" for name in point_names(front).get(chosen.id, ()))
        title = title or f"Routes at point {chosen.id}{called}"
        site = read_network(network).without_detours(front.no_detours)
        figures_on(site, chosen, fronts[0], network)
        write_output(out, plot_map(site, chosen, image_format, title))
    else:
        write_output(out, _front_image(fronts, image_format, title))
    if out != STANDARD_STREAM:
        note(f"Wrote {out}")


def _format_of(out: Path | None) -> ImageFormat:
    suffix = out.suffix.lower() if out else ""
    if suffix not in ("", ".svg", ".png"):
        raise InputError(f"{out}: a plot's name must end in .svg or .png, or give --format")
    return "png" if suffix == ".png" else "svg"


def _front_image(paths: list[Path], image_format: ImageFormat, title: str | None) -> bytes:
    from basestation.exports.front_plot import plot_front
    from basestation.exports.fronts import summarise_runs

    files = [load_front(path) for path in paths]
    front, attainment = files[0].front, files[0].attainment
    if len(files) > 1:
        if len({f"{file.front.lifetime_bound_years or 0:.3g}" for file in files}) > 1:
            raise InputError("the fronts have different bounds, so they are not runs on one network")
        front, attainment = summarise_runs([file.front for file in files])
    return plot_front(front, image_format, title, attainment)

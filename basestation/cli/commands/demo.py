"""`basestation demo`: a simulated site and a real station, from discovery to confirmed routes."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from basestation.cli.daemon import stopped_by_signals
from basestation.cli.inputs import with_network
from basestation.settings import Settings

app = typer.Typer()


@app.command(rich_help_panel="Try it")
@with_network("listen", "token", "paths", "workers")
def demo(
    network: Annotated[
        Path | None,
        typer.Option(help="A network file or survey. Default: a synthetic museum.", metavar="FILE"),
    ] = None,
    exit_when_done: Annotated[bool, typer.Option("--exit", help="End after the deployment.")] = False,
    seconds: Annotated[
        float, typer.Option(help="How long to search for routes.", metavar="S", min=0.1, max=3600)
    ] = 5.0,
    speed: Annotated[float, typer.Option(help="Times faster than real time.", metavar="X")] = 60.0,
    *,
    settings: Settings,
    read_network: Callable[[Path], Any],
) -> None:
    """Run a station on a simulated museum. It finds the sensors, gives them routes and serves the console."""
    with stopped_by_signals() as stop:
        from basestation.cli.tour import run_tour
        from basestation.routing.generate import museum_site

        site = read_network(network) if network else museum_site()
        run_tour(site, settings, seconds, speed, exit_when_done, stop)

"""`basestation decode`: a capture of serial traffic, in words."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command(rich_help_panel="Run a station")
def decode(
    capture: Annotated[Path, typer.Argument(help="A file made by `serve --capture`.", show_default=False)],
    brief: Annotated[
        bool, typer.Option("--brief", help="Leave out acknowledgements and heartbeats.")
    ] = False,
) -> None:
    """Print recorded serial traffic, one message on each line: < is from the gateway and > is to it."""
    from basestation.gateway.capture import read_capture
    from basestation.gateway.transcript import transcribe

    for line in transcribe(read_capture(capture), housekeeping=not brief):
        print(line)

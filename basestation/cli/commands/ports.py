"""`basestation ports`: where a gateway might be."""

from dataclasses import asdict
from typing import Annotated

import typer

from basestation.cli.printing import print_json, safe

app = typer.Typer()


@app.command(rich_help_panel="Run a station")
def ports(as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """List the serial ports, by the names that survive unplugging."""
    from basestation.gateway.candidates import list_candidates

    candidates = list_candidates()
    if as_json:
        print_json([asdict(candidate) for candidate in candidates])
        return
    # Not a table, which would fold the long names that are there to be copied.
    for candidate in candidates:
        facts = (
            candidate.device if candidate.device != candidate.port else None,
            candidate.description,
            candidate.usb_id and f"USB {candidate.usb_id}",
            candidate.serial_number and f"serial number {candidate.serial_number}",
            None if candidate.permitted else "no permission: join its group (usually dialout)",
        )
        print(safe(candidate.port))
        if any(facts):
            print(safe(f"    {', '.join(filter(None, facts))}"))
    if not candidates:
        print("No serial ports. Plug the gateway in; a container needs the device passed in.")
        print("With no hardware, try `basestation simulate`.")

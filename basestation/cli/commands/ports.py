"""`basestation ports`: where a gateway might be."""

from dataclasses import asdict

import typer

from basestation.cli.listing import Column, Listing, with_listing
from basestation.cli.printing import safe

app = typer.Typer()

COLUMNS = tuple(map(Column, ("port", "device", "description", "usb_id", "serial_number", "permitted")))


@app.command(rich_help_panel="Run a station")
@with_listing(COLUMNS)
def ports(listing: Listing) -> None:
    """List the serial ports where a gateway may be, by names that stay the same after unplugging."""
    from basestation.gateway.candidates import Candidate, list_candidates

    found = [asdict(candidate) for candidate in list_candidates()]
    if listing.export(found):
        return
    candidates = [Candidate(**each) for each in listing.sorted(found)]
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

"""`basestation simulate`: a gateway and its mesh behind a pseudo-terminal or TCP port."""

import contextlib
import os
import select
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from basestation.cli.daemon import stopped_by_signals
from basestation.cli.inputs import with_network
from basestation.cli.printing import note, warn
from basestation.errors import InputError
from basestation.settings import Settings
from firmware_protocol.holding import STORE_BYTES

if TYPE_CHECKING:
    from basestation.simulator import Runner

app = typer.Typer()

STANDARD_INPUT = 0


def _option(panel: str, help_text: str, metavar: str = "N", **more: Any) -> Any:
    return typer.Option(help=help_text, metavar=metavar, rich_help_panel=panel, **more)


def _list_faults(wanted: bool) -> None:
    if not wanted:
        return
    from basestation.simulator.faults import KINDS

    print('Write a fault as [at=TIME] KIND ... [for=TIME], such as "at=2m kill-link n1 n4 for=1h".')
    print("A TIME is in seconds, or has a unit: 5m, 2h, 7d. A RATE is a fraction: 0.2 or 20%.")
    print("For a battery gauge, that is a fraction of the full battery.\n")
    for name, kind in KINDS.items():
        print(f"{f'{name} {kind.arguments}':<29}{kind.effect}")
    raise typer.Exit


@app.command(rich_help_panel="Try it")
@with_network("network_key", "network_id", "table_cost")
def simulate(
    network: Annotated[Path, typer.Argument(help="A network file or a survey.", show_default=False)],
    link: Annotated[
        Path | None, typer.Option(help="Make a pseudo-terminal, and a symlink to it here.", metavar="PATH")
    ] = None,
    tcp: Annotated[
        str | None, typer.Option(help="Listen here instead. Port 0 takes a free one.", metavar="HOST:PORT")
    ] = None,
    speed: Annotated[float, typer.Option(help="Times faster than real time, at most.", metavar="X")] = 1.0,
    seed: Annotated[
        int, typer.Option(help="The seed of the random losses, readings and faults.", metavar="N")
    ] = 0,
    state: Annotated[
        Path | None,
        typer.Option(help="Keep writing what the simulated nodes really hold to this file.", metavar="FILE"),
    ] = None,
    fault: Annotated[
        list[str] | None,
        _option("Faults", 'A fault to cause, such as "at=2m kill-link n1 n4". Repeat for more.', "TEXT"),
    ] = None,
    scenario: Annotated[Path | None, _option("Faults", "A TOML or JSON list of faults.", "FILE")] = None,
    interactive: Annotated[
        bool | None,
        _option("Faults", "Read faults from standard input as it runs. Default: on a terminal.", ""),
    ] = None,
    list_faults: Annotated[
        bool,
        typer.Option(
            "--list-faults",
            help="List the kinds of fault, and exit.",
            rich_help_panel="Faults",
            is_eager=True,
            callback=_list_faults,
        ),
    ] = False,
    max_paths: Annotated[
        int | None, _option("Firmware", "The most paths that a node can store. Default: 4.")
    ] = None,
    max_hops: Annotated[
        int | None,
        _option("Firmware", "The most links in a path. Default: 20, or more if the site needs it."),
    ] = None,
    radio_frame_bytes: Annotated[
        int | None,
        _option("Firmware", "The size of a radio frame. Default: 127, or more if long paths need it."),
    ] = None,
    queue: Annotated[
        int | None,
        _option(
            "Firmware", "How many packets the gateway can keep. Default: 4096, or more for a large site."
        ),
    ] = None,
    survey_cost: Annotated[
        float,
        _option(
            "Firmware", "The fraction of a battery that it costs to probe each neighbour 400 times.", "X"
        ),
    ] = 0.002,
    released: Annotated[
        bool,
        typer.Option(
            "--released",
            help="Every node has the first release's firmware: no detours and no store.",
            rich_help_panel="Firmware",
        ),
    ] = False,
    released_node: Annotated[
        list[str] | None,
        _option("Firmware", "Give one node the first release's firmware. Repeat for more.", "NODE"),
    ] = None,
    store_bytes: Annotated[
        int,
        _option(
            "Firmware",
            "The room in which a node holds readings while it is cut off. A report takes 24 bytes.",
        ),
    ] = STORE_BYTES,
    burst_seconds: Annotated[
        float,
        _option(
            "Faults", "Make links fail in outages of this mean length. With 0, each loss is independent.", "S"
        ),
    ] = 0.0,
    *,
    settings: Settings,
    read_network: Callable[[Path], Any],
) -> None:
    """Simulate a gateway and its sensors, for a station to connect to."""
    from basestation.simulator import Runner, Simulation, parse_fault, read_scenario
    from basestation.simulator.simulation import NETWORK_ID
    from firmware_protocol.sealing import DEVELOPMENT_KEY

    if state and state.resolve() in [path.resolve() for path in (network, scenario, link) if path]:
        raise InputError(f"--state: {state} is named by another argument too, and would be overwritten")
    simulation: Simulation = Simulation(
        read_network(network),
        seed=seed,
        key=bytes.fromhex(key.get_secret_value()) if (key := settings.network_key) else DEVELOPMENT_KEY,
        network_id=NETWORK_ID if settings.network_id is None else settings.network_id,
        max_paths=max_paths,
        max_hops=max_hops,
        radio_frame_bytes=radio_frame_bytes,
        queue=queue,
        table_cost=settings.table_cost,
        survey_cost=survey_cost,
        on_fault=lambda text: note(f"At {simulation.mesh_seconds:.0f} s: {text}"),
        released=released or released_node or False,
        store_bytes=store_bytes,
        burst_seconds=burst_seconds,
    )
    runner = Runner(simulation, link=link, tcp=tcp, speed=speed, state=state)
    faults = read_scenario(scenario, read_network) if scenario else []
    for planned in faults + [parse_fault(text, read_network) for text in fault or []]:
        simulation.inject(planned)
    with stopped_by_signals() as stop, runner:
        _introduce(runner, speed)
        if _is_in_foreground() if interactive is None else interactive:
            note('Type a fault at any time, such as "kill-busiest-link for=10m". Ctrl-C stops.')
            threading.Thread(target=_obey_typed_faults, args=(runner, read_network), daemon=True).start()
        runner.run(stop)
    totals = simulation.totals
    if totals.held or totals.overflowed:
        note(f"The nodes' stores hold {totals.held:,} reports, and have had to drop {totals.overflowed:,}.")
    note(
        f"Stopped after {simulation.world.cycles:,.1f} cycles: {totals.delivered:,} of {totals.sent:,} "
        f"reports reached the gateway, which dropped {totals.dropped:,} packets from a full queue."
    )


def _introduce(runner: "Runner", speed: float) -> None:
    from basestation.simulator.capacities import USUAL_HOPS
    from firmware_protocol.packets import IEEE_802154_FRAME_BYTES

    simulation, capacities = runner.simulation, runner.simulation.capacities
    note(f"Simulating {len(simulation.nodes):,} sensors at up to {speed:g} times real time.")
    if capacities.hops > USUAL_HOPS and capacities.radio_frame_bytes > IEEE_802154_FRAME_BYTES:
        note(
            f"Paths may have {capacities.hops} hops, so radio frames have {capacities.radio_frame_bytes} "
            f"bytes: more than the {IEEE_802154_FRAME_BYTES} of IEEE 802.15.4."
        )
    print(f"Connect with: basestation serve --serial {runner.url}", flush=True)


def _is_in_foreground() -> bool:
    try:
        return os.tcgetpgrp(STANDARD_INPUT) == os.getpgrp()
    except OSError:
        return False


def _obey_typed_faults(runner: "Runner", read_network: Callable[[Path], Any]) -> None:
    from basestation.simulator import parse_fault

    for line in _typed_lines():
        try:
            if line and not line.startswith("#"):
                runner.inject(parse_fault(line, read_network))
        except InputError as error:
            warn(str(error))


def _typed_lines() -> Iterator[str]:
    """Unbuffered, because a thread that waits on sys.stdin breaks the interpreter's exit."""
    with contextlib.suppress(OSError), open(STANDARD_INPUT, "rb", buffering=0, closefd=False) as stream:
        while True:
            # Reading a terminal from the background would suspend the whole simulator.
            while os.isatty(STANDARD_INPUT) and not (
                select.select([stream], [], [])[0] and _is_in_foreground()
            ):
                time.sleep(0.5)
            if not (line := stream.readline(4096)):
                return
            yield line.decode(errors="replace").strip()

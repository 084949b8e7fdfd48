"""`basestation rehearse`: the real station against the simulator, over a trace, on virtual time."""

import logging
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from basestation.cli.client.words import count, figure, floor_words, say
from basestation.cli.fronts import delivery_as_typed
from basestation.cli.inputs import with_network
from basestation.cli.outputs import STANDARD_STREAM, check_can_plot, check_output, format_named, write_output
from basestation.cli.printing import note, print_json, print_table
from basestation.cli.searching import terminal_bar
from basestation.errors import InputError
from basestation.settings import Settings

if TYPE_CHECKING:
    from basestation.rehearsal.replay import Result
    from basestation.surveys import Trace

app = typer.Typer()

Mode = Literal["knee", "longest-life", "most-robust", "most-data"]
LINES_OF_PROGRESS = 4


def _option(metavar: str, help_text: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=help_text, **more)


@app.command(rich_help_panel="Try it")
@with_network("Mesh", "paths")
def rehearse(
    read_trace: Callable[[Sequence[Path], float | None], "Trace"],
    settings: Settings,
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="TRACE...", help="A k7 trace, a link table with a time column, or surveys in order."
        ),
    ],
    step_seconds: Annotated[
        float | None, _option("S", "How long a survey with no times lasts. Default: 900.")
    ] = None,
    policy: Annotated[
        Mode,
        _option("MODE", "Which routes the station deploys: knee, longest-life, most-robust or most-data."),
    ] = "knee",
    min_delivery: Annotated[
        str | None, _option("PART", "How many of all messages must arrive, as 0.95 or 95%.")
    ] = None,
    burst_seconds: Annotated[
        float,
        _option("S", "Make links fail in outages of this mean length. With 0, each loss is independent."),
    ] = 0.0,
    released: Annotated[
        bool, typer.Option("--released", help="Every node has the first release's firmware: no detours.")
    ] = False,
    released_node: Annotated[
        list[str] | None, _option("NODE", "Give one node the first release's firmware. Repeat for more.")
    ] = None,
    seed: Annotated[int, _option("N", "The seed of the random losses.", min=0)] = 0,
    evaluations: Annotated[
        int | None, _option("N", "How many sets of routes each search tries. Default: 150.", min=1)
    ] = None,
    plot: Annotated[Path | None, _option("FILE", "Also draw the results, as .svg or .png.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Replay a site's measured links, and compare the station's delivery and life with other methods."""
    from basestation.rehearsal.comparison import compare
    from basestation.rehearsal.replay import EVALUATIONS
    from basestation.store.documents import Policy

    floor = None if min_delivery is None else delivery_as_typed(min_delivery, "--min-delivery")
    if plot == STANDARD_STREAM:
        raise InputError("--plot: give the name of a file, as the results go to standard output")
    if plot:
        check_can_plot()
    check_output(plot, *files, flag="--plot")
    is_png = format_named(plot, "svg", "png") == "png"
    trace = read_trace(files, step_seconds)
    simulation = {"released": released or released_node or False, "burst_seconds": burst_seconds}
    aim = Policy(mode=policy, min_delivery=floor)
    with _progress() as show, _station_kept_quiet():
        results = compare(trace, aim, settings, seed, evaluations or EVALUATIONS, simulation, show)
    sensors, steps = len(trace.steps[0].network.sensors), [step.seconds for step in trace.steps]
    hours = figure(float(f"{sum(steps) / 3600:.3g}"))
    about = [count(sensors, "sensor"), f"{hours} hour{'s' * (hours != '1')}", f"the {policy} policy"]
    about += [floor_words(floor)] if floor else []
    about += ["released nodes"] if released else ["some released nodes"] if released_node else []
    about += [f"bursts of {burst_seconds:g} s"] if burst_seconds else []
    if as_json:
        figures = {scheme: asdict(result) for scheme, result in results.items()}
        print_json({"sensors": sensors, "step_seconds": steps, "seed": seed, **figures})
    else:
        _print(results, ", ".join(about))
    if plot:
        from basestation.rehearsal.plot import plot_rehearsal

        write_output(
            plot, plot_rehearsal(trace.steps, results, " · ".join(about), "png" if is_png else "svg")
        )
        note(f"Wrote {plot}")


@contextmanager
def _station_kept_quiet() -> Iterator[None]:
    """Its warnings are of a simulated mesh, at times that never were."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


@contextmanager
def _progress() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal, and elsewhere a few lines."""
    from basestation.rehearsal.comparison import SCHEMES

    if sys.stderr.isatty():
        with terminal_bar() as bar:
            task = bar.add_task("Discovering the mesh, and deploying the first routes", total=1)
            yield lambda scheme, part: bar.update(task, completed=part, description=SCHEMES[scheme])
        return
    told: dict[str, int] = {}

    def tell(scheme: str, part: float) -> None:
        if (lines := int(part * LINES_OF_PROGRESS)) > told.get(scheme, 0):
            told[scheme] = lines
            note(f"{SCHEMES[scheme]}: {lines / LINES_OF_PROGRESS:.0%} played")

    yield tell


def _print(results: Mapping[str, "Result"], about: str) -> None:
    from basestation.rehearsal.comparison import SCHEMES
    from basestation.routing.front import percentage

    say(f"A rehearsal of {about}.")
    print()
    rows = [
        [
            SCHEMES[scheme],
            percentage(result.delivery),
            percentage(result.worst_delivery),
            "unlimited" if result.lifetime_years is None else f"{result.lifetime_years:#.3g}".rstrip("."),
            "free" if scheme in ("etx_tree", "limit") else result.pushes,
        ]
        for scheme, result in results.items()
    ]
    print_table(["Scheme", "Delivery", "Worst sensor", "Life (years)", "Pushes"], rows, right=range(1, 5))
    print()
    say("Life is until the first battery runs out, if the trace went on repeating.")
    say("A push sends the nodes new routes. The tree and the limit are ideals that change theirs for free.")
    if results["closed_loop"].pushes:
        say("A push counts again at each repeat, so a short trace makes it look dearer than it is.")
    if results["closed_loop"].delivery > results["limit"].delivery:
        say("The limit holds no readings while a sensor has no path, so nodes that do can deliver more.")
    if held := results["closed_loop"].still_held:
        say(f"At the end nodes held {held * 100:.2g}% of the closed loop's readings, which count as lost.")

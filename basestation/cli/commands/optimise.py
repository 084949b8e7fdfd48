"""`basestation optimise`: from a network or a survey to a front."""

import functools
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from basestation.cli.fronts import POINT_HELP, delivery_as_typed, load_front, point_with_routes
from basestation.cli.inputs import with_network
from basestation.cli.node_finder import NodeFinder
from basestation.cli.outputs import STANDARD_STREAM, check_output, format_named, write_output
from basestation.cli.printing import CUT_SHORT, note, print_front, warn
from basestation.cli.searching import Interruption, progress_bar, stopping_gently
from basestation.errors import InputError, UserError
from basestation.settings import Settings

if TYPE_CHECKING:
    from basestation.routing import Front
    from basestation.surveys import Survey

app = typer.Typer()


def _flag(panel: str, metavar: str | None, help_text: str, *names: str, **limits: Any) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar, rich_help_panel=panel, **limits)


_search = functools.partial(_flag, "Search")
_limit = functools.partial(_flag, "Constraints")


@app.command("optimize", hidden=True)
@app.command(rich_help_panel="Plan from files")
@with_network
def optimise(
    read_survey: Callable[[Path], "Survey"],
    settings: Settings,
    network: Annotated[
        Path, typer.Argument(metavar="NETWORK", help="A network file, or a survey with --base.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the front, with its routes.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the front file instead of a table.")] = False,
    seconds: Annotated[
        float | None, _search("S", "How long to search. Default: 10, for the guided method.")
    ] = None,
    evaluations: Annotated[
        int | None,
        _search(
            "N",
            "Try this many sets of routes, not for a time. The same seed then repeats exactly.",
            min=1,
        ),
    ] = None,
    stall: Annotated[
        int | None, _search("N", "Stop early after trying this many sets of routes with no gain.", min=1)
    ] = None,
    seed: Annotated[int, _search("N", "The seed of the search's random choices.", min=0)] = 0,
    method: Annotated[
        Literal["guided", "paper"],
        _search(None, "Which search: guided is ours, and paper is the slower, published one."),
    ] = "guided",
    workers: Annotated[int | None, _search("N", "Cores to use. Default: 1.", min=1, max=64)] = None,
    points: Annotated[
        int | None, _search("N", "The most points that the front may have. Default: 50.", min=2)
    ] = None,
    runs: Annotated[
        int,
        _search(
            "N",
            "Search this many times with different seeds. Keep the best, and show how much they differ.",
            min=1,
        ),
    ] = 1,
    warm_start: Annotated[Path | None, _search("FRONT", "Start from the routes of an earlier front.")] = None,
    warm_point: Annotated[
        str | None, _search("POINT", f"Where --warm-start begins. {POINT_HELP} Default: knee.")
    ] = None,
    paths: Annotated[
        int | None, _limit("N", "The most paths that each node may use. Default: 2.", min=1, max=4)
    ] = None,
    min_share: Annotated[
        float,
        _limit(
            "SHARE",
            "Make each node send at least this share of its messages on a second path.",
            min=0,
            max=0.5,
        ),
    ] = 0,
    max_hops: Annotated[int | None, _limit("N", "The most links that a path may have.", min=1)] = None,
    no_relay: Annotated[list[str] | None, _limit("ID,...", "Nodes that must not relay.")] = None,
    ban_link: Annotated[list[str] | None, _limit("A,B", "A link never to use. Repeat for more.")] = None,
    priority: Annotated[
        list[str] | None,
        _limit("ID,...", "Nodes that are hard to reach. The search also tries to spare their batteries."),
    ] = None,
    min_delivery: Annotated[
        str | None, _limit("PART", "How many of all messages must arrive, as 0.95 or 95%.")
    ] = None,
    no_detours: Annotated[
        bool, _limit(None, "Plan for firmware that loses a message when a hop fails.", "--no-detours")
    ] = False,
) -> None:
    """Search for routes that make the batteries last and put little data at risk.

    It prints the front that it finds. Ctrl-C stops early, and keeps the best so far.
    """
    from basestation import routing

    _check_flags(seconds, evaluations, warm_start, warm_point)
    floor = 0.0 if min_delivery is None else delivery_as_typed(min_delivery, "--min-delivery")
    format_named(out, "json", "csv")
    check_output(out, network)
    survey = read_survey(network)
    site = survey.network.without_detours([node.id for node in survey.network.sensors if no_detours])
    nodes = NodeFinder(site)
    constraints = routing.Constraints(
        paths=paths or settings.paths,
        min_share=min_share,
        max_hops=max_hops,
        no_relay=nodes.all_of(no_relay, "--no-relay"),
        banned_links=frozenset(nodes.link(text) for text in ban_link or ()),
        priority=nodes.all_of(priority, "--priority") | set(survey.priority),
        min_delivery=floor,
    )
    options: dict[str, Any] = {
        "method": method,
        "seconds": seconds,
        "evaluations": evaluations,
        "stall": stall,
    }
    options |= {"workers": workers or settings.workers} | ({"points": points} if points else {})
    if warm_start:
        options["warm_start"] = point_with_routes(load_front(warm_start).front, warm_point, warm_start).routes
    began = time.monotonic()
    with stopping_gently() as interruption:
        search = functools.partial(routing.optimise, site, constraints, **options)
        fronts = _run(search, range(seed, seed + runs), interruption)
        front = _deliver(fronts, out, as_json, time.monotonic() - began)
    if interruption.happened():
        note("Stopped early; this is the best front so far.")
        raise typer.Exit(128 + interruption.signal_number)
    if not front.min_delivery_met:
        raise UserError(_floor_missed(front))


def _floor_missed(front: "Front") -> str:
    from basestation.routing.front import percentage

    forecast = front.points[0].forecast
    text = (
        f"--min-delivery: no routing was found that delivers {front.min_delivery * 100:.10g}%. "
        f"The front holds the nearest, which delivers {percentage(forecast.delivery if forecast else 0)}."
    )
    if front.unrouted:
        return f"{text} Sensors that are cut off from the base count as delivering nothing."
    return f"{text} Firmware that takes detours would lose less." if front.no_detours else text


def _check_flags(
    seconds: float | None, evaluations: int | None, warm_start: Path | None, point: str | None
) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"--seconds: must be a time above 0, not {seconds:g}")
    if seconds is not None and evaluations is not None:
        raise InputError("--seconds and --evaluations: give only one of them")
    if point and not warm_start:
        raise InputError("--warm-point needs --warm-start, the front that it is on")


def _run(search: Callable[..., "Front"], seeds: range, interruption: Interruption) -> list["Front"]:
    fronts: list[Front] = []
    with progress_bar(len(seeds)) as show:
        for run, seed in enumerate(seeds):
            on_progress = functools.partial(show, run) if show else None
            front = search(seed=seed, on_progress=on_progress, should_stop=interruption.happened)
            if interruption.happened():
                return fronts or [front]  # A run that was cut short would drag the surfaces down.
            fronts.append(front)
    return fronts


def _deliver(fronts: list["Front"], out: Path | None, as_json: bool, seconds: float) -> "Front":
    from basestation.exports.fronts import front_csv, front_json, summarise_runs
    from basestation.surveys.report import counted, listed

    front, attainment = summarise_runs(fronts) if len(fronts) > 1 else (fronts[0], None)
    to_file = out is not None and out != STANDARD_STREAM
    if out and to_file:
        write_output(out, front_csv(front) if out.suffix.lower() == ".csv" else front_json(front, attainment))
    if front.unrouted:
        cut_off = counted(len(front.unrouted), "sensor")
        warn(f"No routes for {cut_off} cut off from the base: {listed(front.unrouted)}.")
    if as_json or out == STANDARD_STREAM:
        write_output(None, front_json(front, attainment))
    else:
        print_front(front.to_dict(routes=False) | {"attainment": attainment})
    if front.cut_short:
        warn(CUT_SHORT)
    effort = f"{counted(sum(each.evaluations for each in fronts), 'evaluation')} in {seconds:.1f} s."
    best = f" The best of {len(fronts)} runs had seed {front.seed}." if attainment else ""
    saved = f" Wrote {out}" if to_file else "" if as_json or out else " --out FRONT.json saves the routes."
    note(effort + best + saved)
    return front

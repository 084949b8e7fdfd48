"""`basestation advise`: what to change on site, from a file or from a running station."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from basestation.cli.advice import print_advice
from basestation.cli.client.command import STATION_FLAGS, JsonFlag, connected, forgiving_output
from basestation.cli.client.waiting import left_running, wait_for_advice
from basestation.cli.client.words import ago, figures_line, say
from basestation.cli.fronts import delivery_as_typed
from basestation.cli.inputs import with_network
from basestation.cli.node_finder import NodeFinder
from basestation.cli.options import Command, flag_of, with_flags
from basestation.cli.outputs import STANDARD_STREAM, check_output, format_named, write_output
from basestation.cli.printing import note, print_json
from basestation.cli.searching import stopping_gently
from basestation.errors import InputError, NotFoundError
from basestation.settings import Settings

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client
    from basestation.routing import Network
    from basestation.routing.advice.model import Advice, AdviceRequest
    from basestation.surveys import Survey

app = typer.Typer()

FOR_EITHER = ("config", "only", "changes", "battery_factor", "as_json")
# `with_network` has --config already.
CHOOSING_A_STATION = {name: flag for name, flag in STATION_FLAGS.items() if name != "config"}


def _for_a_file(metavar: str | None, help_text: str, *names: str, **limits: Any) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar, rich_help_panel="With a file", **limits)


def _with_file_or_station(command: Command) -> Command:
    """Refuses the flags of the one that is not asked. The command takes the station's as `station_flags`."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = [name for name, value in arguments.items() if value is not None and value is not False]
        has_file = "network" in given
        for name in given:
            if name not in FOR_EITHER and (name in (*CHOOSING_A_STATION, "last")) == has_file:
                raise InputError(
                    f"{flag_of(name)}: is for a station, and so cannot go with a NETWORK file"
                    if has_file
                    else f"{flag_of(name)}: needs a NETWORK file; a station follows its own settings"
                )
        flags = {name: arguments.pop(name) for name in CHOOSING_A_STATION}
        command(station_flags=flags | {"config": arguments["config"]}, **arguments)

    return with_flags(run, CHOOSING_A_STATION, hidden=["station_flags"])


@app.command("advice", hidden=True)
@app.command(rich_help_panel="Plan from files")
@_with_file_or_station
@with_network
def advise(
    read_survey: Callable[[Path], "Survey"],
    settings: Settings,
    station_flags: dict[str, Any],
    network: Annotated[
        Path | None,
        typer.Argument(metavar="[NETWORK]", help="A network file or a survey. Default: the running station."),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND,...", help="Try only these changes: mains, battery or relay. Default: all."
        ),
    ] = None,
    changes: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=5, help="The most changes to suggest together. Default: 5."),
    ] = None,
    battery_factor: Annotated[
        float | None,
        typer.Option(metavar="X", help="How many times larger a new battery would be. Default: 2."),
    ] = None,
    as_json: JsonFlag = False,
    last: Annotated[
        bool, typer.Option("--last", help="Show the station's latest advice. A read-only token will do.")
    ] = False,
    out: Annotated[
        Path | None, _for_a_file("FILE", "Save the network with the best set of changes made.")
    ] = None,
    paths: Annotated[
        int | None, _for_a_file("N", "The most paths that each node may use. Default: 2.", min=1, max=4)
    ] = None,
    max_hops: Annotated[int | None, _for_a_file("N", "The most links that a path may have.", min=1)] = None,
    no_relay: Annotated[list[str] | None, _for_a_file("ID,...", "Nodes that must not relay.")] = None,
    ban_link: Annotated[list[str] | None, _for_a_file("A,B", "A link never to use. Repeat for more.")] = None,
    min_delivery: Annotated[
        str | None, _for_a_file("PART", "How many of all messages must arrive, as 0.95 or 95%.")
    ] = None,
    no_detours: Annotated[
        bool, _for_a_file(None, "Plan for firmware that loses a message when a hop fails.", "--no-detours")
    ] = False,
) -> None:
    """Suggest where mains power, a bigger battery or a new relay would help most, for a file or station."""
    request = _request(only, changes, battery_factor)
    if network is None:
        if last and request.model_fields_set:
            raise InputError("--last: shows advice already found, so it cannot be told what to try")
        with connected(station_flags) as client:
            _ask_station(client, None if last else request, as_json)
        return

    from basestation.routing import Constraints
    from basestation.routing.advice import ranking

    floor = 0.0 if min_delivery is None else delivery_as_typed(min_delivery, "--min-delivery")
    if out == STANDARD_STREAM:
        raise InputError("--out: needs the name of a file, as the advice goes to standard output")
    format_named(out, "json")
    check_output(out, network)
    survey = read_survey(network)
    site = survey.network.without_detours([node.id for node in survey.network.sensors if no_detours])
    nodes = NodeFinder(site)
    constraints = Constraints(
        paths=paths or settings.paths,
        max_hops=max_hops,
        no_relay=nodes.all_of(no_relay, "--no-relay"),
        banned_links=frozenset(nodes.link(text) for text in ban_link or ()),
        min_delivery=floor,
    )
    with stopping_gently() as interruption:
        advice = ranking.advise(site, constraints, request, should_stop=interruption.happened)
    if out:
        _save(out, site, request, advice)
    with forgiving_output():
        _show(advice, as_json)
    if interruption.happened():
        raise typer.Exit(128 + interruption.signal_number)


def _request(only: list[str] | None, changes: int | None, factor: float | None) -> "AdviceRequest":
    from basestation.routing.advice.model import KINDS, MOST_BATTERY_FACTOR, AdviceRequest

    kinds = [kind.strip().lower() for text in only or () for kind in text.split(",")]
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f"--only: {kind!r} is not mains, battery or relay")
    if factor is not None and not 1 <= factor <= MOST_BATTERY_FACTOR:
        raise InputError(f"--battery-factor: must be from 1 to {MOST_BATTERY_FACTOR}, not {factor:g}")
    fields = {"kinds": kinds, "changes": changes, "battery_factor": factor}
    return AdviceRequest.model_validate({name: value for name, value in fields.items() if value})


def _ask_station(client: "Client", request: "AdviceRequest | None", as_json: bool) -> None:
    from basestation.routing.advice.model import Advice

    run = client.send("POST", "/advice", request.model_dump()) if request else client.get("/advice")
    if run["state"] == "none":
        raise NotFoundError("the station has not been asked for advice since it started")
    with left_running("The advice", see=client.command("advise", "--last")):
        run = wait_for_advice(client, run["id"])
    if not request:
        note(f"Asked for {ago(run['started'])}.")
    if not as_json and (running := client.get("/status")["running"]):
        say(f"The routes running now have {figures_line(running)}. The figures below are for new routes.")
    _show(Advice.model_validate(run["advice"]), as_json)


def _show(advice: "Advice", as_json: bool) -> None:
    if as_json:
        print_json(advice.model_dump(mode="json"))
    else:
        print_advice(advice)


def _save(out: Path, network: "Network", request: "AdviceRequest", advice: "Advice") -> None:
    from basestation.routing.advice.site import Site

    changes = advice.sets[-1].changes if advice.sets else ()
    told = [
        f"{change.text}{f' ({change.node}; its links are assumed)' if change.assumed_links else ''}."
        for change in changes
    ]
    description = " ".join(filter(None, [network.description, "Changed as advised:" if told else "", *told]))
    changed = Site(network, request.battery_factor, {}).changed(changes)
    write_output(out, changed.model_copy(update={"description": description or None}).to_json() + "\n")
    note(f"Wrote {out}, {'with the best set of changes' if changes else 'unchanged'}.")

"""`basestation reoptimise`, `front` and `optimisations`: searches at the station, and their fronts."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from basestation.cli.client.command import (
    PANEL,
    JsonFlag,
    LimitFlag,
    WaitFlag,
    as_flags,
    group,
    id_argument,
    with_station,
    without_none,
)
from basestation.cli.client.following import first
from basestation.cli.client.fronts import newest_optimisation, print_front_and_advice
from basestation.cli.client.waiting import (
    left_running,
    wait_for_optimisation,
    with_front,
)
from basestation.cli.client.words import (
    ago,
    count,
    say,
    some,
    suggest,
)
from basestation.cli.fronts import delivery_as_typed
from basestation.cli.listing import Column, Listing, time_column, with_listing
from basestation.cli.outputs import STANDARD_STREAM, check_output, write_output
from basestation.cli.printing import CUT_SHORT, note, print_json, warn
from basestation.errors import InputError, NotFoundError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()
optimisations = group(app, "optimisations", "List the station's searches for routes, or cancel one.")

ACTIVE = ("queued", "running")


def _search(metavar: str | None, help_text: str) -> Any:
    return typer.Option(metavar=metavar, help=help_text, rich_help_panel="Search", show_default=False)


@app.command("reoptimize", hidden=True)
@app.command("re-optimise", hidden=True)
@app.command(rich_help_panel=PANEL)
@with_station
def reoptimise(
    client: "Client",
    seconds: Annotated[
        float | None, _search("S", "How long to search. Default: the station's setting.")
    ] = None,
    evaluations: Annotated[
        int | None, _search("N", "Try this many sets of routes, instead of searching for a time.")
    ] = None,
    paths: Annotated[
        int | None, _search("N", "The most paths that each node may use. Default: the station's setting.")
    ] = None,
    min_share: Annotated[
        float | None,
        _search("SHARE", "The smallest share of a node's messages that one of its paths may carry."),
    ] = None,
    max_hops: Annotated[int | None, _search("N", "The most links that a path may have.")] = None,
    min_delivery: Annotated[
        str | None,
        _search("PART", "How many of all messages must arrive, as 0.95 or 95%. Default: the policy's."),
    ] = None,
    points: Annotated[
        int | None, _search("N", "The most points that the front may have. Default: 50.")
    ] = None,
    seed: Annotated[int | None, _search("N", "The seed of the search's random choices. Default: 0.")] = None,
    method: Annotated[
        Literal["guided", "paper"] | None,
        _search(None, "Which search: guided is ours, and paper is the slower, published one."),
    ] = None,
    afresh: Annotated[
        bool,
        typer.Option(
            "--afresh", help="Start from nothing, and not from the routes in use.", rich_help_panel="Search"
        ),
    ] = False,
    wait: WaitFlag = True,
    as_json: JsonFlag = False,
) -> None:
    """Search for routes that suit today's links and batteries, and recommend one set.

    It prints the front that it finds. Nothing is sent to the nodes unless the
    policy is automatic. Ctrl-C leaves the search running.
    """
    request = without_none(seconds=seconds, evaluations=evaluations, paths=paths, min_share=min_share)
    request |= without_none(max_hops=max_hops, points=points, seed=seed, method=method, warm_start=not afresh)
    if min_delivery is not None:
        request["min_delivery"] = delivery_as_typed(min_delivery, "--min-delivery")
    job = client.send("POST", "/optimisations", request, as_flags(request))
    if not as_json:
        asked = job["request"]
        budget = f"{asked['seconds']:g} s" if asked["seconds"] else count(asked["evaluations"], "evaluation")
        paths_each = f"up to {count(asked['paths'], 'path')} for each node"
        print(f"Optimisation {job['id']} searches for {budget}, with {paths_each}.")
    if wait:
        job = _wait(client, job)
    if as_json:
        print_json(job)
    elif wait:
        print()
        print_front_and_advice(client, job)
    else:
        suggest("To see what it finds", client.command("front", job["id"], "--wait"))


@app.command(rich_help_panel=PANEL)
@with_station
def front(
    client: "Client",
    optimisation: Annotated[
        int | None, id_argument("The number of an optimisation. Default: the newest.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save it with its routes, for plot and export.")
    ] = None,
    network_out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the network that it was found for.")
    ] = None,
    wait: WaitFlag = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the front file, with its routes.")] = False,
) -> None:
    """Show or save the front that a search at the station has found."""
    _check_outputs(out, network_out, as_json)
    if optimisation is None:
        job = newest_optimisation(client, ("succeeded", *ACTIVE) if wait else ("succeeded",))
    else:
        job = client.get(f"/optimisations/{optimisation}")
    job = _wait(client, job) if wait else with_front(job)
    path = f"/optimisations/{job['id']}"
    if out or as_json:
        document = client.get(f"{path}/front", routes=True)
        if document.get("cut_short"):
            warn(CUT_SHORT)
    if out:
        _save(out, _as_csv(document) if out.suffix.lower() == ".csv" else json.dumps(document) + "\n")
    if network_out:
        _save(network_out, json.dumps(client.get(f"{path}/network"), indent=1) + "\n")
    if as_json:
        write_output(None, json.dumps(document) + "\n")
    elif not out and not network_out:
        say(f"Optimisation {job['id']} ended {ago(job['finished'])}. Reason: {job['reason']}.")
        print()
        print_front_and_advice(client, job)


COLUMNS = (
    Column("id", "Id", right=True),
    time_column("created", "Asked"),
    Column(
        "state",
        "State",
        lambda job: f"running {job['progress']:.0%}" if job["state"] == "running" else job["state"],
    ),
    Column("actor", "By"),
    Column("reason", "Why", lambda job: "; it failed: ".join(filter(None, [job["reason"], job["error"]]))),
    Column("error"),
)


@optimisations.command("list")
@with_station
@with_listing(COLUMNS)
def list_optimisations(client: "Client", listing: Listing, limit: LimitFlag = 20) -> None:
    """List the optimisations, newest first. This is the default."""
    listing.show(first(client.pages("/optimisations"), limit), "No optimisations yet.")


@optimisations.command("cancel")
@with_station
def cancel_optimisation(
    client: "Client",
    optimisation: Annotated[
        int | None, id_argument("The number of an optimisation. Default: the one under way.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Stop an optimisation. What it has found so far is not kept."""
    if optimisation is None:
        active = [job["id"] for job in client.pages("/optimisations") if job["state"] in ACTIVE]
        if not active:
            raise NotFoundError("no optimisation is running or queued")
        if len(active) > 1:
            raise InputError(
                f"optimisations {some(list(map(str, active)))} have not ended; give the id of one"
            )
        optimisation = active[0]
    job = client.send("POST", f"/optimisations/{optimisation}/cancel")
    if as_json:
        print_json(job)
    else:
        print(f"Optimisation {job['id']} is cancelled.")


def _wait(client: "Client", job: dict[str, Any]) -> Any:
    watch = client.command("front", job["id"], "--wait")
    cancel = client.command("optimisations", "cancel", job["id"])
    with left_running(f"Optimisation {job['id']}", watch=watch, cancel=cancel):
        return wait_for_optimisation(client, job["id"])


def _check_outputs(out: Path | None, network_out: Path | None, as_json: bool) -> None:
    paths = [path for path in (out, network_out, STANDARD_STREAM if as_json else None) if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("--out, --network-out and --json must each write to a place of its own")
    check_output(out)
    check_output(network_out)


def _as_csv(document: dict[str, Any]) -> str:
    from basestation.exports.fronts import front_csv
    from basestation.routing import Front

    return front_csv(Front.model_validate(document))


def _save(path: Path, text: str) -> None:
    write_output(path, text)
    if path != STANDARD_STREAM:
        note(f"Wrote {path}")

"""`basestation deploy`, `rollback` and `deployments`: sending routes to the nodes."""

from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

import typer

from basestation.cli.client.command import (
    PANEL,
    JsonFlag,
    LimitFlag,
    WaitFlag,
    group,
    id_argument,
    with_station,
)
from basestation.cli.client.following import first, newest_id
from basestation.cli.client.fronts import newest_optimisation
from basestation.cli.client.names import Names
from basestation.cli.client.waiting import (
    check_complete,
    left_running,
    wait_for_deployment,
)
from basestation.cli.client.words import (
    figure,
    figures_line,
    local_time,
    print_facts,
    say,
    some,
    suggest,
)
from basestation.cli.fronts import POINT_HELP, point_as_typed
from basestation.cli.listing import Column, Listing, time_column, with_listing
from basestation.cli.printing import print_json, print_table, warn
from basestation.errors import ConflictError, NotFoundError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()
deployments = group(
    app, "deployments", "List the times that routes were sent to the nodes; show one, or cancel it."
)

DryRunFlag = Annotated[bool, typer.Option("--dry-run", help="Only show what it would change and cost.")]
SupersedeFlag = Annotated[
    bool, typer.Option("--supersede", help="Go ahead even if another deployment is still under way.")
]
DeploymentArgument = Annotated[int | None, id_argument("A deployment. Default: the newest.")]


@app.command(rich_help_panel=PANEL)
@with_station
def deploy(
    client: "Client",
    point: Annotated[str, typer.Argument(metavar="POINT", help=POINT_HELP)] = "knee",
    optimisation: Annotated[
        int | None,
        typer.Option(metavar="ID", help="The optimisation that found the point. Default: the newest."),
    ] = None,
    dry_run: DryRunFlag = False,
    wait: WaitFlag = False,
    supersede: SupersedeFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Send a set of routes to the nodes. Pick it from the front that `reoptimise` shows."""
    number = newest_optimisation(client)["id"] if optimisation is None else optimisation
    source = {"optimisation": number, "point": point_as_typed(point)}
    _send(client, source | {"dry_run": dry_run, "supersede": supersede}, wait, as_json)


@app.command(rich_help_panel=PANEL)
@with_station
def rollback(
    client: "Client",
    deployment: Annotated[
        int | None, id_argument("The deployment to go back to. Default: the one before the newest.")
    ] = None,
    dry_run: DryRunFlag = False,
    wait: WaitFlag = False,
    supersede: SupersedeFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Go back to the routes of an earlier deployment."""
    target = _previous(client) if deployment is None else deployment
    _send(client, {"rollback": target, "dry_run": dry_run, "supersede": supersede}, wait, as_json)


def _routes(deployment: dict[str, Any]) -> str:
    if deployment["rollback_of"]:
        return f"back to {deployment['rollback_of']}"
    return f"optimisation {deployment['optimisation']} point {deployment['point']}"


COLUMNS = (
    Column("id", "Id", right=True),
    time_column("created", "Started"),
    Column("state", "State"),
    Column("confirmed", "Nodes", lambda each: f"{each['confirmed']}/{each['total']}", right=True),
    Column("total"),
    Column("actor", "By"),
    Column("optimisation", "Routes", _routes),
    Column("point"),
    Column("rollback_of"),
)


@deployments.command("list")
@with_station
@with_listing(COLUMNS)
def list_deployments(client: "Client", listing: Listing, limit: LimitFlag = 20) -> None:
    """List the deployments, newest first. This is the default."""
    listing.show(first(client.pages("/deployments"), limit), "No deployments yet.")


@deployments.command("show")
@with_station
def show_deployment(
    client: "Client", deployment: DeploymentArgument = None, wait: WaitFlag = False, as_json: JsonFlag = False
) -> None:
    """Show a deployment, with the nodes that have not confirmed."""
    number = _newest(client) if deployment is None else deployment
    found = _wait(client, number) if wait else client.get(f"/deployments/{number}")
    if as_json:
        print_json(found)
    else:
        print_facts(
            [
                ("Deployment", f"{found['id']}, {found['state']}"),
                ("Routes", _source(found, found["rollback_of"])),
                ("Figures", figures_line(found["figures"])),
                ("Started", f"{local_time(found['created'])}, by {found['actor']}"),
                ("Reason", found["reason"]),
                ("Ended", found["finished"] and local_time(found["finished"])),
                ("Changed", f"{found['changed']} of {found['total']} nodes needed new routes"),
                ("Confirmed", f"{found['confirmed']} of {found['total']} nodes"),
            ]
        )
        _print_unconfirmed(client, found)
    if wait:
        check_complete(found)


@deployments.command("cancel")
@with_station
def cancel_deployment(
    client: "Client", deployment: DeploymentArgument = None, as_json: JsonFlag = False
) -> None:
    """Stop a deployment. Nodes that have confirmed keep their new routes, and the rest keep their old."""
    ended = client.send(
        "POST", f"/deployments/{_newest(client) if deployment is None else deployment}/cancel"
    )
    (print_json if as_json else _print_outcome)(ended)


def _send(client: "Client", request: dict[str, Any], wait: bool, as_json: bool) -> None:
    mode = client.get("/policy")["mode"]
    try:
        answer = client.send("POST", "/deployments", request | {"dry_run": True})
        if answer.get("warning"):
            warn(answer["warning"])
        if not request["dry_run"]:
            answer = client.send("POST", "/deployments", request)
    except ConflictError as error:
        raise ConflictError(str(error).replace("ask to supersede it", "give --supersede")) from None
    source = _source(answer, request.get("rollback"))
    if mode != "manual":
        warn(f"the policy is {mode}, so the station may replace these routes by itself")
    if request["dry_run"]:
        print_json(answer) if as_json else _print_plan(answer, source)
        return
    if not as_json:
        changes = f"{answer['changed']} of {answer['total']} nodes get new routes"
        say(f"Deployment {answer['id']} sends {source}: {changes}.")
    if wait:
        answer = _wait(client, answer["id"])
    if as_json:
        print_json(answer)
    elif wait:
        _print_outcome(answer)
        _print_unconfirmed(client, answer)
    elif answer["state"] == "running":
        suggest("To watch it", client.command("deployments", "show", answer["id"], "--wait"))
    if wait:
        check_complete(answer)


def _wait(client: "Client", deployment: int) -> Any:
    watch = client.command("deployments", "show", deployment, "--wait")
    cancel = client.command("deployments", "cancel", deployment)
    with left_running(f"Deployment {deployment}", watch=watch, cancel=cancel):
        return wait_for_deployment(client, deployment)


def _newest(client: "Client") -> int:
    if newest := newest_id(client, "/deployments"):
        return newest
    raise NotFoundError("nothing has been deployed yet")


def _previous(client: "Client") -> int:
    """One that was cancelled or superseded never ran as a whole, so it is nothing to go back to."""
    for earlier in islice(client.pages("/deployments"), 1, None):
        if earlier["state"] in ("complete", "partial"):
            return int(earlier["id"])
    raise NotFoundError("there is no earlier deployment to go back to")


def _source(deployment: dict[str, Any], rollback_of: int | None) -> str:
    if rollback_of:
        return f"the routes of deployment {rollback_of}"
    return f"point {deployment['point']} of optimisation {deployment['optimisation']}"


def _print_plan(plan: dict[str, Any], source: str) -> None:
    say(f"A dry run of {source}. Nothing is sent.")
    cost = f"{figure(plan['cost_mah'])} mAh in all"
    if plan["cost_days"]:
        cost += f", and at most {plan['cost_days']:.1f} days of the network's life"
    changed = f": {some(plan['changed_nodes'])}" if 0 < plan["changed"] < plan["nodes"] else ""
    print_facts(
        [
            ("Now", figures_line(plan["before"]) if plan["before"] else "no routes are known"),
            ("After", figures_line(plan["after"])),
            ("Changes", f"{plan['changed']} of {plan['nodes']} nodes would get new routes{changed}"),
            ("Cost", cost),
        ]
    )


def _print_outcome(deployment: dict[str, Any]) -> None:
    confirmed = f"{deployment['confirmed']} of {deployment['total']} nodes confirmed"
    print(f"Deployment {deployment['id']} is {deployment['state']}: {confirmed}.")


def _print_unconfirmed(client: "Client", deployment: dict[str, Any]) -> None:
    if behind := {node: each for node, each in deployment["nodes"].items() if each["state"] != "confirmed"}:
        names = Names(client)
        rows = [
            [node, names.name(node), each["state"], each["detail"] or ""] for node, each in behind.items()
        ]
        print()
        print_table(["Id", "Name", "State", "Why"], rows)

"""`basestation status`, `problems`, `weak-spots` and `what-if`: how the mesh is, and what could hurt it."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from basestation.cli.client.command import (
    PANEL,
    EndArgument,
    JsonFlag,
    OtherEndArgument,
    with_station,
)
from basestation.cli.client.errors import UNHEALTHY_EXIT_CODE
from basestation.cli.client.fronts import deploy_command
from basestation.cli.client.names import Names
from basestation.cli.client.problems import print_problems
from basestation.cli.client.words import (
    ago,
    delivered,
    discovery_cost,
    duration,
    figure,
    figures_line,
    local_time,
    policy_line,
    print_facts,
    say,
    some,
    suggest,
)
from basestation.cli.listing import (
    Column,
    Listing,
    as_given,
    extended,
    print_columns,
    time_column,
    with_listing,
)
from basestation.cli.printing import print_json

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()


@app.command(rich_help_panel=PANEL)
@with_station
def status(
    client: "Client",
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 6 for warnings too.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show how the station and its mesh are doing. The exit code is 6 if there is an error."""
    now = client.get("/status")
    if as_json:
        print_json(now)
    else:
        print_facts(
            [("Station", f"{client.location.url}, version {now['version']}"), *_mesh(now), *_work(now)]
        )
        _print_notices(client, now)
    unhealthy = ("error", "warning") if strict else ("error",)
    if any(notice["level"] in unhealthy for notice in now["notices"]):
        raise typer.Exit(UNHEALTHY_EXIT_CODE)


PROBLEM_COLUMNS = (time_column("since"), *map(Column, ("level", "cause", "evidence", "advice")))


@app.command(rich_help_panel=PANEL)
@with_station
@with_listing(PROBLEM_COLUMNS)
def problems(client: "Client", listing: Listing) -> None:
    """List what is wrong with the nodes, with the evidence and what to do."""
    found = client.get("/problems")["items"]
    if listing.export(found):
        return
    print_problems(listing.sorted(found))
    if not found:
        print("No node has a problem.")


EXPOSURE_COLUMNS = (
    Column("kind"),
    Column("id"),
    Column("messages", "Messages", lambda each: f"{each['messages']:.2f}", right=True),
    Column("use_it", "Use it", value=lambda each: len(each["affected"]), right=True),
    Column("use_only_it", "Use only it", value=lambda each: len(each["cut_off"]), right=True),
    Column("name", "Name"),
)


@app.command("weak-spots", rich_help_panel=PANEL)
@with_station
@with_listing(EXPOSURE_COLUMNS)
def weak_spots(
    client: "Client",
    listing: Listing,
    limit: Annotated[int, typer.Option(metavar="N", min=1, max=1000, help="How many of each to show.")] = 5,
) -> None:
    """List the links and relays that carry most messages, and the sensors that depend on a single one."""
    spots = client.get("/weak-spots", limit=limit)
    names = Names(client)
    exposures = listing.sorted(
        extended(each, kind=kind, id="-".join(ends), name=" / ".join(filter(None, map(names.name, ends))))
        for kind in ("link", "relay")
        for each in spots[f"{kind}s"]
        for ends in [each["link"] or [each["node"]]]
    )
    by_kind = {kind: [each for each in exposures if each["kind"] == kind] for kind in ("link", "relay")}
    if listing.as_json:
        print_json(spots | {f"{kind}s": list(map(as_given, own)) for kind, own in by_kind.items()})
    if listing.as_json or listing.export(exposures):
        return
    for kind, own in by_kind.items():
        if own:
            print_columns([Column("id", kind.title()), *EXPOSURE_COLUMNS], own)
            print()
    if spots["links"]:
        say("'Messages' is how many it carries in each reporting cycle.")
        say("'Use it' counts the sensors with a path through it. 'Use only it' counts those with no other.")
        say("A relay may still find a way round it. To see what its failure would lose, use what-if.")
    else:
        say("No link is known to carry messages yet.")
    for single in spots["single_way_out"]:
        parts = [f"relay {relay}" for relay in single["relays"]] + [
            f"link {a}-{b}" for a, b in single["links"]
        ]
        say(f"{names.label(single['node'])} has no way out without {some(parts)}.")
    if spots["links"] and not spots["single_way_out"]:
        say("No sensor depends on a single link or relay: if one failed, new routes could avoid it.")


@app.command("what-if", rich_help_panel=PANEL)
@with_station
def what_if(
    client: "Client",
    node: EndArgument,
    other: OtherEndArgument = None,
    as_json: JsonFlag = False,
) -> None:
    """Show what the failure of a node, or of a link, would do."""
    names = Names(client)
    ends = names.find_ends(node, other)
    kind = "link" if len(ends) == 2 else "node"
    outcome = client.get("/what-if", **{kind: "-".join(ends)})
    if as_json:
        print_json(outcome)
        return
    own = ", counting its own messages as lost" if kind == "node" else ""
    say(f"If {kind} {' - '.join(map(names.label, ends))} failed{own}:")
    delivery = (
        f"{delivered(outcome['delivery_now'])} now, "
        f"{delivered(outcome['delivery_after'])} after, counting any detours, "
        f"and {delivered(outcome['best_delivery_after'])} with the most reliable new routes"
    )
    print_facts(
        [
            ("Delivery", delivery),
            (
                "It carries",
                f"{outcome['messages']:.2f} messages a cycle{'' if kind == 'link' else ' for others'}",
            ),
            ("Lose a path", names.labels(outcome["affected"]) or "none"),
            ("Lose every path", names.labels(outcome["cut_off"]) or "none"),
            ("Lose over 1% more data", names.labels(outcome.get("losing", [])) or "none"),
            ("Unreachable by any route", names.labels(outcome["stranded"]) or "none"),
        ]
    )


def _mesh(now: dict[str, Any]) -> list[tuple[str, str | None]]:
    gateway, data, first = now["gateway"], now["data"], now["first_battery"]
    discovery, battery = now["discovery"], None
    words = {"no-path": "being measured"} if discovery["state"] == "running" else {}
    counts = {state: number for state, number in now["sensors"].items() if number and state != "total"}
    states = [f"{number} {words.get(state, state)}" for state, number in counts.items()]
    cycle = f"{duration(now['cycle_seconds'])}, the mesh's reporting period" if counts else None
    discovering = discovery["state"] + (f", {part:.0%} done" if (part := discovery.get("progress")) else "")
    if discovery["state"] == "running" and (cost_mah := discovery.get("cost_mah")):
        discovering += f"; it takes {discovery_cost(cost_mah)}"
    if first:
        name = f" ({first['name']})" if first["name"] else ""
        battery = f"{first['id']}{name} runs out in {figure(first['years_left'])} years"
        battery += f" ({local_time(first['replace_by'], '%Y-%m-%d')})" if first["replace_by"] else ""
    readings = f"{data['readings']:,}, the last {ago(data['last_heard'])}" if data["readings"] else "none yet"
    delivery = f"{delivered(data['delivery'])} measured, {delivered(data['expected_delivery'])} expected"
    return [
        (
            "Gateway",
            f"connected, network {gateway['network_id']}" if gateway["connected"] else gateway["state"],
        ),
        ("Discovery", f"done {ago(discovery['finished'])}" if discovery["finished"] else discovering),
        ("Sensors", ", ".join(states) or "none yet"),
        ("Cycle", cycle),
        ("Readings", readings),
        ("Delivery", None if data["delivery"] is None else delivery),
        ("First battery", battery),
    ]


def _work(now: dict[str, Any]) -> list[tuple[str, str | None]]:
    job, deployment = now["optimisation"], now["deployment"]
    searched = sent = "none yet"
    if job:
        when = ago(job["finished"]) if job["finished"] else f"({job['progress']:.0%})"
        searched = f"{job['id']}, {job['state']} {when}"
    if deployment:
        confirmed = f"{deployment['confirmed']} of {deployment['total']} nodes confirmed"
        sent = f"{deployment['id']}, {deployment['state']}: {confirmed}"
    return [
        ("Routes", now["running"] and figures_line(now["running"])),
        ("Policy", policy_line(now["policy"])),
        ("Optimisation", searched),
        ("Deployment", sent),
        ("Database", f"{now['storage']['size_bytes'] / 1e6:,.1f} MB"),
    ]


def _print_notices(client: "Client", now: dict[str, Any]) -> None:
    print()
    for notice in now["notices"]:
        say(notice["message"], f"{notice['level']}: ")
    if not now["notices"]:
        print("Nothing needs attention.")
    if now["decision"]:
        suggest("To deploy it", deploy_command(client, now["decision"]))
    elif any(notice["code"] == "no-routes" for notice in now["notices"]):
        suggest("To optimise", client.command("reoptimise"))

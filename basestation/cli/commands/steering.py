"""`basestation policy` and `schedule`: what the station does by itself."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from basestation.cli.client.command import (
    PANEL,
    JsonFlag,
    as_flags,
    with_station,
    without_none,
)
from basestation.cli.client.times import SCHEDULE_FLAGS, CronFlag, EveryFlag, schedule_of
from basestation.cli.client.words import (
    local_time,
    policy_line,
    say,
    schedule_words,
)
from basestation.cli.fronts import delivery_as_typed
from basestation.cli.printing import print_json
from basestation.errors import InputError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

app = typer.Typer()

Mode = Literal["manual", "knee", "longest-life", "most-robust", "most-data"]


@app.command(rich_help_panel=PANEL)
@with_station
def policy(
    client: "Client",
    mode: Annotated[
        Mode | None,
        typer.Argument(
            metavar="MODE", help="manual, knee, longest-life, most-robust or most-data. Default: no change."
        ),
    ] = None,
    max_fragility: Annotated[
        float | None, typer.Option(metavar="N", help="With longest-life: the highest fragility to accept.")
    ] = None,
    min_lifetime_years: Annotated[
        float | None, typer.Option(metavar="N", help="With most-robust: the shortest battery life to accept.")
    ] = None,
    min_delivery: Annotated[
        str | None,
        typer.Option(
            metavar="PART", help="With any mode: how many of all messages must arrive, as 0.95 or 95%."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show or set whether the station deploys new routes by itself, and which it prefers.

    With manual, it only recommends routes. Any other mode starts a search
    at once, and deploys the point of that name from its front.

    Giving a mode clears any limit that you do not give again.
    --min-delivery on its own changes only that limit.
    """
    if max_fragility is not None and mode != "longest-life":
        raise InputError("--max-fragility goes with the mode longest-life")
    if min_lifetime_years is not None and mode != "most-robust":
        raise InputError("--min-lifetime-years goes with the mode most-robust")
    limits = without_none(max_fragility=max_fragility, min_lifetime_years=min_lifetime_years)
    if min_delivery is not None:
        limits["min_delivery"] = delivery_as_typed(min_delivery, "--min-delivery")
    now = {"mode": mode} if mode else client.get("/policy")
    if mode or limits:
        now = client.send("PUT", "/policy", now | limits, as_flags(limits))
    if as_json:
        print_json(now)
    else:
        say(f"The policy is {policy_line(now)}.")


@app.command(rich_help_panel=PANEL)
@with_station
def schedule(
    client: "Client",
    every: EveryFlag = None,
    cron: CronFlag = None,
    off: Annotated[bool, typer.Option("--off", help="Search only when the mesh changes.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show or set regular searches for better routes. The policy still decides what is deployed."""
    wanted = schedule_of(every, cron, off)
    now = client.send("PUT", "/schedule", wanted, SCHEDULE_FLAGS) if wanted else client.get("/schedule")
    if as_json:
        print_json(now)
    elif now["cron"] or now["interval_seconds"]:
        say(f"The station optimises {schedule_words(now)}, next at {local_time(now['next_run'])}.")
    else:
        say("There is no schedule: the station searches for routes only when the mesh changes.")

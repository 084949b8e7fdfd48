"""The station's fronts: which is the newest, and what it advises."""

from typing import TYPE_CHECKING, Any

from basestation.cli.client.words import floor_words, say, some, suggest
from basestation.cli.printing import CUT_SHORT, print_front, warn
from basestation.errors import NotFoundError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client


def newest_optimisation(client: "Client", states: tuple[str, ...] = ("succeeded",)) -> Any:
    """Of the mesh itself: a front for an uploaded network cannot be deployed."""
    for job in client.pages("/optimisations"):
        if job["state"] in states and not job["uploaded"]:
            return job
    raise NotFoundError(f"there is no front yet. To search for routes, run: {client.command('reoptimise')}")


def print_front_and_advice(client: "Client", job: dict[str, Any]) -> None:
    front = client.get(f"/optimisations/{job['id']}/front")
    print_front(front, with_paper=False)
    if front.get("cut_short"):
        warn(CUT_SHORT)
    if not front.get("min_delivery_met", True):
        warn(f"no routes were found with {floor_words(front['min_delivery'])}; this point is the nearest")
    elif floor := front.get("min_delivery"):
        say(f"Every point has {floor_words(floor)}.")
    if job["unrouted"]:
        warn(f"these get no routes, as they are silent or have no allowed path: {some(job['unrouted'])}")
    if not (advice := job["recommendation"]):
        return
    print()
    deployments = client.get("/deployments")["items"]
    if used := next((each for each in deployments if each["optimisation"] == job["id"]), None):
        say(
            f"Point {used['point']} was sent as deployment {used['id']}, by {used['actor']}: {used['state']}."
        )
    elif advice["deploy"]:
        say(f"Recommended: deploy point {advice['point']}. Reason: {advice['reason']}.")
        suggest("To deploy it", deploy_command(client, job))
    else:
        say(f"Recommended: keep the running routes. Reason: {advice['reason']}.")


def deploy_command(client: "Client", job: dict[str, Any]) -> str:
    """It names the optimisation, since the station may make a newer front before it is typed."""
    return client.command("deploy", job["recommendation"]["point"], "--optimisation", job["id"], "--wait")

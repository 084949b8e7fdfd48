"""Watching the station's work until it ends. The work belongs to the station, so it outlives the watching."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from basestation.cli.client.errors import IncompleteError, UnreachableError
from basestation.cli.client.words import count, suggest
from basestation.cli.printing import note, safe, warn
from basestation.errors import UserError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client

POLL_SECONDS = 0.2
RETRY_SECONDS = 0.5
# Long enough for systemd to restart the station, which then takes its work up again.
PATIENCE_SECONDS = 60.0


def watch(client: "Client", path: str, **parameters: Any) -> Iterator[Any]:
    """The answer at `path`, again and again."""
    lost_at = None
    while True:
        try:
            if lost_at is not None:
                client.find_again()
            answer = client.get(path, **parameters)
        except UnreachableError as error:
            if lost_at is None:
                lost_at = time.monotonic()
                warn(f"{error}. Trying again for {PATIENCE_SECONDS:g} s.")
            elif time.monotonic() - lost_at > PATIENCE_SECONDS:
                raise
            client.pause(RETRY_SECONDS)
        else:
            lost_at = None
            yield answer
            client.pause(POLL_SECONDS)


def wait_for_discovery(client: "Client", discovery_id: int | None = None) -> Any:
    """With no id, for the first one, which the station starts when it meets the gateway."""
    before = None if discovery_id is None else discovery_id + 1
    with _progress_bar() as show:
        for page in watch(client, "/discoveries", limit=1, before=before):
            discovery: dict[str, Any] = next(iter(page["items"]), {"state": "waiting", "missing": []})
            if discovery["state"] == "done":
                break
            waiting = len(discovery["missing"])
            step = (
                f"waiting for {count(waiting, 'node')}"
                if waiting
                else "measuring the links that routes may use"
            )
            show(discovery.get("progress"), step if discovery["state"] == "running" else "asking every node")
    return discovery


def wait_for_optimisation(client: "Client", optimisation_id: int) -> Any:
    """Raises unless it ends with a front."""
    with _progress_bar() as show:
        for job in watch(client, f"/optimisations/{optimisation_id}"):
            if job["finished"]:
                break
            if job["state"] == "queued":
                show(None, "waiting its turn")
            else:
                show(job["progress"], f"searching, {job['progress']:.0%}")
    return with_front(job)


def wait_for_advice(client: "Client", advice_id: int) -> Any:
    """Raises unless it ends with advice."""
    with _progress_bar() as show:
        for run in watch(client, "/advice"):
            if run["id"] != advice_id:
                raise UserError(
                    "the station has restarted or been asked for other advice, so this was dropped. Ask again"
                )
            if run["state"] != "running":
                break
            show(None, "trying changes")
    if run["state"] == "failed":
        raise UserError(f"the advice failed: {safe(run['error'])}")
    return run


def with_front(job: Any) -> Any:
    if job["state"] == "failed":
        raise UserError(f"optimisation {job['id']} failed: {safe(job['error'])}")
    if job["state"] == "cancelled":
        raise UserError(f"optimisation {job['id']} was cancelled, so it has no front")
    if job["state"] != "succeeded":
        raise UserError(f"optimisation {job['id']} is still {job['state']}; --wait waits for its front")
    return job


def deployment_steps(client: "Client", deployment_id: int) -> Iterator[Any]:
    """The deployment as it goes. The last is how it ended."""
    for deployment in watch(client, f"/deployments/{deployment_id}"):
        yield deployment
        if deployment["state"] != "running":
            return


def wait_for_deployment(client: "Client", deployment_id: int) -> Any:
    with _progress_bar() as show:
        for deployment in deployment_steps(client, deployment_id):
            confirmed, total = deployment["confirmed"], deployment["total"]
            show(confirmed / max(1, total), f"{confirmed} of {total} nodes confirmed")
    return deployment


def check_complete(deployment: Any) -> None:
    if deployment["state"] != "complete":
        missing = count(deployment["total"] - deployment["confirmed"], "node")
        sequel = "; the station keeps trying" if deployment["state"] == "partial" else ""
        raise IncompleteError(f"deployment {deployment['id']} left {missing} unconfirmed{sequel}")


@contextmanager
def left_running(what: str, **commands: str) -> Iterator[None]:
    """On Ctrl-C, say that `what` goes on, and the commands that do each of these verbs to it."""
    try:
        yield
    except KeyboardInterrupt:
        note(f"Stopped watching. {what} goes on at the station.")
        for verb, command in commands.items():
            suggest(f"To {verb} it", command)
        raise


@contextmanager
def _progress_bar() -> Iterator[Callable[[float | None, str], None]]:
    """Gives what to call with the part that is done, if that is known, and a few words."""
    if not sys.stderr.isatty():
        yield lambda _part, _text: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("", total=None)
        yield lambda part, text: bar.update(
            task, total=None if part is None else 1, completed=part or 0, description=text
        )

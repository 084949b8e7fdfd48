"""One search: today's estimates and the operator's rules, frozen into a task, and the front that it gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from typing import Any

from basestation import routing
from basestation.routing import Constraints, Front, Network, Progress, Routes, RoutingError
from basestation.station.mesh.knowledge import Mesh
from basestation.station.state.context import Context
from basestation.store.documents import OptimisationRequest
from basestation.store.queries import pack_document
from basestation.store.records import DocumentRecord, OptimisationRecord

LOSSY_FAILURE = 0.02
FIRST_PART, FIRST_POINTS = 0.2, 8


@dataclass(frozen=True, slots=True)
class Task:
    id: int
    network: Network
    constraints: Constraints
    warm_start: Routes | None
    request: OptimisationRequest
    limit_seconds: float
    workers: int = 1
    # Today's links, for forecasts. `network` then has them as they are expected to be in the long run.
    estimates: Network | None = None
    # The part of all sensors' messages that comes from those in `network`.
    covered: float = 1.0


class SolverError(Exception):
    """The optimisation has failed, for the reason given."""


def solve(
    task: Task,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> list[DocumentRecord]:
    """The front, ready to store. Packing it here keeps that work out of the station's process."""
    options = task.request.model_dump(include={"method", "seed", "seconds", "evaluations", "points"})
    search = partial(
        routing.optimise, warm_start=task.warm_start, should_stop=should_stop, workers=task.workers
    )
    network, documents = task.network, dict[str, object]()
    try:
        if task.estimates:
            network = _with_real_costs(task, options, search)
            documents = {"network": network.to_dict(), "estimates": task.estimates.to_dict()}
        front = search(
            network, task.constraints, forecast_on=task.estimates, on_progress=on_progress, **options
        )
    except RoutingError as error:
        raise SolverError(str(error)) from None
    documents["front"] = summary = front.to_dict(routes=False)
    for each in (*summary["points"], summary.get("extra_point")):
        if each and each.get("forecast"):
            each["forecast"]["delivery"] *= task.covered
    for point in front.all_points:
        tables = point.model_dump(mode="json", include={"routes", "spares"})
        documents |= {f"{name}/{point.id}": table for name, table in tables.items()}
    return [pack_document(task.id, name, document) for name, document in documents.items()]


def _with_real_costs(task: Task, options: dict[str, Any], search: Callable[..., Front]) -> Network:
    """On a lossy site a short first search shows where detours fall. Its part is taken from `options`."""
    from basestation.routing.real_costs import with_detours, with_retries
    from basestation.routing.relay_costs import with_relay_costs

    priced = with_relay_costs(task.network, task.constraints)
    network = with_retries(priced)
    lossy = network.links and fmean(link.failure for link in network.links) > LOSSY_FAILURE
    if not lossy or not any(node.detours for node in network.sensors):
        return network
    first = options | {"method": "guided", "points": FIRST_POINTS}
    if options["seconds"]:
        first["seconds"], options["seconds"] = (
            FIRST_PART * options["seconds"],
            (1 - FIRST_PART) * options["seconds"],
        )
    else:
        first["evaluations"] = math.ceil(FIRST_PART * options["evaluations"])
    knee = search(network, task.constraints, **first).choose("knee")
    return with_detours(priced, task.constraints, knee.routes)


def make_task(context: Context, mesh: Mesh, job: OptimisationRecord, upload: Network | None) -> Task:
    """Also notes in `job` which sensors are left out."""
    request, settings = job.request, context.settings
    limit = min(request.seconds or settings.max_job_seconds, settings.max_job_seconds)
    constraints = Constraints(
        paths=request.paths or settings.paths,
        min_share=request.min_share,
        max_hops=request.max_hops,
        min_delivery=request.min_delivery or 0,
    )
    if upload:
        return Task(job.id, upload, constraints, None, request, limit, settings.workers)
    snapshot, gateway = mesh.snapshot(), context.gateway
    # One stranded sensor must not keep the rest from new routes.
    routed = snapshot.routable
    if not routed:
        raise ValueError("no sensor has a path to the base")
    job.unrouted = sorted(snapshot.sensors.keys() - routed - mesh.inventory.flagged("retired"))
    kept = routed | {snapshot.base}
    constraints = replace(
        constraints,
        paths=min(constraints.paths, gateway.max_paths),
        max_hops=min(constraints.max_hops or gateway.max_hops, gateway.max_hops),
        no_relay=frozenset(routed & {*snapshot.no_relay, *snapshot.can_do_without(snapshot.spent)}),
        spare_only_links=frozenset(key for key in snapshot.too_weak if kept.issuperset(key)),
        priority=frozenset(routed & mesh.inventory.flagged("priority")),
    )
    warm_start = snapshot.running_routes if request.warm_start else None
    network, estimates = _only(snapshot.long_run_network, kept), _only(snapshot.planned_network, kept)
    owed = snapshot.owed_messages
    covered = sum(owed[node] for node in routed) / (sum(owed.values()) or 1) or 1.0
    return Task(
        job.id, network, constraints, warm_start or None, request, limit, settings.workers, estimates, covered
    )


def _only(network: Network, kept: set[str]) -> Network:
    nodes = tuple(node for node in network.nodes if node.id in kept)
    links = tuple(link for link in network.links if link.a in kept and link.b in kept)
    return network.model_copy(update={"nodes": nodes, "links": links})

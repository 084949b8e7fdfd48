"""One search: today's estimates and the operator's rules, frozen into a task, and the front that it gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from basestation import routing
from basestation.routing import Constraints, Network, Progress, Routes, RoutingError
from basestation.station.mesh.knowledge import Mesh
from basestation.station.state.context import Context
from basestation.store.documents import OptimisationRequest
from basestation.store.queries import pack_document
from basestation.store.records import DocumentRecord, OptimisationRecord


@dataclass(frozen=True, slots=True)
class Task:
    id: int
    network: Network
    constraints: Constraints
    warm_start: Routes | None
    request: OptimisationRequest
    limit_seconds: float
    workers: int = 1


class SolverError(Exception):
    """The optimisation has failed, for the reason given."""


def solve(
    task: Task,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> list[DocumentRecord]:
    """The front, ready to store. Packing it here keeps that work out of the station's process."""
    try:
        front = routing.optimise(
            task.network,
            task.constraints,
            warm_start=task.warm_start,
            on_progress=on_progress,
            should_stop=should_stop,
            workers=task.workers,
            **task.request.model_dump(include={"method", "seed", "seconds", "evaluations", "points"}),
        ).to_dict()
    except RoutingError as error:
        raise SolverError(str(error)) from None
    routes = [
        pack_document(task.id, f"routes/{point['id']}", point.pop("routes")) for point in front["points"]
    ]
    return [pack_document(task.id, "front", front), *routes]


def make_task(context: Context, mesh: Mesh, job: OptimisationRecord, upload: Network | None) -> Task:
    """Also notes in `job` which sensors are left out."""
    request, settings = job.request, context.settings
    limit = min(request.seconds or settings.max_job_seconds, settings.max_job_seconds)
    constraints = Constraints(
        paths=request.paths or settings.paths, min_share=request.min_share, max_hops=request.max_hops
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
        no_relay=frozenset(routed & snapshot.no_relay.keys()),
        banned_links=frozenset(key for key in snapshot.too_weak if kept.issuperset(key)),
        priority=frozenset(routed & mesh.inventory.flagged("priority")),
    )
    warm_start = snapshot.running_routes if request.warm_start else None
    return Task(
        job.id,
        _only(snapshot.network, kept),
        constraints,
        warm_start or None,
        request,
        limit,
        settings.workers,
    )


def _only(network: Network, kept: set[str]) -> Network:
    nodes = tuple(node for node in network.nodes if node.id in kept)
    links = tuple(link for link in network.links if link.a in kept and link.b in kept)
    return network.model_copy(update={"nodes": nodes, "links": links})

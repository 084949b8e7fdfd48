"""Freezes today's estimates and the operator's rules into what the optimiser is given."""

from dataclasses import replace

from basestation.routing import Constraints, Network
from basestation.station.mesh import Mesh
from basestation.station.site import Site
from basestation.station.solver import Task
from basestation.store.records import OptimisationRecord


def make_task(site: Site, mesh: Mesh, job: OptimisationRecord, upload: Network | None) -> Task:
    """Also notes in `job` which sensors are left out."""
    request, settings = job.request, site.settings
    search = {name: request[name] for name in ("method", "seed", "seconds", "evaluations", "points")}
    search["workers"] = settings.workers
    limit = min(request["seconds"] or settings.max_job_seconds, settings.max_job_seconds)
    constraints = Constraints(
        paths=request["paths"], min_share=request["min_share"], max_hops=request["max_hops"]
    )
    if upload:
        return Task(job.id, upload, constraints, None, search, limit)
    picture, gateway = mesh.picture(), site.gateway
    # One stranded sensor must not keep the rest from new routes.
    routed = picture.routable
    if not routed:
        raise ValueError("no sensor has a path to the base")
    job.unrouted = sorted(picture.sensors.keys() - routed - mesh.inventory.flagged("retired"))
    kept = routed | {picture.base}
    constraints = replace(
        constraints,
        paths=min(constraints.paths, gateway.max_paths),
        max_hops=min(constraints.max_hops or gateway.max_hops, gateway.max_hops),
        no_relay=frozenset(routed & picture.no_relay.keys()),
        banned_links=frozenset(key for key in picture.too_weak if kept.issuperset(key)),
        priority=frozenset(routed & mesh.inventory.flagged("priority")),
    )
    warm_start = picture.running_routes if request["warm_start"] else None
    return Task(job.id, _only(picture.network, kept), constraints, warm_start or None, search, limit)


def _only(network: Network, kept: set[str]) -> Network:
    nodes = tuple(node for node in network.nodes if node.id in kept)
    links = tuple(link for link in network.links if link.a in kept and link.b in kept)
    return network.model_copy(update={"nodes": nodes, "links": links})

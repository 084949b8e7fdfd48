"""Optimisations and their fronts."""

import json
from dataclasses import asdict
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from basestation.api.common import Actor, Before, Id, Limit, Page, Running, date_of, date_or_none, next_id
from basestation.api.guard import PREFIX
from basestation.api.routes.deployments import Plan, plan_view
from basestation.errors import ConflictError, InputError, NotFoundError
from basestation.routing import Baseline, Network, Route, RoutingError, evaluate
from basestation.station.core import Station
from basestation.station.jobs import REQUEST, OptimisationRequest
from basestation.store import queries
from basestation.store.records import OptimisationRecord

router = APIRouter(tags=["optimisations"])


class NewOptimisation(OptimisationRequest):
    network: dict[str, Any] | None = Field(
        default=None,
        description="A network file to plan on instead of the mesh. Its front cannot be deployed",
    )


class Recommendation(BaseModel):
    point: int
    deploy: bool = Field(description="Whether moving to it is worth the battery")
    reason: str


class Optimisation(BaseModel):
    id: int
    state: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: float = Field(description="From 0 to 1")
    actor: str
    cause: str = Field(description="request, schedule, policy, failure, loss, new-node, drift or improvement")
    reason: str
    request: dict[str, Any]
    uploaded: bool
    created: datetime
    started: datetime | None
    finished: datetime | None
    error: str | None
    unrouted: list[str] = Field(description="Sensors left out, as they are silent or have no allowed path")
    recommendation: Recommendation | None


class Point(Baseline):
    id: int
    priority_lifetime_years: float | None
    routes: dict[str, list[Route]] | None = None


class Front(BaseModel):
    """A front file."""

    model_config = {"extra": "allow"}

    lifetime_bound_years: float | None
    fragility_bound: float
    knee: int
    points: list[Point]
    baselines: dict[str, Baseline]


class LinkLoad(BaseModel):
    a: str
    b: str
    load: float


class PointDetail(BaseModel):
    id: int
    routes: dict[str, list[Route]]
    loads: list[LinkLoad] = Field(description="Messages a cycle on each link in use")
    node_lifetime_years: dict[str, float]
    plan: Plan | None = Field(description="What deploying it now would do")
    refusal: str | None = Field(description="Or why it cannot be deployed")


@router.post("/optimisations", status_code=202)
def start_optimisation(
    service: Running, actor: Actor, response: Response, request: NewOptimisation | None = None
) -> Optimisation:
    request = request or NewOptimisation()
    upload = None if request.network is None else _network(request.network)
    asked = OptimisationRequest(**request.model_dump(exclude={"network"}))
    with service.command() as station:
        job = station.jobs.submit(asked, actor, REQUEST, "an operator asked for it", upload)
        response.headers["Location"] = f"{PREFIX}/optimisations/{job.id}"
        return optimisation_view(station, job)


@router.get("/optimisations")
def list_optimisations(service: Running, limit: Limit = 20, before: Before = None) -> Page[Optimisation]:
    """Newest first. The last 100 are kept."""
    with service.stored() as station:
        jobs = service.database.page(OptimisationRecord, limit, before)
        return Page(items=[optimisation_view(station, job) for job in jobs], next=next_id(jobs, limit))


@router.get("/optimisations/{id}")
def get_optimisation(service: Running, id: Id) -> Optimisation:
    with service.stored() as station:
        return optimisation_view(station, station.jobs.get(id))


@router.post("/optimisations/{id}/cancel")
def cancel_optimisation(service: Running, actor: Actor, id: Id) -> Optimisation:
    with service.command() as station:
        return optimisation_view(station, station.jobs.cancel(id, actor))


@router.get("/optimisations/{id}/network", response_model=Network, response_model_exclude_none=True)
def get_snapshot(service: Running, id: Id) -> Any:
    """The network that it ran on."""
    with service.station() as station:
        return station.jobs.document(id, "network")


@router.get("/optimisations/{id}/front", response_model=Front, response_model_exclude_unset=True)
def get_front(
    service: Running,
    id: Id,
    routes: Annotated[bool, Query(description="Include each point's routes")] = False,
) -> Any:
    with service.station() as station:
        front = station.jobs.document(id, "front")
    if routes:
        for point in front["points"]:
            point["routes"] = queries.document(service.database, id, f"routes/{point['id']}")
    return front


@router.get("/optimisations/{id}/points/{point}")
def get_point(service: Running, id: Id, point: Id) -> PointDetail:
    """One point's routes, the loads and lifetimes that they give, and what deploying them would do."""
    plan = refusal = None
    with service.station() as station:
        if point >= len(station.jobs.document(id, "front")["points"]):
            raise NotFoundError(f"optimisation {id} has no point {point}")
        network, routes = station.jobs.document(id, "network"), station.jobs.routes(id, point)
        try:
            plan = plan_view(station.jobs.plan(id, point))
        except ConflictError as error:
            refusal = str(error)
    figures = evaluate(Network.model_validate(network), routes)
    return PointDetail(
        id=point,
        routes=routes,
        loads=[LinkLoad(a=a, b=b, load=load) for (a, b), load in figures.link_loads.items()],
        node_lifetime_years=figures.node_lifetime_years,
        plan=plan,
        refusal=refusal,
    )


def optimisation_view(station: Station, job: OptimisationRecord) -> Optimisation:
    progress = station.jobs.progress
    fraction = progress.fraction if progress and job.state == "running" else float(job.state == "succeeded")
    times = {
        "created": date_of(job.created_time),
        "started": date_or_none(job.started_time),
        "finished": date_or_none(job.finished_time),
    }
    return Optimisation.model_validate(asdict(job) | times | {"progress": fraction})


def _network(document: dict[str, Any]) -> Network:
    try:
        return Network.from_json(json.dumps(document))
    except RoutingError as error:
        raise InputError(f"network: {error}") from None

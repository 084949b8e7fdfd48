"""Optimisations and their fronts."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from basestation.errors import ConflictError, NotFoundError
from basestation.facade.common import Date, Section, View
from basestation.facade.deployments import Plan, plan_view
from basestation.routing import Front, Network, Route, evaluate
from basestation.routing.forecast import Forecaster
from basestation.station.planning.job_queue import REQUEST, ROUTES, SPARES
from basestation.station.state_machine import Station
from basestation.store import queries
from basestation.store.documents import OptimisationRequest as OptimisationRequest
from basestation.store.records import OptimisationRecord


class Recommendation(View):
    point: int
    deploy: bool = Field(description="Whether moving to it is worth the battery")
    reason: str


class Optimisation(View):
    id: int
    state: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: float = Field(description="From 0 to 1")
    actor: str
    cause: str = Field(description="request, schedule, policy, failure, loss, new-node, drift or improvement")
    reason: str
    request: dict[str, Any]
    uploaded: bool
    created: Date
    started: Date | None
    finished: Date | None
    error: str | None
    unrouted: list[str] = Field(description="Sensors left out, as they are silent or have no allowed path")
    recommendation: Recommendation | None


class LinkLoad(BaseModel):
    a: str
    b: str
    load: float


class PointDetail(BaseModel):
    id: int
    routes: dict[str, list[Route]]
    loads: list[LinkLoad] = Field(description="Messages a cycle on each link in use")
    spares: dict[str, tuple[tuple[str, ...], ...]] = Field(
        description="Paths for detours, in the order tried"
    )
    node_lifetime_years: dict[str, float] = Field(description="As forecast, detours included")
    plan: Plan | None = Field(description="What deploying it now would do")
    refusal: str | None = Field(description="Or why it cannot be deployed")


class Optimisations(Section):
    def start(self, request: OptimisationRequest, actor: str, upload: Network | None) -> Optimisation:
        with self._daemon.command() as station:
            job = station.jobs.submit(request, actor, REQUEST, "an operator asked for it", upload)
            return optimisation_view(station, job)

    def page(self, limit: int, before: int | None) -> list[Optimisation]:
        with self._daemon.stored() as station:
            jobs = self._daemon.database.page(OptimisationRecord, limit, before)
            return [optimisation_view(station, job) for job in jobs]

    def get(self, id: int) -> Optimisation:
        with self._daemon.stored() as station:
            return optimisation_view(station, station.jobs.get(id))

    def cancel(self, id: int, actor: str) -> Optimisation:
        with self._daemon.command() as station:
            return optimisation_view(station, station.jobs.cancel(id, actor))

    def network(self, id: int) -> Network:
        with self._daemon.station() as station:
            return station.jobs.network(id)

    def front(self, id: int, routes: bool) -> Front:
        with self._daemon.station() as station:
            front = station.jobs.front(id)
        for point in front.all_points if routes else ():
            tables = ROUTES.validate_python(queries.document(self._daemon.database, id, f"routes/{point.id}"))
            point.routes.update((node, tuple(table)) for node, table in tables.items())
            point.spares.update(
                SPARES.validate_python(
                    queries.document(self._daemon.database, id, f"spares/{point.id}") or {}
                )
            )
        return front

    def point(self, id: int, point: int) -> PointDetail:
        plan = refusal = None
        with self._daemon.station() as station:
            if point >= len(station.jobs.front(id).all_points):
                raise NotFoundError(f"optimisation {id} has no point {point}")
            network, routes = station.jobs.estimates(id), station.jobs.routes(id, point)
            spares = station.jobs.spares(id, point)
            try:
                plan = plan_view(station.jobs.plan(id, point))
            except ConflictError as error:
                refusal = str(error)
        figures = evaluate(network, routes)
        return PointDetail(
            id=point,
            routes=routes,
            loads=[LinkLoad(a=a, b=b, load=load) for (a, b), load in figures.link_loads.items()],
            spares=dict(spares),
            node_lifetime_years=Forecaster(network)(routes, spares).lifetime_years,
            plan=plan,
            refusal=refusal,
        )


def optimisation_view(station: Station, job: OptimisationRecord) -> Optimisation:
    progress = station.jobs.progress
    fraction = progress.fraction if progress and job.state == "running" else float(job.state == "succeeded")
    return Optimisation.of(job, progress=fraction, request=job.request.model_dump())

"""Optimisations and their fronts."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from basestation.api.common import Actor, Before, Id, Limit, Page, Running, page_of
from basestation.api.guard import PREFIX
from basestation.errors import InputError
from basestation.facade.optimisations import Optimisation, OptimisationRequest, PointDetail
from basestation.routing import Baseline, Forecast, Network, Route, RoutingError

router = APIRouter(tags=["optimisations"])


class NewOptimisation(OptimisationRequest):
    network: dict[str, Any] | None = Field(
        default=None,
        description="A network file to plan on instead of the mesh. Its front cannot be deployed",
    )


class Point(Baseline):
    id: int
    priority_lifetime_years: float | None
    fragility_bound: float | None = Field(
        default=None, description="No routing that lives as long is less fragile. Null in old fronts"
    )
    forecast: Forecast | None = Field(default=None, description="What to show people. Null in old fronts")
    routes: dict[str, list[Route]] | None = None
    spares: dict[str, list[list[str]]] | None = None


class Front(BaseModel):
    """A front file."""

    model_config = {"extra": "allow"}

    lifetime_bound_years: float | None
    fragility_bound: float
    knee: int
    points: list[Point]
    extra_point: Point | None = Field(
        default=None, description="`most-data`, if none of `points` comes near it"
    )
    baselines: dict[str, Baseline]
    cut_short: bool = Field(
        default=False, description="The search ended before it had both ends and a knee. Absent in old fronts"
    )


@router.post("/optimisations", status_code=202)
def start_optimisation(
    station: Running, actor: Actor, response: Response, request: NewOptimisation | None = None
) -> Optimisation:
    request = request or NewOptimisation()
    upload = None if request.network is None else _network(request.network)
    asked = OptimisationRequest(**request.model_dump(exclude={"network"}))
    job = station.optimisations.start(asked, actor, upload)
    response.headers["Location"] = f"{PREFIX}/optimisations/{job.id}"
    return job


@router.get("/optimisations")
def list_optimisations(station: Running, limit: Limit = 20, before: Before = None) -> Page[Optimisation]:
    """Newest first. The last 100 are kept."""
    return page_of(station.optimisations.page(limit, before), limit)


@router.get("/optimisations/{id}")
def get_optimisation(station: Running, id: Id) -> Optimisation:
    return station.optimisations.get(id)


@router.post("/optimisations/{id}/cancel")
def cancel_optimisation(station: Running, actor: Actor, id: Id) -> Optimisation:
    return station.optimisations.cancel(id, actor)


@router.get("/optimisations/{id}/network", response_model=Network, response_model_exclude_none=True)
def get_snapshot(station: Running, id: Id) -> Any:
    """The network that it ran on: links as they have varied, and costs that allow for detours."""
    return station.optimisations.network(id)


@router.get("/optimisations/{id}/front", response_model=Front, response_model_exclude_unset=True)
def get_front(
    station: Running,
    id: Id,
    routes: Annotated[bool, Query(description="Include each point's routes")] = False,
) -> Any:
    return station.optimisations.front(id, routes).to_dict(routes)


@router.get("/optimisations/{id}/points/{point}")
def get_point(station: Running, id: Id, point: Id) -> PointDetail:
    """One point's routes, the loads and lifetimes that they give, and what deploying them would do."""
    return station.optimisations.point(id, point)


def _network(document: dict[str, Any]) -> Network:
    try:
        return Network.from_json(json.dumps(document))
    except RoutingError as error:
        raise InputError(f"network: {error}") from None

"""Sending a point to the nodes, and going back."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from basestation.api.common import Actor, Before, Id, Limit, Page, Running, page_of
from basestation.api.guard import PREFIX
from basestation.facade.deployments import Deployment, DeploymentSummary, NewDeployment, Plan

router = APIRouter(tags=["deployments"])


@router.post(
    "/deployments",
    status_code=202,
    response_model=Deployment | Plan,
    responses={200: {"model": Plan, "description": "A dry run"}},
)
def deploy(station: Running, actor: Actor, response: Response, request: NewDeployment) -> Deployment | Plan:
    """Refused with 409 if a node or link that it needs has gone, or another deployment is running."""
    result = station.deployments.start(request, actor)
    if isinstance(result, Plan):
        response.status_code = 200
    else:
        response.headers["Location"] = f"{PREFIX}/deployments/{result.id}"
    return result


@router.get("/deployments")
def list_deployments(station: Running, limit: Limit = 20, before: Before = None) -> Page[DeploymentSummary]:
    """Newest first. The last 1,000 are kept."""
    return page_of(station.deployments.page(limit, before), limit)


@router.get("/deployments/{id}")
def get_deployment(
    station: Running, id: Id, routes: Annotated[bool, Query(description="Include each node's table")] = False
) -> Deployment:
    return station.deployments.get(id, routes)


@router.post("/deployments/{id}/cancel")
def cancel_deployment(station: Running, actor: Actor, id: Id) -> Deployment:
    """Nodes that have confirmed keep their new tables, and the others their old."""
    return station.deployments.cancel(id, actor)

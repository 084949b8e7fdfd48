"""Sending a point to the nodes, and going back."""

from collections import Counter
from dataclasses import asdict
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field, field_validator, model_validator

from basestation.api.common import (
    LARGEST_ID,
    Actor,
    Before,
    Body,
    Figures,
    Id,
    Limit,
    Page,
    Running,
    date_of,
    date_or_none,
    figures_of,
    next_id,
)
from basestation.api.guard import PREFIX
from basestation.routing import Route
from basestation.station import plans
from basestation.station.core import Station
from basestation.station.deployments import count_states
from basestation.station.rollout import NodeState
from basestation.station.tables import routes_of
from basestation.store import queries
from basestation.store.records import DeploymentRecord

router = APIRouter(tags=["deployments"])

Number = Annotated[int, Field(ge=0, le=LARGEST_ID)]


class NewDeployment(Body):
    """Either a point of an optimisation, or an earlier deployment to roll back to."""

    optimisation: Number | None = None
    point: Number | plans.Choice = "knee"
    rollback: Number | None = None
    dry_run: bool = Field(default=False, description="Only answer, with 200, what it would do")
    supersede: bool = Field(default=False, description="Replace a deployment that is still running")

    @field_validator("point", mode="wrap")
    @classmethod
    def _explain_point(cls, point: Any, validate: Any) -> Any:
        try:
            return validate(point)
        except ValueError:
            raise ValueError("must be a point's id, knee, longest-life or most-robust") from None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.optimisation is None) == (self.rollback is None):
            raise ValueError("give either optimisation or rollback")
        if self.rollback is not None and "point" in self.model_fields_set:
            raise ValueError("point goes with optimisation, not with rollback")
        return self


class Gain(BaseModel):
    """After less before."""

    lifetime_years: float | None
    fragility: float
    delivery: float


class Plan(BaseModel):
    optimisation: int | None
    point: int | None
    nodes: int
    changed: int = Field(description="Nodes that would be sent a new table")
    changed_nodes: list[str]
    cost_mah: float = Field(description="Charge that sending them uses, over all nodes")
    cost_days: float | None = Field(description="At most this much of the network's life")
    before: Figures | None = Field(description="What the nodes do now")
    after: Figures = Field(description="From the shares as rounded for the wire")
    gain: Gain | None


class DeploymentSummary(BaseModel):
    id: int
    state: Literal["running", "complete", "partial", "cancelled", "superseded"]
    actor: str
    reason: str
    optimisation: int | None
    point: int | None
    rollback_of: int | None
    created: datetime
    finished: datetime | None
    figures: Figures = Field(description="When it started, from the shares as rounded for the wire")
    total: int
    changed: int
    confirmed: int


class NodeProgress(BaseModel):
    state: NodeState
    changed: bool
    detail: str | None
    routes: list[Route] | None = Field(default=None, description="On `?routes=true`")


class Deployment(DeploymentSummary):
    nodes: dict[str, NodeProgress]


@router.post(
    "/deployments",
    status_code=202,
    response_model=Deployment | Plan,
    responses={200: {"model": Plan, "description": "A dry run"}},
)
def deploy(service: Running, actor: Actor, response: Response, request: NewDeployment) -> Deployment | Plan:
    """Refused with 409 if a node or link that it needs has gone, or another deployment is running."""
    with service.command() as station:
        if request.optimisation is not None:
            plan, reason = station.jobs.plan(request.optimisation, request.point), "an operator chose it"
        else:
            plan, reason = station.deployments.plan_rollback(request.rollback or 0), "an operator rolled back"
        if request.dry_run:
            response.status_code = 200
            return plan_view(plan)
        record = station.deployments.start(plan, actor, reason, request.supersede)
        response.headers["Location"] = f"{PREFIX}/deployments/{record.id}"
        return _view(station, record.id)


@router.get("/deployments")
def list_deployments(service: Running, limit: Limit = 20, before: Before = None) -> Page[DeploymentSummary]:
    """Newest first. The last 1,000 are kept."""
    with service.stored():
        records = service.database.page(DeploymentRecord, limit, before)
    counts = queries.assignment_counts(service.database, [record.id for record in records])
    return Page(
        items=[summary_view(record, counts[record.id]) for record in records], next=next_id(records, limit)
    )


@router.get("/deployments/{id}")
def get_deployment(
    service: Running, id: Id, routes: Annotated[bool, Query(description="Include each node's table")] = False
) -> Deployment:
    with service.stored() as station:
        return _view(station, id, routes)


@router.post("/deployments/{id}/cancel")
def cancel_deployment(service: Running, actor: Actor, id: Id) -> Deployment:
    """Nodes that have confirmed keep their new tables, and the others their old."""
    with service.command() as station:
        station.deployments.cancel(id, actor)
        return _view(station, id)


def plan_view(plan: plans.Plan) -> Plan:
    before, after, gain = plan.before, plan.after, None
    if before:
        longer = None
        if before.lifetime_years is not None and after.lifetime_years is not None:
            longer = after.lifetime_years - before.lifetime_years
        gain = Gain(
            lifetime_years=longer,
            fragility=after.fragility - before.fragility,
            delivery=after.delivery - before.delivery,
        )
    return Plan(
        optimisation=plan.source.optimisation,
        point=plan.source.point,
        nodes=len(plan.tables),
        changed=len(plan.changed),
        changed_nodes=plan.changed,
        cost_mah=plan.cost_mah,
        cost_days=after.lifetime_years and after.lifetime_years * plan.cost_of_lifetime * 365.25,
        before=figures_of(before),
        after=Figures(**after._asdict()),
        gain=gain,
    )


def summary_view(record: DeploymentRecord, counts: Counter[str]) -> DeploymentSummary:
    derived = {
        "created": date_of(record.created_time),
        "finished": date_or_none(record.finished_time),
        "total": sum(counts[state] for state in NodeState),
        "changed": counts["changed"],
        "confirmed": counts[NodeState.CONFIRMED],
    }
    return DeploymentSummary.model_validate(asdict(record) | derived)


def _view(station: Station, deployment_id: int, routes: bool = False) -> Deployment:
    record, assignments = station.deployments.get(deployment_id)
    nodes = {
        assignment.node: NodeProgress(
            state=NodeState(assignment.state),
            changed=assignment.changed,
            detail=assignment.detail,
            routes=list(routes_of(assignment.node, assignment.content)) if routes else None,
        )
        for assignment in assignments
    }
    return Deployment(**dict(summary_view(record, count_states(assignments))), nodes=nodes)

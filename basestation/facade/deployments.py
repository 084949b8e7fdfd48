"""Sending a point to the nodes, and going back."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, field_validator, model_validator

from basestation.facade.common import LARGEST_ID, Body, Date, Figures, Section, View
from basestation.routing import Route
from basestation.routing.front import PointName
from basestation.station.downlink import plans
from basestation.station.downlink.deployments import count_states
from basestation.station.downlink.rollout import NodeState
from basestation.station.mesh.tables import routes_of, spares_of
from basestation.station.planning.policy import data_warning
from basestation.station.state_machine import Station
from basestation.store import queries
from basestation.store.records import DeploymentRecord

Number = Annotated[int, Field(ge=0, le=LARGEST_ID)]


class NewDeployment(Body):
    """Either a point of an optimisation, or an earlier deployment to roll back to."""

    optimisation: Number | None = None
    point: Number | PointName = "knee"
    rollback: Number | None = None
    dry_run: bool = Field(default=False, description="Only answer, with 200, what it would do")
    supersede: bool = Field(default=False, description="Replace a deployment that is still running")

    @field_validator("point", mode="wrap")
    @classmethod
    def _explain_point(cls, point: Any, validate: Any) -> Any:
        try:
            return validate(point)
        except ValueError:
            raise ValueError("must be a point's id, knee, longest-life, most-robust or most-data") from None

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


class Plan(View):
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
    warning: str | None = Field(default=None, description="Set if noticeably less data would arrive than now")


class DeploymentSummary(View):
    id: int
    state: Literal["running", "complete", "partial", "cancelled", "superseded"]
    actor: str
    reason: str
    optimisation: int | None
    point: int | None
    rollback_of: int | None
    created: Date
    finished: Date | None
    figures: Figures = Field(description="When it started, from the shares as rounded for the wire")
    total: int
    changed: int
    confirmed: int


class NodeProgress(View):
    state: NodeState
    changed: bool
    detail: str | None
    routes: list[Route] | None = Field(default=None, description="On `?routes=true`")
    spares: list[tuple[str, ...]] | None = Field(default=None, description="Paths for detours; the same")


class Deployment(DeploymentSummary):
    nodes: dict[str, NodeProgress]


class Deployments(Section):
    def start(self, request: NewDeployment, actor: str) -> Deployment | Plan:
        with self._daemon.command() as station:
            if request.optimisation is not None:
                plan, reason = station.jobs.plan(request.optimisation, request.point), "an operator chose it"
            else:
                plan, reason = (
                    station.deployments.plan_rollback(request.rollback or 0),
                    "an operator rolled back",
                )
            if request.dry_run:
                return plan_view(plan)
            return _view(station, station.deployments.start(plan, actor, reason, request.supersede).id)

    def page(self, limit: int, before: int | None) -> list[DeploymentSummary]:
        with self._daemon.stored():
            records = self._daemon.database.page(DeploymentRecord, limit, before)
        counts = queries.assignment_counts(self._daemon.database, [record.id for record in records])
        return [summary_view(record, counts[record.id]) for record in records]

    def get(self, id: int, routes: bool) -> Deployment:
        with self._daemon.stored() as station:
            return _view(station, id, routes)

    def cancel(self, id: int, actor: str) -> Deployment:
        with self._daemon.command() as station:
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
    return Plan.of(
        plan.source,
        nodes=len(plan.tables),
        changed=len(plan.changed),
        changed_nodes=plan.changed,
        cost_mah=plan.cost_mah,
        cost_days=after.lifetime_years and after.lifetime_years * plan.cost_of_lifetime * 365.25,
        before=before,
        after=after,
        gain=gain,
        warning=data_warning(before, after),
    )


def summary_view(record: DeploymentRecord, counts: Counter[str]) -> DeploymentSummary:
    total, confirmed = sum(counts[state] for state in NodeState), counts[NodeState.CONFIRMED]
    return DeploymentSummary.of(record, total=total, changed=counts["changed"], confirmed=confirmed)


def _view(station: Station, deployment_id: int, routes: bool = False) -> Deployment:
    record, assignments = station.deployments.get(deployment_id)
    nodes = {
        each.node: NodeProgress.of(
            each,
            routes=list(routes_of(each.node, each.content)) if routes else None,
            spares=list(spares_of(each.node, each.content)) if routes else None,
        )
        for each in assignments
    }
    return Deployment(**dict(summary_view(record, count_states(assignments))), nodes=nodes)

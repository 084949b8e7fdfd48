"""Discovery, the policy and the schedule."""

from datetime import datetime
from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from basestation.api.common import Actor, Before, Limit, Page, Running, date_of, date_or_none, next_id
from basestation.station.core import Station
from basestation.station.policy import Policy
from basestation.station.schedule import Schedule
from basestation.store.records import DiscoveryRecord

router = APIRouter(tags=["control"])


class Discovery(BaseModel):
    id: int | None = None
    state: Literal["waiting", "running", "done"] = Field(description="`waiting` until a gateway is first met")
    reason: str | None = None
    started: datetime | None = None
    finished: datetime | None = None
    missing: list[str] = Field(default=[], description="Nodes that have not answered in full")


class ScheduleNow(BaseModel):
    cron: str | None
    interval_seconds: float | None
    next_run: datetime | None


@router.post("/discoveries", status_code=202)
def start_discovery(service: Running, actor: Actor) -> Discovery:
    """Every node probes its neighbours, which costs battery. If one is running, that one is the answer."""
    with service.command() as station:
        return discovery_view(station, station.discovery.start("an operator asked for it", actor))


@router.get("/discoveries")
def list_discoveries(service: Running, limit: Limit = 20, before: Before = None) -> Page[Discovery]:
    with service.stored() as station:
        records = service.database.page(DiscoveryRecord, limit, before)
        return Page(
            items=[discovery_view(station, record) for record in records], next=next_id(records, limit)
        )


@router.get("/policy")
def get_policy(service: Running) -> Policy:
    with service.station() as station:
        return station.autopilot.policy


@router.put("/policy")
def set_policy(service: Running, actor: Actor, policy: Policy) -> Policy:
    """Choosing an automatic mode starts an optimisation, and deploys its point."""
    with service.command() as station:
        station.autopilot.set_policy(policy, actor)
        return station.autopilot.policy


@router.get("/schedule")
def get_schedule(service: Running) -> ScheduleNow:
    with service.station() as station:
        return ScheduleNow(**dict(service.scheduler.schedule(station)), next_run=service.scheduler.next_run)


@router.put("/schedule")
def set_schedule(service: Running, actor: Actor, schedule: Schedule) -> ScheduleNow:
    """When to optimise even if nothing calls for it. The policy still decides whether to deploy."""
    with service.command() as station:
        service.scheduler.set_schedule(station, schedule, actor)
    return get_schedule(service)


def discovery_view(station: Station, record: DiscoveryRecord | None) -> Discovery:
    if record is None:
        return Discovery(state="waiting")
    running = record.state == "running"
    return Discovery(
        id=record.id,
        state="running" if running else "done",
        reason=record.reason,
        started=date_of(record.started_time),
        finished=date_or_none(record.finished_time),
        missing=station.discovery.waiting_for if running else record.missing,
    )

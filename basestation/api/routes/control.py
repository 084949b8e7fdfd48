"""Discovery, the policy and the schedule."""

from fastapi import APIRouter

from basestation.api.common import Actor, Before, Limit, Page, Running, page_of
from basestation.facade.control import Discovery, Policy, Schedule, ScheduleNow

router = APIRouter(tags=["control"])


@router.post("/discoveries", status_code=202)
def start_discovery(station: Running, actor: Actor) -> Discovery:
    """Every node probes its neighbours, which costs battery. If one is running, that one is the answer."""
    return station.control.discover(actor)


@router.get("/discoveries")
def list_discoveries(station: Running, limit: Limit = 20, before: Before = None) -> Page[Discovery]:
    return page_of(station.control.discoveries(limit, before), limit)


@router.get("/policy")
def get_policy(station: Running) -> Policy:
    return station.control.policy()


@router.put("/policy")
def set_policy(station: Running, actor: Actor, policy: Policy) -> Policy:
    """Choosing an automatic mode starts an optimisation, and deploys its point."""
    return station.control.set_policy(policy, actor)


@router.get("/schedule")
def get_schedule(station: Running) -> ScheduleNow:
    return station.control.schedule()


@router.put("/schedule")
def set_schedule(station: Running, actor: Actor, schedule: Schedule) -> ScheduleNow:
    """When to optimise even if nothing calls for it. The policy still decides whether to deploy."""
    return station.control.set_schedule(schedule, actor)

"""Discovery, the policy and the schedule."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from basestation.daemon.cron import Schedule as Schedule
from basestation.facade.common import Date, Section, View
from basestation.station.state_machine import Station
from basestation.store.documents import Policy as Policy
from basestation.store.records import DiscoveryRecord


class Discovery(View):
    id: int | None = None
    state: Literal["waiting", "running", "done"] = Field(description="`waiting` until a gateway is first met")
    reason: str | None = None
    started: Date | None = None
    finished: Date | None = None
    missing: list[str] = Field(default=[], description="Nodes that have not answered in full")
    progress: float | None = Field(default=None, description="From 0 to 1, while it runs")
    cost_mah: float | None = Field(
        default=None,
        description="Of the latest only: about what discovering this mesh costs all batteries together",
    )


class ScheduleNow(View):
    cron: str | None
    interval_seconds: float | None
    next_run: datetime | None


class Control(Section):
    def discover(self, actor: str) -> Discovery:
        with self._daemon.command() as station:
            return discovery_view(station, station.discovery.start("an operator asked for it", actor))

    def discoveries(self, limit: int, before: int | None) -> list[Discovery]:
        with self._daemon.stored() as station:
            records = self._daemon.database.page(DiscoveryRecord, limit, before)
            return [discovery_view(station, record) for record in records]

    def policy(self) -> Policy:
        with self._daemon.station() as station:
            return station.closed_loop.policy

    def set_policy(self, policy: Policy, actor: str) -> Policy:
        with self._daemon.command() as station:
            station.closed_loop.set_policy(policy, actor)
            return station.closed_loop.policy

    def schedule(self) -> ScheduleNow:
        with self._daemon.station() as station:
            return ScheduleNow.of(station.context.record.schedule, next_run=self._daemon.scheduler.next_run)

    def set_schedule(self, schedule: Schedule, actor: str) -> ScheduleNow:
        with self._daemon.command() as station:
            self._daemon.scheduler.set_schedule(station, schedule, actor)
        return self.schedule()


def discovery_view(station: Station, record: DiscoveryRecord | None) -> Discovery:
    if record is None:
        return Discovery(state="waiting")
    discovery = station.discovery
    if discovery.latest is None or record.id != discovery.latest.id:
        return Discovery.of(record)
    if not discovery.running:
        return Discovery.of(record, cost_mah=discovery.cost_mah)
    return Discovery.of(
        record, missing=discovery.waiting_for, progress=discovery.progress, cost_mah=discovery.cost_mah
    )

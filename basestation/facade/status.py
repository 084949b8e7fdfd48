"""How the station and its mesh are doing, at a glance."""

from collections import Counter
from dataclasses import asdict
from importlib.metadata import version

from pydantic import BaseModel, Field

from basestation.daemon.notices import Notice, for_status, notices
from basestation.daemon.threads import Daemon
from basestation.facade.common import Date, Figures, Section, View, date_of
from basestation.facade.control import Discovery, discovery_view
from basestation.facade.deployments import DeploymentSummary, summary_view
from basestation.facade.nodes import Node, measured_delivery, node_state, node_view
from basestation.facade.optimisations import Optimisation, optimisation_view
from basestation.station.mesh.snapshot import Snapshot
from basestation.station.mesh.weak_spots import mean_delivery
from basestation.station.state_machine import Station
from basestation.store.documents import Policy

VERSION = version("basestation")
SENSOR_STATES = ("ok", "silent", "cut-off", "no-path", "retired")


class Gateway(BaseModel):
    connected: bool
    state: str = Field(
        description="connected, connecting, missing, denied, busy, unreachable, silent, garbled or refused"
    )
    detail: str = Field(description="What is wrong, and what to do")
    id: str | None = None
    network_id: int | None = None
    max_paths: int | None = None
    max_hops: int | None = None
    seconds_since_round_trip: float | None
    frames: int
    damaged: int
    resent: int
    reconnections: int
    missed_heartbeats: int
    unknown_types: int = Field(description="Messages and packets of a later protocol, skipped")
    appended_fields: int
    dropped: int = Field(description="Packets that found its queue full, since it started")


class Data(BaseModel):
    readings: int = Field(description="Received in all")
    last_heard: Date | None
    delivery: float | None = Field(description="Measured, over each sensor's last 200 packets or so")
    expected_delivery: float | None


class Storage(BaseModel):
    ok: bool
    detail: str | None
    size_bytes: int


class Mqtt(View):
    connected: bool
    trouble: str = Field(description="What is wrong; empty if nothing is")
    dropped: int = Field(description="Readings that found the queue full, since the station started")


class Status(BaseModel):
    version: str
    time: Date
    cycle: int = Field(description="The station's count of reporting cycles")
    cycle_seconds: float
    gateway: Gateway
    discovery: Discovery
    sensors: dict[str, int] = Field(
        description="`total`, and how many are in each state; `faulty` only if any are"
    )
    data: Data
    first_battery: Node | None = Field(description="The sensor whose battery runs out first")
    running: Figures | None = Field(description="Of the routes that the nodes hold")
    policy: Policy
    optimisation: Optimisation | None = Field(description="The one running or next; else the newest front's")
    decision: Optimisation | None = Field(description="A front whose recommendation waits for an operator")
    deployment: DeploymentSummary | None
    storage: Storage
    mqtt: Mqtt | None = Field(default=None, description="Null unless mqtt_url is set")
    notices: list[Notice] = Field(description="What needs attention, the most pressing first")


class Monitor(Section):
    def health(self) -> tuple[dict[str, bool], bool]:
        """Whether each part works, and whether the gateway answers. It takes no lock."""
        return self._daemon.health(), self._daemon.driver.status().connected

    def free_bytes(self) -> int:
        return self._daemon.database.free_bytes

    def status(self) -> Status:
        with self._daemon.stored() as station:
            context, jobs, snapshot = station.context, station.jobs, station.mesh.snapshot()
            active = sorted(jobs.active.values(), key=lambda job: (job.state != "running", job.id))
            job, fault = active[0] if active else jobs.newest_front, context.writes.fault
            decision, deployment = station.closed_loop.awaiting_decision, station.deployments.current
            retired = station.mesh.inventory.flagged("retired")
            sensors = snapshot.sensors.keys() - station.mesh.inventory.flagged("removed")
            states: Counter[str] = Counter(
                node_state(station, snapshot, node, node in retired) for node in sorted(sensors)
            )
            return Status(
                version=VERSION,
                time=date_of(context.clock.time),
                cycle=context.clock.cycle,
                cycle_seconds=context.clock.cycle_seconds,
                gateway=_gateway(self._daemon, station),
                discovery=discovery_view(station, station.discovery.latest),
                sensors={"total": len(sensors)} | dict.fromkeys(SENSOR_STATES, 0) | states,
                data=_data(station, snapshot),
                first_battery=node_view(station, snapshot, first)
                if (first := snapshot.first_battery)
                else None,
                running=Figures.of(snapshot.held_outlook) if snapshot.held_outlook else None,
                policy=station.closed_loop.policy,
                optimisation=optimisation_view(station, job) if job else None,
                decision=optimisation_view(station, decision) if decision else None,
                deployment=summary_view(deployment, station.deployments.counts()) if deployment else None,
                storage=Storage(ok=not fault, detail=fault, size_bytes=context.database.size_bytes),
                mqtt=Mqtt.of(self._daemon.mqtt) if self._daemon.mqtt else None,
                notices=for_status(notices(self._daemon, station)),
            )


def _gateway(daemon: Daemon, station: Station) -> Gateway:
    link, hello = daemon.driver.status(), station.context.hello
    view = Gateway.model_validate(asdict(link) | {"dropped": station.dropped_by_gateway})
    view.connected &= station.context.connected
    view.unknown_types += station.packets.unknown_types
    view.appended_fields += station.packets.appended_fields
    if hello:
        view.id, view.network_id = f"{hello.gateway_id:016x}", hello.network_id
        view.max_paths, view.max_hops = hello.max_paths, hello.max_hops
    return view


def _data(station: Station, snapshot: Snapshot) -> Data:
    sensors = snapshot.sensors.values()
    measured = {node.id: measured_delivery(station, node) or 0.0 for node in sensors}
    heard = max((node.heard_time for node in sensors if node.heard_time), default=None)
    return Data(
        readings=station.readings.count,
        last_heard=date_of(heard) if heard else None,
        delivery=mean_delivery(snapshot, measured),
        expected_delivery=mean_delivery(snapshot, snapshot.forecast.delivery),
    )

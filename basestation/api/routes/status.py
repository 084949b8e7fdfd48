"""How the station and its mesh are doing, at a glance."""

from collections import Counter
from dataclasses import asdict
from datetime import datetime
from importlib.metadata import version

from fastapi import APIRouter
from pydantic import BaseModel, Field

from basestation.api.common import Figures, Running, date_of, date_or_none, figures_of
from basestation.api.routes.control import Discovery, discovery_view
from basestation.api.routes.deployments import DeploymentSummary, summary_view
from basestation.api.routes.nodes import Node, node_state, node_view
from basestation.api.routes.optimisations import Optimisation, optimisation_view
from basestation.station.core import Station
from basestation.station.nodes import recent_delivery
from basestation.station.notices import Notice, notices
from basestation.station.picture import Picture
from basestation.station.policy import Policy
from basestation.station.service import Service
from basestation.station.weak_spots import mean_delivery

router = APIRouter(tags=["status"])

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
    last_heard: datetime | None
    delivery: float | None = Field(description="Measured, over each sensor's last 200 packets or so")
    expected_delivery: float | None


class Storage(BaseModel):
    ok: bool
    detail: str | None
    size_bytes: int


class Status(BaseModel):
    version: str
    time: datetime
    cycle: int = Field(description="The station's count of reporting cycles")
    cycle_seconds: float
    gateway: Gateway
    discovery: Discovery
    sensors: dict[str, int] = Field(description="`total`, and how many are in each state")
    data: Data
    first_battery: Node | None = Field(description="The sensor whose battery runs out first")
    running: Figures | None = Field(description="Of the routes that the nodes hold")
    policy: Policy
    optimisation: Optimisation | None = Field(description="The one running or next; else the newest front's")
    decision: Optimisation | None = Field(description="A front whose recommendation waits for an operator")
    deployment: DeploymentSummary | None
    storage: Storage
    notices: list[Notice] = Field(description="What needs attention, the most pressing first")


@router.get("/status")
def get_status(service: Running) -> Status:
    with service.stored() as station:
        site, jobs, picture = station.site, station.jobs, station.mesh.picture()
        job = min(
            jobs.active.values(), key=lambda job: (job.state != "running", job.id), default=jobs.newest_front
        )
        decision, deployment = station.autopilot.awaiting_decision, station.deployments.current
        retired = station.mesh.inventory.flagged("retired")
        states: Counter[str] = Counter(node_state(picture, node, node in retired) for node in picture.sensors)
        return Status(
            version=VERSION,
            time=date_of(site.clock.time),
            cycle=site.clock.cycle,
            cycle_seconds=site.clock.cycle_seconds,
            gateway=_gateway(service, station),
            discovery=discovery_view(station, station.discovery.latest),
            sensors={"total": len(picture.sensors)} | {state: states[state] for state in SENSOR_STATES},
            data=_data(station, picture),
            first_battery=node_view(station, picture, picture.first_battery)
            if picture.first_battery
            else None,
            running=figures_of(picture.held_outlook),
            policy=station.autopilot.policy,
            optimisation=optimisation_view(station, job) if job else None,
            decision=optimisation_view(station, decision) if decision else None,
            deployment=summary_view(deployment, station.deployments.counts()) if deployment else None,
            storage=Storage(
                ok=not site.journal.fault, detail=site.journal.fault, size_bytes=site.database.size_bytes
            ),
            notices=notices(service, station),
        )


def _gateway(service: Service, station: Station) -> Gateway:
    link, hello = service.driver.status(), station.site.hello
    view = Gateway.model_validate(asdict(link) | {"dropped": station.dropped_by_gateway})
    view.connected &= station.site.connected
    view.unknown_types += station.packets.unknown_types
    view.appended_fields += station.packets.appended_fields
    if hello:
        view.id, view.network_id = f"{hello.gateway_id:016x}", hello.network_id
        view.max_paths, view.max_hops = hello.max_paths, hello.max_hops
    return view


def _data(station: Station, picture: Picture) -> Data:
    sensors = picture.sensors.values()
    measured = {node.id: recent_delivery(node) or 0.0 for node in sensors if not node.silent}
    return Data(
        readings=station.readings.last_id,
        last_heard=date_or_none(max((node.heard_time for node in sensors if node.heard_time), default=None)),
        delivery=mean_delivery(picture, measured),
        expected_delivery=mean_delivery(picture, picture.forecast.delivery),
    )

"""How the station is doing: for people, watchdogs and Prometheus."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from pydantic import BaseModel, Field

from basestation.api.common import Running
from basestation.facade import Facade
from basestation.facade.status import SENSOR_STATES, Status
from basestation.routing.network import YEAR_SECONDS

overview = APIRouter(tags=["status"])
public = APIRouter(tags=["monitoring"])
router = APIRouter(tags=["monitoring"])

LINK_COUNTERS = {
    "frames": "Valid frames from the gateway",
    "damaged": "Frames thrown away as damaged",
    "resent": "Commands sent again",
    "reconnections": "Times that the link was made again",
    "missed_heartbeats": "Pings with no answer within a second",
    "dropped": "Packets that found the gateway's queue full",
}


class Health(BaseModel):
    status: Literal["ok", "degraded", "failing"] = Field(description="`degraded`: sound, but with no gateway")
    checks: dict[str, bool]


@overview.get("/status")
def get_status(station: Running) -> Status:
    return station.monitor.status()


@public.get("/healthz", responses={503: {"model": Health, "description": "Failing"}})
async def get_health(
    station: Running,
    response: Response,
    gateway: Annotated[
        bool, Query(description="Also fail without a recent round trip to the gateway")
    ] = False,
) -> Health:
    """An unplugged gateway is no reason to restart the station, so by default it does not fail the check."""
    checks, connected = station.monitor.health()
    failing = not all(checks.values()) or (gateway and not connected)
    response.status_code = 503 if failing else 200
    return Health(
        status="failing" if failing else "ok" if connected else "degraded",
        checks=checks | {"gateway": connected},
    )


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def get_metrics(station: Running) -> Response:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_StationCollector(station))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


class _StationCollector(Collector):
    def __init__(self, station: Facade) -> None:
        self._station = station

    def collect(self) -> Iterator[Metric]:
        status, nodes = self._station.monitor.status(), self._station.nodes.all()
        deployment, heard = status.deployment, status.data.last_heard
        gauges: dict[str, tuple[str, Any]] = {
            "gateway_connected": ("1 after a recent round trip to the gateway", status.gateway.connected),
            "last_heard_timestamp_seconds": ("When a sensor was last heard", heard and heard.timestamp()),
            "delivery_ratio": ("Measured delivery", status.data.delivery),
            "expected_delivery_ratio": ("Forecast delivery", status.data.expected_delivery),
            "fragility_messages": (
                "Fragility of the running routes",
                status.running and status.running.fragility,
            ),
            "decision_waiting": (
                "1 while a recommendation waits for an operator",
                status.decision is not None,
            ),
            "deployment_unconfirmed_nodes": (
                "Nodes that lack the newest deployment's table",
                deployment.total - deployment.confirmed
                if deployment and deployment.state != "cancelled"
                else 0,
            ),
            "database_bytes": ("Size of the database", status.storage.size_bytes),
            "disk_free_bytes": ("Room left on the database's disk", self._station.monitor.free_bytes()),
        }
        for name, (meaning, value) in gauges.items():
            if value is not None:
                yield GaugeMetricFamily(f"basestation_{name}", meaning, float(value))
        yield CounterMetricFamily("basestation_readings", "Readings received", status.data.readings)
        if status.mqtt:
            yield CounterMetricFamily(
                "basestation_mqtt_dropped", "Readings not published", status.mqtt.dropped
            )
        for name, meaning in LINK_COUNTERS.items():
            yield CounterMetricFamily(f"basestation_gateway_{name}", meaning, getattr(status.gateway, name))
        yield _labelled(
            "healthy", "1 for each part that works", "check", dict(self._station.monitor.health()[0])
        )
        yield _labelled(
            "sensors",
            "Sensors by state",
            "state",
            {state: status.sensors.get(state, 0) for state in (*SENSOR_STATES, "faulty")},
        )
        notices = GaugeMetricFamily(
            "basestation_notice", "1 for each kind of notice", labels=["code", "level"]
        )
        for labels in dict.fromkeys((notice.code, notice.level) for notice in status.notices):
            notices.add_metric(labels, 1)
        yield notices
        sensors = [node for node in nodes if not node.retired]
        seconds_left = {node.id: node.years_left and node.years_left * YEAR_SECONDS for node in sensors}
        yield _labelled("node_battery_seconds", "Forecast battery life left", "node", seconds_left)
        yield _labelled(
            "node_delivery_ratio", "Measured delivery", "node", {node.id: node.delivery for node in sensors}
        )


def _labelled(name: str, meaning: str, label: str, values: dict[str, float | None]) -> Metric:
    family = GaugeMetricFamily(f"basestation_{name}", meaning, labels=[label])
    for key, value in values.items():
        if value is not None:
            family.add_metric([key], float(value))
    return family

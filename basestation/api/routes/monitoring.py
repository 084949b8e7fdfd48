"""For watchdogs and Prometheus."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from pydantic import BaseModel, Field

from basestation.api.common import Running
from basestation.api.routes.nodes import list_nodes
from basestation.api.routes.status import SENSOR_STATES, get_status
from basestation.routing.network import YEAR_SECONDS
from basestation.station.service import Service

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


@public.get("/healthz", responses={503: {"model": Health, "description": "Failing"}})
async def get_health(
    service: Running,
    response: Response,
    gateway: Annotated[
        bool, Query(description="Also fail without a recent round trip to the gateway")
    ] = False,
) -> Health:
    """An unplugged gateway is no reason to restart the station, so by default it does not fail the check."""
    checks, connected = service.health(), service.driver.status().connected
    failing = not all(checks.values()) or (gateway and not connected)
    response.status_code = 503 if failing else 200
    return Health(
        status="failing" if failing else "ok" if connected else "degraded",
        checks=checks | {"gateway": connected},
    )


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def get_metrics(service: Running) -> Response:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_StationCollector(service))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


class _StationCollector(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        status, nodes = get_status(self._service), list_nodes(self._service).items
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
            "disk_free_bytes": ("Room left on the database's disk", self._service.database.free_bytes),
        }
        for name, (meaning, value) in gauges.items():
            if value is not None:
                yield GaugeMetricFamily(f"basestation_{name}", meaning, float(value))
        yield CounterMetricFamily("basestation_readings", "Readings received", status.data.readings)
        for name, meaning in LINK_COUNTERS.items():
            yield CounterMetricFamily(f"basestation_gateway_{name}", meaning, getattr(status.gateway, name))
        yield _labelled("healthy", "1 for each part that works", "check", dict(self._service.health()))
        yield _labelled(
            "sensors", "Sensors by state", "state", {state: status.sensors[state] for state in SENSOR_STATES}
        )
        notices = GaugeMetricFamily("basestation_notice", "1 for each notice", labels=["code", "level"])
        for notice in status.notices:
            notices.add_metric([notice.code, notice.level], 1)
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

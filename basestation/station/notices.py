"""What needs an operator's attention now. docs/operations.md says what to do about each."""

from collections.abc import Iterator
from typing import Literal

from pydantic import BaseModel

from basestation.station.core import Station
from basestation.station.service import Service
from basestation.station.site import listed

# Time enough to order batteries and arrange a visit.
LOW_BATTERY_YEARS = 30 / 365.25


class Notice(BaseModel):
    code: str
    level: Literal["error", "warning", "info"]
    message: str


def notices(service: Service, station: Station) -> list[Notice]:
    found = [*_of_station(service, station), *_of_mesh(station), *_of_routes(station), *of_settings(service)]
    return sorted(found, key=lambda notice: ("error", "warning", "info").index(notice.level))


def of_settings(service: Service) -> Iterator[Notice]:
    if service.exposed:
        message = "Listening beyond loopback without TLS, so tokens can be overheard. Set tls_certificate."
        yield Notice(code="no-tls", level="warning", message=message)
    if service.uses_development_key:
        message = (
            "Tables are signed with the public development key, so anyone can forge one. Set network_key."
        )
        yield Notice(code="development-key", level="warning", message=message)


def _of_station(service: Service, station: Station) -> Iterator[Notice]:
    link = service.driver.status()
    if not link.connected:
        yield Notice(code="gateway", level="error", message=f"No gateway: {link.detail}")
    if fault := station.site.journal.fault:
        message = f"Nothing can be stored: {fault}. The gateway keeps readings while it has room."
        yield Notice(code="storage", level="error", message=message)
    if failing := [name for name, sound in service.health().items() if not sound and name != "storage"]:
        yield Notice(code="worker", level="error", message=f"Not working: {listed(failing)}. See the log.")
    if service.mqtt and not service.mqtt.connected:
        yield Notice(
            code="mqtt", level="warning", message=f"The MQTT broker {service.mqtt.broker} is not connected."
        )


def _of_mesh(station: Station) -> Iterator[Notice]:
    picture, inventory = station.mesh.picture(), station.mesh.inventory
    in_use = [node for node in picture.sensors.values() if not inventory.of(node.id).retired]

    def named(nodes: list[str]) -> str:
        return listed([f"{name} ({node})" if (name := inventory.of(node).name) else node for node in nodes])

    if silent := [node.id for node in in_use if node.silent]:
        yield Notice(code="silent", level="warning", message=f"No longer heard: {named(silent)}.")
    stranded = [node.id for node in in_use if not node.silent and node.id not in picture.routable]
    if stranded and not station.discovery.running:
        yield Notice(
            code="no-path", level="warning", message=f"No allowed path to the base: {named(stranded)}."
        )
    if low := [
        node
        for node, years in picture.years_left.items()
        if years < LOW_BATTERY_YEARS and node not in picture.absent
    ]:
        yield Notice(
            code="battery", level="warning", message=f"Battery runs out within 30 days: {named(low)}."
        )


def _of_routes(station: Station) -> Iterator[Notice]:
    picture, deployment = station.mesh.picture(), station.deployments.current
    if picture.broken:
        message = f"The routes need replacing: {listed(picture.broken, '; ')}."
        yield Notice(code="broken-routes", level="warning", message=message)
    if deployment and deployment.state == "partial":
        message = f"Some nodes have not confirmed deployment {deployment.id}. They will be tried again."
        yield Notice(code="partial", level="warning", message=message)
    if job := station.autopilot.awaiting_decision:
        advice = job.recommendation or {}
        message = (
            f"Deploying point {advice['point']} of optimisation {job.id} is recommended: {advice['reason']}."
        )
        yield Notice(code="decision", level="info", message=message)
    elif deployment is None and picture.routable and not station.discovery.running:
        yield Notice(
            code="no-routes",
            level="info",
            message="No routes are deployed yet. Optimise, then deploy a point.",
        )

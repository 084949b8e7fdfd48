"""What needs an operator's attention now. docs/operations.md says what to do about each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from basestation.daemon.threads import Daemon
from basestation.station.state.context import listed
from basestation.station.state_machine import Station

# Time enough to order batteries and arrange a visit.
LOW_BATTERY_YEARS = 30 / 365.25


@dataclass
class Notice:
    code: str
    level: Literal["error", "warning", "info"]
    message: str


def notices(daemon: Daemon, station: Station) -> list[Notice]:
    found = [*_of_station(daemon, station), *_of_mesh(station), *_of_routes(station), *of_settings(daemon)]
    return sorted(found, key=lambda notice: ("error", "warning", "info").index(notice.level))


def of_settings(daemon: Daemon) -> Iterator[Notice]:
    if daemon.exposed:
        message = "Listening beyond loopback without TLS, so tokens can be overheard. Set tls_certificate."
        yield Notice("no-tls", "warning", message)
    if daemon.uses_development_key:
        message = (
            "Tables are signed with the public development key, so anyone can forge one. Set network_key."
        )
        yield Notice("development-key", "warning", message)


def _of_station(daemon: Daemon, station: Station) -> Iterator[Notice]:
    link = daemon.driver.status()
    if not link.connected:
        yield Notice("gateway", "error", f"No gateway: {link.detail}")
    if fault := station.context.writes.fault:
        message = f"Nothing can be stored: {fault}. The gateway keeps readings while it has room."
        yield Notice("storage", "error", message)
    if failing := [name for name, sound in daemon.health().items() if not sound and name != "storage"]:
        yield Notice("worker", "error", f"Not working: {listed(failing)}. See the log.")
    if daemon.backups.error:
        yield Notice("backup", "warning", f"The last backup failed: {daemon.backups.error}.")
    if daemon.mqtt and daemon.mqtt.trouble:
        yield Notice("mqtt", "warning", daemon.mqtt.trouble)


def _of_mesh(station: Station) -> Iterator[Notice]:
    snapshot, inventory = station.mesh.snapshot(), station.mesh.inventory
    in_use = [node for node in snapshot.sensors.values() if not inventory.of(node.id).retired]

    def named(nodes: list[str]) -> str:
        return listed([f"{name} ({node})" if (name := inventory.of(node).name) else node for node in nodes])

    if silent := [node.id for node in in_use if node.silent]:
        yield Notice("silent", "warning", f"No longer heard: {named(silent)}.")
    stranded = [node.id for node in in_use if not node.silent and node.id not in snapshot.routable]
    if stranded and not station.discovery.running:
        yield Notice("no-path", "warning", f"No allowed path to the base: {named(stranded)}.")
    if low := [
        node
        for node, years in snapshot.years_left.items()
        if years < LOW_BATTERY_YEARS and node not in snapshot.absent
    ]:
        yield Notice("battery", "warning", f"Battery runs out within 30 days: {named(low)}.")


def _of_routes(station: Station) -> Iterator[Notice]:
    snapshot, deployment = station.mesh.snapshot(), station.deployments.current
    if urgent := sorted({*snapshot.losing, *snapshot.forbidden}):
        message = f"The routes need replacing: {listed(urgent, '; ')}."
        yield Notice("broken-routes", "warning", message)
    elif snapshot.broken:
        message = f"Readings arrive by detours, which costs some battery: {listed(snapshot.broken, '; ')}."
        yield Notice("detours", "info", message)
    if deployment and deployment.state == "partial":
        message = f"Some nodes have not confirmed deployment {deployment.id}. They will be tried again."
        yield Notice("partial", "warning", message)
    if (job := station.closed_loop.awaiting_decision) and (advice := job.recommendation):
        message = f"Deploying point {advice.point} of optimisation {job.id} is recommended: {advice.reason}."
        yield Notice("decision", "info", message)
    elif deployment is None and snapshot.routable and not station.discovery.running:
        yield Notice("no-routes", "info", "No routes are deployed yet. Optimise, then deploy a point.")

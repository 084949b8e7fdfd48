"""What needs an operator's attention now. docs/how-to/fix-a-problem.md says what to do about each."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Literal

from basestation.station.health.problems import HEADINGS, Kind, Problem
from basestation.station.state.context import listed
from basestation.station.state_machine import Station

if TYPE_CHECKING:
    from basestation.daemon.threads import Daemon

# Beyond these, problems of one kind share a notice.
MOST_OF_A_KIND = 5
# The first release's status had each of these at most once, so programs may look them up by code.
SINGLE_CODES = ("silent", "no-path", "battery")
LEAST_FREE_BYTES = 100e6
NO_ROUTES = "No routes are deployed yet. Optimise to find some, then deploy them to send them to the sensors."


@dataclass
class Notice:
    code: str
    level: Literal["error", "warning", "info"]
    message: str
    # The same for as long as it stands. Notices may share a code, but never a key.
    key: str = ""
    nodes: list[str] = field(default_factory=list)
    since: datetime | None = None

    def __post_init__(self) -> None:
        self.key = self.key or self.code


def notices(daemon: "Daemon", station: Station) -> list[Notice]:
    routes = (replace(each, message=station.context.named(each.message)) for each in _of_routes(station))
    found = [
        *of_station(daemon, station),
        *_of_alerts(daemon),
        *_of_mesh(station),
        *routes,
        *of_settings(daemon),
    ]
    return sorted(found, key=lambda notice: ("error", "warning", "info").index(notice.level))


def for_status(found: list[Notice]) -> list[Notice]:
    """Joins those whose code must not repeat."""
    alike: dict[str, list[Notice]] = defaultdict(list)
    for notice in found:
        alike[notice.code if notice.code in SINGLE_CODES else notice.key].append(notice)
    return [group[0] if len(group) == 1 else _joined(group) for group in alike.values()]


def _joined(group: list[Notice]) -> Notice:
    return Notice(
        group[0].code,
        group[0].level,
        " ".join(each.message for each in group),
        nodes=list(dict.fromkeys(node for each in group for node in each.nodes)),
        since=min((each.since for each in group if each.since), default=None),
    )


def of_settings(daemon: "Daemon") -> Iterator[Notice]:
    if daemon.exposed:
        message = (
            "Other computers can reach the station without TLS, so its tokens could be overheard. "
            "Set tls_certificate and tls_key to turn on HTTPS."
        )
        yield Notice("no-tls", "warning", message)
    if daemon.uses_development_key:
        message = (
            "The station signs routes with the public development key, so anyone nearby could send the "
            "sensors false ones. Set network_key to a key of your own."
        )
        yield Notice("development-key", "warning", message)


def of_station(daemon: "Daemon", station: Station) -> Iterator[Notice]:
    link = daemon.driver.status()
    if not link.connected:
        yield Notice("gateway", "error", f"No gateway: {link.detail}")
    if fault := station.context.writes.fault:
        message = f"Nothing can be stored: {fault}. The gateway keeps readings while it has room."
        yield Notice("storage", "error", message)
    elif (free_bytes := _free_bytes(daemon)) < LEAST_FREE_BYTES:
        message = f"Only {free_bytes / 1e6:.0f} MB are free on the station's data disk. Free some space."
        yield Notice("disk-space", "warning", message)
    if failing := [name for name, sound in daemon.health().items() if not sound and name != "storage"]:
        yield Notice(
            "worker",
            "error",
            f"Part of the station has stopped working: {listed(failing)}. Its log says why.",
        )
    if daemon.backups.error:
        yield Notice("backup", "warning", f"The last backup failed: {daemon.backups.error}.")
    if daemon.mqtt and daemon.mqtt.trouble:
        yield Notice("mqtt", "warning", daemon.mqtt.trouble)


def _free_bytes(daemon: "Daemon") -> float:
    """A disk that has gone cannot say. That shows at the next write, and must not hide the other notices."""
    try:
        return daemon.database.free_bytes
    except OSError:
        return float("inf")


def _of_alerts(daemon: "Daemon") -> Iterator[Notice]:
    for destination, outbox in daemon.alerts.all():
        if outbox.error:
            message = f"Alerts cannot be sent to {destination.name}: {outbox.error}."
            yield Notice("alerts", "warning", message, f"alerts:{destination.id}")


def _of_mesh(station: Station) -> Iterator[Notice]:
    is_flooded = any(problem.kind == "flooding" for problem in station.health.problems)
    if station.mesh.links.congestion.is_found and not is_flooded:
        message = (
            "The radio channel is congested. The links are good but messages collide, so new routes would "
            "not help. Nodes may be reporting at the same moment, as after they all restart together."
        )
        yield Notice("congestion", "warning", message)
    alike: dict[tuple[Kind, str], list[Problem]] = defaultdict(list)
    for problem in station.health.problems:
        alike[problem.kind, problem.level].append(problem)
    for (kind, level), problems in alike.items():
        shown = len(problems) if len(problems) <= MOST_OF_A_KIND else MOST_OF_A_KIND - 1
        for each in problems[:shown]:
            since = datetime.fromtimestamp(round(each.since_time, 3), UTC)
            yield Notice(kind, each.level, each.text, each.key, list(dict.fromkeys(each.nodes)), since)
        if rest := problems[shown:]:
            nodes = list(dict.fromkeys(node for each in rest for node in each.nodes))
            message = station.context.named(
                f"More with the same problem. {HEADINGS[kind]}: {listed(nodes)}.", nodes
            )
            yield Notice(kind, rest[0].level, message, f"{kind}:more-{level}", nodes)


def _of_routes(station: Station) -> Iterator[Notice]:
    snapshot, deployment = station.mesh.snapshot(), station.deployments.current
    if urgent := sorted({*snapshot.losing, *snapshot.forbidden}):
        message = f"The routes need replacing: {listed(urgent, '; ')}."
        yield Notice("broken-routes", "warning", message)
    elif snapshot.broken:
        cause = listed(snapshot.broken, "; ")
        message = f"Readings still arrive, but by detours that cost some battery. The cause: {cause}."
        yield Notice("detours", "info", message)
    if deployment and deployment.state == "partial":
        message = f"Some nodes have not confirmed deployment {deployment.id}. They will be tried again."
        yield Notice("partial", "warning", message)
    if (job := station.closed_loop.awaiting_decision) and (advice := job.recommendation):
        message = (
            f"New routes are recommended: {advice.reason}. See point {advice.point} of optimisation {job.id}."
        )
        yield Notice("decision", "info", message)
    elif deployment is None and snapshot.routable and not station.discovery.running:
        yield Notice("no-routes", "info", NO_ROUTES)

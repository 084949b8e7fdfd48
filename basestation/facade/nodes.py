"""Nodes, and what operators say of them."""

from collections.abc import Mapping
from typing import Literal

from pydantic import BaseModel, Field

from basestation.errors import ConflictError, NotFoundError
from basestation.facade.common import ONE_LINE, Body, Date, Section, View, date_of
from basestation.facade.floors import Pin, pin_view
from basestation.facade.problems import StandingProblem
from basestation.routing import Route
from basestation.routing.network import YEAR_SECONDS
from basestation.station.downlink.rollout import holds
from basestation.station.health.due import MOST_YEARS
from basestation.station.mesh.battery import Gauge
from basestation.station.mesh.nodes import recent_delivery
from basestation.station.mesh.snapshot import Snapshot
from basestation.station.mesh.tables import spares_of
from basestation.station.state.context import listed
from basestation.station.state_machine import Station
from basestation.store import queries
from basestation.store.records import NodeHistoryRecord, NodeRecord

NodeState = Literal["base", "ok", "silent", "cut-off", "no-path", "retired", "faulty"]
TableState = Literal["none", "confirmed", "changing", "unknown"]


class Node(View):
    # It is part of the name in the released OpenAPI document, which generated clients use.
    __module__ = "basestation.api.routes.nodes"

    id: str
    name: str | None
    state: NodeState = Field(
        description="`cut-off` is silent behind a broken route, and presumed alive. "
        "`faulty` is heard, but see its problems"
    )
    x: float | None
    y: float | None
    pin: Pin | None = Field(default=None, description="Where it is on a floor's plan")
    mains: bool
    priority: bool
    never_relay: bool
    retired: bool
    messages: float | None = Field(
        default=None, description="Originated a cycle: as measured, if not as declared"
    )
    battery_mah: float | None = None
    charge_mah: float | None = None
    years_left: float | None = Field(default=None, description="Under the routes that the nodes hold")
    replace_by: Date | None = None
    replace_earliest: Date | None = Field(default=None, description="The range around `replace_by`")
    replace_latest: Date | None = None
    gauge: Gauge | None = Field(
        default=None, description="Unless good or noisy, the charge is the station's count"
    )
    battery_swapped: Date | None = None
    stale: bool = Field(
        default=False, description="It is not heard, so its figures are old and it has no forecast"
    )
    problems: list[str] = Field(
        default=[], description="The keys of its own, and of those that it suffers from"
    )
    last_heard: Date | None = None
    delivery: float | None = Field(
        default=None, description="Measured, over about the last 200 packets; 0 while no readings come"
    )
    expected_delivery: float | None = None
    received: int | None = Field(default=None, description="Packets received from it in all")
    lost: int | None = Field(default=None, description="Packets of its that never arrived")
    table: TableState | None = None
    detours: bool | None = Field(default=None, description="Whether its firmware detours and holds readings")
    overflowed: int | None = Field(
        default=None, description="Reports, its own or others', that it had no room to hold"
    )


class NodeDetail(Node):
    routes: list[Route] = Field(description="Its table; or, with none, the way that its last packet took")
    spares: list[tuple[str, ...]] = Field(default=[], description="Paths for detours, in the order tried")


class NodeChange(Body):
    """Fields left out stay as they are. Null goes back to what the node says of itself."""

    name: str | None = Field(default=None, max_length=200, pattern=ONE_LINE)
    x: float | None = Field(default=None, ge=-1e9, le=1e9)
    y: float | None = Field(default=None, ge=-1e9, le=1e9)
    mains: bool | None = None
    battery_mah: float | None = Field(default=None, gt=0, le=1e7, description="The size of a full battery")
    priority: bool = Field(default=False, description="Hard to reach: its lifetime is a third objective")
    never_relay: bool = False
    retired: bool = False


class NewBattery(Body):
    battery_mah: float | None = Field(default=None, gt=0, le=1e7, description="Its size. Default: as before")
    charge_mah: float | None = Field(default=None, gt=0, le=1e7, description="Left in it now. Default: all")


class NewBoard(Body):
    node: str = Field(pattern=r"^[0-9a-fA-F]{4}$", description="Its id. It need not have been heard yet")
    force: bool = Field(default=False, description="Go ahead even if it is in use under a name of its own")


class Departure(View):
    dependants: list[str] = Field(
        description="Sensors with a path through the old node, until new routes run"
    )


class Replacement(Departure):
    node: str
    name: str | None
    heard: bool = Field(description="Whether the new node has joined yet")


class NodePeriod(View):
    time: Date
    cycle: int
    charge_mah: float | None
    received: int
    expected: int


class LinkPeriod(View):
    time: Date
    cycle: int
    neighbour: str
    sent: int
    failed: int


class Placement(View):
    """A stretch of time under one name at one position, as operators gave them."""

    node: str
    name: str | None
    x: float | None
    y: float | None
    since: Date | None = Field(description="Null from the node's start")
    until: Date | None = Field(description="Null for the present one")


class NodeHistory(BaseModel):
    """An entry covers the 60 cycles before its time."""

    periods: list[NodePeriod]
    links: list[LinkPeriod]
    placements: list[Placement] = Field(default=[], description="All, with those of boards that it replaced")


class Nodes(Section):
    def all(self) -> list[Node]:
        with self._daemon.station() as station:
            snapshot, removed = station.mesh.snapshot(), station.mesh.inventory.flagged("removed")
            return [node_view(station, snapshot, node) for node in snapshot.nodes if node not in removed]

    def get(self, node: str) -> NodeDetail:
        with self._daemon.station() as station:
            return _detail(station, node)

    def change(self, node: str, change: NodeChange, actor: str) -> NodeDetail:
        with self._daemon.command() as station:
            _snapshot_with(station, node)
            station.mesh.inventory.update({node: change.model_dump(exclude_unset=True)}, actor)
            return _detail(station, node)

    def record_battery(self, node: str, battery: NewBattery, actor: str) -> NodeDetail:
        with self._daemon.command() as station:
            station.mesh.inventory.record_battery(node, battery.battery_mah, battery.charge_mah, actor)
            return _detail(station, node)

    def replace(self, old: str, board: NewBoard, actor: str) -> Replacement:
        with self._daemon.command() as station:
            inventory, new = station.mesh.inventory, board.node.lower()
            if (name := inventory.of(new).name) and not (
                board.force or inventory.of(new).retired or new == old
            ):
                raise ConflictError(f"node {new} is in use as {name!r}, and would stop being that sensor")
            inventory.take_over(old, new, actor)
            heard, dependants = new in station.mesh.snapshot().sensors, _dependants(station, old)
            return Replacement(node=new, name=inventory.of(new).name, heard=heard, dependants=dependants)

    def remove(self, node: str, actor: str) -> Departure:
        with self._daemon.command() as station:
            station.mesh.inventory.remove(node, actor)
            return Departure(dependants=_dependants(station, node))

    def problems(self) -> list[StandingProblem]:
        with self._daemon.station() as station:
            return [StandingProblem.of(problem) for problem in station.health.problems]

    def change_many(self, changes: Mapping[str, NodeChange], actor: str) -> list[str]:
        """All or nothing. Returns any warnings."""
        with self._daemon.command() as station:
            given = {node: change.model_dump(exclude_unset=True) for node, change in changes.items()}
            station.mesh.inventory.update(given, actor)
            unheard = sorted(changes.keys() - station.mesh.snapshot().nodes.keys())
            removed = sorted(changes.keys() & station.mesh.inventory.flagged("removed"))
        warnings = {"Not heard yet, and kept for when they join": unheard, "Left out, as removed": removed}
        return [f"{words}: {listed(nodes)}." for words, nodes in warnings.items() if nodes]

    def history(self, node: str, cycles: int) -> NodeHistory:
        with self._daemon.station() as station:
            _snapshot_with(station, node)
            if station.context.writes.unstored(NodeHistoryRecord) and not station.context.writes.fault:
                station.context.writes.flush()
            since_cycle = station.context.clock.cycle - cycles
            placements = station.mesh.inventory.placements.series_of(node)
        periods, links = queries.node_history(self._daemon.database, node, since_cycle)
        return NodeHistory(
            periods=[NodePeriod.of(period) for period in periods],
            links=[LinkPeriod.of(link, neighbour=link.b if link.a == node else link.a) for link in links],
            placements=[Placement.of(placement) for placement in placements],
        )


def node_view(station: Station, snapshot: Snapshot, node_id: str) -> Node:
    node, entry = snapshot.nodes[node_id], station.mesh.inventory.of(node_id)
    state, place = (
        node_state(station, snapshot, node_id, entry.retired),
        {"x": node.x, "y": node.y, "pin": pin_view(station, node_id)},
    )
    view = Node.of(entry, id=node_id, state=state, mains=node.mains, battery_mah=None, **place)
    if record := snapshot.sensors.get(node_id):
        view.messages, view.charge_mah = node.messages, node.charge_mah
        view.battery_mah = None if node.mains else snapshot.capacity_mah(node_id)
        view.stale, view.problems = record.silent, [problem.key for problem in station.health.of(node_id)]
        view.gauge = snapshot.charges[node_id].gauge if node_id in snapshot.charges else None
        if not record.silent and (life := snapshot.lives.get(node_id)):
            view.years_left = life.years
            view.replace_by, view.replace_earliest, view.replace_latest = (
                date_of(station.context.clock.time + years * YEAR_SECONDS) if years < MOST_YEARS else None
                for years in life
            )
        if view.gauge == "none" and record.swap_time and record.swap_time >= (record.heard_time or 0):
            # The gauge has had no chance to report on the new battery.
            view.gauge = None
        view.battery_swapped = date_of(record.swap_time) if record.swap_time else None
        view.last_heard = date_of(record.heard_time) if record.heard_time else None
        view.delivery = measured_delivery(station, record)
        view.expected_delivery = 0.0 if record.silent else snapshot.forecast.delivery.get(node_id)
        view.received, view.lost = record.received, max(0, record.expected - record.received)
        view.detours, view.overflowed = record.detours, record.overflowed
        view.table = _table_state(record)
    return view


def measured_delivery(station: Station, node: NodeRecord) -> float | None:
    return 0.0 if node.silent or "no-readings" in station.health.faults(node.id) else recent_delivery(node)


def node_state(station: Station, snapshot: Snapshot, node: str, retired: bool) -> NodeState:
    if node == snapshot.base:
        return "base"
    if retired:
        return "retired"
    if snapshot.sensors[node].silent:
        return "silent" if node in snapshot.absent else "cut-off"
    if node not in snapshot.routable:
        return "no-path"
    return "faulty" if station.health.faults(node) else "ok"


def _dependants(station: Station, relay: str) -> list[str]:
    routes, retired = station.mesh.snapshot().held_routes, station.mesh.inventory.flagged("retired")
    return [
        node for node in routes if node not in retired and any(relay in each.path for each in routes[node])
    ]


def _table_state(record: NodeRecord) -> TableState:
    if record.on_trial or (record.wanted_table and not holds(record, record.wanted_table)):
        return "changing"
    return "confirmed" if record.held_table else "unknown" if record.table_hash else "none"


def _snapshot_with(station: Station, node: str) -> Snapshot:
    snapshot = station.mesh.snapshot()
    if node not in snapshot.nodes or station.mesh.inventory.of(node).removed:
        raise NotFoundError(f"there is no node {node}")
    return snapshot


def _detail(station: Station, node: str) -> NodeDetail:
    snapshot = _snapshot_with(station, node)
    spares = spares_of(node, snapshot.held_tables[node]) if node in snapshot.held_tables else ()
    routes = snapshot.held_routes.get(node, ())
    return NodeDetail(**dict(node_view(station, snapshot, node)), routes=list(routes), spares=list(spares))

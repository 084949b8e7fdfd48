"""Nodes, and what operators say of them."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from basestation.api.common import ONE_LINE, Actor, Body, Items, NodeId, Running, date_of, date_or_none
from basestation.errors import NotFoundError
from basestation.routing import Route
from basestation.routing.network import YEAR_SECONDS
from basestation.station.core import Station
from basestation.station.nodes import recent_delivery
from basestation.station.picture import Picture
from basestation.station.rollout import holds
from basestation.store import queries
from basestation.store.records import NodeHistoryRecord, NodeRecord

router = APIRouter(tags=["nodes"])

# Further off than this, a date means nothing.
MOST_YEARS = 500
NodeState = Literal["base", "ok", "silent", "cut-off", "no-path", "retired"]
TableState = Literal["none", "confirmed", "changing", "unknown"]


class Node(BaseModel):
    id: str
    name: str | None
    state: NodeState = Field(description="`cut-off` is silent behind a broken route, and presumed alive")
    x: float | None
    y: float | None
    mains: bool
    priority: bool
    never_relay: bool
    retired: bool
    messages: float | None = Field(default=None, description="Originated a cycle")
    battery_mah: float | None = None
    charge_mah: float | None = None
    years_left: float | None = Field(default=None, description="Under the routes that the nodes hold")
    replace_by: datetime | None = None
    battery_swapped: datetime | None = None
    last_heard: datetime | None = None
    delivery: float | None = Field(default=None, description="Measured, over about the last 200 packets")
    expected_delivery: float | None = None
    received: int | None = Field(default=None, description="Packets received from it in all")
    lost: int | None = Field(default=None, description="Packets of its that never arrived")
    table: TableState | None = None


class NodeDetail(Node):
    routes: list[Route] = Field(description="Its table; or, with none, the way that its last packet took")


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


class NodePeriod(BaseModel):
    time: datetime
    cycle: int
    charge_mah: float | None
    received: int
    expected: int


class LinkPeriod(BaseModel):
    time: datetime
    cycle: int
    neighbour: str
    sent: int
    failed: int


class NodeHistory(BaseModel):
    """An entry covers the 60 cycles before its time."""

    periods: list[NodePeriod]
    links: list[LinkPeriod]


@router.get("/nodes")
def list_nodes(service: Running) -> Items[Node]:
    """The base, then every sensor."""
    with service.station() as station:
        picture = station.mesh.picture()
        return Items(items=[node_view(station, picture, node) for node in picture.nodes])


@router.get("/nodes/{node}")
def get_node(service: Running, node: NodeId) -> NodeDetail:
    with service.station() as station:
        return _detail(station, node)


@router.patch("/nodes/{node}")
def change_node(service: Running, actor: Actor, node: NodeId, change: NodeChange) -> NodeDetail:
    with service.command() as station:
        _picture_with(station, node)
        station.mesh.inventory.update({node: change.model_dump(exclude_unset=True)}, actor)
        return _detail(station, node)


@router.get("/nodes/{node}/history")
def get_node_history(
    service: Running, node: NodeId, cycles: Annotated[int, Query(ge=1, le=1_000_000)] = 10080
) -> NodeHistory:
    """Its battery, its delivery and the counts on its links over the last `cycles`."""
    with service.station() as station:
        _picture_with(station, node)
        if station.site.journal.unstored(NodeHistoryRecord) and not station.site.journal.fault:
            station.site.journal.flush()
        since_cycle = station.site.clock.cycle - cycles
    periods, links = queries.node_history(service.database, node, since_cycle)
    return NodeHistory(
        periods=[
            NodePeriod(
                time=date_of(period.time),
                cycle=period.cycle,
                charge_mah=period.charge_mah,
                received=period.received,
                expected=period.expected,
            )
            for period in periods
        ],
        links=[
            LinkPeriod(
                time=date_of(link.time),
                cycle=link.cycle,
                neighbour=link.b if link.a == node else link.a,
                sent=link.sent,
                failed=link.failed,
            )
            for link in links
        ],
    )


def node_view(station: Station, picture: Picture, node_id: str) -> Node:
    node, entry = picture.nodes[node_id], station.mesh.inventory.of(node_id)
    view = Node(
        id=node_id,
        name=node.name,
        state=node_state(picture, node_id, entry.retired),
        x=node.x,
        y=node.y,
        mains=node.mains,
        priority=entry.priority,
        never_relay=entry.never_relay,
        retired=entry.retired,
    )
    if record := picture.sensors.get(node_id):
        view.messages, view.charge_mah = record.messages, node.charge_mah
        view.battery_mah = None if node.mains else picture.capacity_mah(node_id)
        view.years_left = picture.years_left.get(node_id)
        if view.years_left is not None and view.years_left < MOST_YEARS:
            view.replace_by = date_of(station.site.clock.time + view.years_left * YEAR_SECONDS)
        view.battery_swapped, view.last_heard = (
            date_or_none(record.swap_time),
            date_or_none(record.heard_time),
        )
        view.delivery, view.expected_delivery = (
            recent_delivery(record),
            picture.forecast.delivery.get(node_id),
        )
        view.received, view.lost = record.received, max(0, record.expected - record.received)
        view.table = _table_state(record)
    return view


def node_state(picture: Picture, node: str, retired: bool) -> NodeState:
    if node == picture.base:
        return "base"
    if retired:
        return "retired"
    if picture.sensors[node].silent:
        return "silent" if node in picture.absent else "cut-off"
    return "ok" if node in picture.routable else "no-path"


def _table_state(record: NodeRecord) -> TableState:
    if record.on_trial or (record.wanted_table and not holds(record, record.wanted_table)):
        return "changing"
    return "confirmed" if record.held_table else "unknown" if record.table_hash else "none"


def _picture_with(station: Station, node: str) -> Picture:
    picture = station.mesh.picture()
    if node not in picture.nodes:
        raise NotFoundError(f"there is no node {node}")
    return picture


def _detail(station: Station, node: str) -> NodeDetail:
    picture = _picture_with(station, node)
    return NodeDetail(
        **dict(node_view(station, picture, node)), routes=list(picture.held_routes.get(node, ()))
    )

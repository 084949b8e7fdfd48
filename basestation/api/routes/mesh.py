"""Nodes and links, the network that they make, and its weak spots."""

from typing import Annotated, Any

from fastapi import APIRouter, Query

from basestation.api.common import LARGEST_ID, Actor, Items, Limit, NodeFilter, NodeId, Page, Running
from basestation.facade.common import Body
from basestation.facade.links import Link, WeakSpots, WhatIf
from basestation.facade.nodes import (
    Departure,
    NewBattery,
    NewBoard,
    Node,
    NodeChange,
    NodeDetail,
    NodeHistory,
    Replacement,
)
from basestation.facade.problems import StandingProblem
from basestation.routing import Network

nodes = APIRouter(tags=["nodes"])
links = APIRouter(tags=["links"])


@nodes.get("/nodes")
def list_nodes(station: Running) -> Items[Node]:
    """The base, then every sensor."""
    return Items(items=station.nodes.all())


@nodes.get("/nodes/{node}")
def get_node(station: Running, node: NodeId) -> NodeDetail:
    return station.nodes.get(node)


@nodes.patch("/nodes/{node}")
def change_node(station: Running, actor: Actor, node: NodeId, change: NodeChange) -> NodeDetail:
    return station.nodes.change(node, change, actor)


@nodes.delete("/nodes/{node}")
def remove_node(station: Running, actor: Actor, node: NodeId) -> Departure:
    """It leaves every list, and its name is free. Its readings stay until they expire."""
    return station.nodes.remove(node, actor)


@nodes.post("/nodes/{node}/replacement")
def replace_node(station: Running, actor: Actor, node: NodeId, board: NewBoard) -> Replacement:
    """Another board takes over its name, place, target bands and history, and it is retired."""
    return station.nodes.replace(node, board, actor)


@nodes.post("/nodes/{node}/battery")
def record_battery(
    station: Running, actor: Actor, node: NodeId, battery: NewBattery | None = None
) -> NodeDetail:
    """Record that the node has just been given a new battery, which its gauge may not show."""
    return station.nodes.record_battery(node, battery or NewBattery(), actor)


@nodes.get("/problems")
def list_problems(station: Running) -> Items[StandingProblem]:
    """All that is wrong with the nodes now, each with its likeliest cause, the evidence and what to do."""
    return Items(items=station.nodes.problems())


@nodes.get("/nodes/{node}/history")
def get_node_history(
    station: Running, node: NodeId, cycles: Annotated[int, Query(ge=1, le=1_000_000)] = 10080
) -> NodeHistory:
    """Its battery, its delivery and the counts on its links over the last `cycles`."""
    return station.nodes.history(node, cycles)


class LinkChange(Body):
    banned: bool


@links.get("/network", response_model=Network, response_model_exclude_none=True)
def get_network(station: Running) -> Any:
    """Today's estimates as a network file, without what is down, banned, silent or retired."""
    return station.links.network()


@links.get("/links")
def list_links(
    station: Running,
    node: NodeFilter = None,
    limit: Annotated[int | None, Query(ge=1, le=1000, description="Default: all")] = None,
    after: Annotated[int | None, Query(ge=0, le=LARGEST_ID, description="The last page's `next`")] = None,
) -> Page[Link]:
    """In the order of their ends' ids."""
    items, following = station.links.page(node, limit, after)
    return Page(items=items, next=following)


@links.patch("/links/{a}/{b}")
def change_link(station: Running, actor: Actor, a: NodeId, b: NodeId, change: LinkChange) -> Link:
    """A banned link is left out of all new routes."""
    return station.links.ban(a, b, change.banned, actor)


@links.get("/weak-spots")
def get_weak_spots(station: Running, limit: Limit = 10) -> WeakSpots:
    """The links and relays whose failure would lose most, and the sensors with only one way out."""
    return station.links.weak_spots(limit)


@links.get("/what-if")
def what_if(
    station: Running,
    node: NodeFilter = None,
    link: Annotated[
        str | None, Query(pattern=r"^[0-9a-fA-F]{4}-[0-9a-fA-F]{4}$", examples=["0000-0001"])
    ] = None,
) -> WhatIf:
    """What would happen if this node, or this link, failed now."""
    return station.links.what_if(node, link)

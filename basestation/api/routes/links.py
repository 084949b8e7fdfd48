"""Links, the network that they make, and its weak spots."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from basestation.api.common import Actor, Body, Items, Limit, NodeFilter, NodeId, Running
from basestation.errors import ConflictError, InputError, NotFoundError
from basestation.routing import Network, link_key
from basestation.station import weak_spots
from basestation.station.core import Station
from basestation.station.forecast import Exposure as Exposed
from basestation.station.forecast import Part
from basestation.station.links import HEALTHY_FAILURE, LinkKey
from basestation.station.picture import Picture

router = APIRouter(tags=["links"])

Ends = Annotated[list[str], Field(min_length=2, max_length=2)]


class Link(BaseModel):
    a: str
    b: str
    state: Literal["up", "weak", "down", "banned"] = Field(description="`weak` loses more than 5%")
    banned: bool
    failure: float = Field(description="The estimated chance of losing a message; 1 if down")
    failure_low: float = Field(description="The 95% interval, from when it was last up")
    failure_high: float
    samples: float = Field(description="Messages and probes behind the estimate, after forgetting")
    load: float = Field(description="Messages a cycle under the routes that the nodes hold")


class LinkChange(Body):
    banned: bool


class Exposure(BaseModel):
    """Of one link or one relay."""

    link: Ends | None
    node: str | None
    messages: float = Field(description="Others' messages a cycle that cross it, and would be lost")
    affected: list[str] = Field(description="Sensors with a path through it")
    cut_off: list[str] = Field(description="Sensors with no other path in their table")


class SingleWayOut(BaseModel):
    """A sensor that no routes can protect, and what it cannot do without."""

    node: str
    links: list[Ends]
    relays: list[str]


class WeakSpots(BaseModel):
    links: list[Exposure]
    relays: list[Exposure]
    single_way_out: list[SingleWayOut]


class WhatIf(Exposure):
    stranded: list[str] = Field(description="Sensors that no new routes could reach")
    delivery_now: float | None
    delivery_after: float | None = Field(description="With the routes unchanged")
    best_delivery_after: float | None = Field(description="With every sensor on its most reliable path")


@router.get("/network", response_model=Network, response_model_exclude_none=True)
def get_network(service: Running) -> Any:
    """Today's estimates as a network file, without what is down, banned, silent or retired."""
    with service.station() as station:
        if station.site.hello is None:
            raise ConflictError("no gateway has been met yet, so there is no network")
        return station.mesh.picture().network


@router.get("/links")
def list_links(service: Running, node: NodeFilter = None) -> Items[Link]:
    with service.station() as station:
        picture = station.mesh.picture()
        keys = [key for key in sorted(picture.estimates) if node is None or node.lower() in key]
        return Items(items=[_view(station, picture, key) for key in keys if picture.nodes.keys() >= set(key)])


@router.patch("/links/{a}/{b}")
def change_link(service: Running, actor: Actor, a: NodeId, b: NodeId, change: LinkChange) -> Link:
    """A banned link is left out of all new routes."""
    with service.command() as station:
        station.mesh.inventory.ban(a, b, change.banned, actor)
        return _view(station, station.mesh.picture(), link_key(a, b))


@router.get("/weak-spots")
def get_weak_spots(service: Running, limit: Limit = 10) -> WeakSpots:
    """The links and relays whose failure would lose most, and the sensors with only one way out."""
    with service.station() as station:
        picture = station.mesh.picture()
        worst = sorted(picture.exposures.items(), key=lambda item: -item[1].messages)
        single = weak_spots.single_ways_out(picture)
    return WeakSpots(
        links=[_exposure(*item) for item in worst if not isinstance(item[0], str)][:limit],
        relays=[_exposure(*item) for item in worst if isinstance(item[0], str)][:limit],
        single_way_out=[
            SingleWayOut(
                node=node,
                links=[list(part) for part in parts if not isinstance(part, str)],
                relays=[part for part in parts if isinstance(part, str)],
            )
            for node, parts in single.items()
        ],
    )


@router.get("/what-if")
def what_if(
    service: Running,
    node: NodeFilter = None,
    link: Annotated[
        str | None, Query(pattern=r"^[0-9a-fA-F]{4}-[0-9a-fA-F]{4}$", examples=["0000-0001"])
    ] = None,
) -> WhatIf:
    """What would happen if this node, or this link, failed now."""
    if (node is None) == (link is None):
        raise InputError("give either node or link")
    failed = link_key(*link.lower().split("-")) if link else str(node).lower()
    with service.station() as station:
        picture = station.mesh.picture()
        if failed not in picture.sensors and failed not in picture.estimates:
            raise NotFoundError(f"there is no link {link}" if link else f"there is no sensor {node}")
        aftermath = weak_spots.aftermath(picture, failed)
        exposure = _exposure(failed, picture.exposures.get(failed, Exposed()))
    return WhatIf(**dict(exposure), **aftermath._asdict())


def _exposure(part: Part, exposure: Exposed) -> Exposure:
    link, node = (None, part) if isinstance(part, str) else (list(part), None)
    return Exposure(
        link=link, node=node, messages=exposure.messages, affected=exposure.affected, cut_off=exposure.cut_off
    )


def _view(station: Station, picture: Picture, key: LinkKey) -> Link:
    record, estimate = station.mesh.links.records[key], picture.estimates[key]
    weak = estimate.failure > HEALTHY_FAILURE
    return Link(
        a=record.a,
        b=record.b,
        state="banned" if record.banned else "down" if record.down else "weak" if weak else "up",
        banned=record.banned,
        failure=1.0 if record.down else estimate.failure,
        failure_low=estimate.low,
        failure_high=estimate.high,
        samples=estimate.samples,
        load=picture.exposures[key].messages if key in picture.exposures else 0.0,
    )

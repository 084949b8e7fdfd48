"""Links, the network that they make, and its weak spots."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from basestation.errors import ConflictError, InputError, NotFoundError
from basestation.facade.common import Section, View
from basestation.routing import Network, link_key
from basestation.station.mesh import weak_spots
from basestation.station.mesh.exposure import Exposure as Exposed
from basestation.station.mesh.exposure import Part
from basestation.station.mesh.links import HEALTHY_FAILURE, LinkKey
from basestation.station.mesh.snapshot import Snapshot
from basestation.station.state_machine import Station

Ends = Annotated[list[str], Field(min_length=2, max_length=2)]


class Link(View):
    # It is part of the name in the released OpenAPI document, which generated clients use.
    __module__ = "basestation.api.routes.links"

    a: str
    b: str
    state: Literal["up", "weak", "down", "banned"] = Field(description="`weak` loses more than 5%")
    banned: bool
    failure: float = Field(description="The estimated chance of losing a message; 1 if down")
    failure_low: float = Field(description="The 95% interval, from when it was last up")
    failure_high: float
    samples: float = Field(description="Messages and probes behind the estimate, after forgetting")
    load: float = Field(description="Messages a cycle under the routes that the nodes hold")


class Exposure(View):
    """Of one link or one relay."""

    link: Ends | None
    node: str | None
    messages: float = Field(description="Others' messages a cycle that cross it when no hop fails")
    affected: list[str] = Field(description="Sensors with a path through it")
    cut_off: list[str] = Field(
        description="Sensors with no path or spare that avoids it; a relay may still detour"
    )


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
    losing: list[str] = Field(default=[], description="Other sensors whose delivery would fall by over 0.01")
    stranded: list[str] = Field(description="Sensors that no new routes could reach")
    delivery_now: float | None
    delivery_after: float | None = Field(description="With the routes unchanged, detours included")
    best_delivery_after: float | None = Field(
        description="With every sensor on its most reliable path, where that delivers more"
    )


class Links(Section):
    def network(self) -> Network:
        with self._daemon.station() as station:
            if station.context.hello is None:
                raise ConflictError("no gateway has been met yet, so there is no network")
            return station.mesh.snapshot().network

    def page(self, node: str | None, limit: int | None, after: int | None) -> tuple[list[Link], int | None]:
        """Also where the next page starts, if there is one."""
        with self._daemon.station() as station:
            snapshot = station.mesh.snapshot()
            keys = [key for key in sorted(snapshot.estimates) if node is None or node.lower() in key]
            shown_nodes = snapshot.nodes.keys() - station.mesh.inventory.flagged("removed")
            keys = [key for key in keys if shown_nodes >= set(key) and _place(key) > (after or 0)]
            shown = keys[:limit]
            following = _place(shown[-1]) if len(shown) < len(keys) else None
            return [_view(station, snapshot, key) for key in shown], following

    def ban(self, a: str, b: str, banned: bool, actor: str) -> Link:
        with self._daemon.command() as station:
            station.mesh.inventory.ban(a, b, banned, actor)
            return _view(station, station.mesh.snapshot(), link_key(a, b))

    def weak_spots(self, limit: int) -> WeakSpots:
        with self._daemon.station() as station:
            snapshot = station.mesh.snapshot()
            worst = sorted(snapshot.exposures.items(), key=lambda item: -item[1].messages)
            single = weak_spots.single_ways_out(snapshot)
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

    def what_if(self, node: str | None, link: str | None) -> WhatIf:
        if (node is None) == (link is None):
            raise InputError("give either node or link")
        failed = link_key(*link.lower().split("-")) if link else str(node).lower()
        with self._daemon.station() as station:
            snapshot = station.mesh.snapshot()
            if failed not in snapshot.sensors and failed not in snapshot.estimates:
                raise NotFoundError(f"there is no link {link}" if link else f"there is no sensor {node}")
            aftermath = weak_spots.aftermath(snapshot, failed)
            exposure = _exposure(failed, snapshot.exposures.get(failed, Exposed()))
        return WhatIf(**dict(exposure), **aftermath._asdict())


def _place(key: LinkKey) -> int:
    return int("".join(key), 16)


def _exposure(part: Part, exposure: Exposed) -> Exposure:
    link, node = (None, part) if isinstance(part, str) else (list(part), None)
    return Exposure.of(exposure, link=link, node=node)


def _view(station: Station, snapshot: Snapshot, key: LinkKey) -> Link:
    record, estimate = station.mesh.links.records[key], snapshot.estimates[key]
    weak = estimate.failure > HEALTHY_FAILURE
    return Link.of(
        record,
        state="banned" if record.banned else "down" if record.down else "weak" if weak else "up",
        failure=1.0 if record.down else estimate.failure,
        failure_low=estimate.low,
        failure_high=estimate.high,
        samples=estimate.samples,
        load=snapshot.exposures[key].messages if key in snapshot.exposures else 0.0,
    )

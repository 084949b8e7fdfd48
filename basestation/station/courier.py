"""Chooses the way down to a node, and how long to wait before trying again."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from basestation.routing import link_key
from basestation.station.clock import Moment
from basestation.station.mesh import Mesh
from basestation.station.site import Site
from basestation.station.tables import hops_of, routes_of
from firmware_protocol.messages import Downlink
from firmware_protocol.packets import StationPacket, encode_packet, packet_room
from firmware_protocol.tables import Hop

# A flood costs every node something, so it is only the last of each round of tries.
TRIES_BETWEEN_FLOODS = 8
ANSWER_SECONDS = 2.0
ANSWER_SECONDS_A_HOP = 0.5
# Early silence is mostly a lost packet, so the wait only starts to grow after these.
QUICK_TRIES = 6
# In discovery the mesh changes with every packet, and a way down need not follow each.
STALE_PATH_SECONDS = 0.25


class Courier:
    def __init__(self, site: Site, mesh: Mesh, send: Callable[[Downlink], None]) -> None:
        self._site = site
        self._mesh = mesh
        self._send = send

    def way_to(self, node: str, tries: int) -> tuple[Hop, ...]:
        """The most reliable path, and on every other try a different one. No hops means a flood."""
        paths = self._paths(node)
        if not paths or tries % TRIES_BETWEEN_FLOODS == TRIES_BETWEEN_FLOODS - 1:
            return ()
        return hops_of(paths[(tries + 1) // 2 % len(paths)] if tries % 2 else paths[0], self._mesh.links)

    def room(self, way: Sequence[Hop]) -> int:
        gateway = self._site.gateway
        return packet_room(gateway.radio_frame_bytes, len(way) or gateway.max_hops)

    def send(self, way: tuple[Hop, ...], packet: StationPacket) -> None:
        self._send(Downlink(way, encode_packet(packet)))

    def is_overdue(self, sent: Moment, tries: int, hops: int) -> bool:
        """The wait grows to one cycle, by when even a sleeping node has woken."""
        wait = (ANSWER_SECONDS + ANSWER_SECONDS_A_HOP * hops) * 1.5 ** min(20, max(0, tries - QUICK_TRIES))
        return self._site.clock.has_waited(sent, min(wait, self._site.clock.cycle_seconds))

    def _paths(self, node: str) -> list[tuple[str, ...]]:
        base, record = self._site.base, self._mesh.nodes.get(node)
        paths = [tuple(self._mesh.picture(STALE_PATH_SECONDS).downlink_paths.get(node, ()))]
        if record.relays is not None:
            paths.append((base, *reversed(record.relays), node))
        if record.wanted_table:
            paths.extend(route.path[::-1] for route in routes_of(node, record.wanted_table))
        return [path for path in dict.fromkeys(paths) if node != base and self._is_open(path)]

    def _is_open(self, path: tuple[str, ...]) -> bool:
        links = (self._mesh.links.records.get(link_key(*hop)) for hop in pairwise(path))
        return 1 < len(path) <= self._site.gateway.max_hops + 1 and not any(
            link and link.down for link in links
        )

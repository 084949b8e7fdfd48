"""Chooses the way down to a node, how many copies to send, and how long to wait before trying again."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from basestation.routing import link_key
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.tables import hops_of, routes_of
from basestation.station.state.clock import LEAST_WAIT_SECONDS, Moment
from basestation.station.state.context import Context, node_id
from basestation.store.records import NodeRecord
from firmware_protocol.messages import Downlink
from firmware_protocol.packets import StationPacket, encode_packet, packet_room
from firmware_protocol.tables import Hop

# A flood costs every node something, so it is only the last of each round of tries.
TRIES_BETWEEN_FLOODS = 8
MOST_COPIES = 8
# An answer's time is reckoned by the hop, with the serial link and the node's own work as this many more.
OVERHEAD_HOPS = 4
# Mesh seconds, until answers have been timed.
FIRST_SECONDS_A_HOP = 0.125
LEAST_MESH_SECONDS = 1.0
MOST_WAIT_SECONDS_A_HOP = 1.0
# An answer is timed from the latest try. If the wait is too short, answers take half of it on average,
# so any margin above 2 lengthens it.
WAIT_MARGIN = 4
SMOOTHING = 1 / 8
# Early silence is mostly a lost packet, so the wait only starts to grow after these.
QUICK_TRIES = 6
# However fast cycles pass, the wait may grow to this, as answers can be stuck behind a backlog.
BUSY_HOST_SECONDS = 2.0
NODES_A_WINDOW = 40
MOST_WIDENING = 12
# The best paths are dear to work out on a big site, and a way down need not follow every change.
STALE_PATH_SECONDS = 30.0


class Sender:
    def __init__(self, context: Context, mesh: Mesh, send: Callable[[Downlink], None]) -> None:
        self._context = context
        self._mesh = mesh
        self._send = send
        self._seconds_a_hop: float | None = None
        self._best_paths: dict[str, list[str]] = {}
        self._best_paths_at = float("-inf")

    @property
    def widening(self) -> int:
        """A big, fast simulation waits on the host, not on the radio, so it has room for more at once."""
        size = len(self._mesh.nodes.records) / NODES_A_WINDOW
        return max(1, int(min(size, self._context.clock.speed, MOST_WIDENING)))

    def way_to(self, node: str, tries: int) -> tuple[Hop, ...]:
        """The most reliable path, and on every other try a different one. No hops means a flood."""
        if node == self._context.base:
            return hops_of((node, node), self._mesh.links)
        paths = self._paths(node)
        if not paths or tries % TRIES_BETWEEN_FLOODS == TRIES_BETWEEN_FLOODS - 1:
            return ()
        return hops_of(paths[(tries + 1) // 2 % len(paths)] if tries % 2 else paths[0], self._mesh.links)

    def room(self, way: Sequence[Hop]) -> int:
        gateway = self._context.gateway
        return packet_room(gateway.radio_frame_bytes, len(way) or gateway.max_hops)

    def send(self, way: tuple[Hop, ...], packet: StationPacket) -> None:
        self._send(Downlink(way, encode_packet(packet)))

    def ask(self, way: tuple[Hop, ...], packets: Sequence[StationPacket]) -> None:
        """Over weak links, as many copies as bring one answer on average, rather than as many waits."""
        delivery = self._delivery([self._context.base, *(node_id(hop.node) for hop in way)])
        for _ in range(round(1 / max(delivery**2, 1 / MOST_COPIES))):
            for packet in packets:
                self.send(way, packet)

    def on_answer(self, sent: Moment, hops: int) -> None:
        # A sleeping node answers when it wakes, which says nothing about the mesh.
        seconds = min(self._context.clock.seconds - sent.seconds, self._wait_seconds(hops))
        self._seconds_a_hop = self._pace + SMOOTHING * (seconds / (hops + OVERHEAD_HOPS) - self._pace)

    def is_overdue(self, sent: Moment, tries: int, hops: int) -> bool:
        """The wait grows to one cycle, by when even a sleeping node has woken."""
        clock, first = self._context.clock, self._wait_seconds(hops)
        grown = first * 1.5 ** min(20, max(0, tries - QUICK_TRIES))
        longest = max(clock.cycle_seconds / clock.speed, BUSY_HOST_SECONDS)
        return clock.seconds - sent.seconds >= max(first, min(grown, longest))

    def is_open(self, path: Sequence[str]) -> bool:
        """Of a path from the base. A link marked down counts if the node has just been heard by it."""
        if not 1 < len(path) <= self._context.gateway.max_hops + 1 or path[0] != self._context.base:
            return False
        links = self._mesh.links.records
        down = {hop for hop in pairwise(path) if (link := links.get(link_key(*hop))) and link.down}
        if down and (node := self._mesh.nodes.get(path[-1])).heard_cycle >= self._context.clock.cycle - 1:
            down -= set(pairwise(self._last_way(node)))
        return not down

    @property
    def _pace(self) -> float:
        if self._seconds_a_hop is None:
            return FIRST_SECONDS_A_HOP / self._context.clock.speed
        return self._seconds_a_hop

    def _wait_seconds(self, hops: int) -> float:
        clock = self._context.clock
        measured = min(WAIT_MARGIN * self._pace, MOST_WAIT_SECONDS_A_HOP) * (hops + OVERHEAD_HOPS)
        return max(measured, LEAST_MESH_SECONDS / clock.speed, LEAST_WAIT_SECONDS)

    def _delivery(self, path: Sequence[str]) -> float:
        delivery = 1.0
        for hop in pairwise(path):
            if link := self._mesh.links.records.get(link_key(*hop)):
                delivery *= 1 - link.failed / (link.sent + 1)
        return delivery

    def _paths(self, node: str) -> list[tuple[str, ...]]:
        record = self._mesh.nodes.get(node)
        paths = [tuple(self._best_path(node)), self._last_way(record)]
        if record.wanted_table:
            paths.extend(route.path[::-1] for route in routes_of(node, record.wanted_table))
        return [path for path in dict.fromkeys(paths) if self.is_open(path)] or self._by_neighbours(node)

    def _by_neighbours(self, node: str) -> list[tuple[str, ...]]:
        """For a node that others have found, but that has not been heard itself."""
        if self._mesh.nodes.get(node).relays is not None:
            return []
        base, links = self._context.base, self._mesh.links
        paths = (
            (*((base,) if other == base else self._best_paths.get(other, ())), node)
            for other in sorted(links.neighbours(node))
        )
        return sorted(filter(self.is_open, paths), key=self._delivery, reverse=True)

    def _last_way(self, node: NodeRecord) -> tuple[str, ...]:
        return () if node.relays is None else (self._context.base, *reversed(node.relays), node.id)

    def _best_path(self, node: str) -> list[str]:
        seconds = self._context.clock.seconds
        usable = self.is_open(self._best_paths.get(node, ()))
        if seconds - self._best_paths_at >= (STALE_PATH_SECONDS if usable else LEAST_MESH_SECONDS):
            self._best_paths, self._best_paths_at = self._mesh.snapshot().downlink_paths, seconds
        return self._best_paths.get(node, [])

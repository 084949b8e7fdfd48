"""Judges each packet from a node: whether it is new, when it was sent, and whether to believe it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from basestation.station.mesh import symptoms
from basestation.station.mesh.duplicates import Novelty, admit_held
from basestation.station.mesh.knowledge import Mesh
from basestation.station.state.context import Context, node_id
from basestation.store.records import NodeRecord
from firmware_protocol.codec import Tally
from firmware_protocol.messages import Uplink
from firmware_protocol.packets import EVERY_NODE, Held, NodePacket, Origin, Report, decode_packet

# A packet's age is exact to within this. One younger than the session by as much cannot have come before.
AGE_ERROR_SECONDS = 1.0

FromNode = NodePacket | Held


@dataclass(slots=True)
class Heard:
    """A packet that has not been seen before. `cycle` and `time` are those of its readings."""

    node: NodeRecord
    packet: FromNode
    novelty: Novelty
    cycle: int
    time: float
    # More than one board is using the address, and which is speaking cannot be told.
    is_doubted: bool
    # The first node that it reached. That is not known of a held reading.
    neighbour: str = ""


class Reception:
    def __init__(
        self, context: Context, mesh: Mesh, is_stored: Callable[[str, Origin, float, float], bool]
    ) -> None:
        """`is_stored` is asked about a held reading, by its node, origin, time and age in seconds."""
        self.packets = Tally()
        self._context = context
        self._mesh = mesh
        self._is_stored = is_stored
        self._connected_seconds = context.clock.seconds

    def on_connection(self) -> None:
        self._connected_seconds = self._context.clock.seconds
        self._mesh.nodes.restart_meters()

    def judge(self, uplink: Uplink, waited_seconds: float) -> Heard | None:
        """None for a copy, and for what no node has sent."""
        cycle = self._context.clock.observe(uplink.cycle)
        self._mesh.overload.arrived += 1
        packet = decode_packet(uplink.packet, self.packets)
        if not isinstance(packet, FromNode) or packet.origin.node == EVERY_NODE:
            return None
        node = self._mesh.nodes.get(node_id(packet.origin.node))
        age_seconds = uplink.age_ms / 1000 + waited_seconds
        if isinstance(packet, Held):
            heard = self._judge_held(node, packet, cycle, self._context.clock.time - age_seconds)
        else:
            heard = self._judge_fresh(node, packet, uplink, cycle, age_seconds)
        if heard is None:
            self.packets.duplicates += 1
        return heard

    def _judge_fresh(
        self, node: NodeRecord, packet: NodePacket, uplink: Uplink, cycle: int, age_seconds: float
    ) -> Heard | None:
        mesh, clock = self._mesh, self._context.clock
        is_live = age_seconds + AGE_ERROR_SECONDS < clock.seconds - self._connected_seconds
        novelty = mesh.nodes.admit(node, packet.origin, uplink.packet, cycle, is_live)
        path, relays = _way(node.id, uplink.relays, self._context.base)
        if novelty is Novelty.DUPLICATE:
            # A copy that came another way has crossed other links.
            if is_live and list(path[1:-1]) != node.relays:
                mesh.links.arrivals.on_packet(path)
            return None
        mesh.links.arrivals.on_packet(path)
        time = _to_the_millisecond(clock.time - age_seconds)
        mesh.nodes.hear(node, novelty, cycle, time, list(relays))
        if novelty is Novelty.NEW_BOOT:
            mesh.inventory.on_restart(node.id)
        is_doubted = novelty is Novelty.RIVAL or symptoms.is_shared(node, cycle)
        if is_live and not is_doubted:
            is_routine = isinstance(packet, Report) and symptoms.is_routine(node, packet)
            mesh.nodes.measure_rate(node, novelty, cycle, is_routine)
        return Heard(node, packet, novelty, cycle, time, is_doubted, path[1])

    def _judge_held(
        self, node: NodeRecord, held: Held, arrival_cycle: int, arrival_time: float
    ) -> Heard | None:
        clock, age_seconds, origin = self._context.clock, held.age_ms / 1000, held.origin
        time = _to_the_millisecond(arrival_time - age_seconds)
        cycle = max(0, arrival_cycle - int(clock.cycles_in(age_seconds)))
        novelty = admit_held(
            node,
            origin.boot_id,
            origin.sequence,
            cycle,
            lambda: self._is_stored(node.id, origin, time, age_seconds),
        )
        if novelty is Novelty.DUPLICATE:
            return None
        self._context.writes.add_lazily(node)
        if novelty is Novelty.NEWEST:
            self._mesh.nodes.hear(node, novelty, cycle, time, node.relays)
        return Heard(node, held, novelty, cycle, time, symptoms.is_shared(node, arrival_cycle))


@lru_cache(maxsize=16384)
def _way(source: str, relays: tuple[int, ...], base: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Every node that a packet passed, and its relays without loops: a detour may go back through a node."""
    passed, direct = list(map(node_id, relays)), [source]
    for relay in passed:
        direct = direct[: direct.index(relay) + 1] if relay in direct else [*direct, relay]
    return (source, *passed, base), tuple(direct[1:])


def _to_the_millisecond(seconds: float) -> float:
    return round(seconds * 1000) / 1000

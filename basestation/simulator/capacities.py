"""What the simulated firmware can hold, sized for the site unless it is given."""

from typing import NamedTuple

from basestation.errors import InputError
from basestation.routing.network import Network
from firmware_protocol.packets import EVERY_NODE, HOP_BYTES, IEEE_802154_FRAME_BYTES, MILLI, packet_room
from firmware_protocol.sequencing import MAX_UNRELEASED
from firmware_protocol.station_link import LEAST_PACKET_BYTES

USUAL_PATHS = 4
USUAL_HOPS = 20
# Deeper than this, the usual hops leave the optimiser too little room for detours.
USUAL_DEPTH = 12
USUAL_QUEUE = 4096
# An uplink with its relays must still fit a serial frame.
LARGEST_RADIO_FRAME_BYTES = 1000
LARGEST_FIELD = 2**32 - 1


class Capacities(NamedTuple):
    paths: int
    hops: int
    radio_frame_bytes: int
    queue: int


def size_capacities(
    network: Network, paths: int | None, hops: int | None, radio_frame_bytes: int | None, queue: int | None
) -> Capacities:
    if hops is None:
        depth = _depth(network)
        hops = USUAL_HOPS if depth <= USUAL_DEPTH else min(2 * depth, 255)
    if radio_frame_bytes is None:
        radio_frame_bytes = IEEE_802154_FRAME_BYTES + HOP_BYTES * max(0, hops - USUAL_HOPS)
    if queue is None:
        # Room for a whole discovery, twice over.
        queue = min(max(USUAL_QUEUE, 6 * len(network.nodes) + len(network.links)), MAX_UNRELEASED)
    capacities = Capacities(USUAL_PATHS if paths is None else paths, hops, radio_frame_bytes, queue)
    _check("max-paths", capacities.paths, 1, 16)
    _check("max-hops", hops, 1, 255)
    least_frame_bytes = LEAST_PACKET_BYTES - packet_room(0, hops)
    _check(
        f"radio-frame-bytes for {hops} hops", radio_frame_bytes, least_frame_bytes, LARGEST_RADIO_FRAME_BYTES
    )
    _check("queue", queue, 1, MAX_UNRELEASED)
    return capacities


def check_fits_the_wire(network: Network) -> None:
    _check("the number of nodes", len(network.nodes), 1, EVERY_NODE - 1)
    _check("cycle_seconds", network.cycle_seconds, 1 / MILLI, LARGEST_FIELD // MILLI)
    for index, node in enumerate(network.nodes):
        for field in ("charge_mah", "quiescent_uc", "messages"):
            _check(f"nodes[{index}].{field}", getattr(node, field) or 0, 0, LARGEST_FIELD // MILLI)
        for field in ("x", "y"):
            _check(f"nodes[{index}].{field}", getattr(node, field) or 0, -(2**31 // 100), 2**31 // 100)
    for hop in network.hops():
        cost_uc = max(hop.tx_uc, hop.rx_uc)
        _check(f"the cost from {hop.sender!r} to {hop.receiver!r}", cost_uc, 0, LARGEST_FIELD // MILLI)


def _check(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"{name}: the simulator takes {least} to {most}, not {value}")


def _depth(network: Network) -> int:
    neighbours: dict[str, set[str]] = {node.id: set() for node in network.nodes}
    for hop in network.hops():
        if hop.failure < 1:
            neighbours[hop.sender].add(hop.receiver)
    reached, ring, depth = {network.base}, {network.base}, 0
    while ring := {other for node in ring for other in neighbours[node]} - reached:
        reached |= ring
        depth += 1
    return depth

"""What the holder of a frame for the gateway tries, and in which order, until a hop succeeds.

A frame keeps the hops that it has travelled, and they count towards the most that it may have. That ends
every loop.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from firmware_protocol.codec import CRC_BYTES
from firmware_protocol.packets import HOP_BYTES, packet_room
from firmware_protocol.tables import Hop, Table

FAILURES_FOR_FAILING = 4
# One in this many of the messages that want a failing link tries it.
RETRY_PERIOD = 32
# A source leaves room for this many hops more than its path has.
DETOUR_HOPS = 8
RECENT_FRAMES = 8
# A node listens as a relay for this long after it has passed a frame on.
RELAY_CYCLES = 30

Hops = tuple[Hop, ...]


@dataclass(slots=True, eq=False, kw_only=True)
class LinkHealth:
    """What a node remembers of its link to one neighbour."""

    failures_in_a_row: int = 0
    # Messages that have wanted it since its last try.
    passed_over: int = 0

    def count(self, acknowledged: bool) -> None:
        """Every real try, a downlink's too."""
        self.failures_in_a_row = 0 if acknowledged else self.failures_in_a_row + 1
        self.passed_over = 0

    def admit(self) -> bool:
        """Whether a message that wants the link tries it. Ask once a visit."""
        if self.failures_in_a_row < FAILURES_FOR_FAILING:
            return True
        self.passed_over += 1
        return self.passed_over >= RETRY_PERIOD


def most_hops(radio_frame_bytes: int, max_hops: int, packet_bytes: int) -> int:
    """The longest route that a packet can have."""
    return min(max_hops, (packet_room(radio_frame_bytes, 0) - packet_bytes) // HOP_BYTES)


def used_neighbours(node: int, travelled: Sequence[int], is_source: bool) -> set[int]:
    """Those that `node` sent this frame to on earlier visits. A route leaves out its source.

    A node is the source of a packet that has its address in the origin, but a Held does not say who sent it.
    """
    senders = (node if is_source else None, *travelled)
    return {receiver for sender, receiver in zip(senders, travelled, strict=False) if sender == node}


def ways_on(
    planned: Hops, table: Table, used: Iterable[int], hops_left: int, link_to: Callable[[int], LinkHealth]
) -> Iterator[Hops]:
    """Each rest of the route to try. The caller counts every try, and stops at the first that succeeds.

    `planned` is the rest of the frame's own route, if any. No detour starts with a neighbour in `used`.
    """
    seen: set[int] = set()
    passed_over: list[Hops] = []
    barred = set(used)
    detours = (path.hops for path in table if path.hops[0].node not in barred)
    for hops in (planned, *detours):
        if not 0 < len(hops) <= hops_left or hops[0].node in seen:
            continue
        seen.add(hops[0].node)
        if link_to(hops[0].node).admit():
            yield hops
        else:
            passed_over.append(hops)
    if passed_over:
        yield max(passed_over, key=lambda hops: link_to(hops[0].node).passed_over)


class RecentFrames:
    """A lost acknowledgement makes a copy of a frame, and copies of copies would multiply at every hop.

    A frame that really comes back has travelled further than when it left. One that has not is a copy.
    """

    def __init__(self) -> None:
        # The hops travelled, by the packet's CRC, in the order of first hearing.
        self._travelled: dict[bytes, int] = {}

    def is_copy(self, packet: bytes, travelled: int) -> bool:
        """Ask once for each frame heard on its way to the gateway. A copy is dropped."""
        crc = packet[-CRC_BYTES:]
        if travelled <= self._travelled.get(crc, 0):
            return True
        self._travelled[crc] = travelled
        if len(self._travelled) > RECENT_FRAMES:
            del self._travelled[next(iter(self._travelled))]
        return False

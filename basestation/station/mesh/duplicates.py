"""Tells a node's new packets from those seen before, by boot id and sequence number.

Copies come from the radio, and from the gateway when the station restarts before it has released them.
The gateway stamps a packet once, so its copies carry the cycle of the first.

A few earlier numberings are kept beside the present one. If one goes on, another board has the address.
"""

from collections.abc import Callable
from enum import Enum, auto

from basestation.store.documents import Numbering
from basestation.store.records import NodeRecord
from firmware_protocol.codec import distance

# As many bits as SQLite's integers hold with room to spare.
WINDOW = 62
# Delivery is also given over about this many of the latest packets.
RECENT_PACKETS = 200
# A longer gap is a damaged number, not lost packets.
LONGEST_GAP = 1 << 22
# The radio's copy of a packet may arrive in the cycle after the first.
COPY_CYCLES = 1
# A failing battery restarts a node many times in one cycle. Boot ids that count upwards put those in order.
QUICK_BOOTS = 32
NUMBERINGS_KEPT = 4


class Novelty(Enum):
    DUPLICATE = auto()
    LATE = auto()
    NEWEST = auto()
    NEW_BOOT = auto()
    # New, and from another sender than the last packet.
    RIVAL = auto()


def admit(node: NodeRecord, boot_id: int, sequence: int, cycle: int, is_live: bool = False) -> Novelty:
    """Mark the packet as seen, and count it and any gap before it towards the node's delivery.

    One that `is_live` reached the gateway during this session, so the gateway has not sent it before.
    """
    is_next = boot_id == node.boot_id and sequence == node.sequence + 1
    if not is_next and (other := _other_numbering(node, boot_id, sequence, cycle)):
        return _admit_to(node, other, sequence, cycle)
    if boot_id != node.boot_id:
        if _from_forgotten_boot(node, boot_id, cycle, is_live):
            return Novelty.DUPLICATE
        _set_aside(node)
        node.previous_boot_id, node.boot_id, node.boot_cycle = node.boot_id, boot_id, cycle
        _restart(node, sequence)
        return Novelty.NEW_BOOT
    return _admit_to_present(node, sequence, cycle, is_live)


def _admit_to_present(node: NodeRecord, sequence: int, cycle: int, is_live: bool) -> Novelty:
    ahead = distance(sequence, node.sequence, 32)
    if 0 < ahead < LONGEST_GAP:
        node.sequence = sequence
        node.seen = (node.seen << min(ahead, WINDOW) | 1) & (1 << WINDOW) - 1
        _count(node, expected=ahead)
        return Novelty.NEWEST
    if -WINDOW < ahead <= 0 and cycle <= node.heard_cycle + COPY_CYCLES:
        if node.seen >> -ahead & 1:
            return Novelty.DUPLICATE
        node.seen |= 1 << -ahead
        _count(node, expected=0)
        return Novelty.LATE
    if cycle < node.heard_cycle or (cycle == node.heard_cycle and not is_live):
        return Novelty.DUPLICATE
    # Not ahead of our number, yet newly arrived: it is our number that is wrong, or another board's.
    _set_aside(node)
    _restart(node, sequence)
    return Novelty.NEWEST


def admit_held(
    node: NodeRecord, boot_id: int, sequence: int, cycle: int, is_stored: Callable[[], bool]
) -> Novelty:
    """For readings that have waited in a store, and so may be of any age. `cycle` is when they were taken.

    They never change our idea of the node's boot. Beyond the window, only the stored readings can tell.
    """
    ahead = distance(sequence, node.sequence, 32)
    if boot_id == node.boot_id and -WINDOW < ahead < LONGEST_GAP:
        return _admit_to_present(node, sequence, min(cycle, node.heard_cycle), is_live=False)
    if is_stored():
        return Novelty.DUPLICATE
    _count(node, expected=0)
    return Novelty.LATE


def _other_numbering(node: NodeRecord, boot_id: int, sequence: int, cycle: int) -> Numbering | None:
    """The nearest that the packet could belong to, if that is not the present one."""
    found, least = None, abs(distance(sequence, node.sequence, 32)) if boot_id == node.boot_id else 1 << 32
    for other in node.symptoms.numberings:
        if other.boot_id == boot_id:
            ahead = distance(sequence, other.sequence, 32)
            fits = ahead < LONGEST_GAP if ahead > 0 else cycle <= other.heard_cycle + COPY_CYCLES
            if fits and abs(ahead) < least:
                found, least = other, abs(ahead)
    return found


def _admit_to(node: NodeRecord, other: Numbering, sequence: int, cycle: int) -> Novelty:
    ahead = distance(sequence, other.sequence, 32)
    if ahead <= 0:
        if ahead <= -WINDOW or other.seen >> -ahead & 1:
            return Novelty.DUPLICATE
        other.seen |= 1 << -ahead
        _count(node, expected=0)
        return Novelty.LATE
    other.sequence, other.heard_cycle = sequence, max(cycle, other.heard_cycle)
    other.seen = (other.seen << min(ahead, WINDOW) | 1) & (1 << WINDOW) - 1
    _count(node, expected=1)
    if cycle <= node.boot_cycle + COPY_CYCLES and other.boot_id != node.boot_id:
        # It was on its way when the node restarted.
        return Novelty.LATE
    node.symptoms.numberings.remove(other)
    _set_aside(node)
    node.boot_id, node.sequence, node.seen = other.boot_id, other.sequence, other.seen
    return Novelty.RIVAL


def _set_aside(node: NodeRecord) -> None:
    if node.boot_id is not None:
        present = Numbering(node.boot_id, node.sequence, node.seen, node.heard_cycle)
        node.symptoms.numberings = [*node.symptoms.numberings, present][-NUMBERINGS_KEPT:]


def _from_forgotten_boot(node: NodeRecord, boot_id: int, cycle: int, is_live: bool) -> bool:
    if node.boot_id is None or (is_live and len(node.symptoms.numberings) < NUMBERINGS_KEPT):
        return False
    earlier = boot_id == node.previous_boot_id or -QUICK_BOOTS <= distance(boot_id, node.boot_id, 16) < 0
    return cycle < node.boot_cycle or (earlier and cycle <= node.boot_cycle + COPY_CYCLES)


def _restart(node: NodeRecord, sequence: int) -> None:
    node.sequence, node.seen = sequence, 1
    _count(node, expected=1)


def _count(node: NodeRecord, expected: int) -> None:
    if node.gap_excused and expected:
        node.gap_excused, expected = False, 1
    node.received += 1
    node.expected += expected
    kept = (1 - 1 / RECENT_PACKETS) ** expected
    node.recent_received = node.recent_received * kept + 1
    node.recent_expected = node.recent_expected * kept + (1 - kept) * RECENT_PACKETS

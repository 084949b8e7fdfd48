"""Checks the failures that nodes count against what really arrived.

A sender counts a failure when no acknowledgement comes, though the message may have crossed. Each packet
names the relays that it came by, so the station knows the fewest messages that each link has carried.
"""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from basestation.routing import link_key
from basestation.station.state.context import Context

# Messages on their way while a report was made arrive before they have been counted.
IN_FLIGHT = 4
RECENT_MESSAGES = 200
# A link is said to lose acknowledgements from this part of its messages, and this many.
NOTABLE_PART, NOTABLE_MESSAGES = 0.05, 10
NOTABLE_CYCLES = 120
PATHS_KEPT = 16384


@dataclass(slots=True)
class _Way:
    # Arrivals beyond the messages that the sender counts as acknowledged.
    surplus: int = 0
    sent: float = 0.0
    unacknowledged: float = 0.0
    cycle: int = 0


class Arrivals:
    def __init__(self, context: Context, links: Container[tuple[str, str]]) -> None:
        self._links = links
        self._context = context
        self._ways: dict[tuple[str, str], _Way] = defaultdict(_Way)
        self._ways_along = lru_cache(PATHS_KEPT)(self._find_ways)
        self._doubted: set[tuple[str, str]] = set()

    def on_new_link(self) -> None:
        self._ways_along.cache_clear()

    def on_packet(self, path: tuple[str, ...]) -> None:
        for way in self._ways_along(path):
            way.surplus += 1

    def really_failed(self, sender: str, receiver: str, sent: int, failed: int) -> int:
        """Of the messages since the sender's last counters. With none sent, this only sets the baseline."""
        way = self._ways[sender, receiver]
        surplus = max(0, way.surplus - (sent - failed)) if sent else 0
        arrived = 0
        if failed:
            arrived = min(failed, max(0, surplus - (0 if (sender, receiver) in self._doubted else IN_FLIGHT)))
        way.surplus = min(surplus - arrived, IN_FLIGHT)
        if arrived or way.unacknowledged:
            kept = (1 - 1 / RECENT_MESSAGES) ** sent
            way.sent, way.unacknowledged = way.sent * kept + sent, way.unacknowledged * kept + arrived
            way.cycle = self._context.clock.cycle if arrived else way.cycle
            if way.unacknowledged >= NOTABLE_MESSAGES:
                self._doubted.add((sender, receiver))
        return failed - arrived

    def is_crossed(self, sender: str, receiver: str) -> bool:
        """Whether messages that its sender takes for lost have arrived just now."""
        way = self._ways.get((sender, receiver))
        return bool(way and way.unacknowledged and way.cycle >= self._context.clock.cycle - 1)

    def unacknowledged(self) -> dict[tuple[str, str], float]:
        """The part of a hop's messages that arrive unacknowledged, where that is notable."""
        since_cycle = self._context.clock.cycle - NOTABLE_CYCLES
        ways = {hop: self._ways[hop] for hop in sorted(self._doubted)}
        parts = {hop: way.unacknowledged / way.sent for hop, way in ways.items() if way.cycle >= since_cycle}
        found = {hop: part for hop, part in parts.items() if part >= NOTABLE_PART}
        self._doubted = set(found)
        return found

    def probes_failed(self, sender: str, receiver: str, sent: int, failed: int) -> int:
        """Probes are acknowledged like messages, and no better."""
        ways = [self._ways[hop] for hop in ((sender, receiver), (receiver, sender)) if hop in self._doubted]
        part = max((way.unacknowledged / way.sent for way in ways), default=0.0)
        is_dead = failed == sent and not (
            self.is_crossed(sender, receiver) or self.is_crossed(receiver, sender)
        )
        return failed if is_dead else max(0, failed - round(part * sent))

    def _find_ways(self, path: tuple[str, ...]) -> list[_Way]:
        return [self._ways[hop] for hop in pairwise(path) if link_key(*hop) in self._links]

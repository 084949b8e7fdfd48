"""A node's store of readings that found no way out.

Sending is paced by success: only a report that crosses a hop lets held readings follow it. Readings that
keep changing hands wait longer each time, so that nodes cut off together cannot pass them round for ever.
"""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass, replace

from firmware_protocol.packets import READING_BYTES, Held, Report

STORE_BYTES = 1024
# An entry takes what a Held does, less its type and CRC.
BARE_ENTRY_BYTES = 14
BARE_HELD_BYTES = 19
# Tries that one report earns. Enough to keep up over a link that loses three messages in four.
ALLOWANCE = 16
HOLDS_WITHOUT_WAIT = 2
MAX_HOLDS = 14
MAX_AGE_MS = 2**32 - 1


@dataclass(frozen=True, eq=False)
class Entry:
    """The readings of one report, and when they were taken by this node's clock."""

    held: Held
    taken_ms: int

    @property
    def size_bytes(self) -> int:
        return BARE_ENTRY_BYTES + READING_BYTES * len(self.held.readings)

    def age_ms(self, now_ms: int) -> int:
        return min(now_ms - self.taken_ms, MAX_AGE_MS)

    def packet(self, now_ms: int) -> Held:
        return replace(self.held, age_ms=self.age_ms(now_ms))


class Store:
    def __init__(self, size_bytes: int, cycle_ms: int, room: int) -> None:
        """`room` is the longest packet that fits beside the most hops."""
        # Entries that were dropped. A report gives this modulo 2^16.
        self.overflowed = 0
        self.allowance = 0
        self._free_bytes = size_bytes
        self._largest_entry_bytes = min(size_bytes, room - BARE_HELD_BYTES + BARE_ENTRY_BYTES)
        self._cycle_ms = cycle_ms
        # Oldest first, and in the order of arrival among equals.
        self._entries: list[Entry] = []

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._entries)

    def put(self, packet: Report | Held, now_ms: int) -> Entry | None:
        """For readings that have no way out. Gives their entry, unless they are dropped or already held."""
        if not packet.readings or any(entry.held.origin == packet.origin for entry in self._entries):
            return None
        age_ms, holds = (packet.age_ms, packet.holds) if isinstance(packet, Held) else (0, 0)
        entry = Entry(Held(packet.origin, age_ms, holds + 1, packet.readings), now_ms - age_ms)
        # One too long for some path could stay first in line for ever.
        if holds >= MAX_HOLDS or entry.size_bytes > self._largest_entry_bytes:
            self.overflowed += 1
            return None
        bisect.insort(self._entries, entry, key=lambda each: each.taken_ms)
        self._free_bytes -= entry.size_bytes
        kept = True
        while self._free_bytes < 0:
            oldest = self._entries.pop(0)
            self._free_bytes += oldest.size_bytes
            self.overflowed += 1
            kept &= oldest is not entry
        return entry if kept else None

    def allow(self) -> None:
        """A report, the node's own or another's, has crossed a hop."""
        self.allowance = ALLOWANCE

    def next_due(self, now_ms: int) -> Entry | None:
        """What to send now. It stays in the store until `remove`. Finding nothing ends the allowance."""
        if self.allowance:
            for entry in self._entries:
                if entry.age_ms(now_ms) >= self._wait_ms(entry.held.holds):
                    self.allowance -= 1
                    return entry
        self.allowance = 0
        return None

    def remove(self, entry: Entry) -> None:
        """It has crossed its first hop."""
        self._entries.remove(entry)
        self._free_bytes += entry.size_bytes

    def _wait_ms(self, holds: int) -> int:
        if holds <= HOLDS_WITHOUT_WAIT:
            return 0
        return min(self._cycle_ms << (holds - HOLDS_WITHOUT_WAIT), MAX_AGE_MS)

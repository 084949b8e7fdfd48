"""Every name and position that a node has had, so that a reading keeps those under which it was taken.

A placement is a stretch of one node's life under one name at one position. A node's placements are numbered
from 0, and each reading stores that number. The inventory holds the present one, and only ended ones have
records of their own. A series is all the placements of one sensor, across the boards that have served as it.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from basestation.station.state.context import Context
from basestation.store.records import InventoryRecord, PlacementRecord

FIELDS = ("name", "x", "y")


def placement_of(entry: InventoryRecord) -> PlacementRecord:
    series = entry.series or entry.node
    return PlacementRecord(
        entry.node, entry.placement, series, entry.name, entry.x, entry.y, entry.placed_time
    )


class Placements:
    """Looking up needs no lock: a node's tuple is replaced, never altered."""

    def __init__(self, context: Context, entries: Iterable[InventoryRecord]) -> None:
        self._context = context
        found = defaultdict(list)
        for placement in (*context.database.load(PlacementRecord), *map(placement_of, entries)):
            found[placement.node].append(placement)
        self._by_node = {node: tuple(placements) for node, placements in found.items()}

    def of(self, node: str) -> tuple[PlacementRecord, ...]:
        """Oldest first. The last is the present one."""
        return self._by_node.get(node) or (placement_of(InventoryRecord(node)),)

    def name(self, node: str, number: int) -> str | None:
        placements = self._by_node.get(node)
        return placements[number].name if placements else None

    def number_at(self, node: str, time: float) -> int:
        """A reading that was held may be from before a move. A move dated in the future is in the past."""
        placements, now = self._by_node.get(node, ()), self._context.clock.time
        number = max(0, len(placements) - 1)
        while number and time < (placements[number].since_time or 0) <= now:
            number -= 1
        return number

    def named(self, name: str) -> list[PlacementRecord]:
        return [each for placements in self._by_node.values() for each in placements if each.name == name]

    def series_of(self, node: str) -> list[PlacementRecord]:
        """The node's present series, oldest first, with the boards that it has replaced."""
        series = self.of(node)[-1].series
        everywhere = (self._by_node | {node: self.of(node)}).values()
        found = [each for placements in everywhere for each in placements if each.series == series]
        return sorted(found, key=lambda each: (each.until_time is None, each.since_time or 0))

    def is_first_word(self, entry: InventoryRecord, handed_on: set[str | None]) -> bool:
        """Whether the entry only fills blanks. That describes where the node already was, and is no move."""
        placements = self.of(entry.node)
        changed = [name for name in FIELDS if getattr(entry, name) != getattr(placements[-1], name)]
        if "name" in changed and entry.name in handed_on:
            return False
        return all(getattr(each, name) is None for each in placements for name in changed)

    def former_names(self) -> set[str | None]:
        return {each.name for placements in self._by_node.values() for each in placements[:-1]}

    def end(self, entry: InventoryRecord) -> PlacementRecord:
        """Starts the entry's next placement. Store what is returned with the entry, and then `adopt` both."""
        now, ended = self._context.clock.time, self.of(entry.node)[-1]
        entry.placement, entry.placed_time = ended.number + 1, now
        return replace(ended, until_time=now)

    def adopt(self, entry: InventoryRecord, ended: PlacementRecord | None) -> None:
        earlier = self.of(entry.node)[:-1]
        self._by_node[entry.node] = (*earlier, *([ended] if ended else []), placement_of(entry))

"""What a sensor that detours keeps: the frames that it has just heard, and its store, which it sends on."""

from collections.abc import Callable, Iterator
from weakref import WeakKeyDictionary

from basestation.simulator.traffic import Ticket
from basestation.simulator.world import World
from firmware_protocol.detours import RecentFrames
from firmware_protocol.holding import Entry, Store
from firmware_protocol.packets import MILLI, Held, NodePacket, Report
from firmware_protocol.tables import Table

# Between held readings, or a tenth of a cycle if that is less.
SPACING_SECONDS = 1.0


class Holder:
    def __init__(
        self, world: World, table: Callable[[], Table], send: Callable[[Held, Ticket], None]
    ) -> None:
        self.table = table
        # Since the start, where the store counts since boot.
        self.overflowed = 0
        self._world = world
        self._send = send
        self.store = self._empty_store()
        self.recent = RecentFrames()
        self._tickets: WeakKeyDictionary[Entry, Ticket] = WeakKeyDictionary()
        self._send_is_planned = False
        # The entry that is on its first hop. Nothing else happens at this node until that is settled.
        self._leaving: Entry | None = None

    def tickets(self) -> Iterator[Ticket]:
        return (self._tickets[entry] for entry in self.store)

    def forget(self) -> None:
        self._world.totals.held -= len(self.store)
        self.store, self.recent, self._leaving = self._empty_store(), RecentFrames(), None

    def crossed(self, packet: NodePacket | Held) -> None:
        """A neighbour has acknowledged it."""
        if self._leaving:
            self.store.remove(self._leaving)
            self._world.totals.held -= 1
            self._leaving = None
        elif self.store and isinstance(packet, Report):
            self.store.allow()
            self._plan_send()

    def stranded(self, packet: NodePacket | Held, ticket: Ticket | None) -> None:
        """It has no way out."""
        store, totals = self.store, self._world.totals
        if self._leaving or ticket is None or not isinstance(packet, Report | Held):
            self._leaving = None
            return
        held, overflowed = len(store), store.overflowed
        if entry := store.put(packet, self._now_ms()):
            self._tickets[entry] = ticket
        totals.held += len(store) - held
        totals.overflowed += store.overflowed - overflowed
        self.overflowed += store.overflowed - overflowed

    def _plan_send(self) -> None:
        if self.store.allowance and not self._send_is_planned:
            self._send_is_planned = True
            self._world.timeline.after(min(SPACING_SECONDS, self._world.cycle_seconds / 10), self._send_next)

    def _send_next(self) -> None:
        self._send_is_planned = False
        if entry := self.store.next_due(self._now_ms()):
            self._leaving = entry
            self._send(entry.packet(self._now_ms()), self._tickets[entry])
            self._plan_send()

    def _empty_store(self) -> Store:
        world = self._world
        return Store(world.store_bytes, round(world.cycle_seconds * MILLI), world.room(world.capacities.hops))

    def _now_ms(self) -> int:
        return round(self._world.timeline.seconds * MILLI)

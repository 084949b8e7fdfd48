"""Nodes, links and inventory together, and the current snapshot of them."""

from basestation.station.mesh.channels import Channels
from basestation.station.mesh.floors import Floors
from basestation.station.mesh.inventory import Inventory
from basestation.station.mesh.links import Links
from basestation.station.mesh.nodes import Nodes
from basestation.station.mesh.overload import Overload
from basestation.station.mesh.snapshot import Snapshot
from basestation.station.state.context import Context

LINKS_A_SECOND = 2000
# While packets are waiting to be taken in, they come first.
BACKLOG_SLOWNESS = 5


class Mesh:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.nodes = Nodes(context)
        self.links = Links(context)
        self.inventory = Inventory(context, self.nodes, self.links)
        self.channels = Channels(context, self.inventory)
        self.floors = Floors(context, self.inventory)
        self.overload = Overload(context.clock)
        # In discovery every packet changes the shape, and a client that polls must not slow it down.
        self.in_flux = False
        self.has_backlog = False
        self._snapshot = self._take_snapshot()

    @property
    def rest_seconds(self) -> float:
        """A pause that keeps work on every link to a small part of the time, however fast cycles pass."""
        slowness = BACKLOG_SLOWNESS if self.has_backlog else 1
        return max(0.1, slowness * len(self.links.records) / LINKS_A_SECOND)

    def on_cycle(self, listening_since_cycle: int, has_sent_much: bool) -> None:
        """Judges what only the passing of time can show. `has_sent_much` is since the last call."""
        links = self.links
        links.congestion.watch_restarts(self.nodes.records.values())
        links.judge_congestion()
        links.judge_alarms()
        is_upset = has_sent_much or links.congestion.holds_pushes
        links.lost_acks.on_cycle(self._context.clock.cycle, self.nodes.missing, is_upset)
        retired = self.inventory.flagged("retired")
        self.nodes.judge_silence(listening_since_cycle, retired, self.overload.dropped_part)

    def snapshot(self, tolerated_seconds: float = 0.0) -> Snapshot:
        """Estimates may be a cycle or a rest old. Changes of shape show at once, unless tolerated."""
        clock, snapshot = self._context.clock, self._snapshot
        if self.in_flux:
            tolerated_seconds = max(tolerated_seconds, 2 * len(self.links.records) / LINKS_A_SECOND)
        reshaped = snapshot.version != self._context.version and clock.has_passed(
            snapshot.taken, 0, tolerated_seconds
        )
        if reshaped or clock.has_passed(snapshot.taken, 1, max(1.0, 2 * self.rest_seconds)):
            self._snapshot = self._take_snapshot()
        return self._snapshot

    def _take_snapshot(self) -> Snapshot:
        return Snapshot(self._context, self.nodes, self.links, self.inventory)

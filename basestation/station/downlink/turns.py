"""Lets nodes probe a few at a time, and far apart, since probes that collide measure only each other."""

from collections import Counter, defaultdict

from basestation.station.downlink.sender import Sender
from basestation.station.mesh.knowledge import Mesh
from basestation.station.state.clock import Moment
from basestation.station.state.context import Context

MOST_AT_ONCE = 16
# Mesh seconds between two looks at a link, at least. On all but a small site the others' turns take longer.
LOOK_GAP_SECONDS = 10.0


class Turns:
    def __init__(self, context: Context, mesh: Mesh, sender: Sender) -> None:
        self._context = context
        self._mesh = mesh
        self._sender = sender
        self._heard: dict[str, set[str]] = defaultdict(set)
        self._areas: dict[str, set[str]] = {}
        self._claims: Counter[str] = Counter()

    @property
    def are_all_taken(self) -> bool:
        return len(self._areas) >= MOST_AT_ONCE * self._sender.widening

    def note_neighbours(self, a: str, b: str) -> None:
        """They hear each other, whether or not that makes a link."""
        self._heard[a].add(b)
        self._heard[b].add(a)

    def neighbours(self, node: str) -> set[str]:
        return self._mesh.links.neighbours(node) | self._heard.get(node, set())

    def has_rested(self, looked: Moment | None) -> bool:
        clock = self._context.clock
        return looked is None or (clock.seconds - looked.seconds) * clock.speed >= LOOK_GAP_SECONDS

    def take(self, node: str) -> bool:
        """False while it, or a node that shares a neighbour with it, has a turn."""
        if node in self._areas or self.are_all_taken:
            return False
        # Only a simulation runs faster than the clock. Waiting in turn would then be waiting for the host.
        sharing = int(self._context.clock.speed)
        area = self.neighbours(node) | {node}
        if any(self._claims[each] >= sharing for each in area):
            return False
        self._areas[node] = area
        self._claims.update(area)
        return True

    def end(self, node: str) -> None:
        self._claims.subtract(self._areas.pop(node, ()))


class Patience:
    """How long a kind of survey is left in peace: it takes seconds on one radio and minutes on another."""

    def __init__(self, context: Context, sender: Sender) -> None:
        self._clock = context.clock
        self._sender = sender
        # Of the quickest answer, which surely needed no second try.
        self._mesh_seconds: float | None = None

    def on_answer(self, first_sent: Moment) -> None:
        taken = (self._clock.seconds - first_sent.seconds) * self._clock.speed
        self._mesh_seconds = min(taken, self._mesh_seconds or taken)

    def is_overdue(self, sent: Moment, tries: int, hops: int) -> bool:
        has_had_time = self._clock.has_waited(sent, 2 * (self._mesh_seconds or 0))
        return has_had_time and self._sender.is_overdue(sent, tries, hops)

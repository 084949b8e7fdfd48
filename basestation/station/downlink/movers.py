"""Has a node surveyed again when it seems to have been moved.

Its packets then come by a neighbour that it never had, while its table leads nowhere.
"""

from basestation.routing import link_key
from basestation.station.downlink.discovery import Discovery
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.symptoms import is_shared, period_cycles
from basestation.station.state.context import Context

MISSED_READINGS = 4
# A survey costs battery, so one that does not help is repeated ever less often.
FIRST_REST_CYCLES, LONGEST_REST_CYCLES = 60, 10080


class Movers:
    def __init__(self, context: Context, mesh: Mesh, discovery: Discovery) -> None:
        self._context = context
        self._mesh = mesh
        self._discovery = discovery
        self._suspects: dict[str, str] = {}
        # For each node, when it may be surveyed again and the rest that ends then.
        self._rests: dict[str, tuple[int, int]] = {}

    def on_heard(self, node: str, neighbour: str) -> None:
        link = self._mesh.links.records.get(link_key(node, neighbour))
        if (link is None or link.down) and node != self._context.base:
            self._suspects[node] = neighbour

    def on_cycle(self) -> None:
        context, cycle = self._context, self._context.clock.cycle
        if self._mesh.links.congestion.holds_pushes:
            # Readings then go missing wherever a node is, and a survey may find its good links dead.
            return
        suspects, self._suspects = self._suspects, {}
        for node, neighbour in suspects.items():
            record = self._mesh.nodes.records.get(node)
            until_cycle, rest_cycles = self._rests.get(node, (0, 0))
            if not record or not record.surveyed or cycle < until_cycle or is_shared(record, cycle):
                continue
            if self._mesh.inventory.of(node).retired or self._discovery.running:
                continue
            if self._is_lost(node, neighbour):
                is_new_move = cycle - until_cycle > rest_cycles
                rest_cycles = FIRST_REST_CYCLES if is_new_move else min(2 * rest_cycles, LONGEST_REST_CYCLES)
                self._rests[node] = cycle + rest_cycles, rest_cycles
                message = f"Node {node} is heard by way of {neighbour}, and no longer by its known links. "
                message += "It may have been moved, so its links are being measured."
                context.note("node-moved", message, nodes=[node], links=[[node, neighbour]])
                record.surveyed, record.symptoms.moved_cycle = False, cycle
                context.writes.add(record, urgent=False)
                self._discovery.on_heard(record)
            elif record.symptoms.reading_cycle < record.heard_cycle:
                # No reading has come since, but it is too soon to say that none will.
                self._suspects[node] = neighbour

    def _is_lost(self, node: str, neighbour: str) -> bool:
        """A link that is only down is for probes to try, unless they are rare by now and it has no other."""
        links, record = self._mesh.links, self._mesh.nodes.records[node]
        if link := links.records.get(link_key(node, neighbour)):
            is_alone = all(links.records[link_key(node, other)].down for other in links.neighbours(node))
            return is_alone and link.probe_wait_cycles >= FIRST_REST_CYCLES
        if all(links.records[link_key(node, other)].down for other in links.neighbours(node)):
            return True
        return self._context.clock.cycle - record.symptoms.reading_cycle > MISSED_READINGS * period_cycles(
            record
        )

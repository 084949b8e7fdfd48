"""Closes the gap between the table that each node should hold and the one that it reports.

The same loop sends a new deployment, and repairs a lost packet, a node's reset or a station's restart.
A node is confirmed by its own report alone: the wanted hash, not on trial, and an epoch no older than the
last one sent, for otherwise an earlier table might still be on its way to it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from basestation.errors import StorageError
from basestation.station.clock import Moment
from basestation.station.courier import Courier
from basestation.station.mesh import Mesh
from basestation.station.site import Site, address_of
from basestation.station.tables import routes_of
from basestation.store.records import NodeRecord
from firmware_protocol.packets import Refusal, RefusalReason, Report
from firmware_protocol.sealing import Sealer
from firmware_protocol.tables import table_hash

# A node that has not answered this often stops holding up the others, though it is still tried.
TRIES_IN_WINDOW = 3
REFUSALS_A_KEY = 3
FIRST_REST_CYCLES = 30
LONGEST_REST_CYCLES = 1440
# Reports are not authenticated, and one with an absurd epoch must not use up the counter.
LARGEST_EPOCH_STEP = 1 << 24
LAST_EPOCH = 0xFF000000

REFUSALS: dict[int, str] = {
    RefusalReason.WRONG_TAG: "it holds another network key",
    RefusalReason.TOO_LARGE: "the table is too large for it",
    RefusalReason.MALFORMED: "it cannot read the table",
    RefusalReason.STORAGE: "it cannot store the table",
}


class NodeState(StrEnum):
    PENDING = "pending"
    SENDING = "sending"
    TRIAL = "trial"
    CONFIRMED = "confirmed"
    UNREACHABLE = "unreachable"
    REFUSED = "refused"
    CANCELLED = "cancelled"
    SUPERSEDED = "superseded"


@dataclass(slots=True)
class _Repair:
    started: Moment | None = None
    sent: Moment | None = None
    hops: int = 0
    tries: int = 0
    refusals: int = 0
    heard: bool = False
    # Set once the deadline has passed. A node that was not heard at all is tried as soon as it is.
    rest_until_cycle: int | None = None
    rest_cycles: int = FIRST_REST_CYCLES


def holds(node: NodeRecord, table: bytes) -> bool:
    return _uses(node, table) and not node.on_trial


def _uses(node: NodeRecord, table: bytes) -> bool:
    return node.table_hash == table_hash(table) and node.epoch >= node.sent_epoch


class Rollout:
    def __init__(self, site: Site, mesh: Mesh, courier: Courier, keys: Sequence[bytes]) -> None:
        self.on_progress: Callable[[str, NodeState, str | None], None] = lambda *_: None
        self.tables_sent = 0
        self._site = site
        self._mesh = mesh
        self._courier = courier
        self._keys = keys
        self._repairs: dict[str, _Repair] = {}
        self._epochs_unstored = False

    @property
    def busy(self) -> bool:
        return any(repair.rest_until_cycle is None for repair in self._repairs.values())

    def begin(self) -> None:
        """Start afresh on every node that lacks its wanted table, the nearest first."""
        lacking = []
        for node in self._mesh.nodes.records.values():
            if node.wanted_table and holds(node, node.wanted_table):
                self.on_progress(node.id, NodeState.CONFIRMED, None)
            elif node.wanted_table:
                lacking.append(
                    (min(len(route.path) for route in routes_of(node.id, node.wanted_table)), node.id)
                )
        self._repairs = {node: _Repair() for _, node in sorted(lacking)}

    def on_report(self, node: NodeRecord, report: Report) -> None:
        # An alarm travels by the fallback route, so it proves nothing about a table on trial.
        if report.alarm and report.on_trial:
            return
        if report.epoch > min(self._site.record.epoch + LARGEST_EPOCH_STEP, LAST_EPOCH):
            return
        if (report.epoch, report.table_hash, report.on_trial) != (node.epoch, node.table_hash, node.on_trial):
            self._take_state(node, report)
            self._review(node)
        if repair := self._repairs.get(node.id):
            self._on_heard(repair)

    def on_refusal(self, node: NodeRecord, refusal: Refusal) -> None:
        repair = self._repairs.get(node.id)
        if repair is None or repair.rest_until_cycle is not None or refusal.epoch < node.sent_epoch:
            return
        repair.refusals += 1
        repair.heard, repair.sent = True, None
        if repair.refusals >= REFUSALS_A_KEY * len(self._keys):
            why = REFUSALS.get(refusal.reason, f"it refuses the table with reason {refusal.reason}")
            self._give_up(node.id, repair, NodeState.REFUSED, why)

    def tick(self) -> None:
        due = self._due()
        for node in due:
            self._assign_epoch(node)
        if self._epochs_unstored:
            try:
                # An epoch that was sent but not stored could be used again for another table.
                self._site.journal.flush()
            except StorageError:
                return
            self._epochs_unstored = False
        for node in due:
            self._send(node, self._repairs[node.id])

    def _take_state(self, node: NodeRecord, report: Report) -> None:
        node.epoch, node.table_hash, node.on_trial = report.epoch, report.table_hash, report.on_trial
        self._site.record.epoch = max(self._site.record.epoch, report.epoch)
        self._site.journal.add(node)
        if report.on_trial:
            return
        if not report.table_hash:
            # After a cancelled rollout no table is wanted, but a node that loses its own should get it back.
            node.wanted_table = node.wanted_table or node.held_table
        known = (table for table in (node.wanted_table, node.sent_table, node.held_table) if table)
        node.held_table = next((table for table in known if table_hash(table) == report.table_hash), None)
        self._site.version += 1

    def _review(self, node: NodeRecord) -> None:
        if node.wanted_table is None:
            return
        if holds(node, node.wanted_table):
            self._repairs.pop(node.id, None)
            self.on_progress(node.id, NodeState.CONFIRMED, None)
        elif repair := self._repairs.get(node.id):
            if node.on_trial and _uses(node, node.wanted_table):
                repair.sent, repair.tries, repair.rest_until_cycle = None, 0, None
                self.on_progress(node.id, NodeState.TRIAL, None)
        else:
            self._repairs[node.id] = _Repair()
            message = f"Node {node.id} reports another table than it should hold, and will be sent it again."
            self._site.note("table-lost", message, "warning", nodes=[node.id])
            self.on_progress(node.id, NodeState.PENDING, "it has lost its table")

    def _on_heard(self, repair: _Repair) -> None:
        if repair.rest_until_cycle is not None:
            if not repair.heard:
                repair.rest_until_cycle = self._site.clock.cycle
        elif repair.sent and self._courier.is_overdue(repair.sent, 0, repair.hops):
            # A sleeping node listens just after it reports.
            repair.sent = None
        repair.heard = True

    def _due(self) -> list[NodeRecord]:
        clock, settings = self._site.clock, self._site.settings
        free = settings.rollout_window - sum(
            repair.started is not None and repair.tries <= TRIES_IN_WINDOW
            for repair in self._repairs.values()
        )
        due = []
        for node, repair in self._repairs.items():
            if repair.rest_until_cycle is not None:
                if clock.cycle < repair.rest_until_cycle or self._mesh.inventory.of(node).retired:
                    continue
                repair.rest_until_cycle, repair.tries, repair.refusals = None, 0, 0
            if repair.started is None:
                if free <= 0:
                    continue
                free -= 1
                repair.started, repair.sent, repair.heard = clock.now, None, False
            if clock.has_passed(
                repair.started, settings.node_deadline_cycles, settings.node_deadline_seconds
            ):
                why = (
                    "it is heard, but its table does not get through"
                    if repair.heard
                    else "it has not been heard"
                )
                self._give_up(node, repair, NodeState.UNREACHABLE, why)
            elif repair.sent is None or self._courier.is_overdue(repair.sent, repair.tries, repair.hops):
                due.append(self._mesh.nodes.records[node])
        return due

    def _give_up(self, node: str, repair: _Repair, state: NodeState, why: str) -> None:
        repair.started, repair.rest_until_cycle = None, self._site.clock.cycle + repair.rest_cycles
        repair.rest_cycles = min(2 * repair.rest_cycles, LONGEST_REST_CYCLES)
        self.on_progress(node, state, why)

    def _assign_epoch(self, node: NodeRecord) -> None:
        """Tries at one table share an epoch, so that fragments from any of them add up."""
        assert node.wanted_table
        under_way = node.sent_table == node.wanted_table and node.epoch < node.sent_epoch
        if under_way or _uses(node, node.wanted_table):
            return
        self._site.record.epoch = max(self._site.record.epoch, node.epoch) + 1
        node.sent_epoch, node.sent_table = self._site.record.epoch, node.wanted_table
        self._site.save()
        self._site.journal.add(node)
        self._epochs_unstored = True
        self.tables_sent += 1

    def _send(self, node: NodeRecord, repair: _Repair) -> None:
        assert node.wanted_table
        site, courier = self._site, self._courier
        sealer = Sealer(
            self._keys[repair.refusals % len(self._keys)], site.gateway.network_id, address_of(node.id)
        )
        way = courier.way_to(node.id, repair.tries)
        if _uses(node, node.wanted_table):
            courier.send(way, sealer.commit(node.epoch, node.boot_id or 0, node.table_hash))
            self.on_progress(node.id, NodeState.TRIAL, None)
        else:
            trial = max(
                site.settings.node_deadline_cycles, site.clock.cycles_in(site.settings.node_deadline_seconds)
            )
            for fragment in sealer.fragments(
                node.sent_epoch, min(int(trial), 0xFFFF), node.wanted_table, courier.room(way)
            ):
                courier.send(way, fragment)
            self.on_progress(node.id, NodeState.SENDING, None)
        repair.sent, repair.hops = site.clock.now, len(way)
        repair.tries += 1

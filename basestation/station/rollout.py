"""Closes the gap between the table that each node should hold and the one that it reports.

The same loop sends a new deployment, and repairs a lost packet, a node's reset or a station's restart.
A node is confirmed by its own report alone: the wanted hash, not on trial, and an epoch no older than the
last one sent, for otherwise an earlier table might still be on its way to it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import StrEnum

from basestation.errors import StorageError
from basestation.station.courier import Courier
from basestation.station.mesh import Mesh
from basestation.station.repair import Repair
from basestation.station.site import Site, address_of
from basestation.station.tables import routes_of
from basestation.store.records import AssignmentRecord, NodeRecord
from firmware_protocol.packets import Refusal, RefusalReason, Report
from firmware_protocol.sealing import Sealer
from firmware_protocol.tables import table_hash

REFUSALS_A_KEY = 3
# Reports are not authenticated, and one with an absurd epoch must not use up the counter.
LARGEST_EPOCH_STEP = 1 << 24
LAST_EPOCH = 0xFF000000
LONGEST_TRIAL_CYCLES = 0xFFFF
# Deployments searched for a table that a node turns out to hold.
REMEMBERED_TABLES = 8
# Each showing has the whole picture worked out again, so in a rollout many tables share one.
SHOW_SECONDS = 10.0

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


def holds(node: NodeRecord, table: bytes) -> bool:
    return uses(node, table) and not node.on_trial


def uses(node: NodeRecord, table: bytes) -> bool:
    return node.table_hash == table_hash(table) and node.epoch >= node.sent_epoch


class Rollout:
    def __init__(self, site: Site, mesh: Mesh, courier: Courier, keys: Sequence[bytes]) -> None:
        self.on_progress: Callable[[str, NodeState, str | None], None] = lambda *_: None
        self._site = site
        self._mesh = mesh
        self._courier = courier
        self._keys = keys
        self._repairs: dict[str, Repair] = {}
        self._key_numbers: dict[str, int] = {}
        self._trial_cycles: dict[str, int] = {}
        # Nodes whose next table must have a new epoch, because it will be sealed with another key.
        self._resealing: set[str] = set()
        self._epochs_unstored = self._tables_unshown = False
        self._shown = site.clock.now

    @property
    def busy(self) -> bool:
        return any(not repair.resting for repair in self._repairs.values())

    def begin(self) -> None:
        """Start afresh on every node that lacks its wanted table, the nearest first."""
        lacking = []
        for node in self._mesh.nodes.records.values():
            if node.wanted_table and holds(node, node.wanted_table):
                if node.held_table != node.wanted_table:
                    self._note_held(node)
                self.on_progress(node.id, NodeState.CONFIRMED, None)
            elif node.wanted_table:
                hops = min(len(route.path) for route in routes_of(node.id, node.wanted_table))
                lacking.append((hops, node.id))
        self._repairs = {node: Repair() for _, node in sorted(lacking)}

    def resume(self) -> None:
        """After a break in the link. A loose cable must not spend battery on nodes that are resting."""
        before = self._repairs
        self.begin()
        self._repairs |= {
            node: before[node] for node in self._repairs if node in before and before[node].resting
        }

    def on_report(self, node: NodeRecord, report: Report) -> None:
        # An alarm travels by the fallback route, so it proves nothing about a table on trial.
        if report.alarm and report.on_trial and node.id in self._repairs:
            return
        absurd = report.epoch > min(self._site.record.epoch + LARGEST_EPOCH_STEP, LAST_EPOCH)
        if absurd:
            # Its word on the table still counts, or one that has lost it would stay confirmed.
            report = replace(report, epoch=node.epoch)
        if (report.epoch, report.table_hash, report.on_trial) != (node.epoch, node.table_hash, node.on_trial):
            self._take_state(node, report)
            self._review(node)
        if repair := self._repairs.get(node.id):
            repair.absurd_epoch = absurd
            repair.hear(node.boot_id)
            # A sleeping node listens just after it reports.
            repair.awake = repair.sent is not None and self._courier.is_overdue(repair.sent, 0, repair.hops)

    def on_refusal(self, node: NodeRecord, refusal: Refusal) -> None:
        """Of the refusals that the copies of one try bring, only the first counts."""
        repair = self._repairs.get(node.id)
        if repair is None or repair.sent is None or refusal.epoch != max(node.epoch, node.sent_epoch):
            return
        repair.refusals += 1
        repair.heard, repair.sent = True, None
        self._resealing.add(node.id)
        if refusal.reason == RefusalReason.WRONG_TAG:
            self._key_numbers[node.id] = (self._key_numbers.get(node.id, 0) + 1) % len(self._keys)
        if repair.refusals >= REFUSALS_A_KEY * len(self._keys):
            why = REFUSALS.get(refusal.reason, f"it refuses the table with reason {refusal.reason}")
            self._give_up(node, NodeState.REFUSED, why)

    def tick(self) -> None:
        site, due = self._site, self._due()
        if self._tables_unshown and (not self.busy or site.clock.has_passed(self._shown, 0, SHOW_SECONDS)):
            site.version += 1
            self._tables_unshown, self._shown = False, site.clock.now
        for node in due:
            self._assign_epoch(node)
        if self._epochs_unstored:
            try:
                # An epoch that was sent but not stored could be used again for another table.
                site.journal.flush()
            except StorageError:
                return
            self._epochs_unstored = False
        for node in due:
            self._send(node, self._repairs[node.id])

    def _take_state(self, node: NodeRecord, report: Report) -> None:
        node.epoch, node.table_hash, node.on_trial = report.epoch, report.table_hash, report.on_trial
        self._site.journal.add(node)
        if report.epoch > self._site.record.epoch:
            self._site.record.epoch = report.epoch
            self._site.save()
        if report.on_trial:
            return
        if not report.table_hash:
            # Even with no table wanted, a node that loses its own should get it back.
            node.wanted_table = node.wanted_table or node.held_table
        self._note_held(node)

    def _note_held(self, node: NodeRecord) -> None:
        tables = node.wanted_table, node.sent_table, node.held_table
        known = {table_hash(table): table for table in tables if table}
        if node.table_hash and node.table_hash not in known:
            earlier = self._site.database.load(
                AssignmentRecord, newest_first=True, limit=REMEMBERED_TABLES, node=node.id
            )
            known = {table_hash(assignment.content): assignment.content for assignment in earlier}
        node.held_table = known.get(node.table_hash)
        self._site.journal.add(node)
        self._tables_unshown = True

    def _review(self, node: NodeRecord) -> None:
        if node.wanted_table is None:
            return
        repair = self._repairs.get(node.id)
        if holds(node, node.wanted_table):
            self._time_answer(self._repairs.pop(node.id, None))
            self.on_progress(node.id, NodeState.CONFIRMED, None)
        elif repair is None:
            self._repairs[node.id] = Repair()
            message = f"Node {node.id} reports another table than it should hold, and will be sent it again."
            self._site.note("table-lost", message, "warning", nodes=[node.id])
            self.on_progress(node.id, NodeState.PENDING, "it has lost its table")
        elif uses(node, node.wanted_table):
            self._time_answer(repair)
            # The trial is running out, so its commit waits neither for the window nor for a rest.
            repair.start(self._site.clock.now)
            self.on_progress(node.id, NodeState.TRIAL, None)
        elif node.epoch >= node.sent_epoch:
            repair.sent, repair.tries = None, min(repair.tries, 1)
            if (node.epoch, node.wanted_table) == (node.sent_epoch, node.sent_table) and not node.on_trial:
                repair.failed_trials += 1
                if repair.started and not repair.eager:
                    self._give_up(node, NodeState.UNREACHABLE, repair.hindrance)

    def _time_answer(self, repair: Repair | None) -> None:
        if repair and repair.sent:
            self._courier.on_answer(repair.sent, repair.hops)

    def _due(self) -> list[NodeRecord]:
        clock, settings = self._site.clock, self._site.settings
        taken = sum(repair.in_window for repair in self._repairs.values())
        free = settings.rollout_window * self._courier.widening - taken
        due = []
        for node_id, repair in self._repairs.items():
            if repair.started is None and (free <= 0 or clock.cycle < (repair.rest_until_cycle or 0)):
                continue
            node = self._mesh.nodes.records[node_id]
            if why := self._hindrance(node, repair):
                self._give_up(node, NodeState.UNREACHABLE, why)
                continue
            if repair.started is None:
                free -= 1
                repair.start(clock.now)
            sent = None if repair.awake else repair.sent
            if sent is None or self._courier.is_overdue(sent, repair.tries, repair.hops):
                due.append(node)
        return due

    def _hindrance(self, node: NodeRecord, repair: Repair) -> str | None:
        assert node.wanted_table
        clock, settings = self._site.clock, self._site.settings
        if self._mesh.inventory.of(node.id).retired:
            return "it is retired"
        if repair.started:
            deadline = settings.node_deadline_cycles, settings.node_deadline_seconds
            return (
                repair.hindrance
                if repair.fairly_tried and clock.has_passed(repair.started, *deadline)
                else None
            )
        # Such a table would cut the node off for a whole trial.
        routes = routes_of(node.id, node.wanted_table)
        if not any(self._courier.is_open(route.path[::-1]) for route in routes):
            return "every path of its table crosses a link that is down"
        return None

    def _give_up(self, node: NodeRecord, state: NodeState, why: str) -> None:
        self._repairs[node.id].rest(self._site.clock.cycle, node.boot_id)
        self.on_progress(node.id, state, why)

    def _assign_epoch(self, node: NodeRecord) -> None:
        """Tries at one table share an epoch, so that fragments from any of them add up."""
        assert node.wanted_table
        under_way = node.sent_table == node.wanted_table and node.epoch < node.sent_epoch
        if (under_way and node.id not in self._resealing) or uses(node, node.wanted_table):
            return
        self._site.record.epoch = max(self._site.record.epoch, node.epoch) + 1
        node.sent_epoch, node.sent_table = self._site.record.epoch, node.wanted_table
        self._resealing.discard(node.id)
        self._trial_cycles.pop(node.id, None)
        self._site.save()
        self._site.journal.add(node)
        self._epochs_unstored = True

    def _send(self, node: NodeRecord, repair: Repair) -> None:
        assert node.wanted_table
        site, courier = self._site, self._courier
        key = self._keys[self._key_numbers.get(node.id, 0)]
        sealer = Sealer(key, site.gateway.network_id, address_of(node.id))
        way = courier.way_to(node.id, repair.tries)
        if uses(node, node.wanted_table):
            courier.ask(way, [sealer.commit(node.epoch, node.boot_id or 0, node.table_hash)])
            self.on_progress(node.id, NodeState.TRIAL, None)
        else:
            # The trial is part of what is sealed, so it must not change within an epoch.
            trial = self._trial_cycles.setdefault(node.id, self._usual_trial_cycles())
            courier.ask(way, sealer.fragments(node.sent_epoch, trial, node.wanted_table, courier.room(way)))
            self.on_progress(node.id, NodeState.SENDING, None)
        repair.sent, repair.hops, repair.awake = site.clock.now, len(way), False
        repair.tries += 1

    def _usual_trial_cycles(self) -> int:
        settings = self._site.settings
        least = self._site.clock.cycles_in(settings.node_deadline_seconds)
        return min(max(settings.node_deadline_cycles, int(least)), LONGEST_TRIAL_CYCLES)

"""Closes the gap between the table that each node should hold and the one that it reports.

The same loop sends a new deployment, and repairs a lost packet, a node's reset or a station's restart.
A node is confirmed by its own report alone: the wanted hash, not on trial, and an epoch no older than the
last one sent, for otherwise an earlier table might still be on its way to it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import StrEnum

from basestation.errors import StorageError
from basestation.routing.network import MICROCOULOMBS_PER_MAH
from basestation.station.downlink.sender import Sender
from basestation.station.downlink.table_transfer import Transfer
from basestation.station.mesh import symptoms
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.tables import routes_of, spares_of, without_spares
from basestation.station.state.context import Context, address_of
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
# Each showing has the whole snapshot worked out again, so in a rollout many tables share one.
SHOW_SECONDS = 10.0

REFUSALS: dict[int, str] = {
    RefusalReason.WRONG_TAG: "it holds another network key",
    RefusalReason.TOO_LARGE: "its routing table is too large for it",
    RefusalReason.MALFORMED: "it cannot read its routing table",
    RefusalReason.STORAGE: "it cannot store its routing table",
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


def table_mah(context: Context, node: NodeRecord, capacity_mah: float) -> float:
    """What taking one table costs it."""
    if node.table_uc is None:
        return context.settings.table_cost * capacity_mah
    return node.table_uc / MICROCOULOMBS_PER_MAH


class Rollout:
    def __init__(self, context: Context, mesh: Mesh, sender: Sender, keys: Sequence[bytes]) -> None:
        self.on_progress: Callable[[str, NodeState, str | None], None] = lambda *_: None
        self._context = context
        self._mesh = mesh
        self._sender = sender
        self._keys = keys
        self._transfers: dict[str, Transfer] = {}
        self._key_numbers: dict[str, int] = {}
        self._trial_cycles: dict[str, int] = {}
        # Nodes whose next table must have a new epoch, because it will be sealed with another key.
        self._resealing: set[str] = set()
        self._epochs_unstored = self._tables_unshown = False
        self._shown = context.clock.now

    @property
    def busy(self) -> bool:
        return any(not transfer.resting for transfer in self._transfers.values())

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
        self._transfers = {node: Transfer() for _, node in sorted(lacking)}

    def resume(self) -> None:
        """After a break in the link. A loose cable must not spend battery on nodes that are resting."""
        before = self._transfers
        self.begin()
        self._transfers |= {
            node: before[node] for node in self._transfers if node in before and before[node].resting
        }

    def on_report(self, node: NodeRecord, report: Report) -> None:
        # An alarm travels by the fallback route, so it proves nothing about a table on trial.
        if report.alarm and report.on_trial and node.id in self._transfers:
            return
        if not report.detours and node.wanted_table and spares_of(node.id, node.wanted_table):
            # It has been given older firmware, which would refuse the table for ever.
            node.wanted_table = without_spares(node.wanted_table)
            self._context.writes.add(node)
        absurd = report.epoch > min(self._context.record.epoch + LARGEST_EPOCH_STEP, LAST_EPOCH)
        if absurd:
            # Its word on the table still counts, or one that has lost it would stay confirmed.
            report = replace(report, epoch=node.epoch)
        if (report.epoch, report.table_hash, report.on_trial) != (node.epoch, node.table_hash, node.on_trial):
            self._take_state(node, report)
            self._review(node)
        if transfer := self._transfers.get(node.id):
            transfer.absurd_epoch = absurd
            transfer.hear(node.boot_id)
            # A sleeping node listens just after it reports.
            transfer.awake = transfer.sent is not None and self._sender.is_overdue(
                transfer.sent, 0, transfer.hops
            )

    def on_refusal(self, node: NodeRecord, refusal: Refusal) -> None:
        """Of the refusals that the copies of one try bring, only the first counts."""
        transfer = self._transfers.get(node.id)
        if transfer is None or transfer.sent is None or refusal.epoch != max(node.epoch, node.sent_epoch):
            return
        transfer.refusals += 1
        transfer.heard, transfer.sent = True, None
        self._resealing.add(node.id)
        if refusal.reason == RefusalReason.WRONG_TAG:
            self._key_numbers[node.id] = (self._key_numbers.get(node.id, 0) + 1) % len(self._keys)
        if transfer.refusals >= REFUSALS_A_KEY * len(self._keys):
            why = REFUSALS.get(refusal.reason, f"it refuses its routing table with reason {refusal.reason}")
            self._give_up(node, NodeState.REFUSED, why)

    def tick(self) -> None:
        context, due = self._context, self._due()
        if self._tables_unshown and (not self.busy or context.clock.has_passed(self._shown, 0, SHOW_SECONDS)):
            context.version += 1
            self._tables_unshown, self._shown = False, context.clock.now
        for node in due:
            self._assign_epoch(node)
        if self._epochs_unstored:
            try:
                # An epoch that was sent but not stored could be used again for another table.
                context.writes.flush()
            except StorageError:
                return
            self._epochs_unstored = False
        for node in due:
            self._send(node, self._transfers[node.id])

    def _take_state(self, node: NodeRecord, report: Report) -> None:
        if report.epoch > node.epoch and report.epoch == node.sent_epoch:
            cost_mah = table_mah(self._context, node, node.capacity_uah / 1000)
            self._mesh.nodes.batteries.spend(node, cost_mah)
        node.epoch, node.table_hash, node.on_trial = report.epoch, report.table_hash, report.on_trial
        self._context.writes.add(node)
        if report.epoch > self._context.record.epoch:
            self._context.record.epoch = report.epoch
            self._context.save()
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
            earlier = self._context.database.load(
                AssignmentRecord, newest_first=True, limit=REMEMBERED_TABLES, node=node.id
            )
            known = {table_hash(assignment.content): assignment.content for assignment in earlier}
        node.held_table = known.get(node.table_hash)
        self._context.writes.add(node)
        self._tables_unshown = True

    def _review(self, node: NodeRecord) -> None:
        if node.wanted_table is None:
            return
        transfer = self._transfers.get(node.id)
        if holds(node, node.wanted_table):
            self._time_answer(self._transfers.pop(node.id, None))
            self.on_progress(node.id, NodeState.CONFIRMED, None)
        elif transfer is None:
            self._transfers[node.id] = Transfer()
            seen, cycle = node.symptoms, self._context.clock.cycle
            seen.table_loss_cycles = symptoms.with_latest(seen.table_loss_cycles, cycle)
            message = f"Node {node.id} does not hold the routes that it should, and will be sent them again."
            self._context.note("table-lost", message, "warning", nodes=[node.id])
            self.on_progress(node.id, NodeState.PENDING, "it has lost its routes")
        elif uses(node, node.wanted_table):
            self._time_answer(transfer)
            # The trial is running out, so its commit waits neither for the window nor for a rest.
            transfer.start(self._context.clock.now)
            self.on_progress(node.id, NodeState.TRIAL, None)
        elif node.epoch >= node.sent_epoch:
            transfer.sent, transfer.tries = None, min(transfer.tries, 1)
            if (node.epoch, node.wanted_table) == (node.sent_epoch, node.sent_table) and not node.on_trial:
                transfer.failed_trials += 1
                if transfer.started and not transfer.eager:
                    self._give_up(node, NodeState.UNREACHABLE, transfer.hindrance)

    def _time_answer(self, transfer: Transfer | None) -> None:
        if transfer and transfer.sent:
            self._sender.on_answer(transfer.sent, transfer.hops)

    def _due(self) -> list[NodeRecord]:
        clock, settings = self._context.clock, self._context.settings
        taken = sum(transfer.in_window for transfer in self._transfers.values())
        free = settings.rollout_window * self._sender.widening - taken
        due = []
        for node_id, transfer in self._transfers.items():
            if transfer.started is None and (free <= 0 or clock.cycle < (transfer.rest_until_cycle or 0)):
                continue
            node = self._mesh.nodes.records[node_id]
            if why := self._hindrance(node, transfer):
                self._give_up(node, NodeState.UNREACHABLE, why)
                continue
            if transfer.started is None:
                free -= 1
                transfer.start(clock.now)
            sent = None if transfer.awake else transfer.sent
            if sent is None or self._sender.is_overdue(sent, transfer.tries, transfer.hops):
                due.append(node)
        return due

    def _hindrance(self, node: NodeRecord, transfer: Transfer) -> str | None:
        assert node.wanted_table
        clock, settings = self._context.clock, self._context.settings
        if self._mesh.inventory.of(node.id).retired:
            return "it is retired"
        if why := symptoms.why_no_table(node, clock.cycle, clock.cycle_seconds):
            return why
        if transfer.started:
            deadline = settings.node_deadline_cycles, settings.node_deadline_seconds
            return (
                transfer.hindrance
                if transfer.fairly_tried and clock.has_passed(transfer.started, *deadline)
                else None
            )
        # Such a table would cut the node off for a whole trial.
        routes = routes_of(node.id, node.wanted_table)
        if not any(self._sender.is_open(route.path[::-1]) for route in routes):
            return "every one of its paths crosses a link that is down"
        return None

    def _give_up(self, node: NodeRecord, state: NodeState, why: str) -> None:
        self._transfers[node.id].rest(self._context.clock.cycle, node.boot_id)
        self.on_progress(node.id, state, why)

    def _assign_epoch(self, node: NodeRecord) -> None:
        """Tries at one table share an epoch, so that fragments from any of them add up."""
        assert node.wanted_table
        under_way = node.sent_table == node.wanted_table and node.epoch < node.sent_epoch
        if (under_way and node.id not in self._resealing) or uses(node, node.wanted_table):
            return
        self._context.record.epoch = max(self._context.record.epoch, node.epoch) + 1
        node.sent_epoch, node.sent_table = self._context.record.epoch, node.wanted_table
        self._resealing.discard(node.id)
        self._trial_cycles.pop(node.id, None)
        self._context.save()
        self._context.writes.add(node)
        self._epochs_unstored = True

    def _send(self, node: NodeRecord, transfer: Transfer) -> None:
        assert node.wanted_table
        context, sender = self._context, self._sender
        key = self._keys[self._key_numbers.get(node.id, 0)]
        sealer = Sealer(key, context.gateway.network_id, address_of(node.id))
        way = sender.way_to(node.id, transfer.tries)
        if uses(node, node.wanted_table):
            sender.ask(way, [sealer.commit(node.epoch, node.boot_id or 0, node.table_hash)])
            self.on_progress(node.id, NodeState.TRIAL, None)
        else:
            # The trial is part of what is sealed, so it must not change within an epoch.
            trial = self._trial_cycles.setdefault(node.id, self._usual_trial_cycles())
            sender.ask(way, sealer.fragments(node.sent_epoch, trial, node.wanted_table, sender.room(way)))
            self.on_progress(node.id, NodeState.SENDING, None)
        transfer.sent, transfer.hops, transfer.awake = context.clock.now, len(way), False
        transfer.tries += 1

    def _usual_trial_cycles(self) -> int:
        settings = self._context.settings
        least = self._context.clock.cycles_in(settings.node_deadline_seconds)
        return min(max(settings.node_deadline_cycles, int(least)), LONGEST_TRIAL_CYCLES)

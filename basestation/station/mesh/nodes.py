"""What each node has said of itself, and whether it is still heard."""

import math
from collections import Counter, defaultdict
from datetime import UTC, datetime

from basestation.station.mesh import symptoms
from basestation.station.mesh.batteries import Batteries
from basestation.station.mesh.duplicates import Novelty, admit
from basestation.station.mesh.symptoms import Fingerprints, RateMeter
from basestation.station.state.context import Context, listed
from basestation.store import retention
from basestation.store.records import NodeRecord, ReadingRecord
from basestation.store.tables import TABLES
from firmware_protocol.packets import MILLI, Description, Origin

# A node behind weak links is given long enough that only this chance remains of its being alive.
# A site sends millions of reports a month, and each false silence of a relay costs a push.
FALSE_SILENCE = 1e-10
# While the gateway drops most packets, that would take days.
FALSE_SILENCE_IN_OVERLOAD = 1e-6
STRAY_CYCLES = 1440
OVERFLOW_WRAP = 1 << 16


def is_known(node: NodeRecord) -> bool:
    """One stray packet, even with a valid CRC, makes no node."""
    return node.described and node.received >= 2


def recent_delivery(node: NodeRecord) -> float | None:
    return min(1.0, node.recent_received / node.recent_expected) if node.recent_expected else None


class Nodes:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.records = {node.id: node for node in context.database.load(NodeRecord)}
        self.batteries = Batteries(context)
        self._fingerprints: dict[str, Fingerprints] = defaultdict(Fingerprints)
        self._meters: dict[str, RateMeter] = {}
        self._returned: list[str] = []
        self._dropped: Counter[str] = Counter()
        self._replay_readings()
        if context.database.restore_mark is not None:
            self._take_up_restore()

    @property
    def missing(self) -> int:
        """The gaps in all nodes' sequence numbers so far."""
        return sum(node.expected - node.received for node in self.records.values())

    def get(self, node_id: str) -> NodeRecord:
        if node_id not in self.records:
            self.records[node_id] = NodeRecord(node_id, heard_cycle=self._context.clock.cycle)
        return self.records[node_id]

    def admit(self, node: NodeRecord, origin: Origin, packet: bytes, cycle: int, is_live: bool) -> Novelty:
        """Two boards may even agree on boot id and sequence, so a copy must also have the same bytes."""
        novelty = admit(node, origin.boot_id, origin.sequence, cycle, is_live)
        fingerprints, is_seen = self._fingerprints[node.id], novelty is Novelty.DUPLICATE
        # Fingerprints are not stored. With none to go by, a reading is better kept twice than not at all.
        is_suspect = is_seen and is_live and symptoms.is_shared(node, cycle)
        clashes = fingerprints.clashes(origin, packet, is_suspect) and novelty is not Novelty.NEW_BOOT
        if is_seen and not clashes:
            return novelty
        if novelty is Novelty.RIVAL or clashes != fingerprints.last_clashed:
            symptoms.on_switch(node, cycle)
        fingerprints.last_clashed = clashes
        return Novelty.LATE if is_seen else novelty

    def restart_meters(self) -> None:
        """No cycles are counted while a gateway is off, nor for what it queued before it was first met."""
        self._meters.clear()

    def measure_rate(self, node: NodeRecord, novelty: Novelty, cycle: int, is_routine: bool) -> None:
        meter = self._meters.get(node.id)
        if meter is None or novelty in (Novelty.NEW_BOOT, Novelty.RIVAL):
            self._meters[node.id] = RateMeter(cycle, node.expected)
        elif meter.on_packet(node, cycle, is_routine):
            self._context.version += 1

    def hear(
        self, node: NodeRecord, novelty: Novelty, cycle: int, time: float, relays: list[str] | None
    ) -> None:
        context, has_restarted = self._context, novelty is Novelty.NEW_BOOT
        if has_restarted:
            node.overflow_counter = None
            self.batteries.on_restart(node)
        node.heard_cycle, node.heard_time, node.relays = max(cycle, node.heard_cycle), time, relays
        context.writes.add_lazily(node)
        if has_restarted or node.received == 2:
            context.writes.add(node, urgent=False)
            context.version += 1
        if has_restarted and node.joined and node.id != context.base:
            node.symptoms.restart_cycles = symptoms.with_latest(node.symptoms.restart_cycles, cycle)
            context.note("node-reset", f"Node {node.id} has restarted.", nodes=[node.id])
        if node.silent:
            node.silent = False
            self._returned.append(node.id)
            context.writes.add(node)
            context.version += 1

    def on_description(self, node: NodeRecord, description: Description, cycle: int) -> None:
        node.mains, node.capacity_uah = description.mains, description.capacity_uah
        # Listening counts as free unless the firmware says what it costs.
        listen_uc, node.relay_uc, node.table_uc = description.costs or (0, None, None)
        node.quiescent_uc = description.quiescent_nc / 1000 + listen_uc
        node.messages = description.messages_milli / MILLI
        if description.position_cm:
            node.x, node.y = (centimetres / 100 for centimetres in description.position_cm)
        if not node.described:
            # With no gauge, the count starts from a full battery.
            node.charge_uah, node.charge_cycle = node.capacity_uah, cycle
        self.batteries.on_description(node)
        self.batteries.on_gauge(node, description.charge_uah, cycle)
        self.on_firmware(node, description.detours)
        node.described = True
        self._context.writes.add(node, urgent=False)
        self._context.version += 1

    def on_firmware(self, node: NodeRecord, detours: bool) -> None:
        if detours == node.detours:
            return
        node.detours = detours
        self._context.writes.add(node, urgent=False)
        self._context.version += 1
        if detours and node.wanted_table:
            self._context.record.triggers.improved = f"node {node.id} can now take detours"

    def on_overflow(self, node: NodeRecord, counter: int) -> None:
        """The first count of a boot only sets the baseline."""
        dropped = 0 if node.overflow_counter is None else (counter - node.overflow_counter) % OVERFLOW_WRAP
        node.overflow_counter = counter
        node.overflowed += dropped
        if dropped:
            self._dropped[node.id] += dropped

    def tell_of_overflows(self) -> None:
        if dropped := self._dropped:
            nodes = listed([f"{node} ({count})" for node, count in dropped.most_common()])
            message = f"Readings were lost, as these nodes had no way out and no room to hold more: {nodes}."
            self._context.note(
                "readings-dropped", message, "warning", nodes=list(dropped), readings=dropped.total()
            )
            self._dropped = Counter()

    def judge_silence(self, listening_since_cycle: int, retired: set[str], dropped_part: float) -> None:
        """Only cycles in which the station could have heard a node count against it.

        `dropped_part` is that of all packets which the gateway has no room for.
        """
        context = self._context
        fallen = []
        for node in self.records.values():
            quiet_cycles = context.clock.cycle - max(node.heard_cycle, listening_since_cycle)
            if quiet_cycles <= context.settings.silence_reports or node.silent or node.id == context.base:
                continue
            if (
                is_known(node)
                and node.id not in retired
                and quiet_cycles > self._patience_cycles(node, dropped_part)
            ):
                node.silent, node.silent_cycle = True, context.clock.cycle
                context.writes.add(node)
                fallen.append(node.id)
        if fallen:
            context.version += 1
            context.note("node-silent", f"No longer heard: {listed(fallen)}.", "warning", nodes=fallen)
        if self._returned:
            returned, self._returned = self._returned, []
            context.record.triggers.improved = f"node {returned[0]} has returned"
            context.note("node-returned", f"Heard again: {listed(returned)}.", nodes=returned)

    def forget_strays(self) -> None:
        """Call just after a checkpoint, when no record of them is waiting to be written."""
        long_ago = self._context.clock.cycle - STRAY_CYCLES
        strays = [
            node.id for node in self.records.values() if node.received < 2 and node.heard_cycle < long_ago
        ]
        if strays:
            retention.forget_nodes(self._context.database, strays)
            for stray in strays:
                del self.records[stray]
                self._fingerprints.pop(stray, None)
                self._meters.pop(stray, None)

    def _patience_cycles(self, node: NodeRecord, dropped_part: float) -> float:
        loss = min(
            0.95, (max(0.0, node.recent_expected - node.recent_received) + 1) / (node.recent_expected + 2)
        )
        chance = FALSE_SILENCE_IN_OVERLOAD if dropped_part > loss / 2 else FALSE_SILENCE
        reports = math.log(chance) / math.log(max(loss, min(dropped_part, 0.99)))
        return max(self._context.settings.silence_reports, reports) * symptoms.period_cycles(node)

    def _take_up_restore(self) -> None:
        context = self._context
        for node in self.records.values():
            node.gap_excused = True
            context.writes.add(node)
        heard = max((node.heard_time for node in self.records.values() if node.heard_time), default=None)
        until = heard and datetime.fromtimestamp(heard, UTC).isoformat(timespec="seconds")
        message = (
            f"The station was restored from a backup{f' whose readings end at {until}' if until else ''}. "
            "Readings and events since the backup are missing, and do not count as lost by the mesh."
        )
        context.note("station-restored", message, "warning", readings_until=until)

    def _replay_readings(self) -> None:
        """Readings are stored more often than nodes, and must not be stored twice after a crash."""
        since_checkpoint = TABLES[ReadingRecord].c.id > self._context.record.checkpoint_reading
        for reading in self._context.database.load(ReadingRecord, since_checkpoint):
            node = self.get(reading.node)
            if reading.boot_id not in (node.boot_id, *(each.boot_id for each in node.symptoms.numberings)):
                continue
            if reading.shared:
                symptoms.on_switch(node, reading.cycle)
            # A backup of a running station lacks its latest packets that had no readings.
            node.gap_excused |= self._context.database.restore_mark is not None
            if admit(node, reading.boot_id, reading.sequence, reading.cycle) is not Novelty.DUPLICATE:
                if reading.cycle >= node.heard_cycle:
                    node.heard_cycle, node.heard_time = reading.cycle, reading.time
                self._context.writes.add_lazily(node)

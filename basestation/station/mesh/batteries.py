"""Every node's battery: feeds the estimators, stores them, and tells of new batteries."""

from collections.abc import Mapping
from dataclasses import replace

from basestation.routing.network import MICROCOULOMBS_PER_MAH
from basestation.station.mesh.battery import Battery, Estimate
from basestation.station.state.context import STATION, Context
from basestation.store.documents import BatteryState
from basestation.store.records import BatteryRecord, NodeRecord

CHARGE_NOT_KNOWN = 0xFFFFFFFF
HOUR_SECONDS = 3600


class Batteries:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._records = {record.node: record for record in context.database.load(BatteryRecord)}
        self._batteries: dict[str, Battery] = {}

    def estimate(self, node: NodeRecord, cycle: int, drain_uc: float) -> Estimate:
        """`drain_uc` is the model's, for a cycle."""
        return self._of(node).estimate(self._hour(node, cycle), drain_uc * self.hourly_mah)

    def extra_uc(self, node: NodeRecord) -> float:
        """What the gauge shows it to use a cycle, beyond the model."""
        return self._of(node).state.extra_drain / self.hourly_mah

    @property
    def hourly_mah(self) -> float:
        """Of a drain of 1 µC a cycle."""
        return HOUR_SECONDS / self._context.clock.cycle_seconds / MICROCOULOMBS_PER_MAH

    def on_description(self, node: NodeRecord) -> None:
        battery = self._of(node)
        battery.capacity_mah = node.capacity_uah / 1000
        battery.state.drain = battery.state.drain or node.quiescent_uc * self.hourly_mah

    def on_restart(self, node: NodeRecord) -> None:
        if node.described:
            self._of(node).on_restart()

    def on_gauge(self, node: NodeRecord, charge_uah: int, cycle: int) -> None:
        is_unknown = charge_uah > 2 * node.capacity_uah or charge_uah == CHARGE_NOT_KNOWN
        if node.mains or not node.capacity_uah:
            return
        battery, before_uah = self._of(node), node.charge_uah
        battery.state.unread = is_unknown
        if is_unknown:
            return
        node.charge_uah, node.charge_cycle = charge_uah, cycle
        if battery.observe(self._hour(node, cycle), (node.capacity_uah - charge_uah) / 1000):
            self._records[node.id].cycle, self._records[node.id].state = cycle, battery.state
            self._tell_of_swap(node, f"its gauge has risen to {max(before_uah, charge_uah) / 1000:,.0f} mAh")
            self._context.writes.add(self._records[node.id])
        elif battery.changed:
            self._store(node.id)

    def spend(self, node: NodeRecord, charge_mah: float) -> None:
        if node.described:
            self._of(node).spend(charge_mah)

    def count(self, sensors: Mapping[str, NodeRecord], drains_uc: Mapping[str, float]) -> None:
        """Up to now, at these drains a cycle."""
        cycle = self._context.clock.cycle
        for node, drain_uc in drains_uc.items():
            battery = self._of(sensors[node])
            battery.count(self._hour(sensors[node], cycle) - battery.state.hour, drain_uc * self.hourly_mah)
            self._records[node].cycle = cycle
            if battery.changed:
                self._store(node)

    def record_new(self, node: NodeRecord, used_mah: float, actor: str, *with_records: object) -> None:
        """An operator's word, stored at once together with `with_records`."""
        context, old = self._context, self._of(node)
        battery, record = Battery(old.state, old.capacity_mah), self._records[node.id]
        battery.replace(self._hour(node, context.clock.cycle), used_mah, told=True)
        with context.writes.atomically(node, record, context.record, *with_records):
            record.cycle, record.state = context.clock.cycle, battery.state
            self._tell_of_swap(node, "an operator has recorded it", actor)
        self._batteries[node.id] = battery

    def _tell_of_swap(self, node: NodeRecord, how: str, actor: str = STATION) -> None:
        context = self._context
        node.swap_time = context.clock.time
        context.writes.add(node)
        context.version += 1
        context.record.triggers = replace(
            context.record.triggers, improved=f"node {node.id} has a new battery"
        )
        context.note(
            "battery-swapped", f"Node {node.id} has a new battery: {how}.", actor=actor, nodes=[node.id]
        )

    def _store(self, node: str) -> None:
        self._batteries[node].changed = False
        self._context.writes.add_lazily(self._records[node])

    def _hour(self, node: NodeRecord, cycle: int) -> float:
        record = self._records[node.id]
        return record.state.hour + (cycle - record.cycle) * self._context.clock.cycle_seconds / HOUR_SECONDS

    def _of(self, node: NodeRecord) -> Battery:
        if battery := self._batteries.get(node.id):
            return battery
        if node.id not in self._records:
            # The node's last word is all that a database of the first release holds.
            used_mah = (node.capacity_uah - node.charge_uah) / 1000 if node.charge_uah else 0.0
            self._records[node.id] = BatteryRecord(
                node.id, node.charge_cycle, BatteryState(before_mah=used_mah)
            )
        battery = self._batteries[node.id] = Battery(self._records[node.id].state, node.capacity_uah / 1000)
        return battery

"""What operators say of nodes and links."""

import re
from collections.abc import Mapping
from dataclasses import replace

from basestation.errors import InputError, NotFoundError
from basestation.routing import link_key
from basestation.station.mesh.links import Links
from basestation.station.mesh.nodes import Nodes
from basestation.station.state.context import Context, listed
from basestation.store.records import InventoryRecord

NODE_ID = re.compile(r"[0-9a-f]{4}")


class Inventory:
    def __init__(self, context: Context, nodes: Nodes, links: Links) -> None:
        self._context = context
        self._nodes = nodes
        self._links = links
        self.records = {entry.node: entry for entry in context.database.load(InventoryRecord)}
        context.name_of = self._name_of

    def of(self, node: str) -> InventoryRecord:
        return self.records.get(node) or InventoryRecord(node)

    def flagged(self, flag: str) -> set[str]:
        return {node for node, entry in self.records.items() if getattr(entry, flag)}

    def update(self, changes: Mapping[str, Mapping[str, object]], actor: str) -> None:
        """All or nothing. A node need not have been heard yet."""
        if wrong := [repr(node) for node in changes if not NODE_ID.fullmatch(node)]:
            raise InputError(
                f"id: {listed(wrong)} is not a node's id, which is its address as four hex digits"
            )
        base = changes.get(self._context.base, {})
        if base.get("retired") or base.get("never_relay") or base.get("mains") is False:
            raise InputError(f"{self._context.base} is the base, which is always on mains and in use")
        entries = {node: self.of(node) for node, fields in changes.items() if fields}
        if not entries:
            return
        with self._context.writes.atomically(*entries.values()):
            for node, entry in entries.items():
                for name, value in changes[node].items():
                    setattr(entry, name, value)
                if changes[node].keys() & {"mains", "battery_mah"}:
                    self._check_battery(entry)
            fields = sorted({name for fields in changes.values() for name in fields})
            message = f"Changed {', '.join(fields)} of {listed(list(entries))}."
            self._context.note("inventory-changed", message, actor=actor, nodes=list(entries))
        self.records |= entries
        self._context.version += 1
        if set(fields) - {"name", "x", "y"}:
            self._context.record.triggers.improved = "the inventory has changed"

    def record_battery(
        self, node: str, battery_mah: float | None, charge_mah: float | None, actor: str
    ) -> None:
        """A battery put in now. By default it is of the same size as the last, and full."""
        record, entry = self._nodes.records.get(node), replace(self.of(node))
        if node == self._context.base or record is None or not record.described:
            raise NotFoundError(f"there is no sensor {node}")
        if record.mains if entry.mains is None else entry.mains:
            raise InputError(f"node {node} is on mains power")
        entry.battery_mah = battery_mah or entry.battery_mah
        if not (full_mah := entry.battery_mah or record.capacity_uah / 1000):
            raise InputError(f"battery_mah: node {node} reports no battery, so give its size")
        if charge_mah is not None and charge_mah > full_mah:
            raise InputError(f"charge_mah: {charge_mah:g} is more than a full battery's {full_mah:g} mAh")
        self._nodes.batteries.record_new(record, full_mah - (charge_mah or full_mah), actor, entry)
        self.records[node] = entry

    def ban(self, a: str, b: str, banned: bool, actor: str) -> None:
        link = self._links.records.get(link_key(a, b))
        if link is None:
            raise NotFoundError(f"there is no link between {a} and {b}")
        if link.banned == banned:
            return
        with self._context.writes.atomically(link):
            link.banned = banned
            kind, verb = ("link-banned", "Banned") if banned else ("link-allowed", "Allowed")
            self._context.note(kind, f"{verb} link {link.a}-{link.b}.", actor=actor, links=[[link.a, link.b]])
        self._context.version += 1
        if not banned:
            self._context.record.triggers.improved = f"link {link.a}-{link.b} is allowed again"

    def _name_of(self, node: str) -> str | None:
        return entry.name if (entry := self.records.get(node)) else None

    def _check_battery(self, entry: InventoryRecord) -> None:
        """A battery that would count as flat would become the whole network's lifetime."""
        node = self._nodes.records.get(entry.node)
        if node is None or not node.described:
            return
        if node.mains and entry.mains is False and entry.battery_mah is None:
            raise InputError(f"battery_mah: node {node.id} reports no battery, so give its size too")
        used_mah = self._nodes.batteries.estimate(node, self._context.clock.cycle, node.quiescent_uc).used_mah
        if entry.battery_mah is not None and entry.battery_mah <= used_mah:
            raise InputError(f"battery_mah: node {node.id} has already used {used_mah:.0f} mAh")

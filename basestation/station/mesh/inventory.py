"""What operators say of nodes and links."""

import re
from collections.abc import Mapping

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

    def _check_battery(self, entry: InventoryRecord) -> None:
        """A battery that would count as flat would become the whole network's lifetime."""
        node = self._nodes.records.get(entry.node)
        if node is None or not node.described:
            return
        if node.mains and entry.mains is False and entry.battery_mah is None:
            raise InputError(f"battery_mah: node {node.id} reports no battery, so give its size too")
        used_mah = (node.capacity_uah - node.charge_uah) / 1000
        if entry.battery_mah is not None and entry.battery_mah <= used_mah:
            raise InputError(f"battery_mah: node {node.id} has already used {used_mah:.0f} mAh")

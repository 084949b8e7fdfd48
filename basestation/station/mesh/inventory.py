"""What operators say of nodes and links."""

import re
from collections.abc import Mapping
from dataclasses import replace

from basestation.errors import ConflictError, InputError, NotFoundError
from basestation.routing import link_key
from basestation.station.mesh.links import Links
from basestation.station.mesh.nodes import Nodes
from basestation.station.mesh.placements import FIELDS, Placements
from basestation.station.state.context import Context, listed
from basestation.store.records import InventoryRecord, PlacementRecord

NODE_ID = re.compile(r"[0-9a-f]{4}")
FIELD_WORDS = {
    "name": "name",
    "x": "position",
    "y": "position",
    "battery_mah": "battery size",
    "priority": "hard-to-reach setting",
    "never_relay": "never-relay setting",
}


def _vacate(entry: InventoryRecord) -> None:
    """It is retired, and whatever it measures from now on is a series of its own."""
    entry.name, entry.x, entry.y, entry.pin, entry.bands = None, None, None, None, {}
    entry.retired, entry.series = True, f"{entry.node}/{entry.placement}"


class Inventory:
    def __init__(self, context: Context, nodes: Nodes, links: Links) -> None:
        self._context = context
        self._nodes = nodes
        self._links = links
        self.records = {entry.node: entry for entry in context.database.load(InventoryRecord)}
        self.placements = Placements(context, self.records.values())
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
        entries = {
            node: self.of(node) for node, fields in changes.items() if fields and not self.of(node).removed
        }
        if not entries:
            return
        # So that the event has a node's first name. A failure leaves an entry that says nothing.
        self.records |= entries
        ended: dict[str, PlacementRecord] = {}
        handed_on = self.placements.former_names() | {self.of(node).name for node in self.flagged("retired")}
        with self._context.writes.atomically(*entries.values()):
            for node, entry in entries.items():
                for name, value in changes[node].items():
                    setattr(entry, name, value)
                if changes[node].keys() & {"mains", "battery_mah"}:
                    self._check_battery(entry)
                if not self.placements.is_first_word(entry, handed_on):
                    ended[node] = self._end_placement(entry)
            fields = sorted({name for fields in changes.values() for name in fields})
            words = ", ".join(dict.fromkeys(FIELD_WORDS.get(name, f"{name} setting") for name in fields))
            message = f"Changed the {words} of {listed(list(entries))}."
            self._context.note("inventory-changed", message, actor=actor, nodes=list(entries))
        for node, entry in entries.items():
            self._adopt(entry, ended.get(node))
        if set(fields) - set(FIELDS):
            self._context.record.triggers.improved = "a node's settings have changed"

    def record_battery(
        self, node: str, battery_mah: float | None, charge_mah: float | None, actor: str
    ) -> None:
        """A battery put in now. By default it is of the same size as the last, and full."""
        record, entry = self._nodes.records.get(node), replace(self.of(node))
        if node == self._context.base or record is None or not record.described or entry.removed:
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

    def take_over(self, old_node: str, new_node: str, actor: str) -> None:
        """The new board gets the old one's name, position, duties and series, and the old one is retired.

        The new one need not have been heard yet. What it measured until now stays out of the series.
        """
        self._check_replacement(old_node, new_node)
        old, new, declared = self.of(old_node), self.of(new_node), self._nodes.records.get(old_node)
        with self._context.writes.atomically(old, new):
            old_ended, new_ended = self._end_placement(old), self._end_placement(new)
            new.name, new.series, new.retired, new.removed = old.name, old_ended.series, False, False
            new.x = declared.x if old.x is None and declared else old.x
            new.y = declared.y if old.y is None and declared else old.y
            new.priority, new.never_relay = old.priority, old.never_relay
            new.pin, new.bands = old.pin or new.pin, old.bands
            _vacate(old)
            message = f"Node {new_node} has replaced {old_node}, which is now retired."
            self._context.note("node-replaced", message, actor=actor, nodes=[old_node, new_node])
        self._adopt(old, old_ended)
        self._adopt(new, new_ended)
        self._context.record.triggers.improved = f"node {new_node} has replaced {old_node}"

    def remove(self, node: str, actor: str) -> None:
        """Its readings stay until they expire. Its radio may still relay, so the mesh keeps it as retired."""
        if node == self._context.base:
            raise InputError(f"{node} is the base, not a sensor")
        entry = self._existing(node)
        with self._context.writes.atomically(entry):
            self._context.note("node-removed", f"Removed node {node}.", actor=actor, nodes=[node])
            ended = self._end_placement(entry)
            _vacate(entry)
            entry.mains, entry.battery_mah, entry.priority, entry.never_relay = None, None, False, False
            entry.removed = True
        self._adopt(entry, ended)

    def was_removed_by(self, node: str, time: float) -> bool:
        entry = self.records.get(node)
        return entry is not None and entry.removed and time >= (entry.placed_time or 0)

    def on_restart(self, node: str) -> None:
        """Someone who switches a removed board on again means to use it."""
        if (entry := self.records.get(node)) and entry.removed:
            entry.removed = entry.retired = False
            self._context.writes.add(entry)
            message = (
                f"Node {node}, which was removed, has been switched on again. It counts as a new sensor."
            )
            self._context.note("node-readmitted", message, nodes=[node])
            self._context.record.triggers.improved = f"node {node} is back"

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

    def _end_placement(self, entry: InventoryRecord) -> PlacementRecord:
        ended = self.placements.end(entry)
        self._context.writes.add(ended)
        return ended

    def _adopt(self, entry: InventoryRecord, ended: PlacementRecord | None) -> None:
        self.records[entry.node] = entry
        self.placements.adopt(entry, ended)
        self._context.version += 1

    def _existing(self, node: str) -> InventoryRecord:
        if self.of(node).removed or (node not in self.records and node not in self._nodes.records):
            raise NotFoundError(f"there is no node {node}")
        return self.of(node)

    def _check_replacement(self, old_node: str, new_node: str) -> None:
        self._existing(old_node)
        if not NODE_ID.fullmatch(new_node):
            raise InputError(f"{new_node!r} is not a node's id, which is its address as four hex digits")
        if old_node == new_node:
            raise InputError(
                f"a new board with the same address, {old_node}, takes over by itself: just switch it on"
            )
        if self._context.base in (old_node, new_node):
            raise InputError(f"{self._context.base} is the base, not a sensor")
        *earlier, present = self.placements.of(old_node)
        if earlier and self.of(old_node).retired and present.series == f"{old_node}/{present.number}":
            raise ConflictError(f"node {old_node} has already been replaced")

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

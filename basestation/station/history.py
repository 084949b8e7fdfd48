"""Rolls counts up into history, and expires the old. Both go by cycles: a wrong date deletes nothing."""

from basestation.station.mesh import Mesh
from basestation.station.site import Site
from basestation.store import retention
from basestation.store.records import EventRecord, LinkHistoryRecord, NodeHistoryRecord, ReadingRecord

PERIOD_CYCLES = 60
DAY_SECONDS = 86400


class History:
    def __init__(self, site: Site, mesh: Mesh) -> None:
        self._site = site
        self._mesh = mesh
        self._rolled = site.clock.now
        self._counted = {node.id: (node.received, node.expected) for node in mesh.nodes.records.values()}
        # At once, so that a shorter retention takes effect, and frequent restarts cannot put it off.
        self._expiring = self._retention_days()

    def on_cycle(self) -> None:
        site = self._site
        if not site.clock.has_passed(self._rolled, PERIOD_CYCLES):
            return
        self._rolled = site.clock.now
        self._roll_up()
        self._expiring = self._retention_days()

    def expire_some(self) -> None:
        """One batch from each table that may still hold expired rows."""
        clock = self._site.clock
        self._expiring = [
            (kind, days)
            for kind, days in self._expiring
            if retention.expire(
                self._site.database, kind, int(max(0, clock.cycle - days * DAY_SECONDS / clock.cycle_seconds))
            )
        ]

    def _retention_days(self) -> list[tuple[type, float]]:
        settings, history = self._site.settings, (EventRecord, NodeHistoryRecord, LinkHistoryRecord)
        return [(ReadingRecord, settings.readings_days), *((kind, settings.history_days) for kind in history)]

    def _roll_up(self) -> None:
        clock, journal, picture = self._site.clock, self._site.journal, self._mesh.picture()
        for node in picture.sensors.values():
            received, expected = self._counted.get(node.id, (0, 0))
            self._counted[node.id] = node.received, node.expected
            counts = node.received - received, node.expected - expected
            charge_mah = picture.nodes[node.id].charge_mah
            journal.add(
                NodeHistoryRecord(clock.cycle, node.id, clock.time, charge_mah, *counts), urgent=False
            )
        for (a, b), (sent, failed) in sorted(self._mesh.links.traffic.items()):
            journal.add(LinkHistoryRecord(clock.cycle, a, b, clock.time, sent, failed), urgent=False)
        self._mesh.links.traffic.clear()

"""Gives single links another try: watched ones when they are due, and now and then the one idle longest."""

from basestation.routing import link_key
from basestation.station.courier import Courier
from basestation.station.discovery import is_plausible, next_round
from basestation.station.links import LinkKey
from basestation.station.mesh import Mesh
from basestation.station.nodes import is_known
from basestation.station.site import Site, address_of, node_id
from basestation.store.records import LinkRecord
from firmware_protocol.packets import Neighbours, Survey

# Enough to tell a dead or weak link from a good one, for about a 250,000th of a battery.
PROBES = 100
MOST_A_CYCLE = 4


class Probes:
    def __init__(self, site: Site, mesh: Mesh, courier: Courier) -> None:
        self._site = site
        self._mesh = mesh
        self._courier = courier
        self._tries: dict[LinkKey, int] = {}
        self._idle_probe_cycle = site.clock.cycle
        self._tried_cycle: dict[LinkKey, int] = {}

    def on_cycle(self) -> None:
        cycle, links = self._site.clock.cycle, self._mesh.links
        due = [link for link in links.watched.values() if (link.probe_cycle or 0) <= cycle]
        for link in sorted(due, key=lambda link: link.probe_wait_cycles)[:MOST_A_CYCLE]:
            links.postpone_probe(link)
            self._probe(link)
        interval = self._site.settings.probe_interval_cycles
        if interval and cycle - self._idle_probe_cycle >= interval:
            self._idle_probe_cycle = cycle
            idle = [link for link in links.records.values() if not link.down and not link.banned]
            stalest = min(idle, key=self._last_tried_cycle, default=None)
            if stalest and cycle - stalest.evidence_cycle >= interval:
                self._probe(stalest)

    def on_result(self, sender: str, packet: Neighbours) -> None:
        for result in packet.results:
            key = link_key(sender, node_id(result.neighbour))
            if key in self._tried_cycle and is_plausible(result, sender, len(self._site.gateway.profiles)):
                self._tries.pop(key, None)
                self._mesh.links.on_probe(sender, result)

    def _last_tried_cycle(self, link: LinkRecord) -> int:
        return max(link.evidence_cycle, self._tried_cycle.get((link.a, link.b), 0))

    def _probe(self, link: LinkRecord) -> None:
        """The ends take turns, since the answer of either may have to cross the very link in doubt."""
        key = link.a, link.b
        self._tried_cycle[key] = self._site.clock.cycle
        ends = [end for end in key if self._can_probe(end)]
        if not ends or any(self._mesh.inventory.of(end).retired for end in key):
            return
        tries = self._tries[key] = self._tries.get(key, -1) + 1
        prober = ends[tries % len(ends)]
        other = link.b if prober == link.a else link.a
        survey = Survey(address_of(prober), next_round(self._site), PROBES, address_of(other))
        self._courier.send(self._courier.way_to(prober, tries // 2), survey)

    def _can_probe(self, node: str) -> bool:
        record = self._mesh.nodes.records.get(node)
        return node != self._site.base and record is not None and is_known(record) and not record.silent

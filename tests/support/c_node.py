"""A node in Python that writes into a script all that the C must do alike."""

from collections import Counter, defaultdict
from dataclasses import replace

from firmware_protocol.codec import CRC_BYTES, Tally
from firmware_protocol.detours import (
    DETOUR_HOPS,
    LinkHealth,
    RecentFrames,
    most_hops,
    used_neighbours,
    ways_on,
)
from firmware_protocol.holding import Store
from firmware_protocol.node import Outcome, TableKeeper
from firmware_protocol.packets import (
    Held,
    LinkCounters,
    Origin,
    Reading,
    RefusalReason,
    Report,
    decode_packet,
    encode_packet,
    packet_room,
)
from firmware_protocol.sealing import Sealer
from firmware_protocol.tables import ANY_PROFILE, Hop
from tests.support.firmware import FIRST_MS, hop_bytes

SEALER = Sealer(bytes(range(16)), network_id=7, node=4)
# The values of bs_outcome, which ports compare and so can never change.
OUTCOMES = {Outcome.NOTHING: 0, Outcome.STALE: 0x80, Outcome.SWAPPED: 0x81, Outcome.COMMITTED: 0x82} | {
    reason: reason.value for reason in RefusalReason
}
FALLBACK = 0x40
FALLBACK_ROUTE = b"\x00\x40"
NO_PARENT = 0xFFFF


def route(hops, position=0):
    return bytes([len(hops), position]) + hop_bytes(hops)


def own_route(hops):
    return route(hops) if hops else FALLBACK_ROUTE


class ShadowedNode:
    """Its table and its reports."""

    def __init__(self, script, flash, detours=False):
        self._script, self.detours = script, detours
        self.boot_id, self.cycle = 0, 2**32 - 20
        script.expect(("flash", flash.epoch, flash.content))
        self.boot(flash)

    def boot(self, flash):
        self.boot_id, self._sequence = self.boot_id + 1, 0
        self.keeper = TableKeeper(SEALER, self.boot_id, 2, 16, flash, self.detours)
        self._script.expect(("boot", SEALER.key, SEALER.network_id, SEALER.node, self.boot_id))

    def hear(self, packet):
        outcome = self.keeper.receive(packet, self.cycle)
        self._script.expect(("hear", self.cycle, encode_packet(packet)), OUTCOMES[outcome])
        return outcome

    def tick(self):
        self.cycle = (self.cycle + 1) % 2**32
        ended = self.keeper.end_overdue_trial(self.cycle)
        self._script.expect(("tick", self.cycle), ended)
        return "fell back" if ended else "ticked"

    def choose_hops(self):
        path = self.keeper.choose_path()
        return path.hops if path else ()

    def report(self, alarm=False, readings=0, overflowed=0):
        """Gives the hops, of which the fallback route has none, and the packet."""
        keeper, origin = self.keeper, Origin(SEALER.node, self.boot_id, self._sequence)
        hops = () if alarm else self.choose_hops()
        report = Report(origin, keeper.flash.epoch, keeper.table_hash, 0, keeper.on_trial, alarm)
        report = replace(report, detours=self.detours, overflowed=overflowed % 2**16)
        length = len(hops) or 16
        fills = [
            ("readings", Reading(0, 0), readings, length),
            ("counters", LinkCounters(0, 0, 0, 0, 0), 10, min(16, length + DETOUR_HOPS * self.detours)),
        ]
        for name, row, offered, hop_count in reversed(fills) if alarm else fills:
            for count in range(1, offered + 1):
                longer = replace(report, **{name: (row,) * count})
                if len(encode_packet(longer)) > packet_room(127, hop_count):
                    break
                report = longer
        self._sequence += 1
        self._script.expect(("report", alarm, 10, readings), own_route(hops) + encode_packet(report))
        self._script.expect(("stored",), keeper.flash.epoch, keeper.flash.content)
        return hops, encode_packet(report)


class ShadowedForwarder:
    """Its detours and its store. `works` says whether a try of a neighbour is acknowledged."""

    def __init__(self, script, node, works, cycle_ms, store_bytes):
        self._script, self._node, self._works = script, node, works
        self._links, self._recent = defaultdict(LinkHealth), RecentFrames()
        self.store = Store(store_bytes, cycle_ms, packet_room(127, 16))
        self.now_ms, self.parent, self.seen = 0, NO_PARENT, Counter()
        script.expect(("forwarder", cycle_ms, store_bytes))

    def report(self, alarm, readings):
        hops, packet = self._node.report(alarm, readings, self.store.overflowed)
        self._script.expect(("own", 0, own_route(hops) + packet, self.parent))
        self._send_on((), hops, packet)

    def relay(self, travelled, planned, packet):
        """With nothing planned, the frame is on the fallback route."""
        position = len(travelled) - 1 | (0 if planned else FALLBACK)
        self._script.expect(("heard", 0, route(travelled + planned, position) + packet, self.parent), True)
        if planned and packet[0] & 0x80:
            self.seen["downlink"] += 1
            self._try(travelled, planned, packet, fallback=False)
            self._expect_no_more()
        elif len(packet) >= CRC_BYTES and self._recent.is_copy(packet, len(travelled)):
            self.seen["copy"] += 1
            self._expect_no_more()
        else:
            self._send_on(travelled, planned, packet)

    def send_held(self):
        entry = self.store.next_due(self.now_ms)
        self._script.expect(("held", 0, self.parent, self._clock), entry is not None)
        if entry is None:
            return
        if self._cross((), self._node.choose_hops(), encode_packet(entry.packet(self.now_ms))):
            self.seen["held sent"] += 1
            self.store.remove(entry)
        else:
            self.seen["held kept"] += 1

    @property
    def _clock(self):
        return (FIRST_MS + self.now_ms) % 2**32

    def _send_on(self, travelled, planned, packet):
        if not self._cross(travelled, planned, packet):
            decoded = decode_packet(packet, Tally())
            stored = isinstance(decoded, Report | Held) and self.store.put(decoded, self.now_ms)
            self.seen["stored" if stored else "dropped"] += 1
        elif packet[0] == Report.TYPE:
            self.store.allow()

    def _cross(self, travelled, planned, packet):
        to_parent = () if planned or self.parent == NO_PARENT else (Hop(self.parent, ANY_PROFILE),)
        first = planned or to_parent
        is_source = packet[0] != Held.TYPE and packet[1:3] == SEALER.node.to_bytes(2, "little")
        used = used_neighbours(SEALER.node, [hop.node for hop in travelled], is_source)
        hops_left = most_hops(127, 16, len(packet)) - len(travelled)
        crossed = False
        for hops in ways_on(first, self._node.keeper.table, used, hops_left, self._links.__getitem__):
            self.seen["planned" if hops is first else "detour"] += 1
            waited = self._links[hops[0].node].passed_over
            self.seen["retry" if waited == 32 else "last resort" if waited else "sound"] += 1
            if crossed := self._try(travelled, hops, packet, fallback=hops is to_parent):
                break
        self._expect_no_more()
        return crossed

    def _try(self, travelled, hops, packet, fallback):
        acknowledged = self._works(hops[0].node)
        frame = route(travelled + hops, len(travelled) | FALLBACK * fallback) + packet
        self._script.expect(("try", 0, self._clock, acknowledged), frame)
        self._links[hops[0].node].count(acknowledged)
        return acknowledged

    def _expect_no_more(self):
        self._script.expect(("next", 0, self._clock), b"")

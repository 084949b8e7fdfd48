"""What a node's packets show of its condition. `health/` draws the conclusions; all here is of fixed size."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass

from basestation.store.records import NodeRecord
from firmware_protocol.packets import MILLI, Origin, Reading, Report

LEAST_REPORTS_A_CYCLE = 1 / 60
# Something has to happen this often to count as a fault.
TIMES_KEPT = 4
RESTARTS_WITHIN_SECONDS = 86400
# One late packet from before a restart makes two switches.
SWITCHES_FOR_SHARED = 4
# Longer than two reports of the quietest node.
SWITCH_MEMORY_CYCLES = 130
LEAST_STANDING_CYCLES = 20
# A rate is measured over any of these, as cycles and reports: many reports make up for few cycles.
RATE_STRETCHES = ((5, 300), (20, 20), (240, 3))
# The declared rate stands within this factor, and one stretch is enough to overturn it beyond the second.
SAME_RATE, PLAINLY_OTHER_RATE = 1.3, 3.0
# A longer leap in sequence numbers is no evidence of traffic.
MOST_SENT_FOR_ONE_HEARD = 50
FINGERPRINTS = 64
# Boots and rollouts bring a few reports with no readings, but not this many.
EMPTY_REPORTS = 10
# In thousandths. They leave room for a freezer, an oven and a sensor's own error.
POSSIBLE = {1: (-100 * MILLI, 300 * MILLI), 2: (-5 * MILLI, 110 * MILLI)}
ANY_CHANNEL = (-(2**31) + 1, 2**31 - 2)


def impossible(readings: Iterable[Reading | tuple[int, int]]) -> list[tuple[int, int]]:
    found = []
    for channel, milli in readings:
        least, most = POSSIBLE.get(channel, ANY_CHANNEL)
        if not least <= milli <= most:
            found.append((channel, milli))
    return found


def messages_of(node: NodeRecord) -> float:
    """Originated a cycle: as measured, where that is not what the node declares."""
    measured = node.symptoms.messages
    return node.messages if measured is None else measured


def period_cycles(node: NodeRecord) -> float:
    """Between its reports, and at least one."""
    return 1 / min(1.0, max(messages_of(node), LEAST_REPORTS_A_CYCLE))


def is_shared(node: NodeRecord, cycle: int) -> bool:
    """Whether two boards are using its address."""
    seen = node.symptoms
    if seen.switches < SWITCHES_FOR_SHARED:
        return False
    return cycle - seen.switch_cycle <= max(LEAST_STANDING_CYCLES, 3 * seen.switch_gap_cycles)


def is_repeating(cycles: list[int], now_cycle: int, within_cycles: float, period: float = 1.0) -> bool:
    """Whether the last few times were close together, and the next is not overdue."""
    if len(cycles) < TIMES_KEPT or cycles[-1] - cycles[0] > within_cycles:
        return False
    return now_cycle - cycles[-1] <= max(LEAST_STANDING_CYCLES, 3 * period, cycles[-1] - cycles[0])


def is_restarting(node: NodeRecord, cycle: int, cycle_seconds: float) -> bool:
    return is_repeating(node.symptoms.restart_cycles, cycle, RESTARTS_WITHIN_SECONDS / cycle_seconds)


def why_no_table(node: NodeRecord, cycle: int, cycle_seconds: float) -> str | None:
    """Each table costs battery, so none is sent where it would be wasted."""
    if is_shared(node, cycle):
        return "two boards share its address"
    losses = node.symptoms.table_loss_cycles
    loses_it = (
        len(losses) == TIMES_KEPT and (losses[-1] - losses[0]) * cycle_seconds <= RESTARTS_WITHIN_SECONDS
    )
    if loses_it and not node.table_hash and is_restarting(node, cycle, cycle_seconds):
        return "it keeps restarting and losing its routes"
    return None


def with_latest(cycles: list[int], cycle: int) -> list[int]:
    return [*cycles, cycle][-TIMES_KEPT:]


def is_routine(node: NodeRecord, report: Report) -> bool:
    """A node with no readings has nothing else to tell its routine reports by than how many there are."""
    return bool(report.readings) or (not report.alarm and node.symptoms.empty_reports >= EMPTY_REPORTS)


def on_switch(node: NodeRecord, cycle: int) -> None:
    """A packet has come from another sender than the last, with the same address."""
    seen = node.symptoms
    gap_cycles = cycle - seen.switch_cycle
    if not seen.switches or (gap_cycles > SWITCH_MEMORY_CYCLES and not is_shared(node, cycle)):
        seen.switches, seen.switch_gap_cycles, gap_cycles = 0, 0.0, 0
    seen.switches, seen.switch_cycle = seen.switches + 1, cycle
    seen.switch_gap_cycles = max(gap_cycles, 0.9 * seen.switch_gap_cycles)


def on_readings(node: NodeRecord, impossible_values: list[tuple[int, int]], cycle: int) -> None:
    seen = node.symptoms
    seen.reading_cycle, seen.empty_reports = max(cycle, seen.reading_cycle), 0
    if impossible_values:
        seen.impossible_cycles = with_latest(seen.impossible_cycles, cycle)
        seen.impossible = impossible_values[0]


def on_empty_report(node: NodeRecord, cycle: int) -> None:
    seen = node.symptoms
    if not seen.empty_reports:
        seen.empty_cycle = cycle
    seen.empty_reports += 1


class Fingerprints:
    """Tells a copy of a packet from another packet with the same origin, by their CRCs."""

    def __init__(self) -> None:
        self._slots = array("Q", bytes(16 * FINGERPRINTS))
        self.last_clashed = False

    def clashes(self, origin: Origin, packet: bytes, if_forgotten: bool) -> bool:
        slots, slot = self._slots, 2 * (origin.sequence % FINGERPRINTS)
        name = origin.boot_id << 16 | origin.sequence >> 6 & 0x7FFF | 0x8000
        fingerprint = name << 32 | int.from_bytes(packet[-4:])
        if slots[slot] >> 32 != name:
            slots[slot] = fingerprint
            return if_forgotten
        if fingerprint in (slots[slot], slots[slot + 1]):
            return False
        slots[slot + 1] = fingerprint
        return True


@dataclass(slots=True)
class RateMeter:
    """Counts by sequence numbers, so lost reports count too. Answers and alarms do not."""

    cycle: int
    expected: int
    heard: int = 0
    routine: int = 0
    was_other: bool = False

    def on_packet(self, node: NodeRecord, cycle: int, is_routine: bool) -> bool:
        """True if the node's rate is now taken to be another."""
        self.heard += 1
        self.routine += is_routine
        cycles = cycle - self.cycle
        if not is_routine or cycles < RATE_STRETCHES[0][0]:
            return False
        sent = node.expected - self.expected - (self.heard - self.routine)
        for least_cycles, least_reports in RATE_STRETCHES:
            if cycles >= least_cycles and sent >= least_reports:
                break
        else:
            return False
        rate = min(sent, MOST_SENT_FOR_ONE_HEARD * self.routine) / cycles
        self.cycle, self.expected, self.heard, self.routine = cycle, node.expected, 0, 0
        return self._adopt(node, rate)

    def _adopt(self, node: NodeRecord, rate: float) -> bool:
        seen = node.symptoms
        apart = _ratio(rate, max(messages_of(node), LEAST_REPORTS_A_CYCLE))
        is_other = apart > SAME_RATE
        changes = is_other and (self.was_other or apart > PLAINLY_OTHER_RATE or seen.messages is not None)
        self.was_other = is_other and not changes
        if changes:
            is_declared = _ratio(rate, max(node.messages, LEAST_REPORTS_A_CYCLE)) <= SAME_RATE
            seen.messages = None if is_declared else rate
        elif seen.messages is not None:
            seen.messages += (rate - seen.messages) / 3
        return changes


def _ratio(a: float, b: float) -> float:
    return max(a / b, b / a)

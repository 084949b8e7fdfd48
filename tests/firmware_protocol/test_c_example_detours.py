"""Readings cross the example's mesh when links and relays die, and come late from nodes that were cut off."""

from collections import defaultdict
from itertools import count, pairwise

import pytest

from firmware_protocol.packets import Held, Neighbours, Report, Survey
from firmware_protocol.tables import SHARE_SCALE
from tests.support.c_example import LINKS, SENSORS
from tests.support.c_operator import table

MESH_CYCLE_MS = 60000
STORE_ENTRIES = 35
# Each node's path, then its spares.
PATHS = {
    2: [(1,), (3, 1)],
    3: [(1,), (2, 1)],
    4: [(2, 1), (5, 3, 1)],
    5: [(3, 1), (4, 2, 1)],
    6: [(4, 2, 1), (7, 5, 3, 1)],
    7: [(5, 3, 1), (6, 4, 2, 1)],
}
rounds = count(1)


def deploy(operator, paths):
    for node, (first, *spares) in paths.items():
        operator.deploy((*reversed(first[:-1]), node), table(first, *spares))


def change(example, operator, verb, links):
    """Gives a cycle by which it is done: the example takes a line each time round its loop."""
    for a, b in links:
        example.type(f"{verb} {a:04x} {b:04x}")
    survey = Survey(1, next(rounds), probes=1)
    operator.hear(Neighbours, 1, [survey], [1], round=survey.round)
    return operator.log[-1][2] + len(links) + 1


def wait_until(operator, is_done):
    next(packet for packet, _ in operator.listen() if is_done())


def wait_for_cycle(operator, cycle):
    wait_until(operator, lambda: operator.log[-1][2] >= cycle)


def cycle_taken(packet):
    """The example's third channel counts the cycles."""
    return packet.readings[2].milli // 1000


def readings(operator, node):
    """The packets and relays that brought a node's readings, by the cycle in which they were taken."""
    found = defaultdict(list)
    for packet, relays, _ in operator.log:
        if isinstance(packet, Report | Held) and packet.origin.node == node and packet.readings:
            found[cycle_taken(packet)].append((packet, relays))
    return dict(found)


def missing(operator, node, cycles):
    return sorted(set(cycles) - readings(operator, node).keys())


def overflowed(operator, node):
    reports = (packet for packet, _, _ in operator.log if isinstance(packet, Report))
    return max(report.overflowed for report in reports if report.origin.node == node)


def assert_ages_are_true(operator):
    """The log has only the cycle of each arrival, so an age is known to within one."""
    for packet, _, cycle in operator.log:
        if isinstance(packet, Held):
            assert abs(cycle - cycle_taken(packet) - packet.age_ms / MESH_CYCLE_MS) < 1


@pytest.mark.parametrize(
    ("cut", "dead"),
    [({(2, 4)}, None), *(({link for link in LINKS if relay in link}, relay) for relay in (2, 5))],
    ids=["link", "relay beside the gateway", "relay further out"],
)
def test_every_reading_goes_round_what_has_died(example, operator, cut, dead):
    deploy(operator, PATHS)
    assert example.stored_tables()["0004"] == {("0002", "0001"): SHARE_SCALE, ("0005", "0003", "0001"): 0}
    before = change(example, operator, "cut", [])
    wait_for_cycle(operator, before)
    start = change(example, operator, "cut", cut)
    cycles, live = range(before, start + 40), set(SENSORS) - {dead}
    wait_for_cycle(operator, cycles.stop)
    wait_until(operator, lambda: not any(missing(operator, node, cycles) for node in live))
    for node in live:
        firsts = [readings(operator, node)[cycle][0] for cycle in range(start, cycles.stop)]
        assert sum(isinstance(packet, Report) for packet, _ in firsts) >= 35
        assert not cut & {tuple(sorted(hop)) for _, relays in firsts for hop in pairwise((node, *relays, 1))}


@pytest.mark.parametrize(
    ("cut", "island"), [({(4, 6), (6, 7)}, [6]), ({(4, 6), (5, 7)}, [6, 7])], ids=["one node", "two together"]
)
def test_readings_of_nodes_that_were_cut_off_come_later_with_their_true_ages(example, operator, cut, island):
    deploy(operator, PATHS)
    before = change(example, operator, "cut", [])
    wait_for_cycle(operator, before)
    start = change(example, operator, "cut", cut)
    wait_for_cycle(operator, start + 8)
    cycles = range(before, change(example, operator, "mend", cut))

    def is_all_accounted_for():
        lost = sum(len(missing(operator, node, cycles)) for node in island)
        # None overflows, unless this machine stalls while the links are cut.
        return lost <= sum(overflowed(operator, node) for node in island)

    wait_until(operator, is_all_accounted_for)
    for node in island:
        found = readings(operator, node)
        held = [packet for cycle in cycles for packet, _ in found.get(cycle, ()) if isinstance(packet, Held)]
        assert max(packet.age_ms for packet in held) >= 8 * MESH_CYCLE_MS
        assert {packet.readings[:2] for packet in held} == {((1, 21500), (2, 48000))}
    assert_ages_are_true(operator)


def test_a_full_store_keeps_the_newest_readings_and_counts_the_rest(example, operator):
    deploy(operator, PATHS)
    before, cut = change(example, operator, "cut", []), {(4, 6), (6, 7)}
    wait_for_cycle(operator, before)
    wait_for_cycle(operator, change(example, operator, "cut", cut) + STORE_ENTRIES + 10)
    cycles = range(before, change(example, operator, "mend", cut))
    wait_for_cycle(operator, cycles.stop + 2 * STORE_ENTRIES // 3)
    lost, found = missing(operator, 6, cycles), readings(operator, 6)
    assert len(lost) == overflowed(operator, 6) >= 10
    assert lost == list(range(lost[0], lost[-1] + 1))
    assert all(isinstance(found[lost[-1] + 1 + entry][0][0], Held) for entry in range(STORE_ENTRIES))
    assert_ages_are_true(operator)

"""Detours and held readings in a mesh, seen from the gateway and from the batteries."""

import random
from collections import Counter
from itertools import combinations, pairwise

import pytest

from basestation.simulator import Simulation
from basestation.simulator.sensor import FIRST_FAILED
from firmware_protocol.node import Flash
from firmware_protocol.packets import Held, Refusal, RefusalReason, Report
from firmware_protocol.tables import SHARE_SCALE, Hop, Path, encode_table
from tests.support.meshes import BASE, A, B, Bench, C, diamond, mesh, table_downlinks

D = 4


def give_table(simulation, name, path, *spares):
    """Straight into its flash, whatever state the links are in."""
    ways = [(SHARE_SCALE, path), *((0, spare) for spare in spares)]
    table = tuple(Path(share, tuple(Hop(node, 0) for node in way)) for share, way in ways)
    simulation.node(name).boot(Flash(1, encode_table(table)))


def kite(**options):
    """d goes through c and a. c has a spare through b, and a has one back through c."""
    bench = Bench(mesh({"a-base": 0, "b-base": 0, "c-a": 0, "c-b": 0, "d-c": 0}), **options)
    tables = {
        "a": [(BASE,), (C, B, BASE)],
        "b": [(BASE,)],
        "c": [(A, BASE), (B, BASE)],
        "d": [(C, A, BASE)],
    }
    for name, ways in tables.items():
        give_table(bench.simulation, name, *ways[: 1 if bench.simulation.node(name).released else None])
    bench.run(1)
    bench.uplinks.clear()
    return bench


def ways_of(bench, node):
    return Counter(
        uplink.relays for uplink, packet in bench.uplinks if packet.origin.node == node and packet.readings
    )


def tries(simulation):
    return sum(edge.sent for node in simulation.nodes.values() for edge in node.edges.values())


def run_cycles(simulation, cycles):
    seconds = simulation.mesh_seconds + 60 * cycles
    simulation.exchange(b"", seconds, seconds)


def clique(size, failure, exits, **options):
    """All hear each other and have all their spares. The first `exits` also hear the base."""
    names = [f"n{n}" for n in range(1, size + 1)]
    links = {f"{name}-base": failure if index < exits else 1 for index, name in enumerate(names)}
    quiet = {name: {"messages": 0} for name in names[1:]} if options.pop("one_source", False) else {}
    network = mesh(links | {f"{a}-{b}": failure for a, b in combinations(names, 2)}, **quiet)
    simulation, rng = Simulation(network, **options), random.Random(1)
    for address, name in enumerate(names, 1):
        others = rng.sample([other for other in range(1, size + 1) if other != address], 4)
        give_table(simulation, name, (BASE,), *((other, BASE) for other in others))
    return simulation


@pytest.mark.parametrize(
    ("fault", "relays"),
    [("kill-link c a", (C, B)), ("kill-node a", (C, B)), ("kill-link a base", (C, A, C, B))],
)
def test_the_holder_goes_on_by_its_own_path_even_backwards(fault, relays):
    bench = kite()
    bench.simulation.inject(fault)
    bench.cycles(50)
    assert ways_of(bench, D) == {relays: 50}
    totals = bench.simulation.totals
    assert (totals.delivered, totals.held, bench.packets(Held)) == (totals.sent, 0, [])
    assert totals.detours >= 100


def test_every_try_is_paid_for_and_counted_and_a_failing_link_is_seldom_tried():
    bench = Bench(diamond())
    bench.deploy([A, C], {(A, BASE): 1}, spares=[(B, BASE)])
    bench.simulation.inject("kill-link c a")
    c = bench.simulation.node("c")
    charge_uc = c.charge_uc
    bench.cycles(100)
    assert c.edges[A].failed == 4 + 3
    assert charge_uc - c.charge_uc == pytest.approx(100 * 300 + (100 + 7) * 100)
    assert (bench.simulation.totals.detours, bench.simulation.totals.alarms) == (100, 0)
    bench.cycles(1)
    (link,) = (link for link in bench.packets(Report, C)[-1].counters if link.neighbour == A)
    assert link.failed == (FIRST_FAILED + 7) % 2**32


def test_a_fallback_frame_is_detoured_by_a_relay_that_has_a_table():
    bench = kite()
    bench.simulation.inject("swap-battery d")
    bench.simulation.inject("link-failure c a 0.3")
    bench.simulation.inject("link-failure c b 0.4")
    bench.cycles(100)
    live = [
        uplink.relays
        for uplink, packet in bench.uplinks
        if isinstance(packet, Report) and packet.origin.node == D
    ]
    assert {(C, A), (C, B)} <= set(live)


def test_held_readings_come_once_paced_and_with_their_true_ages():
    taken = {}
    bench = kite(on_reading=taken.__setitem__)
    simulation = bench.simulation
    simulation.inject("kill-link d c for=20m")
    bench.cycles(20)
    assert simulation.waiting() == {"0001": 0, "0002": 0, "0003": 0, "0004": 20}
    assert (simulation.node("d").held, simulation.totals.held, simulation.node("d").delivered) == (20, 20, 0)
    times = []
    for _ in range(8 * 120):
        known = len(bench.packets(Held))
        bench.run(0.5)
        times += [bench.now] * (len(bench.packets(Held)) - known)
    held = bench.packets(Held)
    assert [packet.origin for packet in held] == [origin for origin in taken if origin.node == D][:20]
    assert [round(later - earlier) for earlier, later in pairwise(times)] == [1] * 15 + [45, 1, 1, 1]
    for packet, seconds in zip(held, times, strict=True):
        assert 0 <= seconds - packet.age_ms / 1000 - taken[packet.origin] + 0.001 <= 0.502
    assert (simulation.node("d").delivered, simulation.node("d").sent, simulation.totals.held) == (28, 28, 0)


def test_the_age_is_the_sum_of_the_waits_in_two_stores():
    taken = {}
    bench = kite(on_reading=taken.__setitem__)
    for fault in ("kill-link d c for=3m", "kill-link c a for=10m", "kill-link c b for=10m"):
        bench.simulation.inject(fault)
    bench.cycles(10)
    assert (bench.simulation.node("d").held, bench.simulation.waiting()["0004"]) == (0, 10)
    bench.cycles(10)
    first_cycle = bench.simulation.mesh.gateway.hello.cycle
    twice = [(uplink, packet) for uplink, packet in bench.uplinks if getattr(packet, "holds", 0) == 2]
    assert len(twice) == 3
    for uplink, packet in twice:
        assert (
            (taken[packet.origin] + packet.age_ms / 1000) // 60 == (uplink.cycle - first_cycle) % 2**32 >= 10
        )


@pytest.mark.parametrize(("options", "room"), [({}, 42), ({"store_bytes": 100}, 4), ({"store_bytes": 0}, 0)])
def test_what_overflows_is_counted_and_reported(options, room):
    bench = kite(**options)
    bench.cycles(1)
    bench.simulation.inject("kill-link d c for=60m")
    bench.cycles(60)
    state = bench.simulation.state()
    d = state["nodes"]["0004"]
    assert (d["held"], d["waiting"], d["overflowed"]) == (room, room, 60 - room)
    assert (state["totals"]["held"], state["totals"]["overflowed"]) == (room, 60 - room)
    bench.cycles(15)
    first, *_, last = bench.packets(Report, D)
    assert last.overflowed < first.overflowed
    assert (last.overflowed - first.overflowed) % 2**16 == 60 - room
    assert len(bench.packets(Held)) == room


@pytest.mark.parametrize("fault", ["reset-node d", "kill-node d for=1"])
def test_a_store_is_lost_with_the_power(fault):
    bench = kite()
    bench.simulation.inject("kill-link d c for=5m")
    bench.cycles(5)
    assert bench.simulation.totals.held == 5
    bench.simulation.inject(fault)
    bench.cycles(3)
    assert (bench.simulation.totals.held, bench.packets(Held)) == (0, [])


def test_nodes_hold_their_readings_while_the_gateway_is_off():
    bench = Bench(diamond())
    bench.simulation.inject("unplug for=300")
    bench.cycles(15)
    assert len(bench.packets(Held)) == 15
    assert bench.simulation.totals.delivered == bench.simulation.totals.sent


def test_on_bad_links_no_reading_goes_missing_and_no_route_outgrows_the_frame():
    simulation = clique(8, 0.5, exits=1, max_hops=6, store_bytes=120)
    lengths, arrive = Counter(), simulation.world.arrive
    simulation.world.arrive = lambda data, relays: (lengths.update([len(relays) + 1]), arrive(data, relays))
    run_cycles(simulation, 300)
    totals = simulation.totals
    assert max(lengths) == 6
    assert totals.sent == totals.delivered + totals.held + totals.overflowed
    assert min(totals.delivered, totals.held, totals.overflowed) > 0
    assert totals.held == sum(simulation.waiting().values())
    assert totals.delivered == sum(node.delivered for node in simulation.nodes.values())


def test_an_island_passes_a_reading_round_less_and_less_and_then_drops_it():
    slow = {"messages": 0}
    network = mesh({"a-base": 1, "b-base": 1, "a-b": 0}, a=slow, b=slow)
    simulation = Simulation(network, store_bytes=10**5)
    give_table(simulation, "a", (B, BASE))
    give_table(simulation, "b", (A, BASE))
    first, holds_by_cycle = None, []
    while not simulation.totals.overflowed:
        run_cycles(simulation, 1)
        entries = [entry.held for node in simulation.nodes.values() for entry in node.holder.store]
        first = first or (entries[0].origin if entries else None)
        holds_by_cycle += [held.holds for held in entries if held.origin == first]
        assert len(holds_by_cycle) < 5000
    assert max(holds_by_cycle) == 14
    assert all(holds_by_cycle.index(holds + 1) >= 2 ** (holds - 2) - 1 for holds in range(8, 14))
    assert len(holds_by_cycle) >= 4095


def test_an_island_spends_a_bounded_charge_on_each_reading():
    simulation = clique(6, 0, exits=0, max_hops=8)
    run_cycles(simulation, 10)
    before = tries(simulation)
    run_cycles(simulation, 100)
    crossed = sum(
        edge.sent - edge.failed for node in simulation.nodes.values() for edge in node.edges.values()
    )
    totals = simulation.totals
    assert totals.sent == totals.held + totals.overflowed
    assert totals.sent < crossed <= 15 * 8 * totals.sent
    assert tries(simulation) - before <= 2 * crossed


def test_a_lost_acknowledgement_makes_copies_that_are_delivered_once():
    bench = kite()
    bench.simulation.inject("ack-loss 0.2 for=100m")
    bench.cycles(150)
    copies = Counter(packet.origin for _, packet in bench.uplinks if packet.readings)
    totals = bench.simulation.totals
    assert len(copies) == totals.delivered == totals.sent == 600
    assert copies.total() > 700
    assert {packet.origin for packet in bench.packets(Held)} & {each.origin for each in bench.packets(Report)}


def test_copies_of_one_frame_do_not_multiply():
    simulation = clique(8, 0, exits=0, max_hops=12, store_bytes=0, one_source=True)
    run_cycles(simulation, 1)
    simulation.inject("ack-loss 0.5")
    worst = 0
    for _ in range(30):
        before = tries(simulation)
        simulation.node("n1").describe()
        worst = max(worst, tries(simulation) - before)
    # Each node takes it on at most once for each count of hops, and has five ways on.
    assert 20 < worst <= 8 * 12 * 5


def test_a_released_node_counts_a_lost_acknowledgement_and_makes_no_copy():
    bench = kite(released=True)
    bench.simulation.inject("ack-loss 1")
    bench.cycles(5)
    assert ways_of(bench, D) == {(C, A): 5}
    assert bench.simulation.node("d").edges[C].failed == 5


def test_a_released_relay_drops_what_it_cannot_pass_on_and_carries_the_rest():
    bench = kite(released=["c"])
    bench.simulation.inject("kill-link d c for=3m")
    bench.cycles(5)
    assert len(bench.packets(Held, D)) == 3
    assert {(report.origin.node == C, report.detours) for report in bench.packets(Report)} == {
        (True, False),
        (False, True),
    }
    bench.simulation.inject("kill-link c a for=5m")
    bench.cycles(10)
    assert (bench.simulation.node("d").delivered, bench.simulation.totals.held) == (10, 0)


def test_a_released_nodes_readings_are_detoured_and_held_by_others():
    bench = kite(released=["0004"])
    bench.simulation.inject("kill-link c a")
    bench.simulation.inject("kill-link c b for=5m")
    bench.cycles(15)
    assert ways_of(bench, D) == {(C, B): 10, (B,): 5}


def test_reflashing_changes_whether_a_node_takes_spares():
    bench = Bench(diamond(), released=True)
    bench.send(*table_downlinks([A, C], {(A, BASE): 1}, spares=[(B, BASE)]))
    assert [refusal.reason for refusal in bench.packets(Refusal)] == [RefusalReason.MALFORMED]

    bench.simulation.inject("reflash c current")
    bench.deploy([A, C], {(A, BASE): 1}, spares=[(B, BASE)])
    c = bench.simulation.state()["nodes"]["0003"]
    assert c["routes"] == [{"path": ["0003", "0001", "0000"], "share": 1}]
    assert (c["spares"], c["firmware"]) == ([{"path": ["0003", "0002", "0000"]}], "current")

    bench.simulation.inject("reflash c released")
    bench.run(1)
    report = bench.packets(Report, C)[-1]
    assert (report.detours, report.epoch, report.table_hash) == (False, 1, 0)
    assert bench.simulation.state()["nodes"]["0003"]["firmware"] == "released"


def test_a_report_leaves_room_for_eight_more_hops():
    links = (
        {"hub-base": 0, "x-hub": 0} | {f"hub-r{n}": 0 for n in range(4)} | {f"r{n}-base": 0 for n in range(4)}
    )
    bench = Bench(mesh(links, x={"messages": 50}))
    bench.deploy([1], {(BASE,): 1})
    bench.deploy([1, 2], {(1, relay, BASE): 0.25 for relay in (3, 4, 5, 6)})
    bench.cycles(5)
    assert max(len(uplink.packet) for uplink, _ in bench.uplinks) == 40 + 3 * 14 <= 114 - 3 * 9
    bench.deploy([1], {(3, 1, 4, BASE): 1}, epoch=2)
    bench.uplinks.clear()
    bench.cycles(5)
    assert max(len(report.counters) for report in bench.packets(Report, 1)) == 2


def test_an_alarm_with_no_room_for_its_counters_goes_without():
    bench = Bench(mesh({"a-base": 0, "b-base": 0, "c-a": 0, "c-b": 0.01}), max_hops=2, radio_frame_bytes=61)
    give_table(bench.simulation, "c", (A, BASE))
    bench.simulation.inject("kill-link c a")
    bench.cycles(9)
    assert [report.counters for report in bench.packets(Report, C) if report.alarm] == [()] * 3

import math
from itertools import pairwise

import pytest

from basestation.errors import InputError
from basestation.routing.generate import museum_site
from basestation.routing.network import Network
from basestation.simulator import Simulation
from basestation.simulator.world import OversizedPacketError
from firmware_protocol.messages import Downlink
from firmware_protocol.packets import EVERY_NODE, Description, Neighbours, Refusal, Report, Survey
from firmware_protocol.tables import Hop
from tests.support.meshes import BASE, A, B, Bench, C, diamond, downlink, mesh, table_downlinks

UC_PER_MAH = 3.6e6


def chain(length, failure=0):
    return mesh({f"{a}-{b}": failure for a, b in pairwise(["base", *(f"n{n}" for n in range(length))])})


def discover(network, **options):
    bench = Bench(network, **options)
    bench.send(downlink([], Survey(EVERY_NODE, 1, 400)), seconds=5)
    return bench


def assert_costs_can_be_recovered(network):
    bench = discover(network)
    hops = {(hop.sender, hop.receiver): hop for hop in network.hops()}
    profiles = bench.link.hello.profiles
    found = [
        (packet.origin.node, result) for packet in bench.packets(Neighbours) for result in packet.results
    ]
    assert len(profiles) <= 16
    assert len(found) > len(hops) / 3
    for address, result in found:
        hop, profile = (
            hops[network.nodes[address].id, network.nodes[result.neighbour].id],
            profiles[result.profile],
        )
        assert profile.tx_nc * result.tx_effort / 1024e3 == pytest.approx(hop.tx_uc, rel=1e-3)
        assert profile.rx_nc * result.rx_effort / 1024e3 == pytest.approx(hop.rx_uc, rel=1e-3)
        assert abs(result.failed - 400 * hop.failure) <= 3 + 5 * math.sqrt(400 * hop.failure)


def test_discovery_gives_the_costs_and_failure_rates_of_the_file():
    assert_costs_can_be_recovered(museum_site())


def test_costs_that_span_orders_of_magnitude_and_differ_by_direction_are_recovered():
    site = museum_site().to_dict()
    for index, link in enumerate(site["links"]):
        link |= {"tx_uc": 2 * 1.04**index, "rx_uc": 5 * 1.09 ** (index % 70), "tx_back_uc": index % 9 * 10.0}
    assert_costs_can_be_recovered(Network.model_validate(site))


@pytest.mark.parametrize("name", ["tutornet", "mixed-40", "sparse-100"])
def test_costs_of_field_networks_are_recovered(field_data, name):
    assert_costs_can_be_recovered(Network.from_json((field_data / "networks" / f"{name}.json").read_text()))


def test_nodes_describe_themselves_at_boot_by_their_place_in_the_file():
    site = diamond(a={"x": 1.5, "y": -2.0, "messages": 0.25}, b={"mains": True}).to_dict()
    site["nodes"].append(site["nodes"].pop(0))
    bench = Bench(Network.model_validate(site))
    assert bench.link.hello.address == 3
    (a,), (b,) = bench.packets(Description, 0), bench.packets(Description, 1)
    assert (a.capacity_uah, a.quiescent_nc, a.messages_milli, a.position_cm) == (
        10**6,
        300_000,
        250,
        (150, -200),
    )
    assert (a.mains, b.mains, b.position_cm) == (False, True, None)
    assert {report.origin.node for report in bench.packets(Report)} == {0, 1, 2}


def test_a_survey_is_split_to_fit_and_repeating_it_only_resends():
    bench = discover(mesh({f"hub-n{n}": 0.1 for n in range(20)} | {"hub-base": 0, "hub-deaf": 1}))
    first = bench.packets(Neighbours, 1)
    assert len(first) > 1
    assert {packet.total for packet in first} == {21} == {sum(len(packet.results) for packet in first)}
    charge_mah = bench.simulation.node("hub").charge_mah
    assert charge_mah == pytest.approx(998, abs=0.01)

    deaf = bench.simulation.node("deaf").address
    bench.send(downlink([1], Survey(1, 2, 50, neighbour=deaf)))
    single = bench.packets(Neighbours, 1)[-1]
    assert (single.total, single.results[0].sent, single.results[0].failed) == (1, 50, 50)

    bench.send(downlink([1], Survey(1, 1, 400)))
    assert [packet.results for packet in bench.packets(Neighbours, 1)[-len(first) :]] == [
        packet.results for packet in first
    ]
    assert bench.simulation.node("hub").charge_mah == pytest.approx(charge_mah, abs=0.01)


def test_traffic_follows_the_shares_and_the_state_says_so():
    bench = Bench(diamond())
    assert bench.simulation.state()["nodes"]["0003"]["routes"] == []
    bench.deploy([A, C], {(A, BASE): 0.25, (B, BASE): 0.75})
    bench.uplinks.clear()
    bench.cycles(100)
    relays = [uplink.relays for uplink, packet in bench.uplinks if packet.origin.node == C]
    assert (relays.count((A,)), relays.count((B,))) == (25, 75)
    state = bench.simulation.state()["nodes"]
    assert list(state) == ["0001", "0002", "0003"]
    assert state["0003"]["routes"] == [
        {"path": ["0003", "0001", "0000"], "share": 0.25},
        {"path": ["0003", "0002", "0000"], "share": 0.75},
    ]
    assert {way["path"][1]: way["delivered"] for way in state["0003"]["traffic"]} == {"0001": 25, "0002": 75}
    assert (state["0003"]["file_id"], state["0003"]["epoch"], state["0003"]["on_trial"]) == ("c", 1, False)
    assert state["0003"]["charge_mah"] == pytest.approx(999, abs=0.02)


@pytest.mark.parametrize("path", [(BASE,), (A, 77, BASE), (A,)])
def test_a_table_that_leads_nowhere_delivers_nothing_and_ends_with_its_trial(path):
    bench = Bench(diamond())
    bench.send(*table_downlinks([A, C], {path: 1}, trial_cycles=3))
    bench.uplinks.clear()
    bench.cycles(2)
    assert bench.packets(Report, C) == []
    bench.cycles(2)
    report = bench.packets(Report, C)[0]
    assert (report.epoch, report.table_hash, report.on_trial) == (1, 0, False)


def test_a_table_beyond_the_capacities_is_refused():
    bench = Bench(diamond(), max_paths=1)
    bench.send(*table_downlinks([A, C], {(A, BASE): 0.5, (B, BASE): 0.5}))
    assert [refusal.reason for refusal in bench.packets(Refusal)] == [2]


def test_batteries_last_as_long_as_the_model_says():
    simulation = Simulation(
        mesh({"a-base": 0.5, "b-a": 0}, a={"charge_mah": 0.5}, b={"messages": 2}), released=True
    )
    simulation.exchange(b"", 0, 60 * 3000)
    a = simulation.node("a")
    assert a.death_cycle == pytest.approx(0.5 * UC_PER_MAH / (300 + 100 + 2 * (60 + 100)), rel=0.005)
    assert (a.alive, a.charge_mah) == (False, 0)
    assert a.sent == pytest.approx(a.death_cycle, abs=1)


def test_a_lost_message_costs_its_hop_and_goes_no_further():
    simulation = Simulation(mesh({"a-base": 0, "b-a": 0.3}), seed=3, released=True)
    simulation.exchange(b"", 0, 60 * 4000)
    a, b = simulation.node("a"), simulation.node("b")
    assert b.delivered / b.sent == pytest.approx(0.7, abs=0.025)
    spent_uc = 4000 * 300 + a.sent * 100 + b.sent * 60 + b.delivered * 100
    assert (1000 - a.charge_mah) * UC_PER_MAH == pytest.approx(spent_uc, abs=1000)


@pytest.mark.parametrize(("messages", "reports"), [(0, 2), (0.25, 30), (2.5, 300)])
def test_nodes_report_at_their_rate_with_readings(messages, reports):
    bench = Bench(mesh({"a-base": 0}, a={"messages": messages}))
    bench.cycles(120)
    readings = [dict(report.readings) for report in bench.packets(Report) if report.readings]
    assert len(readings) == pytest.approx(reports, abs=1)
    assert all(15_000 < each[1] < 25_000 and 30_000 < each[2] < 70_000 for each in readings)


def test_counters_sequences_and_cycles_wrap_soon_and_still_add_up():
    bench = Bench(mesh({"a-base": 0.2}), released=True)
    bench.cycles(500)
    reports = bench.packets(Report)[1:]
    first, last = reports[0], reports[-1]
    sent = (last.counters[0].sent - first.counters[0].sent) % 2**32
    assert sent == (last.origin.sequence - first.origin.sequence) % 2**32
    assert (last.counters[0].failed - first.counters[0].failed) % 2**32 == sent - (len(reports) - 1)
    assert last.counters[0].sent < first.counters[0].sent
    assert last.origin.sequence < first.origin.sequence
    assert bench.uplinks[-1][0].cycle < bench.uplinks[0][0].cycle


def test_a_quiet_link_gets_its_turn_among_busy_ones():
    links = (
        {"hub-base": 0, "x-hub": 0} | {f"hub-r{n}": 0 for n in range(4)} | {f"r{n}-base": 0 for n in range(4)}
    )
    bench = Bench(mesh(links, x={"messages": 50}), released=True)
    bench.deploy([1, 2], {(1, relay, BASE): 0.25 for relay in (3, 4, 5, 6)})
    bench.uplinks.clear()
    bench.cycles(10)
    reports = bench.packets(Report, 1)
    assert max(len(report.counters) for report in reports) == 3
    assert {link.neighbour for report in reports[2:] for link in report.counters} >= {BASE, 3, 4, 5, 6}


# A node that holds readings tries the link with those too, so its failures mount faster.
@pytest.mark.parametrize(("released", "failures"), [(True, [8, 16, 32]), (False, [8, 16, 32, 64])])
def test_a_dead_link_raises_alarms_by_another_way_with_doubling_gaps(released, failures):
    bench = Bench(diamond(), released=released)
    bench.deploy([A, C], {(A, BASE): 1})
    bench.simulation.inject("kill-link c a")
    bench.uplinks.clear()
    bench.cycles(40)
    alarms = [(uplink, packet) for uplink, packet in bench.uplinks if packet.origin.node == C]
    assert all(uplink.relays == (B,) and packet.alarm for uplink, packet in alarms)
    counters = [packet.counters[0] for _, packet in alarms]
    assert [(link.neighbour, (link.failed + 2) % 2**32) for link in counters] == [(A, n) for n in failures]


def test_the_fallback_is_the_most_reliable_way_within_the_hops_allowed():
    links = {"a-base": 0, "b-a": 0, "c-b": 0, "c-base": 0.3}
    for max_hops, relays in ((3, (B, A)), (2, ())):
        bench = Bench(mesh(links), max_hops=max_hops)
        bench.cycles(10)
        assert {uplink.relays for uplink, packet in bench.uplinks if packet.origin.node == C} == {relays}


def test_a_deep_site_gets_more_hops_and_a_larger_frame():
    assert Simulation(chain(12)).capacities == (4, 20, 127, 4096)
    bench = discover(chain(25))
    assert (bench.link.hello.max_hops, bench.link.hello.radio_frame_bytes) == (50, 217)
    assert len({packet.origin.node for packet in bench.packets(Neighbours)}) == 26


def test_packets_fit_the_tightest_frame_and_a_downlink_that_does_not_is_an_error():
    bench = discover(chain(6), max_hops=6, radio_frame_bytes=73)
    bench.cycles(3)
    assert max(len(uplink.packet) + 3 * (len(uplink.relays) + 1) + 13 for uplink, _ in bench.uplinks) <= 73
    assert bench.packets(Neighbours, 6)
    with pytest.raises(OversizedPacketError, match="58 bytes"):
        bench.send(Downlink((Hop(1, 0),), bytes(58)))


def test_with_no_host_the_queue_fills_and_drops_are_counted():
    bench = Bench(diamond(), queue=50)
    bench.uplinks.clear()
    bench.now += 6000
    bench.simulation.exchange(b"", bench.now, bench.now)
    dropped = bench.simulation.totals.dropped
    bench.run(3)
    assert dropped == pytest.approx(250, abs=6)
    assert [event.pong.dropped for event in bench.events if hasattr(event, "pong")][-1] == dropped
    assert bench.uplinks[10][0].age_ms == pytest.approx(5800e3, abs=120e3)


def test_the_seed_alone_decides_a_run_however_it_is_stepped():
    def run(seed, steps):
        simulation = Simulation(museum_site(), seed=seed)
        for step in range(1, steps + 1):
            simulation.exchange(b"", 3000 * step / steps, 3000 * step / steps)
        return simulation.state()

    assert run(1, 1) == run(1, 500) != run(2, 1)


@pytest.mark.parametrize(
    ("network", "options", "cause"),
    [
        (diamond(), {"max_hops": 30, "radio_frame_bytes": 127}, "radio-frame-bytes for 30 hops"),
        (diamond(), {"max_paths": 0}, "max-paths"),
        (diamond(), {"store_bytes": -1}, "store-bytes"),
        (diamond(), {"burst_seconds": math.inf}, "burst-seconds"),
        (diamond(), {"released": ["a", "z"]}, "released: 'z' is neither"),
        (diamond(), {"released": ["base"]}, "released: 'base' is the gateway"),
        (diamond(), {"queue": 10**6}, "queue"),
        (diamond(), {"survey_cost": math.nan}, "survey-cost"),
        (diamond(a={"charge_mah": 1e9}), {}, r"nodes\[1\].charge_mah"),
        (diamond(cycle_seconds=1e-6), {}, "cycle_seconds"),
    ],
)
def test_what_the_wire_cannot_carry_is_refused_by_name(network, options, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(network, **options)

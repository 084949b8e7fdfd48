import json
from pathlib import Path

import pytest

from basestation.errors import InputError
from basestation.routing.generate import museum_site
from basestation.simulator import Fault, Simulation, parse_fault, read_scenario
from basestation.simulator.faults import KINDS
from firmware_protocol.packets import (
    EVERY_NODE,
    Description,
    Neighbours,
    Refusal,
    RefusalReason,
    Report,
    Survey,
)
from firmware_protocol.station_link import Connection, Disconnection
from tests.support.meshes import BASE, A, B, Bench, C, diamond, downlink, mesh, table_downlinks

PROJECT = Path(__file__).parents[2]


def deployed(**options):
    bench = Bench(diamond(), **options)
    bench.deploy([A, C], {(A, BASE): 1})
    bench.uplinks.clear()
    return bench


def delivered_in(bench, cycles, name="c"):
    before = bench.simulation.node(name).delivered
    bench.cycles(cycles)
    return bench.simulation.node(name).delivered - before


def test_a_reset_keeps_the_committed_table_and_a_battery_swap_does_not():
    bench = deployed()
    committed = bench.simulation.node("c").keeper.table_hash
    bench.send(*table_downlinks([A, C], {(B, BASE): 1}, epoch=2))
    seen = [bench.packets(Report, C)[-1]]
    for fault in ("reset-node c", "swap-battery 0003"):
        bench.simulation.inject(fault)
        bench.run(1)
        seen.append(bench.packets(Report, C)[-1])
    _, reset, swapped = seen
    assert len({report.origin.boot_id for report in seen}) == 3
    assert (reset.epoch, reset.table_hash, reset.on_trial, round(reset.charge_uah, -3)) == (
        2,
        committed,
        False,
        998_000,
    )
    assert (swapped.epoch, swapped.table_hash, swapped.charge_uah) == (0, 0, 10**6)
    assert reset.origin.sequence == swapped.origin.sequence


def test_a_flat_node_comes_back_only_with_a_new_battery():
    bench = Bench(diamond(c={"charge_mah": 0.001}))
    bench.cycles(12)
    bench.simulation.inject("revive-node c")
    assert delivered_in(bench, 3) == 0
    bench.simulation.inject("swap-battery c")
    assert delivered_in(bench, 3) == 3


def test_a_sleepy_node_takes_its_table_only_after_its_own_report():
    bench = Bench(diamond(), faults=["sleepy c"])
    bench.run(5)
    bench.uplinks.clear()
    bench.send(*table_downlinks([A, C], {(B, BASE): 1}))
    assert bench.simulation.node("c").keeper.table == ()
    bench.cycles(1)
    assert [(bool(report.readings), report.epoch) for report in bench.packets(Report, C)][:2] == [
        (True, 0),
        (False, 1),
    ]


def test_a_packet_for_a_sleepy_node_is_held_for_one_cycle_at_most():
    bench = Bench(diamond(c={"messages": 0}), faults=["sleepy c"])
    bench.run(5)
    bench.send(*table_downlinks([A, C], {(B, BASE): 1}))
    assert delivered_in(bench, 61) >= 1
    assert bench.simulation.totals.tables_accepted == 0


def test_an_absent_node_is_unheard_and_unsurveyed_until_it_joins():
    bench = Bench(diamond(), faults=["kill-node a for=5m"])
    bench.send(downlink([], Survey(EVERY_NODE, 1, 10)), seconds=5)
    assert [result.neighbour for result in bench.packets(Neighbours, C)[0].results] == [B]
    assert bench.packets(Report, A) == []
    bench.cycles(5)
    assert len(bench.packets(Description, A)) == 1


def test_a_node_with_the_wrong_key_refuses_tables():
    bench = Bench(diamond(), faults=["wrong-key c for=1m"])
    bench.send(*table_downlinks([A, C], {(A, BASE): 1}), seconds=60)
    assert [refusal.reason for refusal in bench.packets(Refusal)] == [RefusalReason.WRONG_TAG]
    bench.deploy([A, C], {(A, BASE): 1})
    assert bench.simulation.node("c").keeper.flash.content


def test_a_node_that_is_ahead_answers_an_old_epoch_with_its_own():
    bench = Bench(diamond(), faults=["epoch c 41"])
    bench.uplinks.clear()
    bench.send(*table_downlinks([A, C], {(A, BASE): 1}, epoch=7))
    assert [(report.epoch, report.table_hash) for report in bench.packets(Report, C)] == [(41, 0)]


@pytest.mark.parametrize(
    ("fault", "delivery"),
    [("kill-link a c", 0), ("link-failure c a 50%", 0.5), ("radio-loss 0.5", 0.25), ("kill-node a", 0)],
)
def test_a_fault_of_the_mesh_lasts_as_long_as_it_is_told(fault, delivery):
    bench = deployed(released=True)
    bench.simulation.inject(f"at=602 {fault} for=200m")
    assert delivered_in(bench, 10) == 10
    assert delivered_in(bench, 200) == pytest.approx(200 * delivery, abs=1 + 40 * delivery)
    assert delivered_in(bench, 10) == 10


def test_a_later_fault_outlasts_the_end_of_an_earlier_one():
    bench = deployed(released=True)
    bench.simulation.inject("link-failure a c 0.5 for=1m")
    bench.simulation.inject("kill-link c a")
    assert delivered_in(bench, 5) == 0
    bench.simulation.inject("restore-link a c")
    assert delivered_in(bench, 5) == 5


def test_the_busiest_link_is_that_of_the_tables_in_use():
    told = []
    bench = Bench(diamond(), on_fault=told.append, released=True)
    assert bench.simulation.mesh.busiest_link() == ("base", "a")
    bench.deploy([A, C], {(A, BASE): 0.4, (B, BASE): 0.6})
    bench.simulation.inject("kill-busiest-link")
    assert told == ["kill-link base b"]
    assert delivered_in(bench, 10) == 4


def test_replacing_the_links_kills_adds_and_reprices_them():
    later = mesh({"a-base": 0, "b-base": 0, "c-base": 0, "stranger-c": 0})
    later = later.model_copy(
        update={"links": [link.model_copy(update={"tx_uc": 250}) for link in later.links]}
    )
    bench = deployed()
    bench.simulation.inject(Fault("replace-links", (later,)))
    assert delivered_in(bench, 3) == 0
    assert bench.packets(Report, A)[-1].counters[0].tx_effort == 2560
    bench.send(downlink([C], Survey(C, 1, 10)), seconds=5)
    assert [result.neighbour for result in bench.packets(Neighbours, C)[0].results] == [BASE]


def test_the_radio_can_damage_double_and_invent_packets():
    bench = Bench(diamond(), faults=["radio-corruption 0.2", "radio-duplication 0.2"])
    bench.simulation.inject("phantom")
    bench.cycles(100)
    origins = [report.origin for report in bench.packets(Report)]
    assert bench.radio.damaged == pytest.approx(72, abs=30)
    assert len(origins) - len(set(origins)) == pytest.approx(48, abs=25)
    assert sum(origin.node > C for origin in origins) == 1


@pytest.mark.parametrize(
    ("kind", "trace"),
    [("loss", "missed"), ("corruption", "damaged"), ("cut", "damaged"), ("duplication", "duplicates")],
)
def test_harm_on_the_serial_line_leaves_its_trace_and_loses_no_report(kind, trace):
    bench = Bench(diamond(), faults=[f"serial-{kind} 0.2 for=590"])
    bench.run(600)
    tally = bench.link.tally
    assert {"missed": bench.link.missed_heartbeats, "damaged": tally.damaged, "duplicates": tally.duplicates}[
        trace
    ]
    routine = {report.origin for report in bench.packets(Report) if report.readings}
    assert len(routine) == bench.simulation.totals.delivered


@pytest.mark.parametrize(
    ("fault", "reboots"),
    [
        ("reset-gateway", True),
        ("bootloader 1m", True),
        ("unplug for=30", True),
        ("other-network for=30", True),
        ("silence for=30", False),
        ("wrong-baud for=30", False),
    ],
)
def test_the_link_is_lost_and_comes_back(fault, reboots):
    bench = Bench(diamond())
    boot_id = bench.link.hello.boot_id
    bench.simulation.inject(fault)
    bench.run(65)
    assert (bench.count(Disconnection), bench.count(Connection)) == (1, 2)
    assert (bench.link.hello.boot_id != boot_id) == reboots


def test_serial_faults_last_in_real_time_whatever_the_mesh_does():
    simulation = Simulation(diamond())
    simulation.inject("unplug for=5")
    for now, mesh_seconds, unplugged in ((100, 0, True), (104, 5000, True), (106, 5000, False)):
        simulation.exchange(b"", now, mesh_seconds)
        assert simulation.board.line.unplugged == unplugged


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a kind of fault"),
        ("kill-lnk a b", "did you mean kill-link"),
        ("kill-link a", "kill-link NODE NODE"),
        ("at=soon phantom", "'soon' is not a time"),
        ("at=1 at=2 phantom", "twice"),
        ("phantom for=3", "takes no for="),
        ("radio-loss 20", "not a rate"),
        ("radio-loss nan", "not a rate"),
        ("epoch a -1", "whole number"),
        ("reflash a newest", "released or current, not 'newest'"),
        ("sleepy 'a", "quotation"),
        ("at=7d sleepy z", "'z' is neither"),
        ("sleepy base", "is the gateway"),
        ("kill-link a b", "no link between"),
        ("replace-links nowhere.json", "nowhere.json: No such file"),
    ],
)
def test_a_bad_fault_is_refused_at_once_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(diamond()).inject(text)


def test_a_fault_may_quote_names_and_put_its_times_anywhere():
    assert parse_fault('Link-Failure "Hall 1" for=1.5h b 20% AT=2m') == Fault(
        "link-failure", ("Hall 1", "b", 0.2), 120, 5400
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("layout", ["faults = {}\r\n", '{{"faults": {}}}'])
def test_a_scenario_is_toml_or_json_and_finds_networks_beside_it(tmp_path, layout, encoding):
    (tmp_path / "later.json").write_text(diamond().to_json())
    (tmp_path / "plan").write_text(layout.format(json.dumps(["at=1h replace-links later.json"])), encoding)
    assert read_scenario(tmp_path / "plan") == [Fault("replace-links", (diamond(),), 3600)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("faults = [", "not valid TOML"),
        ('{"faults": [], "faults": []}', "twice"),
        ("fault = []", "needs a list"),
        ("faults = []\nspeed = 3", "'speed' is not part"),
        ("faults = [3]", r"faults\[0\] must be text"),
        ("faults = ['explode']", "fault 'explode'"),
    ],
)
def test_a_bad_scenario_names_its_file_and_the_cause(tmp_path, text, cause):
    (tmp_path / "plan").write_text(text)
    with pytest.raises(InputError, match=f"plan: .*{cause}"):
        read_scenario(tmp_path / "plan")


@pytest.mark.parametrize("name", ["bad-cable.toml", "bad-week.toml"])
def test_every_fault_of_an_example_happens_on_the_demo_site(name):
    told, faults = [], read_scenario(PROJECT / "examples" / name)
    simulation = Simulation(museum_site(), on_fault=told.append)
    for fault in faults:
        simulation.inject(Fault(fault.kind, fault.arguments, at_seconds=fault.at_seconds / 1e4))
    simulation.exchange(b"", 0, 100)
    assert len(told) == len(faults) > 5


def test_the_manual_lists_every_kind():
    manual = (PROJECT / "docs/reference/simulator.md").read_text()
    assert [
        name for name, kind in KINDS.items() if f"`{name} {kind.arguments}".strip() + "`" not in manual
    ] == []

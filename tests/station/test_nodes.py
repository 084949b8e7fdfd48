"""Batteries, silence, joining and the inventory."""

from dataclasses import replace

import pytest

from basestation.errors import InputError
from basestation.rehearsal.bench import Bench
from basestation.station.mesh.looks import LOOKS
from basestation.station.mesh.nodes import recent_delivery
from firmware_protocol.packets import Description, Report
from tests.support.meshes import mesh

LINKS = {"a-base": 0.01, "b-base": 0.01, "c-a": 0.01, "c-b": 0.01}
A, B, C = "0001", "0002", "0003"


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path, mesh(LINKS), evaluations=20) as bench:
        yield bench.discover()


def snapshot(bench):
    return bench.station.mesh.snapshot()


def all_paths(bench, job):
    points = bench.station.jobs.document(job, "front")["points"]
    tables = [table for point in points for table in bench.station.jobs.routes(job, point["id"]).values()]
    return {route.path for table in tables for route in table}


def test_the_model_fills_in_the_battery_between_reports(tmp_path):
    network = mesh({"a-base": 0}, a={"messages": 0, "quiescent_uc": 36000})
    with Bench(tmp_path, network) as bench:
        bench.discover()
        for _ in range(15):
            bench.run(10)
            assert snapshot(bench).nodes[A].charge_mah == pytest.approx(
                bench.simulation.node("a").charge_mah, abs=0.03
            )
        assert not bench.events("node-silent")


def test_a_battery_swap_is_recognised_and_a_mere_reset_is_not(bench):
    bench.simulation.node("a").charge_uc *= 0.1
    bench.run(2)
    short = snapshot(bench).years_left[A]
    bench.simulation.inject("reset-node a")
    bench.run(2)
    assert not bench.events("battery-swapped")
    bench.simulation.inject("swap-battery a")
    bench.run(2)
    assert [event.details["nodes"] for event in bench.events("battery-swapped")] == [[A]]
    assert snapshot(bench).years_left[A] == pytest.approx(10 * short, rel=0.02)


def test_the_forecast_follows_the_routes_that_nodes_hold_not_those_wanted(bench):
    bench.station.mesh.inventory.update({A: {"never_relay": True}}, "test")
    bench.deploy()
    through_b = snapshot(bench).years_left
    assert through_b[A] > 1.3 * through_b[B]
    bench.station.mesh.inventory.update({A: {"never_relay": False}, B: {"never_relay": True}}, "test")
    bench.start_deployment(bench.optimise())
    assert snapshot(bench).years_left == pytest.approx(through_b, rel=0.01)
    bench.finish_deployment()
    assert snapshot(bench).years_left[B] == pytest.approx(through_b[A], rel=0.01)


def test_a_node_that_falls_silent_and_returns_is_noticed(bench):
    bench.simulation.inject("kill-node c for=40m")
    bench.run(30)
    assert [event.details["nodes"] for event in bench.events("node-silent")] == [[C]]
    assert C not in {node.id for node in snapshot(bench).network.nodes}
    bench.run(15)
    assert [event.details["nodes"] for event in bench.events("node-returned")] == [[C]]
    assert C in snapshot(bench).routable


def test_nodes_are_not_blamed_for_the_stations_own_absence(bench):
    bench.crash()
    bench.simulation.inject("at=50m reset-gateway")
    bench.run(55)
    bench.start()
    bench.run(5)
    assert not bench.events("node-silent")


def test_a_node_that_joins_is_surveyed_alone(tmp_path):
    with Bench(tmp_path, mesh(LINKS)) as bench:
        bench.simulation.inject("kill-node c for=10m")
        bench.discover()
        surveys = bench.simulation.totals.surveys
        assert snapshot(bench).routable == {A, B}
        bench.run(15)
        assert [event.details["nodes"] for event in bench.events("node-joined")] == [[C]]
        assert bench.station.mesh.links.neighbours(C) == {A, B}
        assert bench.simulation.totals.surveys == surveys + LOOKS


def test_sequence_numbers_give_each_nodes_delivery(tmp_path):
    with Bench(tmp_path, mesh({"a-base": 0.2}, a={"messages": 5}), simulation={"released": True}) as bench:
        bench.discover()
        node, truth = bench.station.mesh.nodes.records[A], bench.simulation.node("a")
        lost_before = node.expected - node.received - (truth.sent - truth.delivered)
        bench.run(100)
        assert node.expected - node.received - lost_before == pytest.approx(
            truth.sent - truth.delivered, abs=4
        )
        assert recent_delivery(node) == pytest.approx(0.8, abs=0.08)


@pytest.mark.parametrize("flag", ["never_relay", "retired"])
def test_no_path_crosses_a_node_that_must_not_relay(bench, flag):
    assert any(A in path[1:] for path in all_paths(bench, bench.optimise()))
    bench.station.mesh.inventory.update({A: {flag: True}}, "test")
    paths = all_paths(bench, bench.optimise())
    assert not any(A in path[1:] for path in paths)
    assert any(path[0] == A for path in paths) == (flag == "never_relay")


def test_a_sensor_that_bans_have_stranded_is_named_and_the_rest_are_routed(bench):
    for relay in (A, B):
        bench.station.mesh.inventory.ban(C, relay, True, "test")
    job = bench.optimise()
    assert {path[0] for path in all_paths(bench, job)} == {A, B}
    assert bench.station.jobs.get(job).unrouted == [C]
    assert C in bench.events("optimisation-succeeded")[-1].message


def test_the_inventory_overrides_the_node_and_survives_a_crash(bench):
    changes = {A: {"name": "Attic", "x": 3.0, "battery_mah": 3000.0, "priority": True}, B: {"mains": True}}
    bench.station.mesh.inventory.update(changes, "test")
    bench.restart()
    a, b = snapshot(bench).nodes[A], snapshot(bench).nodes[B]
    assert (a.name, a.x, b.mains, b.charge_mah) == ("Attic", 3.0, True, None)
    assert a.charge_mah == pytest.approx(2000 + bench.simulation.node("a").charge_mah, abs=0.1)
    front = bench.station.jobs.document(bench.optimise(), "front")
    assert all(point["priority_lifetime_years"] > point["lifetime_years"] for point in front["points"])


def test_one_bad_id_leaves_the_inventory_as_it_was(bench):
    with pytest.raises(InputError, match="'attic' is not a node's id"):
        bench.station.mesh.inventory.update({A: {"name": "Attic"}, "attic": {"name": "x"}}, "test")
    assert snapshot(bench).nodes[A].name is None


def test_a_battery_smaller_than_what_has_been_used_is_refused(bench):
    bench.simulation.node("a").charge_uc = 998 * 3.6e6
    bench.run(2)
    with pytest.raises(InputError, match="already used 2 mAh"):
        bench.station.mesh.inventory.update({A: {"battery_mah": 1.0}}, "test")
    assert snapshot(bench).capacity_mah(A) == 1000


def test_a_node_with_no_gauge_starts_full_and_is_counted_down_by_the_model(tmp_path, monkeypatch):
    write = {kind: kind.write for kind in (Report, Description)}
    for kind in write:
        monkeypatch.setattr(
            kind, "write", lambda packet: write[type(packet)](replace(packet, charge_uah=0xFFFFFFFF))
        )
    with Bench(tmp_path, mesh({"a-base": 0}, a={"quiescent_uc": 35900})) as bench:
        bench.discover().run(100)
        assert snapshot(bench).nodes[A].charge_mah == pytest.approx(999, abs=0.03)


def test_a_reconnection_does_not_wake_a_node_that_was_given_up_on(bench):
    bench.simulation.inject("wrong-key c")
    assert bench.deploy().state == "partial"
    sent = len(bench.sent)
    bench.simulation.inject("reset-gateway")
    bench.run(3)
    assert len(bench.events("gateway-connected")) == 2
    assert len(bench.sent) == sent

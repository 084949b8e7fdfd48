"""The real station with the C on ns-3's radio. One file, so that only one worker builds the rig."""

import sys
from statistics import median

import pytest

from basestation.daemon.notices import _of_mesh
from basestation.rehearsal.bench import ACTOR, FIRST_TIME
from basestation.station.mesh.tables import spares_of
from basestation.station.state.context import address_of, node_id
from basestation.store.documents import Policy
from basestation.store.records import ReadingRecord
from firmware_protocol.detours import RELAY_CYCLES
from rigs.ns3.__main__ import main
from rigs.ns3.bench import RadioBench
from rigs.ns3.site import SOUND_DB, make_site


@pytest.fixture(scope="module")
def sleeping(tmp_path_factory):
    """Each test leaves it whole."""
    with RadioBench(tmp_path_factory.mktemp("sleeping"), make_site(9, 1), "sleeping") as bench:
        assert bench.discover().deploy().state == "complete"
        bench.run(RELAY_CYCLES)
        yield bench


def assert_all_arrive(bench, since_seconds):
    until_seconds = bench.seconds
    bench.run(5)
    stored, taken = bench.delivery(since_seconds, until_seconds)
    assert stored == taken > 0.8 * len(bench.mesh.sensors) * (until_seconds - since_seconds) / 60


@pytest.mark.slow
def test_relays_sleep_and_every_battery_lasts_as_forecast(sleeping):
    before = sleeping.mesh.meters()
    sleeping.run(120)
    on, relays = sleeping.radio_on(before), sleeping.relayed()
    assert max(on.values()) < 0.01
    leaves = [part for node, part in on.items() if node not in relays]
    assert median(leaves) < 0.7 * min(on[node] for node, load in relays.items() if load > 0.2)
    true, forecast = sleeping.true_years(before), sleeping.forecast_years()
    assert min(forecast.values()) == pytest.approx(min(true.values()), rel=0.1)
    assert median(abs(forecast[node] / true[node] - 1) for node in true) < 0.1
    assert_all_arrive(sleeping, before.seconds)


def test_the_kit_takes_the_stations_spares_and_goes_round_a_cut_link_by_one(sleeping):
    snapshot = sleeping.station.mesh.snapshot()
    node, (route,) = next(
        (node, table)
        for node, table in snapshot.held_routes.items()
        if len(table) == 1 and spares_of(node, snapshot.held_tables[node])
    )
    spare_hops = {path[1] for path in spares_of(node, snapshot.held_tables[node])}
    link, start = [address_of(end) for end in route.path[:2]], sleeping.seconds
    sleeping.mesh.cut(*link)
    sleeping.run(3)
    assert [*snapshot.sensors[node].relays, snapshot.base][0] in spare_hops - {route.path[1]}
    sleeping.mesh.mend(*link)
    assert_all_arrive(sleeping, start)


def test_readings_that_the_kit_has_held_are_stored_with_the_time_when_they_were_taken(sleeping):
    mesh, start = sleeping.mesh, sleeping.seconds
    leaf = next(node for node in mesh.sensors if node not in sleeping.relayed())
    others = set(mesh.addresses) - {leaf}
    for other in others:
        mesh.cut(leaf, other)
    sleeping.run(6)
    assert sleeping.station.mesh.nodes.records[node_id(leaf)].heard_time <= FIRST_TIME + start
    for other in others:
        mesh.mend(leaf, other)
    assert_all_arrive(sleeping, start)
    times = {
        (leaf, row.boot_id, row.sequence): row.time - FIRST_TIME
        for row in sleeping.database.load(ReadingRecord, node=node_id(leaf))
    }
    held = {origin: at for origin, at in mesh.taken.items() if origin.node == leaf and 0 < at - start < 360}
    assert len(held) == 6
    # Time spent on the air, and in knocking for neighbours that are gone, is not in a reading's age.
    snapshot, node = sleeping.station.mesh.snapshot(), node_id(leaf)
    paths = [route.path for route in snapshot.held_routes[node]]
    knocked = {path[1] for path in (*paths, *spares_of(node, snapshot.held_tables[node]))}
    assert {origin: times[origin] for origin in held} == pytest.approx(held, abs=7.5 * len(knocked))


def test_nodes_that_boot_together_do_not_report_together(sleeping):
    start = sleeping.seconds
    sleeping.mesh.boot(sleeping.mesh.addresses)
    sleeping.run(15)
    assert_all_arrive(sleeping, start)
    seconds = {round(at) % 60 for at in sleeping.mesh.taken.values() if at > start}
    assert len(seconds) >= len(sleeping.mesh.sensors) - 2


def test_a_link_that_counts_as_sound_loses_just_under_a_hundredth(tmp_path):
    with RadioBench(tmp_path, {(1, 2): SOUND_DB}, "listening", discovery_probes=2000) as bench:
        for _ in range(8):
            bench.discover().station.discovery.start("a test asks")
        (link,) = bench.station.mesh.links.records.values()
        assert link.sent > 5000
        assert 0.003 < link.failed / link.sent < 0.01


@pytest.mark.parametrize(("firmware", "at_the_median"), [("listening", 0.02), ("released", 0.03)])
def test_discovery_does_not_measure_itself(tmp_path, firmware, at_the_median):
    with RadioBench(tmp_path, make_site(12, 2), firmware, discovery_probes=100) as bench:
        bench.discover()
        assert len(bench.station.mesh.snapshot().routable) == 11
        assert not bench.station.discovery.latest.missing and not bench.events("gateway-lost")
        estimates = bench.sound_link_estimates()
        assert len(estimates) > 15 and median(estimates) < at_the_median and max(estimates) < 0.3


@pytest.mark.slow
def test_released_nodes_that_report_together_are_called_congested_and_sent_nothing(tmp_path):
    with RadioBench(tmp_path, make_site(20, 1), "released", discovery_probes=64) as bench:
        bench.discover().station.closed_loop.set_policy(Policy(mode="knee"), ACTOR)
        bench.run(15)
        assert len(bench.events("deployment-started")) == 1
        bench.mesh.boot(bench.mesh.addresses)
        bench.run(60)
        assert "congestion" in [notice.code for notice in _of_mesh(bench.station)]
        assert len(bench.events("deployment-started")) == 1


@pytest.mark.slow
def test_one_command_runs_a_sites_whole_life(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["rig", "--nodes", "4", "--hours", "0.5"])
    main()
    printed = capsys.readouterr().out
    assert "3 of 3 sensors, 0 missing" in printed and "The knee's tables: complete" in printed
    assert "0.5 quiet hours: 90 of 90 reports arrived" in printed

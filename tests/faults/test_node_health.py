"""Sick nodes and bad batteries, made to happen to a whole station whose nodes have the released firmware."""

import pytest

from basestation.daemon.notices import _of_mesh, for_status
from basestation.errors import InputError, NotFoundError
from basestation.facade.nodes import node_view
from basestation.facade.status import _data
from basestation.rehearsal.bench import Bench
from basestation.routing.generate import random_network
from basestation.routing.network import YEAR_SECONDS
from basestation.station.archive import allowance
from basestation.station.archive.readings import doubts_of, values_of
from basestation.station.mesh.looks import LOOKS
from basestation.store.documents import Policy
from basestation.store.records import ReadingRecord
from firmware_protocol.packets import Fragment
from tests.support.meshes import mesh
from tests.support.rollouts import BASE, LINKS, THROUGH_A, A, B, C, D, Site, routes

RELEASED = {"released": True}
# Short, since the bench's cost goes by the second. A minute is five cycles.
CYCLE_SECONDS = 12
SITE = mesh(LINKS, CYCLE_SECONDS)


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path, SITE, simulation=RELEASED).discover() as site:
        site.roll_out(THROUGH_A)
        site.run(2)
        site.sent.clear()
        yield site


def shown(site, node):
    return node_view(site.station, site.station.mesh.snapshot(), node)


def problems(site):
    return {problem.key: problem for problem in site.station.health.problems}


def readings(site, **wanted):
    site.station.context.writes.flush()
    return site.database.load(ReadingRecord, **wanted)


def true_years(site, node, cycles=60):
    sensor = site.simulation.nodes[node]
    before = sensor.charge_uc
    site.run(cycles)
    return sensor.charge_uc / (before - sensor.charge_uc) * cycles * CYCLE_SECONDS / YEAR_SECONDS


def test_a_node_that_reports_too_often_is_named_and_its_relays_forecasts_follow(site):
    site.inject("chatter d 30")
    site.run(30)
    truth = true_years(site, C, 10)
    assert list(problems(site)) == [f"flooding:{D}"]
    assert shown(site, C).years_left == pytest.approx(truth, rel=0.1)
    planned = {node.id: node.messages for node in site.station.mesh.snapshot().long_run_network.sensors}
    assert planned == {A: 1, B: 1, C: 1, D: pytest.approx(30, rel=0.15)}
    site.inject("chatter d 1")
    site.run(50)
    assert not problems(site) and shown(site, D).messages == 1


def test_a_node_that_fails_to_sleep_is_named_and_does_not_take_over_the_plan(site):
    site.inject("drain a 100000")
    site.run(50)
    truth = true_years(site, A, 5)
    assert problems(site).keys() == {f"battery-drain:{A}", f"battery:{A}"}
    assert shown(site, A).years_left == pytest.approx(truth, rel=0.15)
    job = site.optimise(evaluations=10)
    for point in site.station.jobs.front(job).points:
        assert point.lifetime_years > 1
        tables = site.station.jobs.routes(job, point.id).values()
        assert not any(A in route.path[1:] for table in tables for route in table)


def test_noisy_gauges_make_no_swap_even_at_a_restart_and_a_real_swap_is_seen(site):
    site.simulation.node("d").charge_uc *= 0.4
    site.inject("gauge-noise c 8%", "gauge-noise d 8%", "at=8m reset-node c", "at=10m reset-node d")
    site.run(70)
    assert not site.events("battery-swapped")
    assert shown(site, D).charge_mah == pytest.approx(400, abs=40) and shown(site, D).gauge == "noisy"
    site.inject("swap-battery d")
    site.run(5)
    assert [event.details["nodes"] for event in site.events("battery-swapped")] == [[D]]


@pytest.mark.parametrize(("fault", "gauge"), [("gauge-flat a", "flat"), ("no-gauge a", "none")])
def test_the_count_stands_in_for_a_gauge_and_an_operator_records_the_new_battery(tmp_path, fault, gauge):
    network = mesh({"a-base": 0}, a={"charge_mah": 10, "quiescent_uc": 108_000})
    with Site(tmp_path, network, [fault], simulation=RELEASED).discover() as site:
        site.run(65)
        site.station.flusher.checkpoint()
        site.run(10)
        site.restart()
        site.run(10)
        node = shown(site, A)
        assert node.gauge == gauge and (f"gauge:{A}" in problems(site)) == (gauge == "flat")
        assert node.charge_mah == pytest.approx(site.simulation.node("a").charge_mah, abs=0.4)
        assert node.replace_earliest < node.replace_by < node.replace_latest
        site.station.mesh.inventory.record_battery(A, 20, None, "ada")
        site.restart()
        site.run(5)
        assert shown(site, A).charge_mah == pytest.approx(20, abs=0.5) and shown(site, A).battery_swapped
        assert [event.actor for event in site.events("battery-swapped")] == ["ada"]


def test_a_sensor_heard_only_by_its_alarms_stays_listed_behind_its_dead_relay(site):
    site.inject("kill-node a")
    site.run_until(lambda: site.station.mesh.nodes.records[A].silent)
    for _ in range(8):
        site.run(5)
        assert problems(site)[f"silent:{A}"].affected == (C, D)


def test_a_battery_of_an_absurd_size_is_called_empty(site):
    site.station.mesh.inventory.record_battery(A, 5e-324, None, "test")
    assert "about 0% is left" in problems(site)[f"battery:{A}"].text


def test_a_code_of_the_first_release_stands_once_in_the_status(site):
    site.inject("kill-node b", "kill-node d")
    site.run(30)
    assert problems(site).keys() == {f"silent:{B}", f"silent:{D}"}
    (notice,) = for_status(list(_of_mesh(site.station)))
    assert (notice.code, notice.nodes) == ("silent", [B, D])
    assert all(problem.text in notice.message for problem in problems(site).values())


def test_a_battery_that_cannot_be_is_not_recorded(site):
    inventory = site.station.mesh.inventory
    inventory.update({B: {"mains": True}}, "test")
    with pytest.raises(InputError, match="on mains"):
        inventory.record_battery(B, None, None, "test")
    with pytest.raises(InputError, match="more than a full battery's 500"):
        inventory.record_battery(A, 500, 600, "test")
    with pytest.raises(NotFoundError):
        inventory.record_battery(BASE, None, None, "test")
    assert shown(site, A).battery_mah == 1000 and not site.events("battery-swapped")


@pytest.mark.parametrize(("reads", "key"), [("0", "gauge"), ("0.01%", "battery")])
def test_one_gauge_that_reads_empty_leaves_the_plan_its_lifetime(site, reads, key):
    site.inject(f"gauge-stuck d {reads}")
    site.run(5)
    assert list(problems(site)) == [f"{key}:{D}"]
    assert site.station.jobs.front(site.optimise(evaluations=10)).points[0].lifetime_years > 1


@pytest.mark.parametrize("alike", ["address", "boot id", "sequence"])
def test_two_boards_with_one_address_lose_nothing_and_are_sent_no_tables(site, alike):
    sensor, first = site.simulation.node("d"), len(readings(site, node=D))
    site.inject("twin d for=12m")
    if alike != "address":
        sensor.twin.boot_id = sensor.boot_id
        sensor.twin._sequence = sensor._sequence - (5000 if alike == "boot id" else 4)
    delivered = sensor.delivered
    site.run(10)
    site.sent.clear()
    site.run(20)
    if alike != "sequence":
        # Boards that agree even in that are told apart by what is in memory alone.
        site.restart()
    site.run(20)
    kept = readings(site, node=D)[first:]
    assert len(kept) == sensor.delivered - delivered + sensor.twin.delivered
    assert all(set(doubts_of(each).values()) == {"shared-address"} for each in kept[6:])
    assert list(problems(site)) == [f"shared-address:{D}"] and shown(site, D).state == "faulty"
    assert not site.packets(Fragment) and len(site.events("node-reset", "problem-found")) <= 2
    site.run(40)
    assert not problems(site) and not doubts_of(readings(site, node=D)[-1])
    assert shown(site, D).table == "confirmed"


def test_a_restart_loop_is_one_problem_and_its_events_are_folded(site):
    site.inject("restart-loop d 4 for=12m")
    site.run(30)
    assert list(problems(site)) == [f"restarting:{D}"] and shown(site, D).state == "faulty"
    since = problems(site)[f"restarting:{D}"].since_time
    site.run(25)
    assert problems(site)[f"restarting:{D}"].since_time == since
    site.run(35)
    site.station.context.log_repeats(everything=True)
    assert not problems(site)
    assert [event.details.get("times") for event in site.events("node-reset")] == [None, None, None, 177]
    assert [event.kind for event in site.events("problem-found", "problem-ended")] == [
        "problem-found",
        "problem-ended",
    ]


def test_a_node_that_loses_its_table_at_every_restart_is_not_sent_it_for_ever(site):
    site.inject(*(f"at={cycle * CYCLE_SECONDS} swap-battery d" for cycle in range(5, 60, 3)))
    tables = site.simulation.totals.tables_accepted
    site.run(60)
    assert site.simulation.totals.tables_accepted - tables <= 4
    site.run(30)
    assert site.truth() == THROUGH_A


def test_a_node_with_no_readings_does_not_look_well(site):
    site.inject("no-readings d for=4m")
    site.run(15)
    assert list(problems(site)) == [f"no-readings:{D}"]
    assert (shown(site, D).state, shown(site, D).delivery) == ("faulty", 0)
    site.run(8)
    assert not problems(site) and shown(site, D).state == "ok"


def test_a_flood_is_named_bounded_on_disk_and_hides_no_death(tmp_path, monkeypatch):
    monkeypatch.setattr(allowance, "AT_ONCE", 100)
    with Site(tmp_path, SITE, simulation=RELEASED | {"queue": 32}).discover() as site:
        site.roll_out(THROUGH_A)
        site.inject("chatter a 120", "at=1m kill-node b")
        site.run(35)
        assert site.simulation.totals.dropped > 500
        assert problems(site).keys() >= {f"flooding:{A}", f"silent:{B}"}
        assert "queue is full" in problems(site)[f"flooding:{A}"].text
        assert len(site.events("gateway-dropped")) == 1
        assert 40 * 33 < len(readings(site, node=A)) <= 100 + 40 * 37


def test_a_sensor_that_is_moved_is_surveyed_alone_and_routed(tmp_path):
    network = mesh({"a-base": 0, "b-base": 0, "c-a": 0, "d-b": 0}, CYCLE_SECONDS)
    with Bench(tmp_path, network, evaluations=10, simulation=RELEASED).discover() as bench:
        bench.station.closed_loop.set_policy(Policy(mode="knee"), "test")
        bench.run(5)
        surveys = bench.simulation.totals.surveys
        bench.simulation.inject("move c d")
        bench.run(25)
        delivered = bench.simulation.node("c").delivered
        bench.run(10)
        assert bench.simulation.node("c").delivered - delivered == 10
        assert bench.simulation.totals.surveys == surveys + LOOKS and not problems(bench)


def test_a_moved_sensor_gets_its_table_where_a_whole_push_would_not_pay(tmp_path):
    network = random_network(16, 3, 7)
    with Bench(tmp_path, network, evaluations=5, simulation=RELEASED) as bench:
        bench.simulation.inject("radio-loss 5%")
        bench.discover().station.closed_loop.set_policy(Policy(mode="knee"), "test")
        bench.run(60)
        bench.simulation.inject(f"move {network.nodes[1].id} {network.nodes[3].id}")
        bench.run(15)
        sensor = bench.simulation.node(network.nodes[1].id)
        delivered = sensor.delivered
        bench.run(10)
        assert bench.events("node-moved") and sensor.delivered > delivered


@pytest.mark.parametrize("deployed", [True, False])
def test_a_relays_death_is_one_problem_and_delivery_counts_every_sensor(tmp_path, deployed):
    with Site(
        tmp_path, mesh({"a-base": 0, "b-base": 0, "c-a": 0, "d-c": 0}, CYCLE_SECONDS), simulation=RELEASED
    ) as site:
        site.discover().station.mesh.inventory.update({A: {"name": "Stairs"}, D: {"name": "Attic"}}, "test")
        if deployed:
            site.roll_out(routes((A, BASE), (B, BASE), (C, A, BASE), (D, C, A, BASE)))
        site.run(20)
        site.inject("kill-node a")
        site.run(30)
        (notice,) = _of_mesh(site.station)
        assert (notice.code, notice.key, notice.nodes) == ("silent", f"silent:{A}", [A, C, D])
        assert "Relay Stairs (0001)" in notice.message and "Attic (0004)" in notice.message
        assert "Stairs" in site.events("node-silent")[0].message
        assert [shown(site, node).state for node in (A, C, D)] == ["silent", "cut-off", "cut-off"]
        relay = shown(site, A)
        assert (relay.stale, relay.delivery, relay.years_left, relay.replace_by) == (True, 0, None, None)
        data = _data(site.station, site.station.mesh.snapshot())
        front = site.station.jobs.front(site.optimise(evaluations=5))
        for delivery in (data.delivery, data.expected_delivery, front.choose("knee").forecast.delivery):
            assert delivery == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("rate", ["40%", "100%"])
def test_lost_acknowledgements_are_not_taken_for_lost_data(tmp_path, rate):
    with Bench(tmp_path, SITE, evaluations=10, simulation=RELEASED).discover() as bench:
        bench.station.closed_loop.set_policy(Policy(mode="knee"), "test")
        bench.run(5)
        bench.simulation.inject(f"ack-loss {rate}")
        bench.run(60)
        assert len(bench.events("deployment-started")) == 1 and not bench.events("link-down", "link-worse")
        assert list(problems(bench)) == ["lost-acknowledgements"]
        assert bench.station.mesh.snapshot().held_outlook.delivery > 0.97


def test_impossible_values_are_kept_and_marked(site):
    site.inject("impossible-values d for=72")
    site.run(10)
    bad = [each for each in readings(site) if doubts_of(each)]
    assert len(bad) == 6 and values_of(bad[0]) == {"temperature_c": -400, "humidity_percent": 655.35}
    assert doubts_of(bad[0]) == {"temperature_c": "impossible", "humidity_percent": "impossible"}
    assert "-400 °C" in problems(site)[f"impossible-values:{D}"].text


def test_a_backlog_or_a_gateway_that_was_off_is_no_flood(tmp_path):
    with Site(tmp_path, SITE, simulation=RELEASED) as site:
        site.crash()
        site.run(60)
        site.start()
        site.discover().run(8)
        site.inject(f"unplug for={60 * CYCLE_SECONDS}")
        site.run(85)
        assert not site.events("problem-found") and shown(site, D).messages == 1


def test_recording_a_new_battery_does_not_call_its_gauge_missing(site):
    site.station.mesh.inventory.record_battery(D, None, None, "ada")
    assert shown(site, D).gauge is None
    site.run(2)
    assert shown(site, D).gauge == "good"


def test_a_gauge_that_stops_answering_is_no_longer_called_good(site):
    assert shown(site, D).gauge == "good"
    site.inject("no-gauge d")
    site.run(2)
    assert shown(site, D).gauge == "none" and shown(site, D).charge_mah == pytest.approx(999, abs=1)

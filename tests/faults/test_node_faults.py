"""What goes wrong with nodes in the field, made to happen to a whole station on virtual time."""

import shutil

import pytest

from basestation.errors import ConflictError
from basestation.facade.nodes import node_view
from basestation.store.records import ReadingRecord
from firmware_protocol.packets import Fragment, Survey
from tests.support.rollouts import BASE, THROUGH_A, THROUGH_B, A, B, C, D, Site, routes


@pytest.fixture
def site(tmp_path):
    (tmp_path / "data").mkdir()
    with Site(tmp_path / "data").discover() as site:
        site.roll_out(THROUGH_A)
        site.sent.clear()
        yield site


def shown(site, node):
    return node_view(site.station, site.station.mesh.snapshot(), node)


def readings(site, **wanted):
    site.station.context.writes.flush()
    return site.database.load(ReadingRecord, **wanted)


def test_counters_that_wrap_lose_no_reading_and_raise_no_alarm(site):
    site.run(25)
    site.restart()
    site.run(35)
    sequences = [reading.sequence for reading in readings(site, node=D)]
    assert sequences[0] > 2**31 > sequences[-1] and site.simulation.mesh.gateway.link.cycle > 2**32
    assert len(readings(site)) == site.simulation.totals.delivered
    assert site.station.context.clock.cycle == 60
    assert {shown(site, node).lost for node in (A, B, C, D)} == {0}
    link = site.station.mesh.links.records[C, D]
    assert 400 < link.sent < 500 and link.failed == 0
    assert not [event for event in site.events() if event.level != "info"]


def test_after_a_battery_swap_readings_are_kept_and_the_table_is_sent_again(site):
    site.run(3)
    site.inject("swap-battery d", "reset-node c")
    site.run(3)
    assert len({reading.boot_id for reading in readings(site, node=D)}) == 2
    assert len(readings(site)) == site.simulation.totals.delivered
    assert site.truth() == THROUGH_A and site.addressees(Fragment) == [D]
    assert [event.details["nodes"] for event in site.events("table-lost")] == [[D]]


def test_a_wiped_node_is_no_longer_called_confirmed_from_its_first_report(site):
    site.inject("swap-battery d", "kill-node d")
    site.step()
    assert site.states()[D] != "confirmed" and shown(site, D).table == "changing"


def test_a_sleeping_node_gets_its_table_when_it_wakes(site):
    site.inject("sleepy d")
    site.run(0.5)
    site.begin(THROUGH_B)
    assert site.run_until(lambda: site.truth() == THROUGH_B) < 2.1
    assert site.finish_deployment().state == "complete"


def test_an_absent_node_makes_a_deployment_partial_at_its_deadline_and_is_caught_up(site):
    site.inject("kill-node d")
    site.begin(THROUGH_B)
    assert site.run_until(lambda: not site.station.deployments.running) == pytest.approx(30, abs=1)
    assert site.station.deployments.current.state == "partial"
    assert site.states() == {A: "confirmed", B: "confirmed", C: "confirmed", D: "unreachable"}
    assert f"{D} (it has not been heard)" in site.events("deployment-partial")[0].message

    site.inject("revive-node d")
    assert site.run_until(lambda: site.station.deployments.current.state == "complete") < 2
    assert site.truth() == THROUGH_B


def test_a_rollout_that_waits_for_an_absent_node_can_be_cancelled(site):
    site.inject("kill-node d for=5m")
    deployment = site.begin(THROUGH_B)
    site.run(2)
    site.station.deployments.cancel(deployment.id, "test")
    site.run(10)
    assert deployment.state == site.states()[D] == "cancelled"
    assert site.truth() == THROUGH_B | {D: THROUGH_A[D]} and shown(site, D).table == "confirmed"


def test_a_table_that_does_not_work_is_never_committed_and_the_node_goes_back(site):
    old = site.keeper(C).flash.content
    site.inject("kill-link c b")
    site.begin(THROUGH_A | routes((C, B, BASE)))
    site.run_until(lambda: site.keeper(C).on_trial)
    assert site.finish_deployment().state == "partial"
    site.run(3)
    assert site.keeper(C).flash.content == old and site.truth() == THROUGH_A
    heard = len(readings(site, node=C))
    site.run(60)
    assert len(readings(site, node=C)) - heard == 60


def test_a_node_keeps_its_old_table_while_part_of_the_new_is_missing(site, monkeypatch):
    send = site.link.send
    monkeypatch.setattr("basestation.station.downlink.sender.packet_room", lambda *_: 30)
    with monkeypatch.context() as patch:
        patch.setattr(site.link, "send", lambda each: site.packets(Fragment)[-1].offset == 13 or send(each))
        site.begin(THROUGH_B)
        site.run(1)
        assert site.truth() == THROUGH_A and site.simulation.totals.downlinks > 20
    assert site.finish_deployment().state == "complete"


def test_corrupt_and_stray_packets_make_no_sensor(site):
    site.inject("radio-corruption 30% for=10m", "radio-duplication 100%", *["phantom"] * 20)
    site.run(12)
    snapshot = site.station.mesh.snapshot()
    assert site.station.packets.damaged > 5
    assert snapshot.routable == snapshot.sensors.keys() == {A, B, C, D}
    assert {reading.node for reading in readings(site)} == {A, B, C, D}
    assert not site.packets(Survey) and not site.events("node-joined")


def test_after_a_restore_the_epochs_pass_those_that_the_nodes_hold(site, tmp_path):
    site.crash()
    shutil.copytree(tmp_path / "data", tmp_path / "backup")
    site.start()
    for wanted in (THROUGH_B, THROUGH_A, THROUGH_B):
        site.roll_out(wanted)
    site.inject("epoch a 5000")
    site.run(1)
    highest = site.keeper(A).flash.epoch

    site.crash()
    site.settings = site.settings.model_copy(update={"data_dir": tmp_path / "backup"})
    site.start()
    assert site.station.context.record.epoch == 4
    site.run(2)
    assert site.truth() == THROUGH_A
    site.sent.clear()
    assert site.roll_out(THROUGH_B).state == "complete"
    assert min(fragment.epoch for fragment in site.packets(Fragment)) > highest >= 5000


def test_a_second_deployment_is_refused_unless_it_supersedes(site):
    first = site.begin(THROUGH_B)
    site.step()
    wanted = THROUGH_A | routes((D, C, B, A, BASE))
    with pytest.raises(ConflictError, match=f"deployment {first.id} is still running"):
        site.begin(wanted)
    site.begin(wanted, supersede=True)
    assert site.finish_deployment().state == "complete" and site.truth() == wanted
    assert site.station.deployments.get(first.id)[0].state == site.states(first.id)[D] == "superseded"

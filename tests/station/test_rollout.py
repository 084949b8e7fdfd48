import pytest

from basestation.errors import StorageError
from basestation.rehearsal.bench import KEY
from basestation.routing import Network
from basestation.routing.generate import random_network
from basestation.station.state.context import node_id
from firmware_protocol.node import Flash
from firmware_protocol.packets import Commit, Fragment
from tests.support.meshes import mesh
from tests.support.rollouts import BASE, LINKS, THROUGH_A, THROUGH_B, A, B, C, D, Site, routes

OTHER_KEY = bytes(byte ^ 0xFF for byte in KEY)


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path).discover() as site:
        yield site


def best_paths(site):
    paths = site.station.mesh.snapshot().downlink_paths
    return routes(*(tuple(reversed(path)) for path in paths.values() if len(path) > 1))


def test_only_changed_tables_are_sent(site):
    site.roll_out(THROUGH_A)
    site.sent.clear()
    assert site.roll_out(THROUGH_B).state == "complete"
    assert site.addressees(Fragment) == [C, D]
    assert site.truth() == THROUGH_B

    site.sent.clear()
    assert site.begin(THROUGH_B).state == "complete"
    site.run(3)
    assert not site.packets(Fragment | Commit)


def test_the_nearest_go_first_and_no_more_at_once_than_the_window(tmp_path):
    with Site(tmp_path, random_network(30), rollout_window=3).discover() as site:
        wanted = best_paths(site)
        site.begin(wanted)
        seen, busiest = set(), 0
        while site.station.deployments.running:
            site.step()
            states = list(site.states().values())
            seen |= set(states)
            busiest = max(busiest, states.count("sending") + states.count("trial"))
        hops = [len(wanted[node][0].path) for node in site.addressees(Fragment)]
        assert hops == sorted(hops) and len(set(hops)) > 2
        assert busiest == 3
        assert seen == {"pending", "sending", "trial", "confirmed"}


def test_dead_nodes_do_not_hold_the_window(tmp_path):
    with Site(tmp_path, rollout_window=1).discover() as site:
        site.inject("kill-node b")
        site.begin(THROUGH_A)
        site.run(1)
        assert site.states() == {A: "confirmed", B: "sending", C: "confirmed", D: "confirmed"}


@pytest.mark.parametrize("steps", range(9))
def test_a_rollout_resumes_after_a_crash_at_any_step_and_costs_no_second_table(tmp_path, steps):
    with Site(tmp_path, rollout_window=2).discover() as site:
        site.begin(THROUGH_A)
        for _ in range(steps):
            site.step(0.25)
        site.restart()
        assert site.finish_deployment().state == "complete"
        assert site.truth() == THROUGH_A
        assert site.simulation.totals.tables_accepted == 4


@pytest.mark.parametrize("steps", range(1, 5))
@pytest.mark.parametrize("restart", [False, True])
def test_going_back_while_a_table_is_on_its_way_confirms_nothing_too_soon(site, steps, restart):
    site.roll_out(THROUGH_A)
    site.begin(THROUGH_B)
    for _ in range(steps):
        site.step(0.05)
    if restart:
        site.restart()
    assert site.begin(THROUGH_A, supersede=True).state == "running"
    assert site.finish_deployment().state == "complete"
    assert site.truth() == THROUGH_A
    site.run(2)
    assert site.truth() == THROUGH_A


def test_no_table_leaves_before_its_epoch_is_stored(site, monkeypatch):
    def refuse(*_, **__):
        raise StorageError("the disk is full")

    site.begin(THROUGH_A)
    with monkeypatch.context() as patch:
        patch.setattr(site.database, "save", refuse)
        site.run(1)
        assert not site.packets(Fragment)
    assert site.finish_deployment().state == "complete"


def test_every_try_with_one_epoch_is_sealed_alike_though_the_speed_changes(site):
    site.inject("kill-node d")
    site.begin(THROUGH_A)
    site.run(0.2)
    site.station.context.clock.speed = 100_000
    site.run(0.2)
    tries = [fragment for fragment in site.packets(Fragment) if node_id(fragment.node) == D]
    assert len(tries) > 5 and len(set(tries)) == 1


def test_a_table_in_many_fragments_crosses_a_lossy_chain(tmp_path):
    chain = mesh({"n1-base": 0.1} | {f"n{n + 1}-n{n}": 0.1 for n in range(1, 12)})
    with Site(tmp_path, chain, simulation={"max_hops": 12, "radio_frame_bytes": 91}).discover() as site:
        wanted = best_paths(site)
        assert site.roll_out(wanted).state == "complete"
        assert site.truth() == wanted and len(wanted) == 12
        assert any(fragment.offset for fragment in site.packets(Fragment))


def test_a_node_with_the_wrong_key_is_named_left_in_peace_and_caught_up_once_it_is_mended(site):
    site.inject("wrong-key d for=10m", "radio-duplication 50%")
    assert site.roll_out(THROUGH_A).state == "partial"
    assert (site.states()[D], site.assignments()[D].detail) == ("refused", "it holds another network key")
    site.sent.clear()
    site.run(8)
    assert D not in site.truth() and not site.packets(Fragment)
    assert site.run_until(lambda: site.station.deployments.current.state == "complete") < 3
    assert site.truth() == THROUGH_A


@pytest.mark.parametrize("fault", ["radio-duplication 100%", "radio-loss 20%", "sleepy d"])
def test_during_a_change_of_key_nodes_with_either_key_are_served(tmp_path, fault):
    with Site(tmp_path, keys=(OTHER_KEY, KEY)).discover() as site:
        site.inject("wrong-key a", "wrong-key c", fault)
        for wanted in (THROUGH_A, THROUGH_B):
            assert site.roll_out(wanted).state == "complete"
            assert site.truth() == wanted


def test_a_commit_finds_the_old_key_again_after_a_restart(tmp_path):
    with Site(tmp_path, keys=(OTHER_KEY, KEY)).discover() as site:
        site.begin(THROUGH_A)
        while not site.keeper(D).on_trial:
            site.step(0.05)
        site.restart()
        assert site.finish_deployment().state == "complete"
        assert site.simulation.totals.tables_accepted == 4


def test_a_node_that_restarts_on_every_table_is_not_drained_by_them(site):
    site.begin(THROUGH_A)
    while site.cycles < 20:
        site.step()
        if site.keeper(D).on_trial:
            site.inject("reset-node d")
    assert site.assignments()[D].detail == "it receives its new routes, but never finishes trying them out"
    assert site.simulation.totals.tables_accepted == 3 + 3


def test_a_wiped_node_is_not_cut_off_by_a_table_whose_links_are_down(site):
    site.roll_out(THROUGH_A)
    site.inject("kill-link c a")
    site.run_until(lambda: site.station.mesh.links.records[A, C].down)
    site.inject("swap-battery d")
    site.run(2)
    assert site.assignments()[D].detail == "every one of its paths crosses a link that is down"
    assert not site.keeper(D).content
    site.inject("restore-link c a")
    site.run_until(lambda: site.truth() == THROUGH_A)


def test_an_absurd_epoch_is_named_and_does_not_use_up_the_counter(site):
    site.inject("epoch d 4294967295")
    assert site.roll_out(THROUGH_A).state == "partial"
    assert "epoch too far ahead" in site.assignments()[D].detail
    assert site.station.context.record.epoch == 4


def test_a_node_that_loses_its_table_and_reports_an_absurd_epoch_is_no_longer_confirmed(site):
    site.roll_out(THROUGH_A)
    # As from erased flash that is read as if it were sound.
    site.simulation.nodes[D].boot(Flash(epoch=0xFFFFFFFF))
    site.run(3)
    assert D not in site.truth() and site.states()[D] != "confirmed"
    site.run_until(lambda: site.station.deployments.current.state == "partial")
    assert "epoch too far ahead" in site.assignments()[D].detail
    site.inject("swap-battery d")
    site.run_until(lambda: site.station.deployments.current.state == "complete")
    assert site.truth() == THROUGH_A and site.station.context.record.epoch < 10


def test_a_new_station_adopts_the_tables_that_nodes_already_hold(site, tmp_path):
    site.roll_out(THROUGH_A)
    site.crash()
    (tmp_path / "new").mkdir()
    site.settings = site.settings.model_copy(update={"data_dir": tmp_path / "new"})
    site.start()
    site.discover().run(2)
    site.sent.clear()
    site.roll_out(THROUGH_A | routes((D, C, B, BASE)))
    assert site.addressees(Fragment) == [D]
    assert all(site.station.mesh.nodes.records[node].held_table for node in (A, B, C, D))


def test_an_alarm_does_not_pass_for_a_report_through_the_table_on_trial(site):
    site.roll_out(THROUGH_A)
    site.inject("kill-link c b")
    site.begin(THROUGH_A | routes((C, B, BASE)))
    site.run_until(lambda: site.simulation.totals.alarms)
    site.run(2)
    assert site.keeper(C).on_trial and site.states()[C] == "sending"


@pytest.mark.parametrize("seed", range(3))
def test_a_very_weak_link_costs_seconds(tmp_path, seed):
    with Site(tmp_path, mesh(LINKS | {"d-c": 0.65}), seed=seed).discover() as site:
        assert site.roll_out(THROUGH_A).state == "complete"
        assert site.seconds < 90


@pytest.mark.parametrize("name", ["intel-lab", "grenoble", "tutornet", "sparse-100"])
def test_measured_and_deep_networks_are_discovered_and_served_within_minutes(tmp_path, field_data, name):
    network = Network.from_json((field_data / f"networks/{name}.json").read_text())
    with Site(tmp_path, network).discover() as site:
        assert len(site.station.mesh.snapshot().network.links) == len(network.links)
        wanted, discovery_cycles = best_paths(site), site.cycles
        assert site.roll_out(wanted).state == "complete"
        assert site.truth() == wanted and len(wanted) == len(network.sensors)
        assert discovery_cycles < 4 and site.cycles - discovery_cycles < 1

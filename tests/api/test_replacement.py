"""Replacing a sensor, removing one, and the names of retired ones."""

import time

import pytest

from basestation.rehearsal.bench import Bench
from basestation.store.records import ReadingRecord
from tests.support.commanding import run_command
from tests.support.hosting import SMALL_SITE, HostedRig
from tests.support.networks import network_of
from tests.support.readings import take


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with HostedRig(tmp_path_factory.mktemp("replacement")) as rig:
        rig.simulate(network_of("a-base b-base c-base d-base e-d f-base g-base"), speed=120)
        rig.host().wait_for_discovery()
        yield rig


def run(rig, *words):
    return run_command(*words, "--data-dir", rig.data_dir)


def test_a_new_board_takes_over_name_place_band_and_history(rig):
    api, long_ago = rig.api, time.time() - 5 * 3600
    api.call("PATCH", "/nodes/0001", {"name": "Crypt", "x": 3.0, "y": 4.0})
    api.call("PATCH", "/nodes/0003", {"name": "Attic"})
    api.call("PUT", "/nodes/0001/bands/9", {"high": 5})
    with rig.daemon.command() as station:
        take(station, "0001", long_ago, {9: 1})
        take(station, "0002", long_ago, {9: 2})
    assert "in use as 'Attic'" in run(rig, "nodes", "replace", "crypt", "attic").err
    assert "is the base" in run(rig, "nodes", "replace", "crypt", "0000").err

    # A mistyped id is put right by replacing it in turn.
    assert "has not been heard yet" in run(rig, "nodes", "replace", "crypt", "0F02").err
    assert run(rig, "nodes", "replace", "0f02", "0002").code == 0
    assert "already been replaced" in run(rig, "nodes", "replace", "0001", "0006").err
    new = run(rig, "nodes", "show", "Crypt", "--json").json
    assert (new["id"], new["x"], api.read("/nodes/0001")["state"]) == ("0002", 3, "retired")
    (current,) = (each for each in api.read("/readings/current")["items"] if each["name"] == "Crypt")
    assert 9 not in [value["channel"] for value in current["values"]]

    with rig.daemon.command() as station:
        take(station, "0002", time.time(), {9: 3})
        take(station, "0001", time.time(), {9: 4})
    for step in ("report", "hour"):
        history = api.read("/nodes/0002/readings", step=step)
        assert [*filter(None, history["curves"][-1]["mean"])] == [1, 3]
        sheet = api.get("/readings/spreadsheet.csv", params={"node": "0002", "step": step}).text
        assert ",Crypt,#0001," in sheet and ",Crypt,#0002," in sheet and "Node 000" not in sheet
    assert history["curves"][-1]["band"]["high"] == 5 and history["changes"][-1]["node"] == "0002"


def test_a_removed_sensor_is_in_no_list_but_its_readings_stay(rig):
    api = rig.api
    api.call("PATCH", "/nodes/0004", {"name": "Stairs"})
    api.wait("/readings?node=0004", lambda found: found["items"])
    assert "add --yes" in run(rig, "nodes", "remove", "stairs").err
    assert "0005 still go through" in run(rig, "nodes", "remove", "stairs", "--yes").err
    for path in ("/nodes", "/links", "/readings/current"):
        assert '"0004"' not in api.get(path).text
    assert api.read("/status")["sensors"]["total"] == 6
    assert [
        api.request(method, "/nodes/0004", json={}).status_code for method in ("GET", "PATCH", "DELETE")
    ] == [404] * 3
    assert api.delete("/nodes/0000").status_code == 422
    assert ",Stairs,#0004," in api.get("/readings/spreadsheet.csv").text
    assert "as removed: 0004" in api.post("/inventory", content=b"id,name\n0004,Stairs\n").text


def test_a_retired_node_gives_way_to_one_in_use_with_its_name(rig):
    assert run(rig, "nodes", "set", "0006", "--name", "Porch", "--retired").code == 0
    assert run(rig, "nodes", "show", "Porch", "--json").json["id"] == "0006"
    assert run(rig, "nodes", "set", "0007", "--name", "porch").code == 0
    assert run(rig, "nodes", "show", "Porch", "--json").json["id"] == "0007"


def test_a_removed_board_stays_out_until_it_is_switched_on_again(tmp_path):
    with Bench(tmp_path, SMALL_SITE).discover() as bench:

        def stored():
            bench.station.flusher.checkpoint()
            return len(bench.database.load(ReadingRecord, node="0001"))

        bench.station.mesh.inventory.update({"0001": {"name": "Crypt"}}, "test")
        bench.run(3)
        bench.station.mesh.inventory.remove("0001", "test")
        before = stored()
        bench.restart()
        bench.deploy(bench.optimise(points=3))
        bench.run(5)
        assert stored() == before and "0001" not in bench.station.mesh.snapshot().routable

        bench.simulation.inject("swap-battery a")
        bench.run(10)
        inventory = bench.station.mesh.inventory
        assert stored() > before and "0001" in bench.station.mesh.snapshot().routable
        assert [each.name for each in inventory.placements.series_of("0001")] == [None]
        assert len(bench.events("node-readmitted")) == 1

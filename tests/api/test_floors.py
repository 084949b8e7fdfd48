"""Floor plans and pins, through the API and the commands."""

import pytest

from basestation.station.mesh import floors
from tests.support.commanding import run_command
from tests.support.hosting import SMALL_SITE, HostedRig
from tests.support.pictures import floor_plan, opened


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with HostedRig(tmp_path_factory.mktemp("floors")) as rig:
        rig.simulate(SMALL_SITE, speed=300)
        rig.host().wait_for_discovery()
        yield rig


@pytest.fixture
def api(rig):
    yield rig.api
    for floor in rig.api.read("/floors")["items"]:
        rig.api.call("DELETE", f"/floors/{floor['id']}")


def add(api, name, plan=None):
    return api.post("/floors", params={"name": name}, content=plan or floor_plan())


def test_a_floor_from_upload_to_removal_by_the_commands(rig, api, tmp_path):
    def run(*words):
        return run_command(*words, "--data-dir", rig.data_dir)

    (tmp_path / "old.png").write_bytes(floor_plan())
    (tmp_path / "new.jpg").write_bytes(floor_plan(900, 300, "JPEG"))
    floor = run("floors", "add", "Crypt & café", tmp_path / "old.png", "--json").json
    assert run("floors", "pin", "0001", "crypt & CAFÉ", "--across", 25, "--down", 80).code == 0
    assert run("floors", "set", floor["id"], "--name", "Crypt", "--plan", tmp_path / "new.jpg").code == 0
    assert "Crypt, 25% across its plan and 80% down" in run("nodes", "show", "0001").text
    assert "900 x 300" in run("floors").text
    assert api.get(f"/floors/{floor['id']}/plan").headers["content-type"] == "image/jpeg"
    assert api.read("/nodes/0001")["x"] is None

    (tmp_path / "plan.pdf").write_bytes(b"%PDF-1.7")
    refused = run("floors", "add", "Attic", tmp_path / "plan.pdf")
    assert refused.code == 2 and "plan.pdf: is a PDF" in refused.err
    assert "there are 'Crypt'" in run("floors", "remove", "Attic").err

    assert "1 node on it" in run("floors", "remove", "Crypt").text
    assert api.read("/nodes/0001")["pin"] is None
    assert api.get(f"/floors/{floor['id']}/plan").status_code == 404
    assert add(api, "Crypt").json()["id"] > floor["id"]


def test_an_event_names_a_pinned_node_once(api):
    api.call("PATCH", "/nodes/0002", {"name": "Porch"})
    api.call("PUT", "/nodes/0002/pin", {"floor": add(api, "Ground").json()["id"], "x": 0.5, "y": 0.5})
    event = api.read("/events", kind="node-pinned")["items"][0]
    assert event["message"] == "Put Porch (0002) on the plan of 'Ground'."


def test_what_is_refused_changes_nothing(api, monkeypatch):
    floor = add(api, "Ground").json()
    assert add(api, " ground ").status_code == 409
    assert add(api, " ").status_code == 422
    assert add(api, "Large", bytes(20_000_001)).status_code == 413
    assert api.put(f"/floors/{floor['id']}/plan", content=b"<svg onload='alert(1)'/>").status_code == 422
    pin = {"floor": floor["id"], "x": 0.5, "y": 0.5}
    assert api.put("/nodes/0001/pin", json=pin | {"x": 1.01}).status_code == 422
    assert api.put("/nodes/0001/pin", json=pin | {"floor": 999}).status_code == 404
    assert api.put("/nodes/0999/pin", json=pin).status_code == 404
    monkeypatch.setattr(floors, "MOST_FLOORS", 1)
    assert "already 1 floors" in add(api, "Attic").json()["detail"]
    assert api.read("/floors")["items"] == [floor]
    assert api.read("/nodes/0001")["pin"] is None


def test_a_replacement_takes_over_the_pin(rig, api):
    pin = api.call("PUT", "/nodes/0002/pin", {"floor": add(api, "Ground").json()["id"], "x": 0.1, "y": 0.2})
    with rig.daemon.command() as station:
        station.mesh.inventory.take_over("0002", "0003", "test")
    assert [api.read(f"/nodes/{node}")["pin"] for node in ("0002", "0003")] == [None, pin]


def test_plans_and_pins_are_in_the_backup(rig, api, tmp_path):
    floor = api.post("/floors?name=Ground", files={"plan": floor_plan()}).json()
    pin = api.call("PUT", "/nodes/0000/pin", {"floor": floor["id"], "x": 1, "y": 0})
    assert run_command("backup", tmp_path / "all.tar.gz", "--data-dir", rig.data_dir).code == 0
    with HostedRig(tmp_path) as other:
        assert run_command("restore", tmp_path / "all.tar.gz", "--data-dir", other.data_dir).code == 0
        restored = other.host()
        assert restored.read("/floors")["items"] == [floor]
        assert restored.read("/nodes/0000")["pin"] == pin
        plan = restored.get(f"/floors/{floor['id']}/plan")
    assert opened(plan.content).tobytes() == opened(floor_plan()).tobytes()
    assert (plan.headers["content-type"], plan.headers["x-content-type-options"]) == ("image/png", "nosniff")

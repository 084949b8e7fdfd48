"""`basestation advise`, on a file and on one real station, and the API's part in it."""

import multiprocessing

import pytest

from basestation.routing import Network
from tests.support.commanding import run_command
from tests.support.hosting import HostedRig
from tests.support.networks import network_of

SITE = network_of("a-base b-a c-a", nodes={"a": {"name": "[red]Hall\x1b"}})


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.json").write_text(SITE.to_json())
    return tmp_path / "site.json"


def test_a_file_gets_a_ranking_with_relays_marked_as_assumed(site):
    lines = run_command("advise", site).text.splitlines()
    assert lines[4].startswith(r"Put a ([red]Hall\x1b) on mains")
    relays = [line for line in lines if line.startswith("Add a relay")]
    assert relays
    assert all(" * " in line for line in relays)
    assert lines[-1].startswith("* The relay's links are assumed")


def test_the_saved_network_gives_optimise_the_life_that_was_promised(site):
    out = site.with_name("changed.json")
    best = run_command("advise", site, "--only", "relay,battery", "--json", "--out", out).json["sets"][-1]
    point = run_command("optimise", out, "--evaluations", 20, "--json").json["points"][0]
    assert point["forecast"]["lifetime_years"] == pytest.approx(best["forecast"]["lifetime_years"], rel=0.01)
    assert best["changes"][0]["text"] in Network.from_json(out.read_text()).description


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("SITE --only solar", "--only: 'solar' is not mains"),
        ("SITE --battery-factor nan", "--battery-factor: must be from 1"),
        ("SITE --battery-factor 0", "--battery-factor: must be from 1"),
        ("SITE --out site.png", "does not write .png"),
        ("SITE --out SITE", "is also an input"),
        ("SITE --data-dir there", "--data-dir: is for a station"),
        ("--base gw", "--base: needs a NETWORK file"),
        ("--last --changes 2", "--last: shows advice already found"),
    ],
)
def test_flags_that_make_no_sense_are_refused(site, words, message):
    outcome = run_command("advise", *(site if word == "SITE" else word for word in words.split()))
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_station_works_it_out_apart_and_keeps_the_latest(tmp_path):
    with HostedRig(tmp_path) as rig:
        api = rig.host()
        assert api.post("/advice").status_code == 409
        assert "has not been asked" in run_command("advise", "--last", "--data-dir", rig.data_dir).err
        rig.simulate(network_of("a-base b-a c-a"), speed=300)
        api.wait_for_discovery()

        run = api.call("POST", "/advice", {"changes": 2})
        assert api.call("POST", "/advice", {"changes": 2})["id"] == run["id"]
        assert api.post("/advice", json={"changes": 3}).status_code == 429
        advice = run_command("advise", "--last", "--json", "--data-dir", rig.data_dir).json
        assert advice == api.read("/advice")["advice"]
        assert [option["changes"][0]["text"] for option in advice["options"][:2]] == [
            "Put node 0001 on mains",
            "Give node 0001 a new battery of 5,000 mAh",
        ]

        api.call("POST", "/advice")
        api.wait("/advice", lambda _: multiprocessing.active_children())
        for process in multiprocessing.active_children():
            process.kill()
        assert "process died" in api.wait("/advice", lambda run: run["state"] == "failed")["error"]
        assert rig.health().json()["status"] == "ok"

        api.call("POST", "/advice")
        rig.stop()
        assert not multiprocessing.active_children()

"""A site with sick nodes, as the API, the commands and the console show it."""

import csv
import io

import pytest
from playwright.sync_api import expect

from rigs.processes import TOKEN, wait_for
from tests.support.commanding import run_command
from tests.support.networks import network_of

A, B, C = "0001", "0002", "0003"


@pytest.fixture(scope="module")
def api(rig):
    faults = ("impossible-values a", "impossible-values b", "no-gauge c")
    rig.simulate(network_of("a-base b-base c-a"), *(w for f in faults for w in ("--fault", f)), speed=240)
    api = rig.serve()
    api.wait_for_discovery()
    wait_for(lambda: len(api.read("/problems")["items"]) == 2, "both problems")
    for node, name in ((A, "Crypt"), (A, "Écurie"), (C, "Attic")):
        api.call("PATCH", f"/nodes/{node}", {"name": name})
    return api


def test_problems_and_doubts_are_in_the_api_and_the_commands(rig, api):
    def run(*words):
        return run_command(*words, "--data-dir", rig.data_dir)

    notices = [each for each in api.read("/status")["notices"] if each["code"] == "impossible-values"]
    assert [each["key"] for each in notices] == [f"impossible-values:{node}" for node in (A, B)]
    assert "Écurie (0001)" in notices[0]["message"] and "Écurie (0001)" in run("problems").out
    assert api.get(f"{api.url}/metrics").text.count('basestation_notice{code="impossible-values"') == 1
    assert api.read(f"/readings?node={A}")["items"][0]["doubts"]["temperature_c"] == "impossible"
    plain = csv.reader(io.StringIO(run("readings", "--csv").out))
    assert next(plain) == ["id", "time", "node", "name", "channel", "value"] and set(map(len, plain)) == {6}
    rows = list(csv.DictReader(io.StringIO(api.get("/readings.csv?doubts=true").text)))
    assert {(row["node"], row["doubt"]) for row in rows} == {(A, "impossible"), (B, "impossible"), (C, "")}
    assert "in doubt: impossible" in run("readings", "--node", A, "--since", "1h").out
    assert "Check the sensor" in run("nodes", "show", "écurie").out

    assert run("nodes", "new-battery", "attic", "--charge-mah", 7, "--json").json["charge_mah"] <= 7
    assert "more than a full battery" in run("nodes", "new-battery", C, "--charge-mah", 1e6).err
    about = run("events", "--node", "ATTIC", "--json").json
    assert {tuple(each["details"]["nodes"]) for each in about if "nodes" in each["details"]} == {(C,)}
    assert "battery-swapped" in [each["kind"] for each in about]
    assert [each["kind"] for each in api.read("/events?node=crypt")["items"]] == ["inventory-changed"]
    assert not api.read("/events?node=.%2A")["items"]


@pytest.mark.slow
def test_the_console_shows_a_problem_and_records_a_new_battery(open_tab, api):
    tab = open_tab()
    page = tab.sign_in(TOKEN)
    page.get_by_role("link", name="See the node").first.click()
    expect(page.get_by_text("Écurie (0001) reports values that cannot be true.")).to_be_visible()
    expect(page.get_by_text("(in doubt)")).to_be_visible()
    tab.button("New battery…").click()
    page.get_by_label("Full battery (mAh)").fill("3000")
    tab.button("Record it").click()
    expect(page.get_by_text("Last replaced")).to_be_visible()
    assert api.read(f"/nodes/{A}")["battery_mah"] == 3000
    page.get_by_role("link", name="See its events").click()
    expect(page.get_by_text("Écurie (0001) has a new battery")).to_be_visible()

"""Setting up alerts at a desk, and doing a battery round with a phone."""

import csv
import io
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from rigs.processes import TOKEN, wait_for
from tests.support.commanding import run_command
from tests.support.networks import network_of
from tests.support.pictures import floor_plan
from tests.support.recipients import MAIL_PASSWORD, Webhook, mail_server
from tests.support.servers import free_port

pytestmark = pytest.mark.slow

A, B, C = "0001", "0002", "0003"
FORMULA = "=Room 10 <i>é</i>"


@pytest.fixture(scope="module")
def api(rig):
    rig.simulate(network_of("a-base b-base c-base"), *(f"--fault=no-gauge {node}" for node in "ab"), speed=60)
    api = rig.serve("--alert-delay-seconds", 0, "--band-minutes", 1)
    api.wait_for_discovery()
    floor = api.post("/floors", params={"name": "Crypt"}, content=floor_plan(60, 40)).json()["id"]
    for node, name in ((A, FORMULA), (B, "=Room 2"), (C, "Attic")):
        api.call("PATCH", f"/nodes/{node}", {"name": name})
    api.call("PUT", f"/nodes/{A}/pin", {"floor": floor, "x": 0.5, "y": 0.5})
    return api


def test_an_operator_sets_up_email_and_chat_and_tests_them(open_tab, api):
    desk, port = open_tab("status of 422"), free_port()
    page = desk.sign_in(TOKEN, "settings")
    desk.button("Add a destination…").click()
    for label, text in {
        "Name": "Duty",
        "To": "duty+night@museum.example,head@museum.example",
        "From": "station@museum.example",
        "Mail server": f"127.0.0.1:{port}",
        "User": "station",
        "Password": MAIL_PASSWORD,
    }.items():
        page.get_by_role("dialog").get_by_label(label, exact=True).fill(text)
    page.get_by_label("Encryption").select_option("insecure")
    desk.button("Save").click()
    desk.button("Send a test").click()
    expect(desk.region("Alerts")).to_contain_text("The server refuses the connection")
    with mail_server(port) as inbox:
        desk.button("Send a test").click()
        expect(desk.region("Alerts")).to_contain_text("Test sent")
    assert [mail.recipients for mail in inbox] == [["duty+night@museum.example"], ["head@museum.example"]]

    with Webhook() as hook:
        desk.button("Change…").click()
        page.get_by_label("Send by").select_option("url")
        page.get_by_role("dialog").get_by_label("Address").fill("nonsense")
        desk.button("Save").click()
        expect(page.get_by_role("alert")).to_contain_text("not a complete address")
        page.get_by_role("dialog").get_by_label("Address").fill(hook.url)
        page.get_by_label("A battery is due").uncheck()
        desk.button("Save").click()
        expect(desk.region("Alerts")).to_contain_text("JSON, about sensors, readings, station.")
        api.call("PUT", f"/nodes/{C}/bands/2", {"high": 10})
        wait_for(lambda: hook.received)
        api.call("DELETE", f"/nodes/{C}/bands/2")
        wait_for(lambda: len(hook.received) == 2)
        cause = "Humidity is out of its target band at Attic (0003)."
        assert hook.titles == [cause, f"Cleared: {cause}"]
    assert "SECRET" not in page.content()
    desk.button("Remove…").click()
    desk.button("Remove").click()
    expect(desk.region("Alerts")).to_contain_text("Nobody is told yet")


def test_a_round_is_listed_exported_printed_and_recorded_from_a_phone(open_tab, api, rig):
    def run(*words):
        return run_command("batteries", *words, "--data-dir", rig.data_dir)

    assert "No battery is due before" in run().text
    assert (run("--before", "March").code, api.get("/batteries?before=2027-02-30").status_code) == (2, 422)
    due = {stop["node"]: stop["due"] for stop in api.read("/batteries", before="2999-01-01")["items"]}
    later = (date.fromisoformat(max(due.values())) + timedelta(60)).isoformat()
    rows = list(csv.DictReader(io.StringIO(run("--before", later, "--csv").text)))
    assert [(row["floor"], row["name"]) for row in rows] == [
        ("Crypt", f"'{FORMULA}"),
        ("", "'=Room 2"),
        ("", "Attic"),
    ]

    phone = open_tab(width=390, height=800, has_touch=True, is_mobile=True, color_scheme="dark")
    page = phone.sign_in(TOKEN, "batteries")
    page.get_by_label("Next round").fill(later)
    expect(page.get_by_role("main")).to_contain_text("3 sensors to visit")
    with page.expect_download() as saving:
        phone.button("Download CSV").tap()
    saved = list(csv.DictReader(io.StringIO(saving.value.path().read_text("utf-8-sig"))))
    assert [(row["name"], row["node"]) for row in saved] == [(row["name"], row["node"]) for row in rows]

    phone.button(f"New battery in {FORMULA}").tap()
    phone.button("Record it").tap()
    expect(phone.region("Crypt")).to_contain_text("Done")
    expect(page.get_by_role("main")).to_contain_text("2 sensors to visit")
    assert [event["details"]["nodes"] for event in api.read("/events", kind="battery-swapped")["items"]] == [
        [A]
    ]
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    page.emulate_media(media="print")
    expect(page.get_by_role("navigation")).to_be_hidden()
    expect(page.get_by_text("Attic")).to_be_visible()
    assert page.evaluate("getComputedStyle(document.body).color") == "rgb(24, 34, 47)"


def answer_with(page, path, change):
    """Holds a state that the simulator passes through too quickly to look at."""

    def handle(route):
        change(body := route.fetch().json())
        route.fulfill(json=body)

    page.route(f"**/api/v1{path}", handle)


def test_a_new_battery_is_not_done_while_its_sensor_stays_silent(open_tab, api):
    api.call("POST", f"/nodes/{C}/battery", {})
    tab = open_tab()
    answer_with(tab.page, "/nodes", lambda nodes: nodes["items"][3].update(stale=True))
    page = tab.sign_in(TOKEN, "batteries")
    expect(page.get_by_role("listitem").filter(has_text="Attic")).to_contain_text("Not heard yet")
    page.unroute_all(behavior="ignoreErrors")


def test_the_map_crosses_out_a_node_with_no_path_only_once_discovery_is_over(open_tab, api):
    tab, discovery = open_tab(), {"state": "running", "progress": 0.1}
    answer_with(tab.page, "/nodes", lambda nodes: nodes["items"][1].update(state="no-path"))
    answer_with(tab.page, "/status", lambda status: status["discovery"].update(discovery))
    page = tab.sign_in(TOKEN, "map")
    legend = page.get_by_role("list", name="Legend")
    expect(legend).to_contain_text("Base")
    expect(legend).not_to_contain_text("Not getting through")
    discovery["state"] = "done"
    expect(legend).to_contain_text("Not getting through")
    page.unroute_all(behavior="ignoreErrors")

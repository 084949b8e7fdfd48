"""The Advice page, against the real station and simulator."""

import pytest
from playwright.sync_api import expect

from rigs.processes import TOKEN
from tests.support.networks import network_of

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def api(rig):
    rig.simulate(network_of("a-base b-a c-a"), speed=240)
    api = rig.serve()
    api.wait_for_discovery()
    return api


@pytest.mark.slow
def test_an_operator_asks_for_advice_and_a_reader_sees_it(open_tab, api):
    api.call("PATCH", "/nodes/0001", {"name": HOSTILE})
    tab = open_tab()
    page = tab.sign_in(TOKEN, "advice")
    expect(page.get_by_text("No advice yet")).to_be_visible()
    tab.button("Get advice…").click()
    page.get_by_label("Give a sensor a new battery").uncheck()
    tab.button("Start").click()
    rows = tab.region("One change, best first").locator("tbody tr")
    expect(rows.first).to_contain_text(f"Put {HOSTILE} on mains")
    expect(rows.filter(has_text="Add a relay").first).to_contain_text("Links assumed")
    run = api.read("/advice")
    assert run["request"]["kinds"] == ["mains", "relay"]
    expect(rows).to_have_count(len(run["advice"]["options"]))

    reader = open_tab()
    reader.sign_in(api.call("POST", "/tokens", {"name": "guest"})["token"], "advice")
    expect(reader.region("Several together")).to_be_visible()
    expect(reader.button("Get advice…")).to_have_count(0)

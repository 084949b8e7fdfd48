"""A site where things go wrong. Its sensors are all on mains and have no positions."""

import re

import pytest
from playwright.sync_api import expect

from rigs.processes import TOKEN
from tests.support.networks import network_of

ON_MAINS = {"mains": True, "charge_mah": None}


@pytest.fixture(scope="module")
def api(rig):
    network = network_of("a-base b-base a-b c-a c-b", nodes=dict.fromkeys("abc", ON_MAINS))
    rig.simulate(network, "--fault", "wrong-key c", speed=240)
    api = rig.serve("--node-deadline-seconds", 1)
    api.wait_for_discovery()
    return api


@pytest.mark.slow
def test_a_node_that_refuses_is_named_and_the_deployment_can_be_stopped(open_tab, api):
    api.optimise(evaluations=5)
    tab = open_tab()
    page = tab.sign_in(TOKEN)
    expect(tab.region("First battery change")).to_contain_text("None due")
    expect(page.get_by_text("Laid out by links")).to_be_visible()
    page.get_by_role("link", name="Review").click()
    expect(page.get_by_role("slider")).to_contain_text("No battery runs out")
    expect(tab.region("The picked point")).to_contain_text("Recommended")
    tab.button("Deploy this point…").click()
    tab.button("Deploy").click()

    deployment = tab.region("Deployment 1")
    expect(deployment).to_contain_text("Partial")
    expect(deployment).to_contain_text("2 of 3 nodes confirmed")
    expect(deployment.get_by_role("listitem")).to_contain_text(
        re.compile("0003 ?it holds another network key")
    )
    tab.button("Stop deploying…").click()
    tab.button("Stop deploying").click()
    expect(deployment).to_contain_text("Cancelled")
    assert api.read("/deployments/1")["state"] == "cancelled"

    # As when a node is wiped afterwards, which a real station mends too quickly to be seen.
    wiped = api.read("/deployments/1") | {"state": "complete"}
    wiped["nodes"]["0003"]["state"] = "sending"
    page.route("**/api/v1/deployments/1", lambda route: route.fulfill(json=wiped))
    expect(deployment).to_contain_text("some have lost them since")
    expect(deployment).to_contain_text("Confirmed: 2")


@pytest.mark.slow
def test_the_page_outlasts_a_restart_and_resumes_its_stream(open_tab, api, rig):
    tab = open_tab("net::ERR_")
    with tab.page.expect_response("**/events/stream"):
        page = tab.sign_in(TOKEN, "events")
    # The stream and a poll race for each event, so the stream is given a second one as well.
    for name in ("first", "second"):
        api.call("POST", "/tokens", {"name": name})
        expect(page.get_by_role("table")).to_contain_text(f"token '{name}'")

    rig.station.terminate()
    expect(page.get_by_role("alert")).to_contain_text("Lost contact with the station")
    expect(page.get_by_role("table")).to_contain_text("token 'second'")
    with page.expect_response("**/events/stream") as resumed:
        rig.serve("--listen", api.url.removeprefix("http://"))
    assert int(resumed.value.request.headers["last-event-id"]) > 0
    api.call("POST", "/tokens", {"name": "third"})
    expect(page.get_by_role("table")).to_contain_text("token 'third'")
    expect(page.get_by_role("alert")).to_have_count(0)

"""Signing in, settings, empty pages and the reference: all that needs no mesh."""

import re

import pytest
from playwright.sync_api import expect

from rigs.processes import TOKEN

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def api(rig):
    return rig.serve()


def test_a_link_signs_in_once_and_leaves_no_secret_behind(open_tab, api):
    code = api.call("POST", "/sign-in-codes")["code"]
    tab = open_tab()
    tab.page.goto(f"{api.url}/#code={code}")
    expect(tab.region("Gateway")).to_be_visible()
    assert tab.page.url == f"{api.url}/"
    tab.page.reload()
    expect(tab.region("Gateway")).to_be_visible()
    assert not [request.url for request in tab.requests if "bs_" in request.url.partition("#")[0]]

    second = open_tab("status of 401").page
    second.goto(f"{api.url}/#code={code}")
    expect(second.get_by_text("That link has been used")).to_be_visible()

    assert "console" in [token["name"] for token in api.read("/tokens")["items"]]
    # Its own polls may be refused between the revoking and the forgetting.
    tab.button("Sign out").click()
    expect(tab.page.get_by_label("Token")).to_be_visible()
    tab.problems[:] = [problem for problem in tab.problems if "status of 401" not in problem]
    assert "console" not in [token["name"] for token in api.read("/tokens")["items"]]
    assert tab.page.evaluate("localStorage.length + sessionStorage.length") == 0


def test_a_wrong_or_revoked_token_is_explained(open_tab, api):
    tab = open_tab("status of 401")
    tab.visit("events")
    for wrong in ("not-the-token", "“pasted”"):
        tab.page.get_by_label("Token").fill(wrong)
        expect(tab.page.get_by_role("alert")).to_have_count(0)
        tab.button("Sign in").click()
        expect(tab.page.get_by_role("alert")).to_contain_text("does not know that token")

    token = api.call("POST", "/tokens", {"name": "contractor"})
    page = tab.sign_in(token["token"], "events")
    assert page.evaluate("localStorage.length") == 0
    api.call("DELETE", f"/tokens/{token['id']}")
    tab.visit("nodes")
    expect(page.get_by_text("expired or was revoked")).to_be_visible()


def test_empty_pages_say_what_to_do(open_tab):
    tab = open_tab()
    page = tab.sign_in(TOKEN)
    expect(tab.region("Gateway")).to_contain_text("Not connected")
    expect(tab.region("Needs attention")).to_contain_text("No gateway")
    for place, advice in {
        "routes": "Connect the gateway",
        "links": "when it first meets the gateway",
        "map?node=../tokens": "Connect the gateway",
        "deployments": "Optimise and pick a point",
        "nodes": "Connect the gateway",
    }.items():
        tab.visit(place)
        expect(page.get_by_role("heading", level=1)).to_have_text(place.partition("?")[0].title())
        expect(page.locator(".empty")).to_contain_text(advice)
    assert not [request.url for request in tab.requests if "/tokens" in request.url.partition("#")[0]]


def test_the_policy_and_the_schedule_can_be_edited(open_tab, api):
    tab = open_tab("status of 422")
    page = tab.sign_in(TOKEN, "settings")
    page.get_by_role("radio", name="Most robust").check()
    page.get_by_label("Fewest years").fill("4.5")
    tab.button("Save policy").click()
    expect(tab.region("Who chooses new routes")).to_contain_text("Saved")
    assert api.read("/policy") == {"mode": "most-robust", "max_fragility": None, "min_lifetime_years": 4.5}
    page.get_by_role("radio", name="Most data").check()
    page.get_by_label("Fewest messages that must arrive").fill("99.9")
    tab.button("Save policy").click()
    assert api.wait("/policy", lambda policy: policy["mode"] == "most-data")["min_delivery"] == 0.999

    page.get_by_role("combobox", name="Optimise").select_option("At set times")
    page.get_by_label("Crontab line").fill("every day")
    tab.button("Save schedule").click()
    expect(page.get_by_role("alert")).to_contain_text("needs five fields")
    expect(page.get_by_label("Crontab line")).to_have_value("every day")
    page.get_by_role("combobox", name="Optimise").select_option("At an interval")
    page.get_by_label("Hours between runs").fill("168")
    tab.button("Save schedule").click()
    expect(tab.region("Schedule")).to_contain_text(re.compile("every 168 hours.*Next run"))
    assert api.read("/schedule")["interval_seconds"] == 7 * 86400


def test_a_node_table_is_loaded_or_refused_with_its_cause(open_tab, api):
    tab = open_tab("status of 422")
    page = tab.sign_in(TOKEN, "nodes")
    tab.button("Load a node table…").click()
    for node, outcome in (("boiler", "four hex digits"), ("0001", "Loaded 1 node.")):
        table = {"name": "nodes.csv", "mimeType": "text/csv", "buffer": f"id,name\n{node},Hall\n".encode()}
        page.get_by_label("File").set_input_files(table)
        tab.button("Load").click()
        expect(page.get_by_role("dialog")).to_contain_text(outcome)
    expect(page.get_by_role("dialog")).to_contain_text("Not heard yet")
    assert api.read("/events", kind="inventory-changed")["items"][0]["details"] == {"nodes": ["0001"]}


def test_older_events_load_on_request_and_stay_as_new_ones_come(open_tab, api):
    for number in range(210):
        api.call("POST", "/tokens", {"name": f"number {number}."})
    tab = open_tab()
    page = tab.sign_in(TOKEN, "events")
    page.get_by_label("Search events").fill("number 0.'")
    expect(page.get_by_role("status")).to_have_text("20 of 200 loaded")
    tab.button("Load older events").click()
    expect(page.get_by_role("table")).to_contain_text("'number 0.'")
    api.call("POST", "/tokens", {"name": "number 210."})
    expect(page.get_by_role("status")).to_have_text(f"22 of {api.read('/events')['items'][0]['id']}")


def test_the_reference_lists_every_call_without_a_token(open_tab, api):
    page = open_tab().page
    policy = page.goto(f"{api.url}/docs#deploy").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    paths = api.get(f"{api.url}/openapi.json").json()["paths"]
    expect(page.locator(".method")).to_have_count(sum(map(len, paths.values())))
    expect(page.locator("#deploy").get_by_text("dry_run")).to_be_visible()
    page.locator("#deploy").get_by_role("link", name="Gain").click()
    expect(page.locator("#schema-Gain").get_by_text("lifetime_years")).to_be_visible()
    assert api.get(f"{api.url}/favicon.ico").headers["content-type"] == "image/svg+xml"


@pytest.fixture
def call(open_tab, api):
    """Calls a function of one of the console's modules, in the browser."""
    page = open_tab().page
    page.goto(api.url)
    script = "async ([file, name, values]) => (await import(`/console/${file}.js`))[name](...values)"
    return lambda file, name, *values: page.evaluate(script, [file, name, list(values)])


def test_layout_keeps_positions_and_finds_the_rest(call):
    side = 8
    grid = [(node, node + 1) for node in range(side**2) if (node + 1) % side]
    grid += [(node, node + side) for node in range(side**2 - side)]
    grid = [list(pair) for pair in grid]
    # The last node has no link at all.
    free = call("map/layout", "layOut", [None] * (side**2 + 1), grid)
    places = [complex(*place) for place in free["places"]]
    assert not free["toScale"]
    assert max(abs(places[a] - places[b]) for a, b in grid) < 2
    assert min(abs(a - b) for index, a in enumerate(places) for b in places[:index]) > 0.5

    given = [[10 * (node % side), 10 * (node // side)] for node in range(side**2)]
    mixed = call("map/layout", "layOut", [*given[:27], None, *given[28:]], grid)
    assert (mixed["toScale"], mixed["guessed"]) == (True, 1)
    assert mixed["places"][:27] == given[:27]
    assert abs(complex(*mixed["places"][27]) - complex(*given[27])) < 5

    heap = call("map/layout", "layOut", [[0, 0]] * 3, [[0, 1], [1, 2]])
    assert len({tuple(place) for place in heap["places"]}) == 3


def test_figures_read_well_at_their_extremes(call):
    lives = [call("core/format", "life", years) for years in (None, 0, 0.1, 6.614, 25.04, 1234.5)]
    assert lives == ["no limit", "under a day", "37 days", "6.61 years", "25.0 years", "1,235 years"]
    for values in ([0, 0], [0.0373], [9.7421, 9.7424], [1e-9, 250]):
        labels = [
            tick["label"]
            for tick in call("core/scale", "ticks", call("core/scale", "padded", values, 0.1), 5)
        ]
        assert 2 <= len(set(labels)) == len(labels) <= 8, values

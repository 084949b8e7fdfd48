"""The console of a working site, against the real station and simulator."""

import re

import pytest
from playwright.sync_api import expect

from basestation.routing import Front
from basestation.routing.front import longest_forecast
from basestation.routing.generate import random_network
from rigs.processes import TOKEN, wait_for

pytestmark = pytest.mark.slow
SENSORS = 12
HOSTILE = "<img src=x onerror=alert(1)>"
PAGES = (
    "Overview",
    "Readings",
    "Routes",
    "Map",
    "Floors",
    "Nodes",
    "Links",
    "Advice",
    "Deployments",
    "Events",
    "Settings",
)


@pytest.fixture(scope="module")
def api(rig):
    rig.simulate(random_network(SENSORS, neighbours=5), speed=240)
    api = rig.serve()
    api.wait_for_discovery()
    return api


@pytest.fixture(scope="module")
def optimisation(api):
    """Deployed at its longest life. Counting evaluations gives a front of several points on any machine."""
    optimisation = api.optimise(evaluations=60)
    api.deploy(optimisation, "longest-life")
    return optimisation


@pytest.fixture
def tab(open_tab, optimisation):
    return open_tab()


def open_page(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(page.get_by_text(re.compile("^ ?Loading"))).to_have_count(0)


def snapshot(page):
    return page.locator("canvas").evaluate("canvas => canvas.toDataURL()")


def column(page, number):
    return page.locator(f"tbody td:nth-child({number})")


def paths_held(rig):
    return {node: sorted(route["path"] for route in held["routes"]) for node, held in rig.truth().items()}


def paths_of(api, deployment):
    nodes = api.read(f"/deployments/{deployment}", routes=True)["nodes"]
    return {node: sorted(route["path"] for route in held["routes"]) for node, held in nodes.items()}


def test_an_operator_optimises_deploys_and_rolls_back(tab, api, rig):
    first = api.read("/status")["deployment"]["id"]
    page = tab.sign_in(TOKEN)
    expect(tab.region("Gateway")).to_contain_text("Connected")
    expect(tab.region("Data")).to_contain_text(f"From {SENSORS} of {SENSORS} sensors")
    expect(tab.region("First battery change")).to_contain_text("years left")

    open_page(page, "Routes")
    tab.button("Optimise…").click()
    page.get_by_label("Search time").fill("1")
    page.get_by_label("Fewest messages that must arrive").fill("57.7")
    # With one path each, the new routes are sure to differ from the running ones.
    page.get_by_label("Paths for each sensor").select_option("1")
    with page.expect_response(lambda response: response.request.method == "POST") as started:
        tab.button("Start").click()
    job = started.value.json()["id"]
    assert started.value.json()["request"]["min_delivery"] == 0.577
    page.get_by_role("combobox", name="Optimisation").select_option(str(job))
    page.get_by_role("slider").press("Home")
    tab.button("Deploy this point…").click()
    expect(page.get_by_role("dialog")).to_contain_text(re.compile(rf"\d+ of {SENSORS} Costs [\d.]+ mAh"))
    assert api.read("/status")["deployment"]["id"] == first

    tab.button("Deploy").click()
    expect(tab.region(f"Deployment {first + 1}")).to_contain_text("Complete")
    expect(page.get_by_text(f"{SENSORS} of {SENSORS} nodes confirmed")).to_be_visible()
    assert api.read(f"/deployments/{first + 1}")["optimisation"] == job
    wait_for(lambda: paths_held(rig) == paths_of(api, first + 1) != paths_of(api, first))

    tab.button(f"Roll back to deployment {first}…").click()
    # For a moment the status may still have the last deployment under way, and ask whether to replace it.
    expect(page.get_by_role("dialog").get_by_role("checkbox")).to_have_count(0)
    tab.button("Roll back").click()
    expect(tab.region(f"Deployment {first + 2}")).to_contain_text("Complete")
    wait_for(lambda: paths_held(rig) == paths_of(api, first))


def test_a_search_that_was_cut_short_says_so(tab, api, optimisation):
    hurried = api.optimise(seconds=1e-6)
    assert api.read(f"/optimisations/{hurried}/front")["cut_short"]
    page = tab.sign_in(TOKEN, f"routes?optimisation={hurried}")
    expect(page.get_by_text("This search was cut short")).to_be_visible()
    page.get_by_role("combobox", name="Optimisation").select_option(str(optimisation))
    expect(page.get_by_text("This search was cut short")).to_be_hidden()
    expect(page.get_by_role("slider")).to_be_visible()


def test_picking_a_point_by_key_or_mouse_redraws_the_map(tab, api, optimisation):
    points = api.read(f"/optimisations/{optimisation}/front")["points"]
    assert len(points) >= 3
    page = tab.sign_in(TOKEN, f"routes?optimisation={optimisation}&point=0")
    chart = page.get_by_role("slider")
    for label in ("Best balance", "Running now", "Braided paths", "Cheapest paths", "At most", "At least"):
        expect(chart).to_contain_text(label)
    expect(tab.region("The routes of point 0").get_by_role("list", name="Legend")).to_be_visible()
    expect(page.get_by_text("The most that each point could be made safer")).to_be_visible()
    expect(chart.locator(".proven line")).to_have_count(len(points))
    chart.press("ArrowLeft")
    expect(tab.region("The routes of point 1")).to_be_visible()
    before = snapshot(page)

    last = points[-1]
    years = last["forecast"]["lifetime_years"]
    chart.locator(".point").last.click(force=True)
    expect(tab.region("The routes of point 1")).to_have_count(0)
    # Points at the robust end may lie on one another.
    chart.press("Home")
    expect(tab.region(f"The routes of point {last['id']}")).to_be_visible()
    expect(chart).to_have_attribute("aria-valuetext", re.compile(f"{years:.2f} years"))
    expect(tab.region("The picked point")).to_contain_text(re.compile(r"sooner.*\d+% fewer"))
    wait_for(lambda: snapshot(page) != before)


def test_points_have_the_names_that_the_station_gives_them(tab, api, optimisation):
    found = api.read(f"/optimisations/{optimisation}/front")

    def point(id, fragility, years, delivery):
        forecast = {"lifetime_years": years, "delivery": delivery, "worst_delivery": 0}
        figures = {"lifetime_years": 9 - id, "fragility": fragility, "expected_loss": 0}
        return {"id": id, "routes": {}, "forecast": forecast, **figures}

    page = tab.sign_in(TOKEN)
    named = (
        "async (front) => { const the = await import('%s'); return the.namedPoints(the.asForecast(front)); }"
    )
    module = next(request.url for request in tab.requests if request.url.endswith("/points.js"))
    for deliveries, extra, most_data in (
        ((1, 1, 1, 1), None, 1),
        ((0.8, 0.7, 0.9, 0.8995), None, 3),
        ((0.8, 0.7, 0.9, 0.8), point(4, 0.1, 1, 0.95), 4),
    ):
        points = [point(id, 1 / (1 + id), 2 + id, delivery) for id, delivery in enumerate(deliveries)]
        front = Front.model_validate(found | {"knee": 1, "points": points, "extra_point": extra})
        names = page.evaluate(named % module, front.to_dict())
        assert names.pop("longest-life") == longest_forecast(front.points).id == 3
        assert names == {name: front.choose(name).id for name in names}
        assert names["most-data"] == most_data


def test_a_loss_of_data_is_the_first_thing_said_before_a_deployment(tab, api, optimisation):
    def lossy(route):
        route.fulfill(json=route.fetch().json() | {"warning": "this loses more data"})

    page = tab.sign_in(TOKEN, f"routes?optimisation={optimisation}&point=1")
    page.route("**/api/v1/deployments", lossy)
    tab.button("Deploy this point…").click()
    expect(page.get_by_role("dialog").locator("h2 + *")).to_have_text("This loses more data.")


def test_an_optimisation_can_be_followed_and_cancelled(tab, api):
    page = tab.sign_in(TOKEN, "routes")
    job = api.call("POST", "/optimisations", {"seconds": 600})["id"]
    expect(page.get_by_text(re.compile(rf"Optimisation {job} is \d+% done"))).to_be_visible()
    tab.button("Cancel optimisation").click()
    api.wait(f"/optimisations/{job}", lambda job: job["state"] == "cancelled")


def test_a_name_is_text_on_every_page_and_fits_a_phone(open_tab, api, optimisation):
    tab = open_tab(width=360, height=740, color_scheme="dark")
    page = tab.sign_in(TOKEN, "nodes")
    tab.button("Edit 0003").click()
    page.get_by_label("Name", exact=True).fill(HOSTILE)
    tab.button("Save").click()
    expect(page.get_by_role("link", name=HOSTILE)).to_be_visible()
    event = api.read("/events", kind="inventory-changed")["items"][0]
    assert event["message"] == f"Changed the name of {HOSTILE} (0003)."
    api.call("POST", "/tokens", {"name": HOSTILE})
    api.call("PATCH", "/nodes/0004", {"name": "W" * 200})

    page.get_by_role("link", name=HOSTILE).click()
    expect(tab.region("Details").get_by_role("heading", level=2)).to_have_text(HOSTILE)
    for name in PAGES:
        open_page(page, name)
        if name in ("Links", "Events"):
            expect(page.get_by_role("table")).to_contain_text(HOSTILE)
        assert page.locator("main img").count() == 0, name
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, name


def test_the_map_pans_zooms_and_picks(tab, api):
    api.call("PATCH", "/nodes/0000", {"x": 0.0, "y": 0.0})
    # A node at the middle of the site is at the middle of the map.
    nodes = [node for node in api.read("/nodes")["items"] if node["id"] != "0005"]
    middle = {axis: (min(n[axis] for n in nodes) + max(n[axis] for n in nodes)) / 2 for axis in "xy"}
    api.call("PATCH", "/nodes/0005", middle)
    page = tab.sign_in(TOKEN, "map")
    frame = page.get_by_role("application")
    tab.button("Zoom in").click()
    box = frame.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 70, y + 40, steps=2)
    page.mouse.up()
    assert "?" not in page.url
    page.mouse.wheel(0, -300)
    frame.press("ArrowRight")
    page.mouse.click(x + 10, y + 40)

    details = tab.region("Details")
    expect(details.get_by_role("heading", level=2)).to_have_text("Node 0005")
    shares = [f"{route['share']:.0%}" for route in api.read("/nodes/0005")["routes"]]
    expect(details.get_by_role("list", name="Paths").locator("b")).to_have_text(shares)
    spares = details.get_by_role("list", name="Spares").get_by_role("listitem")
    expect(spares).to_have_count(len(api.read("/nodes/0005")["spares"]))
    expect(details).to_contain_text("It tries another way")
    expect(details).to_contain_text(re.compile(r"Charge[\d,]+ of [\d,]+ mAh"))
    with page.expect_download() as download:
        tab.button("Download its readings").click()
    assert ",0005," in download.value.path().read_text()


def test_tables_sort_and_filter_and_a_link_can_be_banned(tab, api):
    page = tab.sign_in(TOKEN, "nodes")
    tab.button("Id").click()
    tab.button("Id").click()
    expect(column(page, 2)).to_have_text([f"{address:04x}" for address in range(SENSORS, -1, -1)])
    page.get_by_label("Search nodes").fill("000B")
    expect(column(page, 2)).to_have_text(["000b"])
    page.get_by_label("Search nodes").fill("no such name")
    expect(page.get_by_text("Nothing matches")).to_be_visible()

    idle = next(link for link in api.read("/links")["items"] if link["load"] == 0)
    open_page(page, "Links")
    page.get_by_label("Search links").fill(f"{idle['a']}-{idle['b']}")
    tab.button("Ban").click()
    page.get_by_label("Search links").fill("")
    page.get_by_label("Show").select_option("Banned")
    expect(column(page, 2)).to_have_text(["Banned"])
    banned = [(link["a"], link["b"]) for link in api.read("/links")["items"] if link["banned"]]
    assert banned == [(idle["a"], idle["b"])]
    tab.button("Allow").click()
    api.wait("/links", lambda links: not any(link["banned"] for link in links["items"]))


def test_a_read_only_token_sees_everything_and_is_offered_no_change(tab, api):
    page = tab.sign_in(api.call("POST", "/tokens", {"name": "visitor"})["token"], "map?node=0001")
    expect(tab.region("Details")).to_contain_text("Paths to the base")
    changes = re.compile("^(Edit|Ban|Allow|Optimise|Deploy|Roll back|Stop|Save|Discover|Load a|Cancel)")
    expect(page.get_by_role("button", name=changes)).to_have_count(0)
    for name in PAGES:
        open_page(page, name)
        expect(page.get_by_role("button", name=changes)).to_have_count(0)
    expect(page.get_by_text("visitor (read-only)")).to_be_visible()
    assert {request.method for request in tab.requests} == {"GET"}

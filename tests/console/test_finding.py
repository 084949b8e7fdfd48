"""Finding a sensor: on a floor's plan, and on a map that has no positions."""

import math

import pytest
from playwright.sync_api import expect

from basestation.routing.generate import random_network
from rigs.processes import TOKEN
from tests.support.hosting import SMALL_SITE
from tests.support.pictures import floor_plan, opened

pytestmark = pytest.mark.slow

HOSTILE = "<img src=x onerror=alert(1)>"
SCRIPTED_SVG = b"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 300 200" onload="alert(1)">
<script>alert(2)</script><style>rect { fill: #00f }</style><rect width="150" height="200"/></svg>"""


@pytest.fixture(scope="module")
def api(rig):
    rig.simulate(SMALL_SITE, speed=120)
    api = rig.serve()
    api.wait_for_discovery()
    api.call("PATCH", "/nodes/0001", {"name": HOSTILE})
    return api


def add_floor(api, name):
    return api.post("/floors", params={"name": name}, content=floor_plan()).json()["id"]


def on_plan(page, x, y):
    box = page.locator(".plan img").bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def wait_for_pin(api, node, floor, x, y):
    def is_there(pin):
        return pin and pin["floor"] == floor and math.dist((pin["x"], pin["y"]), (x, y)) < 0.01

    api.wait(f"/nodes/{node}", lambda now: is_there(now["pin"]))


def pin_of(page, node):
    return page.locator(f'.pin[data-node="{node}"]')


def test_a_drawing_is_uploaded_and_arranged_by_mouse_and_keyboard(open_tab, api):
    tab = open_tab("status of 422")
    page = tab.sign_in(TOKEN, "floors")
    tab.button("Add a floor…").click()
    page.get_by_label("Name").fill(HOSTILE)
    page.get_by_label("Plan").last.set_input_files(
        {"name": "a.png", "mimeType": "image/png", "buffer": SCRIPTED_SVG}
    )
    tab.button("Add").click()
    expect(page.get_by_role("alert")).to_contain_text("is an SVG")
    page.get_by_label("Plan").last.set_input_files(
        {"name": "a.svg", "mimeType": "image/svg+xml", "buffer": SCRIPTED_SVG}
    )
    tab.button("Add").click()
    expect(page.get_by_role("group", name="Floor").get_by_role("button", pressed=True)).to_have_text(HOSTILE)
    floor = api.read("/floors")["items"][-1]["id"]
    kept = opened(api.get(f"/floors/{floor}/plan").content)
    assert kept.size == (3000, 2000)
    assert [kept.getpixel((x, 1000)) for x in (700, 2300)] == [(0, 0, 255), (255, 255, 255)]

    def drag(locator, x, y):
        page.mouse.move(*middle(locator))
        page.mouse.down()
        page.mouse.move(*on_plan(page, x, y), steps=3)
        page.mouse.up()

    tab.button("Arrange").click()
    tray = page.get_by_role("group", name="Not on this plan")
    drag(tray.get_by_role("button", name=HOSTILE), 0.2, 0.3)
    wait_for_pin(api, "0001", floor, 0.2, 0.3)
    tab.button("Zoom in").click()
    drag(pin_of(page, "0001"), 0.6, 0.4)
    wait_for_pin(api, "0001", floor, 0.6, 0.4)

    tray.get_by_role("button", name="0002").press("Enter")
    expect(pin_of(page, "0002")).to_be_focused()
    for key in ("Shift+ArrowRight", "Shift+ArrowRight", "ArrowUp"):
        page.keyboard.press(key)
    box = page.locator(".plan img").bounding_box()
    wait_for_pin(api, "0002", floor, 0.5 + 80 / box["width"], 0.5 - 5 / box["height"])
    page.keyboard.press("Delete")
    api.wait("/nodes/0002", lambda node: node["pin"] is None)

    tab.button("Remove floor…").click()
    expect(page.get_by_role("dialog")).to_contain_text("1 node")
    tab.button("Remove").click()
    api.wait("/nodes/0001", lambda node: node["pin"] is None)


def test_a_finger_places_a_sensor_and_a_colleague_finds_it(open_tab, api):
    add_floor(api, "Ground floor")
    floor = add_floor(api, "First floor")
    tab = open_tab(width=390, height=900, has_touch=True, is_mobile=True)
    page = tab.sign_in(TOKEN, f"floors?floor={floor}")
    touches = tab.context.new_cdp_session(page)

    def swipe(locator, x, y):
        (from_x, from_y), (to_x, to_y) = middle(locator), on_plan(page, x, y)
        for step in range(9):
            point = {"x": from_x + (to_x - from_x) * step / 8, "y": from_y + (to_y - from_y) * step / 8}
            touches.send(
                "Input.dispatchTouchEvent",
                {"type": "touchMove" if step else "touchStart", "touchPoints": [point]},
            )
        # A finger that lifts while moving makes a fling, and Chromium spends the next tap on stopping that.
        page.wait_for_timeout(200)
        touches.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    tab.button("Arrange").tap()
    tray = page.get_by_role("group", name="Not on this plan")
    tray.get_by_role("searchbox").fill("0003")
    swipe(tray.get_by_role("button", name="0003"), 0.5, 0.7)
    wait_for_pin(api, "0003", floor, 0.5, 0.7)
    swipe(pin_of(page, "0003"), 0.8, 0.2)
    wait_for_pin(api, "0003", floor, 0.8, 0.2)
    tray.get_by_role("searchbox").fill("base")
    tray.get_by_role("button", name="Base").tap()
    expect(page.get_by_text("Now tap its place")).to_be_visible()
    page.touchscreen.tap(*on_plan(page, 0.1, 0.5))
    wait_for_pin(api, "0000", floor, 0.1, 0.5)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    tab.button("Done").tap()
    swipe(pin_of(page, "0003"), 0.3, 0.2)
    assert math.dist(middle(pin_of(page, "0003")), on_plan(page, 0.8, 0.2)) < 3

    colleague = open_tab()
    page = colleague.sign_in(api.call("POST", "/tokens", {"name": "guard"})["token"], "floors")
    page.get_by_label("Find a node").select_option("0003")
    expect(page.get_by_text("0003 is on First floor")).to_be_visible()
    expect(pin_of(page, "0003")).to_have_attribute("aria-pressed", "true")
    assert math.dist(middle(pin_of(page, "0003")), on_plan(page, 0.8, 0.2)) < 8
    expect(colleague.button("Arrange")).to_have_count(0)


def test_a_move_that_cannot_be_saved_goes_back(open_tab, api):
    floor = add_floor(api, "Attic")
    api.call("PUT", "/nodes/0002/pin", {"floor": floor, "x": 0.5, "y": 0.5})
    tab = open_tab("ERR_FAILED")
    page = tab.sign_in(TOKEN, "map?node=0002")
    page.get_by_role("link", name="Attic").click()
    tab.button("Arrange").click()
    page.route("**/pin", lambda route: route.abort())
    pin_of(page, "0002").press("Shift+ArrowLeft")
    expect(page.get_by_role("alert")).to_contain_text("0002 was not moved")
    assert math.dist(middle(pin_of(page, "0002")), on_plan(page, 0.5, 0.5)) < 3


def test_a_map_without_positions_stays_the_same_way_up(open_tab, api):
    """Each visit is a new page, which knows of the last only what the browser has kept."""
    network, template = random_network(30, neighbours=5), api.read("/nodes/0002")
    ids = {node.id: f"{number:04x}" for number, node in enumerate(network.nodes)}
    link = api.read("/links")["items"][0]
    tab = open_tab()
    page = tab.sign_in(TOKEN, "events")

    def places_without(gone):
        here = {name: node for name, node in ids.items() if node != gone}
        nodes = [template | {"id": node, "x": None, "y": None} for node in here.values()]
        links = [
            link | {"a": here[each.a], "b": here[each.b]}
            for each in network.links
            if {each.a, each.b} <= here.keys()
        ]
        page.route("**/api/v1/nodes", lambda route: route.fulfill(json={"items": nodes}))
        page.route("**/api/v1/links", lambda route: route.fulfill(json={"items": links}))
        page.reload()
        tab.visit("map")
        expect(page.get_by_role("application", name=f"Map of {len(nodes)} nodes")).to_be_visible()
        tab.visit("events")
        places = page.evaluate("JSON.parse(localStorage.getItem('basestation.layout')).places")
        assert places.keys() == set(here.values())
        return places

    before = places_without(None)
    span = max(math.dist(a, b) for a in before.values() for b in before.values())
    for gone in ("0001", None, "0007", "000c"):
        after = places_without(gone)
        moves = [math.dist(before[node], after[node]) for node in before.keys() & after.keys()]
        assert sum(moves) / len(moves) < 0.05 * span
        before = after

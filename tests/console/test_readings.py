"""A technician's journeys: seeing the readings, and replacing and removing a sensor."""

import time

import pytest
from playwright.sync_api import expect

from rigs.processes import TOKEN
from tests.support.hosting import SMALL_SITE, HostedRig
from tests.support.readings import take

pytestmark = pytest.mark.slow

NAME = "<b>Crypt</b>"
# Whether the line's blue is anywhere in the column this far across the plot.
HAS_LINE = """(chart, across) => {
    const [canvas, plot] = ["canvas", ".u-over"].map((part) => chart.querySelector(part));
    const x = plot.offsetLeft + across * plot.offsetWidth;
    const { data } = canvas.getContext("2d").getImageData(x, 0, 1, canvas.height);
    return data.some((red, at) => at % 4 === 0 && data[at + 3] > 120 && data[at + 2] - red > 90);
}"""

# Whether the plot is filled this far across it, just under its top, where the line never is.
IS_SHADED = """(chart, across) => {
    const [canvas, plot] = ["canvas", ".u-over"].map((part) => chart.querySelector(part));
    const x = plot.offsetLeft + across * plot.offsetWidth;
    const { data } = canvas.getContext("2d").getImageData(x, plot.offsetTop + 4, 5, 1);
    return data.every((value, at) => at % 4 < 3 || value > 0);
}"""


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with HostedRig(tmp_path_factory.mktemp("readings")) as rig:
        rig.simulate(SMALL_SITE, speed=60)
        api = rig.host()
        api.wait_for_discovery()
        api.call("PATCH", "/nodes/0001", {"name": NAME})
        with rig.daemon.command() as station:
            for hours_ago in (*range(1, 60), *range(100, 160)):
                take(station, "0001", time.time() - 3600 * hours_ago, {1: 20, 7: 100 + hours_ago})
        yield api


def test_from_current_values_to_a_chart_and_a_spreadsheet(open_tab, api):
    tab = open_tab(failed_requests="422", timezone_id="Asia/Tokyo")
    page = tab.sign_in(TOKEN, "readings")
    tab.button("Channels…").click()
    page.get_by_role("dialog").get_by_role("combobox").select_option("7")
    for label, text in (("Name", "Light"), ("Unit", "lx"), ("Low limit", "60"), ("High limit", "50")):
        page.get_by_label(label).fill(text)
    tab.button("Save").click()
    expect(page.get_by_role("alert")).to_contain_text("must be below")
    page.get_by_label("Low limit").fill("")
    tab.button("Save").click()
    expect(page.get_by_role("row", name=NAME)).to_contain_text("High")

    page.get_by_role("link", name=NAME).click()
    tab.button("Week").click()
    light = tab.region("Light")
    expect(light).to_contain_text("Lowest 101 lx")
    expect(light).to_contain_text("Highest 259 lx · 1 gap · Target at most 50 lx")
    assert [light.evaluate(HAS_LINE, 1 - hours / 168) for hours in (130, 80, 30)] == [True, False, True]
    assert [light.evaluate(IS_SHADED, 1 - hours / 168) for hours in (164, 130, 80)] == [True, False, True]
    light.get_by_role("button", name="Target band…").click()
    page.get_by_label("Give this sensor its own").check()
    page.get_by_label("High limit").fill("300")
    tab.button("Save").click()
    expect(light).to_contain_text("Target at most 300 lx")

    light.scroll_into_view_if_needed()
    box = light.locator(".u-over").bounding_box()
    page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 50)
    expect(light).to_contain_text("lx on average")
    page.mouse.down()
    page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + 50, steps=3)
    page.mouse.up()
    expect(page.get_by_text("Every reading")).to_be_visible()
    expect(light).not_to_contain_text("259")

    tab.button("Export…").click()
    expect(page.get_by_role("dialog")).to_contain_text("Single reports go back to")
    with page.expect_download() as saved:
        tab.button("Download").click()
    heading, first, *_ = saved.value.path().read_text().splitlines()
    assert "Light (lx)" in heading and f",UTC+09:00,{NAME},#0001," in first


def test_a_chart_from_long_ago_is_exported_by_the_hour_in_a_dialog_that_fits_a_phone(open_tab):
    tab, until = open_tab(width=390, is_mobile=True, has_touch=True), int(time.time()) - 200 * 86400
    page = tab.sign_in(TOKEN, f"readings?node=0001&since={until - 86400}&until={until}")
    tab.button("Export…").click()
    expect(page.get_by_label("A row for")).to_have_value("hour")
    assert page.get_by_role("dialog").evaluate("dialog => dialog.scrollWidth <= dialog.clientWidth")


def test_replacing_and_removing_from_a_phone(open_tab, api):
    tab = open_tab(failed_requests="404", width=390, height=844, has_touch=True)
    page = tab.sign_in(TOKEN, "map?node=0001")
    tab.button("Replace…").click()
    page.get_by_label("New board").select_option("0002")
    tab.button("Replace it").click()
    expect(page.get_by_role("dialog")).to_contain_text("0002 has taken over")
    page.get_by_role("dialog").get_by_role("button", name="Close").click()
    expect(page).to_have_url(f"{api.url}/#/map?node=0002")
    tab.visit("readings?node=0002&hours=168")
    expect(page.get_by_role("heading", name=NAME)).to_be_visible()
    expect(page.get_by_text("Highest 259")).to_be_visible()
    expect(page.get_by_text("board 0002")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    tab.visit("events")
    expect(page.get_by_role("row", name="has replaced").get_by_text("By operator")).to_be_visible()

    tab.visit("map?node=0001")
    tab.button("Remove…").click()
    tab.button("Remove it for good").click()
    page.get_by_role("dialog").get_by_role("button", name="Close").click()
    expect(page.get_by_role("status").filter(has_text="3 of 3")).to_be_visible()
    for place in ("overview", "map?node=0003", "links", "routes"):
        tab.visit(place)
        expect(page.get_by_text("Loading")).to_have_count(0)

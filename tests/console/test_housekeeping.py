"""Signing a phone in and keeping backups, from the Settings page."""

import pytest
from playwright.sync_api import expect

from rigs.processes import TOKEN
from tests.support.pictures import opened, scanned

pytestmark = pytest.mark.slow

# It stands for a proxy, and only goes into the QR code: the phone opens the station itself.
ADDRESS = "https://station.example"
NAME = "<b>Ada's</b> phone"


@pytest.fixture(scope="module")
def api(rig):
    return rig.serve()


def test_a_phone_scans_the_screen_sets_up_backups_and_is_signed_out(open_tab, api, rig):
    desk = open_tab("status of 422")
    page = desk.sign_in(TOKEN, "settings")
    desk.button("Sign in a phone…").click()
    expect(page.get_by_role("dialog")).to_contain_text("A phone cannot reach this station yet")
    page.get_by_label("Whose phone").fill(NAME)
    page.get_by_label("Address that the phone opens").fill(api.url)
    desk.button("Show the code").click()
    expect(page.get_by_role("alert")).to_contain_text("means the phone itself")
    page.get_by_label("Address that the phone opens").fill(ADDRESS)
    desk.button("Show the code").click()
    link = scanned(opened(page.get_by_role("img", name="QR code").screenshot()))
    assert link.startswith(f"{ADDRESS}/#code=")

    phone = open_tab("status of 401", width=390, height=800, has_touch=True, is_mobile=True)
    phone.page.goto(link.replace(ADDRESS, api.url))
    expect(page.get_by_role("dialog")).to_contain_text(f"Signed in as {NAME} #1")
    desk.button("Close").click()

    phone.page.get_by_role("navigation").get_by_role("link", name="Settings").tap()
    phone.page.get_by_label("When to back up").select_option(label="Every night at 03:00")
    phone.page.get_by_label("Number to keep").fill("1")
    phone.button("Save backup settings").tap()
    expect(phone.region("Backups")).to_contain_text("1 backup of at most 1")
    assert api.read("/backups")["cron"] == "0 3 * * *"
    phone.button("Back up now").tap()
    now = api.wait("/backups", lambda now: not now["running"] and "000002" in now["items"][0]["name"])
    assert [path.name for path in (rig.data_dir / "backups").iterdir()] == [now["items"][0]["name"]]
    assert phone.page.evaluate("document.documentElement.scrollWidth") <= 390

    desk.visit("events")
    expect(page.get_by_role("row").filter(has_text="Backups are now made")).to_contain_text(f"{NAME} #1")
    desk.visit("settings")
    desk.button(f"Sign out {NAME} #1").click()
    expect(phone.page.get_by_text("expired or was revoked")).to_be_visible()

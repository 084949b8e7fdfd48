"""Each module shares one browser and one rig, and ends them so that they do not slow other tests."""

from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from rigs.browser import TIMEOUT_MS, Tab, chromium
from rigs.processes import Rig

expect.set_options(timeout=TIMEOUT_MS)


@pytest.fixture(scope="module")
def browser(need_tool):
    with chromium(need_tool("chromium")) as browser:
        yield browser


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("console")) as rig:
        yield rig


@pytest.fixture
def open_tab(browser, api):
    """Fails the test if a tab has a problem, other than the `failed_requests` that it says to expect."""
    opened = []

    def open_tab(failed_requests=None, **options):
        opened.append((tabs.enter_context(Tab(browser, api.url, **options)), failed_requests))
        return opened[-1][0]

    with ExitStack() as tabs:
        yield open_tab
        for tab, expected in opened:
            assert [problem for problem in tab.problems if not (expected and expected in problem)] == []

"""How smooth the console is on a large mesh, and screenshots of its pages.

python -m benchmarks.console                                 # 1,000 synthetic sensors
python -m benchmarks.console --network FILE --screenshots DIR
python -m benchmarks.console --readme docs/images/console.png    # the synthetic museum, and no timing
"""

import argparse
import io
import os
import shutil
import statistics
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from PIL import Image

from basestation.routing import Network
from basestation.routing.generate import museum_site, random_network
from rigs.browser import Tab, chromium
from rigs.processes import TOKEN, Rig

PAGES = (
    "overview",
    "readings",
    "routes",
    "map",
    "map?node=0010",
    "nodes",
    "links",
    "advice",
    "deployments",
    "events",
    "settings",
)
LOOKS = {
    "light": {},
    "dark": {"color_scheme": "dark"},
    "phone": {"width": 390, "height": 844, "has_touch": True},
}
REPEATS = 5
PAINTED = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
LOADED = """async () => {
    const end = performance.now() + 90000;
    await new Promise(requestAnimationFrame);
    while (document.querySelector(".empty[role=status], [aria-busy=true]")) {
        if (performance.now() > end) throw new Error("the page is still loading");
        await new Promise(requestAnimationFrame);
    }
}"""
# One event a frame, from within the page, so that Playwright's own round trips are not what is timed.
FRAME_GAPS = """async (gesture) => {
    const map = document.querySelector(".map-frame");
    const { left, top, width, height } = map.getBoundingClientRect();
    const frame = () => new Promise(requestAnimationFrame);
    const gaps = [];
    let last = await frame();
    for (let step = 0; step < 180; step++) {
        const at = { clientX: left + width / 2 + 150 * Math.sin(step / 15), clientY: top + height / 2 };
        map.dispatchEvent(gesture === "zoom"
            ? new WheelEvent("wheel", { ...at, deltaY: step % 60 < 30 ? -20 : 20 })
            : new PointerEvent("pointermove", { ...at, pointerId: 1 }));
        const now = await frame();
        gaps.push(now - last);
        last = now;
    }
    return gaps;
}"""


@contextmanager
def deployed_station(network, seconds, speed):
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        rig.simulate(network, speed=speed)
        api = rig.serve("--rollout-window", 64)
        patiently(lambda: api.read("/status")["discovery"]["state"] == "done")
        # Addresses follow the order of the file. Nodes do not report names, nor the gateway its position.
        for address, node in enumerate(network.nodes):
            if node.name or node.id == network.base:
                api.call("PATCH", f"/nodes/{address:04x}", {"name": node.name, "x": node.x, "y": node.y})
        job = api.call("POST", "/optimisations", {"seconds": seconds})["id"]
        patiently(lambda: api.read(f"/optimisations/{job}")["finished"])
        api.call("POST", "/deployments", {"optimisation": job, "point": "longest-life"})
        patiently(lambda: api.read("/status")["deployment"]["finished"])
        yield api


def patiently(condition, seconds=900):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit("the station did not get there in time")
        time.sleep(1)


def settle(page):
    page.evaluate(LOADED)
    page.evaluate(PAINTED)


class Stopwatch:
    """Also counts the processor time of the page's own thread, which a busy machine changes far less."""

    def __init__(self, page):
        self._page = page
        self._tools = page.context.new_cdp_session(page)
        self._tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def _worked_ms(self):
        metrics = self._tools.send("Performance.getMetrics")["metrics"]
        return 1000 * next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")

    def action(self, what, act, repeats=REPEATS):
        """`act` is given the number of the repeat."""
        elapsed_ms, worked_ms = [], []
        for repeat in range(repeats):
            before_ms, start = self._worked_ms(), time.perf_counter()
            act(repeat)
            settle(self._page)
            elapsed_ms.append(1000 * (time.perf_counter() - start))
            worked_ms.append(self._worked_ms() - before_ms)
        elapsed, worked = statistics.median(elapsed_ms), statistics.median(worked_ms)
        print(f"{what:<18} {elapsed:5.0f} ms until drawn   {worked:6.1f} ms of work")

    def gesture(self, name):
        before_ms = self._worked_ms()
        gaps_ms = self._page.evaluate(FRAME_GAPS, name)
        worked = (self._worked_ms() - before_ms) / len(gaps_ms)
        rate = 1000 / statistics.mean(gaps_ms)
        print(f"{name:<18} {rate:5.0f} frames a second  {worked:6.1f} ms of work a frame")


def measure(tab):
    page = tab.sign_in(TOKEN, "map")
    settle(page)
    watch = Stopwatch(page)
    watch.gesture("hover")
    page.locator(".map-frame").hover()
    page.mouse.down()
    watch.gesture("pan")
    page.mouse.up()
    watch.gesture("zoom")
    tab.button("Show all").click()
    watch.action("pick a node", lambda repeat: tab.visit(f"map?node={repeat + 1:04x}"))
    tab.visit("routes")
    settle(page)
    # Each repeat picks a point not seen before, so that nothing comes from the page's memory.
    chart = page.get_by_role("slider")
    if unseen := min(REPEATS, int(chart.get_attribute("aria-valuenow"))):
        watch.action("pick a point", lambda _: chart.press("ArrowLeft"), unseen)
    else:
        print("pick a point       the front has one point: give more --seconds")
    tab.visit("links")
    settle(page)
    watch.action("sort the links", lambda _: page.locator("th button").first.dispatch_event("click"))
    watch.action("search the links", lambda repeat: page.locator("[type=search]").fill(f"00{repeat}"))
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


def take_screenshots(browser, url, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for look, options in LOOKS.items():
        with Tab(browser, url, **options) as tab:
            page = tab.sign_in(TOKEN)
            for place in PAGES:
                tab.visit(place)
                settle(page)
                name = "node" if "?" in place else place
                page.screenshot(path=folder / f"{name}-{look}.png", full_page=look == "phone")


def take_readme_picture(browser, url, path):
    with Tab(browser, url, height=860, device_scale_factor=1.5) as tab:
        page = tab.sign_in(TOKEN, "routes")
        tab.button("Best balance").click()
        page.mouse.move(0, 0)
        settle(page)
        picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    path.parent.mkdir(parents=True, exist_ok=True)
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--network", type=Path, help="a network file")
    parser.add_argument("--seconds", type=float, default=30, help="time for the search")
    parser.add_argument("--speed", type=float, default=5, help="of the simulator")
    parser.add_argument(
        "--screenshots", type=Path, help="a folder for every page, light, dark and on a phone"
    )
    parser.add_argument("--readme", type=Path, help="write the README's picture here")
    options = parser.parse_args()
    if options.network:
        network = Network.from_json(options.network.read_text())
    else:
        network = museum_site() if options.readme else random_network(1000, neighbours=8)
    executable = shutil.which("chromium") or parser.error("install chromium")
    with deployed_station(network, options.seconds, options.speed) as api, chromium(executable) as browser:
        if options.readme:
            take_readme_picture(browser, api.url, options.readme)
            return
        print(f"{len(network.nodes) - 1} sensors, {len(api.read('/links')['items'])} links")
        if options.screenshots:
            take_screenshots(browser, api.url, options.screenshots)
        with Tab(browser, api.url) as tab:
            measure(tab)
            if tab.problems:
                raise SystemExit("\n".join(tab.problems))


if __name__ == "__main__":
    main()

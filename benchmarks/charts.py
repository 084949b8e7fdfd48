"""How fast charts draw with a year of 150 sensors stored, and how fast readings are summed.

python -m benchmarks.charts [--screenshots DIR]
"""

import argparse
import json
import math
import random
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median

from basestation.routing.generate import random_network
from basestation.settings import Settings
from basestation.station.state_machine import Station
from basestation.store.database import DATABASE_NAME, Database
from basestation.store.records import ReadingRecord, SiteRecord
from benchmarks.console import LOOKS
from benchmarks.load.usage import usage_of
from rigs.browser import Tab, chromium
from rigs.processes import TOKEN, Rig

SENSORS = [f"{address:04x}" for address in range(1, 151)]
YEAR_HOURS, REPORT_HOURS = 366 * 24, 26
# The first sensor is dead between these hours before now.
OUTAGES = ((3000, 2700), (100, 94), (9, 7))
REPEATS = 5
MEASURES = "by the clock", "station's CPU", "browser's CPU"
# From the change of address until both charts have been painted with the new span.
DRAWN = """async (place) => {
    const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const start = performance.now();
    location.hash = place;
    while (document.querySelectorAll("[aria-busy=false] canvas").length < 2) await frame();
    await frame();
    return performance.now() - start;
}"""


def is_dead(node, hours_ago):
    return node == SENSORS[0] and any(end <= hours_ago < start for start, end in OUTAGES)


def climate(hour, rng):
    """Temperature and humidity in thousandths, with a season, a day and some noise."""
    swing = 2 * math.sin(hour * math.tau / 8766) + 0.5 * math.sin(hour * math.tau / 24) + rng.gauss(0, 0.05)
    return round(20_000 + 1000 * swing), round(50_000 + 3500 * swing)


def fill(path):
    """In the order of time, as a station would, so that a sensor's pages are as scattered as in real use."""
    Database(path).close()
    rng, now = random.Random(0), time.time() / 3600
    first_report_hour = int(now) - REPORT_HOURS

    def hours():
        for hour in range(int(now) - YEAR_HOURS, first_report_hour):
            means = climate(hour, rng)
            for node in (node for node in SENSORS if not is_dead(node, now - hour)):
                for channel, mean in enumerate(means, 1):
                    yield node, hour, channel, 60 * mean, mean - 200 * channel, mean + 200 * channel

    def reports():
        for minute in range(60 * first_report_hour, int(60 * now)):
            channels = json.dumps(list(enumerate(climate(minute / 60, rng), 1)))
            yield from (
                (60.0 * minute, node, channels) for node in SENSORS if not is_dead(node, now - minute / 60)
            )

    with closing(sqlite3.connect(path)) as raw, raw:
        raw.execute("PRAGMA cache_size = -200000")
        raw.executemany("INSERT INTO hours VALUES (?, ?, 0, ?, 0, 60, ?, ?, ?)", hours())
        columns = "time, node, channels, cycle, boot_id, sequence"
        return raw.executemany(
            f"INSERT INTO readings ({columns}) VALUES (?, ?, ?, 0, 0, 0)", reports()
        ).rowcount


def sum_readings(folder):
    """As after an upgrade. Returns the CPU seconds."""
    with closing(Database(folder / DATABASE_NAME)) as database:
        database.save([SiteRecord(checkpoint_reading=database.last_id(ReadingRecord))])
        start = time.process_time()
        station = Station(Settings(data_dir=folder), database, [bytes(16)], print, print, 0.0, time.time())
        while not station.summaries.caught_up:
            station.summaries.catch_up()
        station.summaries.store()
        station.flusher.close()
        return time.process_time() - start


def draw(page, hours, station_pid):
    """From a page loaded afresh, which remembers no answers. CPU time holds on a busy machine too."""
    session = page.context.browser.new_browser_cdp_session()

    def cpu_ms():
        browser = sum(each["cpuTime"] for each in session.send("SystemInfo.getProcessInfo")["processInfo"])
        return 1000 * usage_of(station_pid).cpu_seconds, 1000 * browser

    page.evaluate("location.hash = '#/readings'")
    page.reload()
    page.locator("tbody tr").first.wait_for()
    before = cpu_ms()
    elapsed_ms = page.evaluate(DRAWN, f"#/readings?node=0001&hours={hours}")
    return elapsed_ms, *(now - then for now, then in zip(cpu_ms(), before, strict=True))


def photograph(browser, api, folder):
    folder.mkdir(parents=True, exist_ok=True)
    places = {"current": "", "day": "?node=0001", "year": f"?node=0001&hours={YEAR_HOURS}"}
    for look, options in LOOKS.items():
        with Tab(browser, api.url, **options) as tab:
            page = tab.sign_in(TOKEN)
            for name, query in places.items():
                tab.visit(f"readings{query}")
                page.wait_for_timeout(300)
                page.locator("[aria-busy=false] canvas" if query else "tbody tr").first.wait_for()
                page.screenshot(path=folder / f"{name}-{look}.png", full_page=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--screenshots", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        rig.data_dir.mkdir(mode=0o700)
        readings = fill(rig.data_dir / DATABASE_NAME)
        print(f"Summed {readings:,} readings at {readings / sum_readings(rig.data_dir):,.0f} a CPU second.")
        with closing(sqlite3.connect(rig.data_dir / DATABASE_NAME)) as raw:
            (size,) = raw.execute("SELECT sum(pgsize) FROM dbstat WHERE name = 'hours'").fetchone()
        print(f"A year of hours takes {size / 1e6:.0f} MB.")
        # A few live sensors are enough: it is what is stored that a chart has to get through.
        rig.simulate(random_network(5, seed=1), speed=60)
        api = rig.serve()
        api.wait_for_discovery()
        api.call("PATCH", "/nodes/0001", {"name": "Textile gallery"})
        api.call("PATCH", "/channels/2", {"band": {"low": 45, "high": 55}})
        with chromium(shutil.which("chromium")) as browser:
            with Tab(browser, api.url) as tab:
                page = tab.sign_in(TOKEN)
                for span, hours in (("A year", YEAR_HOURS), ("A week", 168), ("A day", 24)):
                    runs = [draw(page, hours, rig.station.popen.pid) for _ in range(REPEATS)]
                    for what, times in zip(MEASURES, zip(*runs, strict=True), strict=True):
                        print(f"{span}, {what}: median {median(times):.0f} ms, worst {max(times):.0f}")
                assert not tab.problems, tab.problems
            if arguments.screenshots:
                photograph(browser, api, arguments.screenshots)


if __name__ == "__main__":
    main()

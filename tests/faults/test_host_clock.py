"""The date jumps by years, as on a PC without a clock battery."""

from datetime import datetime
from pathlib import Path

import pytest

from basestation.rehearsal.bench import Bench
from basestation.store.records import EventRecord, ReadingRecord
from rigs.ledger import LedgerRig
from tests.support.hosting import SMALL_SITE

YEAR_SECONDS = 365 * 86400


@pytest.mark.parametrize("years", [30, -30])
def test_a_jump_expires_nothing_and_ends_no_rollout(tmp_path, years):
    with Bench(tmp_path, SMALL_SITE, flush_seconds=30) as bench:
        bench.start_deployment(bench.discover().optimise())
        bench.step()
        bench.time_offset += years * YEAR_SECONDS
        assert bench.finish_deployment().state == "complete"
        bench.run(130)
        assert bench.events("node-silent", "gateway-lost", "deployment-partial") == []
        readings = bench.database.load(ReadingRecord)
        assert [reading.id for reading in readings] == list(range(1, bench.station.readings.last_id + 1))
        assert bench.database.latest(EventRecord, id=1)


@pytest.fixture
def libfaketime(need_tool):
    found = sorted(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
    return str(found[0]) if found else need_tool("libfaketime")


@pytest.mark.slow
def test_the_real_scheduler_neither_spins_nor_stalls(tmp_path, libfaketime):
    offset_file = tmp_path / "offset"

    def jump_to(years):
        (tmp_path / "draft").write_text(f"{years * YEAR_SECONDS:+d}\n")
        (tmp_path / "draft").replace(offset_file)

    jump_to(0)
    environment = {
        "LD_PRELOAD": libfaketime,
        "FAKETIME_TIMESTAMP_FILE": str(offset_file),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "NO_FAKE_STAT": "1",
    }
    with LedgerRig(tmp_path) as rig:
        rig.simulate(SMALL_SITE, speed=600)
        api = rig.serve("--job-seconds", 600, environment=environment)
        api.wait_for_discovery()
        api.call("PUT", "/schedule", {"interval_seconds": 1})
        this_year = datetime.now().year

        def start_of_a_job_in(year):
            """Each is cancelled, so the next must be both scheduled and started on the date of the day."""
            job = api.wait("/status", lambda now: (now["optimisation"] or {}).get("state") == "running")
            api.call("POST", f"/optimisations/{job['optimisation']['id']}/cancel")
            return abs(int(job["optimisation"]["created"][:4]) - year) <= 1

        for jumps, years in enumerate((10, -20), 1):
            jump_to(years)
            api.wait("/events?kind=clock-jumped", lambda page, jumps=jumps: len(page["items"]) == jumps)
            # One job may have been running at the jump, and one waiting.
            assert any(start_of_a_job_in(this_year + years) for _ in range(3))
        assert api.get(f"{api.url}/healthz").json()["status"] == "ok"
        assert api.read("/status")["gateway"]["reconnections"] == 0
        assert rig.station.terminate() == 0
        assert "Traceback" not in rig.station.output

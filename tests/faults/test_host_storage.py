"""A locked database, a full disk, and wear."""

import resource
import signal
import subprocess
import threading
from pathlib import Path

import pytest
from sqlalchemy import event, text

from basestation.rehearsal.bench import Bench
from basestation.routing.generate import museum_site
from basestation.settings import Settings
from basestation.store import engine
from basestation.store.database import DATABASE_NAME, Database
from basestation.store.records import EventRecord, LinkHistoryRecord, NodeHistoryRecord, ReadingRecord
from rigs import processes
from rigs.ledger import Ledger, LedgerRig, stored_readings
from rigs.processes import wait_for
from tests.support.hosting import SMALL_SITE, HostedRig, write_locked


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(engine, "BUSY_TIMEOUT_SECONDS", 0)


def test_a_brief_lock_is_waited_out(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "BUSY_TIMEOUT_SECONDS", 60)
    with HostedRig(tmp_path) as rig:
        api = rig.host()
        with write_locked(rig.data_dir) as other:
            release = threading.Timer(0.3, other.rollback)
            release.start()
            assert api.post("/tokens", json={"name": "patient"}).status_code == 201
            release.join()


def test_a_long_lock_refuses_changes_but_not_questions(tmp_path, impatient):
    with HostedRig(tmp_path) as rig:
        api = rig.host()
        token = api.call("POST", "/tokens", {"name": "kept"})
        with write_locked(rig.data_dir):
            refusals = [
                api.post("/tokens", json={"name": "refused"}),
                api.delete(f"/tokens/{token['id']}"),
                api.put("/policy", json={"mode": "knee"}),
                api.put("/schedule", json={"interval_seconds": 60}),
            ]
            assert {refusal.status_code for refusal in refusals} == {503}
            assert "another program" in refusals[0].json()["detail"]
            assert "storage" in [notice["code"] for notice in api.read("/status")["notices"]]
            assert rig.health().status_code == 503
        api.wait("/status", lambda status: status["storage"]["ok"])
        assert [token["name"] for token in api.read("/tokens")["items"]] == ["kept"]
        assert (api.read("/policy")["mode"], api.read("/schedule")["next_run"]) == ("manual", None)
        kinds = [event["kind"] for event in api.read("/events", after=0)["items"]]
        assert kinds == ["station-started", "token-created", "storage-recovered"]


def test_under_a_lock_nothing_is_acknowledged_and_no_table_is_sent(tmp_path, impatient):
    with Bench(tmp_path, SMALL_SITE, flush_seconds=30) as bench:
        ledger = Ledger(bench.simulation)
        bench.start_deployment(bench.discover().optimise())
        with write_locked(tmp_path):
            bench.run(10)
            # An epoch that is sent before it is stored could be given to another table after a crash.
            assert bench.simulation.totals.tables_accepted == 0
            assert ledger.acknowledged() <= stored_readings(tmp_path) < ledger.taken()
        assert bench.finish_deployment().state == "complete"
        taken = ledger.taken()
        bench.run(1)
        assert taken <= stored_readings(tmp_path)


def test_no_transaction_is_held_across_a_stream_or_a_search(tmp_path):
    with HostedRig(tmp_path) as rig:
        api = rig.host()
        api.call("POST", "/optimisations", {"seconds": 600, "network": SMALL_SITE.to_dict()})
        api.wait("/optimisations/1", lambda job: job["state"] == "running")
        with api.stream("GET", "/events/stream?after=0") as stream:
            lines = stream.iter_lines()
            next(line for line in lines if line.startswith("data:"))
            with write_locked(rig.data_dir) as other:
                other.rollback()
                # This waits for every reader and writer.
                assert other.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone() == (0, 0, 0)


def fill_a_real_disk(rig, monkeypatch, need_tool):
    """The database is on a small tmpfs in a mount namespace, which lasts as long as the station."""
    disk = rig.folder / "disk"
    disk.mkdir()
    rig.data_dir.mkdir()
    (rig.data_dir / DATABASE_NAME).symlink_to(disk / DATABASE_NAME)
    Database(rig.folder / DATABASE_NAME).close()
    script = f'mount -t tmpfs -o size=8m tmpfs "$0" && cp "$0/../{DATABASE_NAME}" "$0" && exec "$@"'
    prefix = [need_tool("unshare"), "--map-root-user", "--mount", "sh", "-c", script, disk]
    if subprocess.run([*prefix, "true"], capture_output=True).returncode:
        pytest.skip("this user may not mount a tmpfs")
    monkeypatch.setattr(processes, "COMMAND", [*prefix, *processes.COMMAND])
    rig.serve("--flush-seconds", 0.1).wait_for_discovery()
    ballast = Path(f"/proc/{rig.station.popen.pid}/root{disk}/ballast")
    with pytest.raises(OSError, match="No space left"):
        ballast.write_bytes(bytes(8 << 20))
    return ballast.parent, ballast.unlink


def limit_file_sizes(rig, *_):
    """Needs no privilege. SQLite calls it an I/O error, as it does a quota."""
    rig.serve("--flush-seconds", 0.1).wait_for_discovery()

    def limit(size_bytes):
        resource.prlimit(rig.station.popen.pid, resource.RLIMIT_FSIZE, (size_bytes, resource.RLIM_INFINITY))

    limit((rig.data_dir / f"{DATABASE_NAME}-wal").stat().st_size)
    return rig.data_dir, lambda: limit(resource.RLIM_INFINITY)


@pytest.mark.parametrize("fill", [fill_a_real_disk, limit_file_sizes])
@pytest.mark.slow
def test_a_full_disk_is_reported_and_recovered_from_with_nothing_lost(tmp_path, monkeypatch, need_tool, fill):
    with LedgerRig(tmp_path) as rig:
        rig.simulate(SMALL_SITE, speed=600)
        folder, make_room = fill(rig, monkeypatch, need_tool)
        api = rig.api
        status = api.wait("/status", lambda status: not status["storage"]["ok"])
        assert "full" in status["storage"]["detail"]
        assert api.get(f"{api.url}/healthz").json()["checks"]["storage"] is False
        assert api.post("/tokens", json={"name": "refused"}).status_code == 503
        status = api.wait("/status", lambda now: now["data"]["readings"] > status["data"]["readings"] + 20)
        assert status["gateway"]["connected"]
        assert rig.ledger.acknowledged() <= stored_readings(folder) < rig.ledger.taken()

        taken = rig.ledger.taken()
        make_room()
        wait_for(lambda: taken <= rig.ledger.acknowledged(), "the backlog to be stored")
        assert api.get(f"{api.url}/healthz").status_code == 200
        assert api.read("/tokens")["items"] == []
        rig.station.popen.send_signal(signal.SIGSTOP)
        assert taken <= stored_readings(folder)
        assert rig.station.output.count("Nothing more is acknowledged") == 1
        assert "Traceback" not in rig.station.output


def test_readings_are_written_in_batches(tmp_path):
    with Bench(tmp_path, museum_site(), flush_seconds=Settings().flush_seconds) as bench:
        bench.discover().run(5)
        commits, first = [], bench.station.readings.last_id
        event.listen(bench.database._engine, "commit", commits.append)
        bench.run(10)
        assert bench.database.last_id(ReadingRecord) - first > 250
        # Two a minute, and a checkpoint's tidying.
        assert 18 <= len(commits) <= 24


@pytest.mark.slow
def test_history_is_rolled_up_and_expired_so_that_the_file_levels_off(tmp_path):
    hour = 1 / 24
    with Bench(
        tmp_path, SMALL_SITE, flush_seconds=600, readings_days=2 * hour, history_days=4 * hour
    ) as bench:
        bench.discover().deploy()
        pages = []
        for hours in (12, 6):
            bench.run(hours * 60)
            pages.append(bench.database.rows(text("PRAGMA page_count"))[0][0])
        assert pages[1] <= pages[0] + 1
        now = bench.station.context.clock.cycle
        for kind, hours in ((ReadingRecord, 2), (NodeHistoryRecord, 4), (LinkHistoryRecord, 4)):
            oldest = min(record.cycle for record in bench.database.load(kind))
            assert (hours - 1) * 60 < now - oldest <= (hours + 1) * 60 + 1
        assert bench.database.load(EventRecord, kind="discovery-done") == []
        rolled_up = bench.database.load(NodeHistoryRecord, node="0001")
        assert all(55 <= record.expected <= 65 for record in rolled_up)


@pytest.mark.parametrize(("days", "oldest_is_kept"), [(1e300, True), (1 / 1440, False)])
def test_a_new_retention_takes_effect_at_start(tmp_path, days, oldest_is_kept):
    with Bench(tmp_path, SMALL_SITE, flush_seconds=30) as bench:
        bench.discover().run(10)
        bench.settings = bench.settings.model_copy(update={"readings_days": days})
        bench.restart()
        bench.run(1)
        assert bool(bench.database.latest(ReadingRecord, id=1)) == oldest_is_kept


def test_retention_goes_on_when_no_file_can_grow_and_ends_the_fault(tmp_path):
    with Bench(tmp_path, SMALL_SITE, flush_seconds=30, readings_days=5 / 1440) as bench:
        bench.discover().run(10)
        oldest = bench.database.load(ReadingRecord, limit=1)
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        log_bytes = Path(f"{bench.database.path}-wal").stat().st_size
        resource.setrlimit(resource.RLIMIT_FSIZE, (log_bytes, before[1]))
        try:
            bench.run_until(lambda: bench.station.context.writes.fault, cycles=5)
            bench.run_until(lambda: not bench.station.context.writes.fault, cycles=5)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
        assert bench.database.load(ReadingRecord, limit=1)[0].id > oldest[0].id

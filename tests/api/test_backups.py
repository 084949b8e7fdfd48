"""The backups that a station makes by itself."""

import shutil
import threading
import time
from datetime import datetime
from functools import partial

import pytest

from basestation.daemon import backups
from basestation.daemon.threads import Daemon
from basestation.store import backup_folder
from rigs.processes import wait_for
from tests.support.commanding import run_command
from tests.support.hosting import HostedRig

DAY_SECONDS = 86400


@pytest.fixture
def rig(tmp_path, monkeypatch):
    """Its date is ahead by `days`."""
    with HostedRig(tmp_path) as rig:
        rig.days = 0
        rig.run = lambda *words: run_command(*words, "--data-dir", rig.data_dir)
        monkeypatch.setattr("basestation.daemon.threads.IDLE_TICK_SECONDS", 0.05)
        clocked = partial(Daemon, wall_clock=lambda: time.time() + rig.days * DAY_SECONDS)
        monkeypatch.setattr("tests.support.hosting.Daemon", clocked)
        yield rig


def numbers(now):
    return [int(item["name"].split("-")[2]) for item in now["items"]]


def wait_for_numbers(rig, *wanted):
    return rig.api.wait("/backups", lambda now: not now["running"] and numbers(now) == list(wanted))


def test_a_schedule_keeps_the_newest_through_restarts_and_wrong_dates(rig):
    api = rig.host()
    assert "next at" in rig.run("backups", "schedule", "--cron", "0 3 * * *", "--keep", 2).text
    now = wait_for_numbers(rig, 1)
    assert datetime.fromisoformat(now["next_run"]).astimezone().strftime("%H:%M") == "03:00"
    by_hand = rig.data_dir / "backups/basestation-20200101T000000Z.tar.gz"
    by_hand.write_text("someone else's")
    (rig.data_dir / "backups/.basestation-auto-cut-short").mkdir()
    rig.days = 1.1
    wait_for_numbers(rig, 2, 1)

    api.call("POST", "/tokens", {"name": "made before the third"})
    rig.stop()
    rig.days = 30
    rig.host()
    now = wait_for_numbers(rig, 3, 2)
    third = rig.data_dir / "backups" / now["items"][0]["name"]
    assert third.stat().st_mode & 0o777 == 0o600

    rig.days = -400
    rig.api.wait("/backups", lambda later: later["next_run"] < now["next_run"])
    rig.days = -398
    wait_for_numbers(rig, 4, 3)
    assert len(list(third.parent.iterdir())) == 3 and by_hand.exists()

    rig.stop()
    rig.days = 60
    assert rig.run("restore", third).code == 0
    api = rig.host()
    assert [token["name"] for token in api.read("/tokens")["items"]] == ["made before the third"]
    now = api.read("/backups")
    assert (numbers(now), now["running"]) == ([4, 3], False)
    assert datetime.fromisoformat(now["next_run"]).timestamp() > time.time() + 60 * DAY_SECONDS - 60


def test_a_failure_is_named_once_deletes_nothing_and_is_tried_again(rig, monkeypatch):
    monkeypatch.setattr(backups, "RETRY_SECONDS", 0.05)
    disk = rig.folder / "disk"
    api = rig.host(backup_dir=disk)

    def notices():
        return [each["message"] for each in api.read("/status")["notices"] if each["code"] == "backup"]

    failed = rig.run("backups", "schedule", "--every", "1d", "--keep", 1)
    assert (failed.code, "there is no folder" in failed.err, disk.exists()) == (1, True, False)
    assert "mount its disk" in notices()[0]
    time.sleep(0.3)
    disk.mkdir()
    wait_for_numbers(rig, 1)
    assert notices() == []
    assert len(api.read("/events", kind="backup-failed")["items"]) == 1

    monkeypatch.setattr(backup_folder, "SPARE_BYTES", shutil.disk_usage(disk).total)
    failed = rig.run("backups", "now")
    assert (failed.code, "too full" in failed.err) == (1, True)
    assert numbers(api.read("/backups")) == [1]
    assert rig.run("backups", "schedule", "--off", "--json").json.items() >= {("keep", 1), ("next_run", None)}
    assert notices() == []
    for wrong in ({"keep": 0}, {"cron": "never"}, {"folder": "elsewhere"}):
        assert api.put("/backups/schedule", json=wrong).status_code == 422


def test_a_slow_disk_holds_up_nothing_else(rig, monkeypatch):
    released, save = threading.Event(), backup_folder.save_backup
    monkeypatch.setattr(backup_folder, "save_backup", lambda *given: (released.wait(60), save(*given)))
    api = rig.host()
    assert [api.call("POST", "/backups")["running"] for _ in range(2)] == [True, True]
    api.call("PUT", "/schedule", {})
    assert api.read("/backups")["running"]
    released.set()
    wait_for_numbers(rig, 1)
    (made,) = wait_for(lambda: api.read("/events", kind="backup-made")["items"])
    assert made["actor"] == "operator"

"""/healthz, metrics, logs, and what systemd is told."""

import json
import logging
import os
import re
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from basestation.api.server import Serving
from basestation.cli.daemon import keep_watch
from basestation.cli.logs import configure_logs
from basestation.daemon import threads
from basestation.routing.network import YEAR_SECONDS
from basestation.settings import Settings
from rigs.processes import Rig, wait_for
from tests.support.hosting import SMALL_SITE, HostedRig

ALERTS = Path(__file__).parents[2] / "deploy/alerts.yml"


@pytest.fixture
def rig(tmp_path):
    with HostedRig(tmp_path) as rig:
        rig.host()
        yield rig


@pytest.fixture
def systemd(tmp_path_factory):
    """Stands where systemd listens."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(tmp_path_factory.mktemp("sd") / "notify"))
        listener.settimeout(90)
        yield listener


def failing(rig):
    response = rig.health()
    found = {name for name, sound in response.json()["checks"].items() if not sound} - {"gateway"}
    assert response.status_code == (503 if found else 200)
    return found


def crash(*_):
    raise RuntimeError("a fault of ours")


def test_a_lost_gateway_degrades_health_and_fails_it_only_on_request(rig):
    assert (rig.health().status_code, rig.health().json()["status"]) == (200, "degraded")
    assert rig.health(gateway=True).status_code == 503
    rig.simulate(SMALL_SITE)
    wait_for(lambda: rig.health(gateway=True).json()["status"] == "ok", "the gateway")


@pytest.mark.parametrize("worker", ["gateway_worker", "station_worker"])
def test_a_worker_that_crashes_fails_the_check_until_it_runs_again(rig, monkeypatch, worker):
    monkeypatch.setattr(threads, "RESTART_SECONDS", 0.05)
    with rig.daemon.station() as station:
        part = (rig.daemon.driver, "_wait") if worker == "gateway_worker" else (station, "tick")
    with monkeypatch.context() as patch:
        patch.setattr(*part, crash)
        wait_for(lambda: failing(rig) == {worker}, "the check to fail")
        assert "worker" in [notice["code"] for notice in rig.api.read("/status")["notices"]]
    monkeypatch.setattr(threads, "UNHEALTHY_SECONDS", 0.2)
    wait_for(lambda: not failing(rig), "the worker to run again")


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_scheduler_that_dies_fails_the_check_and_is_replaced_with_its_schedule(rig, monkeypatch):
    rig.api.call("PUT", "/schedule", {"cron": "0 3 1 1 *"})
    with rig.daemon.command():
        doomed = rig.daemon.scheduler._scheduler
        monkeypatch.setattr(doomed, "_process_jobs", crash)
        doomed.wakeup()
        wait_for(lambda: "scheduler" in failing(rig), "the check to fail")
    wait_for(lambda: not failing(rig), "a new scheduler")
    assert rig.api.read("/schedule")["next_run"]
    rig.api.call("POST", "/optimisations", {"seconds": 600, "network": SMALL_SITE.to_dict()})
    rig.api.wait("/optimisations/1", lambda job: job["state"] == "running")


def test_a_hung_station_fails_the_check_and_starves_the_watchdog(rig, systemd, monkeypatch):
    monkeypatch.setenv("NOTIFY_SOCKET", systemd.getsockname())
    monkeypatch.setenv("WATCHDOG_USEC", "30000")
    monkeypatch.setattr(threads, "STALLED_SECONDS", 0.5)
    stop = threading.Event()
    with rig.daemon.station():
        wait_for(lambda: "station_worker" in failing(rig), "the check to fail")
        threading.Timer(0.2, stop.set).start()
        keep_watch(Serving(rig.daemon, rig.url, threading.current_thread()), stop)
    assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"STOPPING=1"]


def test_the_real_command_tells_systemd_and_logs_json(tmp_path, systemd):
    with Rig(tmp_path) as rig:
        environment = {"NOTIFY_SOCKET": systemd.getsockname(), "WATCHDOG_USEC": "600000"}
        api = rig.serve("--log-format", "json", environment=environment)
        assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
        api.call("POST", "/tokens", {"name": 'say "hello"'})
        assert rig.station.terminate() == 0
        assert wait_for(lambda: systemd.recv(99) == b"STOPPING=1")
    lines = [json.loads(line) for line in rig.station.output.splitlines()]
    (made,) = [line for line in lines if line.get("kind") == "token-created"]
    assert (made["level"], made["actor"]) == ("info", "operator")
    assert lines[-1]["kind"] == "station-stopped"
    assert not (rig.data_dir / "url").exists()


@pytest.mark.parametrize(("journal", "start"), [(False, r"\d{4}-\d\d-\d\d \S{8} warning "), (True, "<4>")])
def test_text_logs_keep_a_message_to_one_harmless_line(capfd, monkeypatch, journal, start):
    stream = os.fstat(sys.stderr.fileno())
    monkeypatch.setenv("JOURNAL_STREAM", f"{stream.st_dev}:{stream.st_ino}" if journal else "0:0")
    monkeypatch.setattr(logging.root, "handlers", [])
    level = logging.root.level
    configure_logs(Settings(log_level="warning"))
    logging.info("too minor")
    logging.warning("one\n\x1b[2Jtwo")
    logging.root.setLevel(level)
    logging.captureWarnings(False)
    assert re.fullmatch(start + re.escape(r"one\n\x1b[2Jtwo") + "\n", capfd.readouterr().err)


def samples_of(rig):
    text = rig.api.get(f"{rig.url}/metrics").text
    families = text_string_to_metric_families(text)
    return text, {
        (each.name, *each.labels.values()): each.value for family in families for each in family.samples
    }


def test_metrics_follow_the_station_and_hold_all_that_the_alerts_use(rig, need_tool):
    _, samples = samples_of(rig)
    assert samples["basestation_gateway_connected",] == 0
    assert samples["basestation_notice", "gateway", "error"] == 1

    rig.simulate(SMALL_SITE, speed=600)
    rig.api.wait_for_discovery()
    rig.api.deploy(rig.api.optimise(evaluations=30))
    before = rig.api.wait("/status", lambda status: status["data"]["readings"])
    text, samples = samples_of(rig)
    assert samples["basestation_gateway_connected",] == samples["basestation_healthy", "storage"] == 1
    assert samples["basestation_sensors", "ok"] == 3
    assert samples["basestation_deployment_unconfirmed_nodes",] == 0
    assert samples["basestation_readings_total",] >= before["data"]["readings"]
    years = rig.api.read("/nodes/0003")["years_left"]
    assert samples["basestation_node_battery_seconds", "0003"] == pytest.approx(years * YEAR_SECONDS, rel=0.1)

    used = set(re.findall(r"basestation_\w+", ALERTS.read_text()))
    assert used - {name for name, *_ in samples} <= {"basestation_notice"}
    lint = subprocess.run(
        [need_tool("promtool"), "check", "metrics"], input=text, text=True, capture_output=True
    )
    assert lint.returncode == 0, lint.stderr

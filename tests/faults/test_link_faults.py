"""What goes wrong with the port and the process, made to happen to a whole station and seen through its API.

The station and the simulator run on threads, joined by a real pseudo-terminal or a loopback socket.
"""

import ctypes
import functools
import os
import time
from contextlib import ExitStack

import pytest
import serial

from basestation.api.server import serving
from basestation.daemon.threads import Daemon
from basestation.errors import ConflictError
from basestation.gateway import driver
from basestation.settings import Settings
from basestation.simulator import Simulation
from basestation.simulator.simulation import NETWORK_ID
from basestation.station.downlink.plans import Source, make_plan
from rigs.processes import TOKEN, Api, wait_for
from tests.support.live_link import simulating
from tests.support.rollouts import SITE, THROUGH_A, THROUGH_B, D, Site

NOBODY = 65534


class Rig(ExitStack):
    """The link's clock can be put forward, so that no test waits for its timeouts."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.link = folder / "gateway"
        self.simulation = Simulation(SITE)
        self.skipped_seconds = 0

    def simulate(self, *faults, **where):
        where = where or {"link": self.link}
        self.runner = self.enter_context(simulating(*faults, simulation=self.simulation, **where))

    def serve(self, folder="data", **settings):
        usual = {"serial": str(self.link), "listen": "127.0.0.1:0", "token": TOKEN}
        self.daemon = Daemon(Settings(data_dir=self.folder / folder, **usual | settings))
        self.api = Api(self.enter_context(serving(self.daemon)).url)
        self.callback(self.api.close)
        return self.api

    def start(self, *faults, **settings):
        self.simulate(*faults)
        self.serve(**settings).wait_for_discovery()

    def gateway(self, state="connected", hurry=False):
        def look():
            gateway = self.api.read("/status")["gateway"]
            if gateway["state"] == state and gateway["connected"] == (state == "connected"):
                return gateway
            self.skipped_seconds += hurry
            return self.daemon.driver.wake()

        return wait_for(look, f"the gateway to be {state}")

    def begin(self, routes):
        with self.daemon.command() as station:
            plan = make_plan(station.context, station.mesh, routes, Source("the test's routes"))
            return station.deployments.start(plan, "test", "a test asks").id

    def finish(self, deployment):
        self.api.wait_for_deployment(deployment)
        shown = self.api.read(f"/deployments/{deployment}", routes=True)["nodes"]
        for node, truth in self.simulation.state()["nodes"].items():
            assert (truth["routes"], truth["on_trial"]) == (shown[node]["routes"], False)

    def health(self, **parameters):
        return self.api.get(f"{self.api.url}/healthz", params=parameters)

    def messages(self, kind):
        events = self.api.read("/events", limit=200)["items"]
        return [event["message"] for event in events if event["kind"] == kind]


@pytest.fixture
def rig(tmp_path, monkeypatch):
    with Rig(tmp_path) as rig:
        hurried = functools.partial(
            driver.GatewayDriver, clock=lambda: time.monotonic() + rig.skipped_seconds
        )
        monkeypatch.setattr("basestation.daemon.threads.GatewayDriver", hurried)
        yield rig


def test_a_stick_that_drops_and_returns_under_another_name(rig):
    rig.start()
    first_name = rig.link.resolve()
    # While this is open, the old name cannot be given out again.
    rig.callback(os.close, os.open(first_name, os.O_RDONLY | os.O_NOCTTY))
    rig.runner.inject("unplug for=1h")
    rig.gateway("missing")
    assert rig.health().json()["status"] == "degraded" and rig.health(gateway=True).status_code == 503
    assert rig.api.post("/discoveries").status_code == 409
    deployment = rig.begin(THROUGH_A)
    rig.runner.inject("unplug for=0")
    rig.finish(deployment)
    assert rig.link.resolve() != first_name and rig.gateway()["reconnections"] == 1


def test_a_missing_denied_or_busy_port_each_say_what_to_do(rig, monkeypatch):
    def open_unprivileged(settings):
        # Root may open anything. This gives that up for the one thread, which ends after the attempt.
        if os.geteuid() == 0:
            ctypes.CDLL(None).setfsuid(NOBODY)
        return open_port(settings)

    open_port = driver.open_port
    rig.serve()
    assert "plug the gateway in" in rig.gateway("missing")["detail"]
    with monkeypatch.context() as patch, ExitStack() as other_program:
        ours, theirs = os.openpty()
        rig.callback(os.close, ours)
        rig.callback(os.close, theirs)
        other_program.enter_context(serial.Serial(os.ttyname(theirs), exclusive=True))
        rig.link.symlink_to(os.ttyname(theirs))
        assert "ModemManager" in rig.gateway("busy", hurry=True)["detail"]
        os.fchmod(theirs, 0)
        patch.setattr(driver, "open_port", open_unprivileged)
        assert "dialout" in rig.gateway("denied", hurry=True)["detail"]
        assert "dialout" in rig.api.read("/status")["notices"][0]["message"]
    rig.simulate()
    rig.api.wait_for_discovery()


def test_a_board_that_resets_on_open_and_whose_bootloader_talks(rig, monkeypatch):
    opened, open_port = [], driver.open_port
    monkeypatch.setattr(driver, "open_port", lambda port: opened.append(port) or open_port(port))
    rig.start("reset-on-open 0.5", "stale-frames", dtr=False, rts=False)
    assert [(port.dtr, port.rts) for port in opened] == [(False, False)]
    assert rig.gateway()["damaged"] > 0
    # The stale frames hold a report from a node that does not exist.
    with rig.daemon.station() as station:
        assert len(station.mesh.nodes.records) == len(SITE.nodes)

    rig.runner.inject("bootloader 0.3")
    rig.finish(rig.begin(THROUGH_A))
    assert "the reason it gives: reset pin" in rig.messages("gateway-connected")[0]


def test_a_bootloader_that_waits_for_minutes_is_waited_for(tmp_path):
    with Site(tmp_path, faults=["bootloader 5m"]) as site:
        site.run(4.9)
        assert not site.station.context.connected
        site.discover()
        assert site.roll_out(THROUGH_A).state == "complete" and site.cycles < 6


def test_cut_off_frames_cost_only_themselves(rig):
    rig.start("serial-cut 15%")
    rig.finish(rig.begin(THROUGH_A))
    assert rig.api.wait("/status", lambda status: status["gateway"]["damaged"] > 3)
    taken = rig.simulation.totals.delivered - rig.simulation.totals.dropped
    rig.api.wait("/status", lambda status: status["data"]["readings"] >= taken)
    assert {node["lost"] for node in rig.api.read("/nodes")["items"][1:]} == {0}


def test_the_wrong_baud_rate_and_another_networks_gateway_are_named(rig):
    rig.simulate("wrong-baud")
    rig.serve()
    assert "bytes arrive but no valid frames" in rig.gateway("garbled", hurry=True)["detail"]
    rig.runner.inject("wrong-baud for=0")
    rig.api.wait_for_discovery()

    rig.runner.inject("other-network")
    refusal = rig.gateway("refused")["detail"]
    assert (
        f"{rig.simulation.mesh.gateway.hello.gateway_id:016x} belongs to network {NETWORK_ID ^ 1}" in refusal
    )
    rig.runner.inject("other-network for=0")
    assert rig.gateway()["network_id"] == NETWORK_ID


def test_the_network_is_remembered_across_a_restart(tmp_path):
    with Site(tmp_path).discover() as site:
        site.inject("other-network")
        site.restart()
        site.run(1)
        assert not site.station.context.connected and "belongs to network" in site.link.refusal


def test_a_second_station_gets_neither_the_data_nor_the_port(rig):
    rig.start()
    first = rig.daemon, rig.api
    with pytest.raises(ConflictError, match="another station is using"):
        rig.serve()
    rig.serve("other-data")
    assert "stop the other station" in rig.gateway("busy")["detail"]
    rig.daemon, rig.api = first
    rig.finish(rig.begin(THROUGH_A))
    assert rig.gateway()["reconnections"] == 0


def test_a_tcp_peer_that_vanishes_without_closing(rig):
    rig.simulate(tcp="127.0.0.1:0")
    rig.serve(serial=rig.runner.url).wait_for_discovery()
    rig.runner.inject("hang")
    deployment = rig.begin(THROUGH_A)
    rig.skipped_seconds += 11
    rig.finish(deployment)
    assert "has not answered for 10 s" in rig.messages("gateway-lost")[-1]


def test_the_link_is_served_while_the_rest_of_the_station_is_held_up(rig):
    rig.start()
    link = rig.simulation.mesh.gateway.link
    with rig.daemon.station():
        held = link.queued
        wait_for(lambda: link.queued > held + 70 and link.unreceived == 0, "uplinks to be acknowledged")
        assert rig.health(gateway=True).status_code == 200
    taken = rig.simulation.totals.delivered
    gateway = rig.api.wait("/status", lambda status: status["data"]["readings"] >= taken)["gateway"]
    assert (gateway["reconnections"], gateway["dropped"]) == (0, 0)


def test_the_gateway_rides_out_an_absent_host_and_what_it_drops_is_counted(tmp_path):
    with Site(tmp_path, simulation={"queue": 64}).discover() as site:
        site.run(1)
        site.station.flusher.checkpoint()
        site.crash()
        site.run(40)
        site.start()
        site.run(2)
        totals = site.simulation.totals
        assert site.station.dropped_by_gateway == totals.dropped > 64
        assert site.station.readings.count == totals.delivered - totals.dropped
        assert site.events("gateway-dropped") and not site.events("node-silent")


def test_dead_nodes_are_not_taken_for_a_dead_gateway(rig):
    rig.start(silence_reports=2)
    for node in "abcd":
        rig.runner.inject(f"kill-node {node}")
    # The two behind a relay may be alive, for all that the station can tell.
    dead = {"ok": 0, "silent": 2, "cut-off": 2}
    status = rig.api.wait("/status", lambda status: dead.items() <= status["sensors"].items())
    assert status["gateway"]["connected"] and status["gateway"]["reconnections"] == 0
    assert rig.health(gateway=True).status_code == 200 and not rig.messages("gateway-lost")


@pytest.mark.parametrize("worker", ["station", "gateway"])
def test_a_worker_that_dies_shows_in_the_health_check_and_is_started_again(rig, monkeypatch, worker):
    def die(*_):
        raise RuntimeError("a fault of ours")

    rig.start()
    victim = {
        "station": "basestation.station.downlink.rollout.Rollout.tick",
        "gateway": "basestation.gateway.port.Port.read",
    }
    with monkeypatch.context() as patch:
        patch.setattr(victim[worker], die)
        deployment = rig.begin(THROUGH_A)
        wait_for(lambda: not rig.health().json()["checks"][f"{worker}_worker"], "the check to fail")
        assert rig.health().status_code == 503
    rig.finish(deployment)


def test_over_http_a_second_deployment_gets_409_unless_it_supersedes(rig):
    rig.start()
    rig.finish(rig.begin(THROUGH_A))
    rig.runner.inject("kill-node d")
    running = rig.begin(THROUGH_B)
    refusal = rig.api.post("/deployments", json={"rollback": 1})
    assert refusal.status_code == 409 and f"deployment {running} is still running" in refusal.json()["detail"]
    dry_run = rig.api.post("/deployments", json={"rollback": 1, "dry_run": True})
    assert dry_run.status_code == 200 and dry_run.json()["nodes"] == 4

    back = rig.api.call("POST", "/deployments", {"rollback": 1, "supersede": True})
    rig.runner.inject("revive-node d")
    rig.finish(back["id"])
    superseded = rig.api.read(f"/deployments/{running}")
    assert superseded["state"] == superseded["nodes"][D]["state"] == "superseded"

"""The real commands: kill -9 in mid-rollout, and the pseudo-terminal replaced before the station is back."""

import os
import signal
import subprocess
import sys

import pytest

from basestation.routing.generate import random_network
from rigs.processes import KEY, Rig, wait_for

SENSORS = 24


@pytest.mark.slow
def test_a_rollout_survives_kill_9_and_a_new_pseudo_terminal(tmp_path):
    (tmp_path / "site.json").write_text(random_network(SENSORS, 4).to_json())
    with Rig(tmp_path) as rig:
        flags = ["--link", rig.link, "--state", rig.state_file, "--speed", "20", "--interactive"]
        simulator = subprocess.Popen(
            [sys.executable, "-m", "basestation", "simulate", tmp_path / "site.json", *flags],
            stdin=subprocess.PIPE,
            env=os.environ | {"BASESTATION_NETWORK_KEY": KEY},
            text=True,
        )
        rig.enter_context(simulator)
        rig.callback(simulator.kill)

        def inject(fault):
            print(fault, file=simulator.stdin, flush=True)

        api = rig.serve("--rollout-window", 1)
        api.wait_for_discovery()
        job = api.optimise(evaluations=20)
        # One sensor that is off keeps the rollout from ending, however slowly this test runs.
        front = api.read(f"/optimisations/{job}/front", routes=True)
        routes = front["points"][0]["routes"]
        last = max(routes, key=lambda node: min(len(route["path"]) for route in routes[node]))
        inject(f"kill-node {last}")
        wait_for(lambda: not rig.truth()[last]["alive"])
        deployment = api.call("POST", "/deployments", {"optimisation": job, "point": 0})["id"]
        before = api.wait(f"/deployments/{deployment}", lambda now: now["confirmed"] >= 3)
        rig.station.kill()
        assert rig.station.popen.returncode == -signal.SIGKILL and before["state"] == "running"

        first_name = rig.link.resolve()
        with_old_name = os.open(first_name, os.O_RDONLY | os.O_NOCTTY)
        rig.callback(os.close, with_old_name)
        inject("unplug for=0.2")
        wait_for(lambda: rig.link.exists() and rig.link.resolve() != first_name, "a new pseudo-terminal")
        inject(f"revive-node {last}")

        api = rig.serve()
        api.wait_for_deployment(deployment)
        after = api.read(f"/deployments/{deployment}", routes=True)
        assert after["confirmed"] == SENSORS and api.read("/status")["discovery"]["id"] == 1
        for node, truth in rig.truth().items():
            assert (truth["routes"], truth["on_trial"]) == (after["nodes"][node]["routes"], False)
        assert "Traceback" not in rig.station.output

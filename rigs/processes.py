"""The real commands as subprocesses, joined by a pseudo-terminal and driven over HTTP."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack

import httpx

TOKEN = "token-for-tests"
KEY = "000102030405060708090a0b0c0d0e0f"
COMMAND = [sys.executable, "-m", "basestation"]


def wait_for(condition, what="the condition", seconds=90):
    """The deadline is only there to end a failed test, so it is generous."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


class Process:
    """Its output goes to `log`. It is killed on leaving the `with` block."""

    def __init__(self, arguments, log, environment=None):
        self.log = log
        variables = (
            os.environ | {"BASESTATION_TOKEN": TOKEN, "BASESTATION_NETWORK_KEY": KEY} | (environment or {})
        )
        with log.open("a") as output:
            self.popen = subprocess.Popen(
                [*COMMAND, *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env={name: value for name, value in variables.items() if value is not None},
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def output(self):
        return self.log.read_text()

    def wait_until(self, condition, what):
        def met():
            assert self.popen.poll() is None, f"it exited while waiting for {what}:\n{self.output}"
            return condition()

        return wait_for(met, what)

    def terminate(self):
        self.popen.terminate()
        return self.popen.wait(30)

    def kill(self):
        self.popen.kill()
        self.popen.wait()


class Api(httpx.Client):
    """Paths are relative to /api/v1."""

    def __init__(self, url, token=TOKEN, **options):
        self.url = url
        headers = {"Authorization": f"Bearer {token}"}
        # The server closes an idle connection after 5 s, which would race with reusing it.
        options = {"limits": httpx.Limits(keepalive_expiry=2)} | options
        super().__init__(base_url=f"{url}/api/v1", headers=headers, timeout=60, trust_env=False, **options)

    def call(self, method, path, body=None, **parameters):
        response = self.request(method, path, json=body, params=parameters or None)
        assert response.is_success, f"{method} {path}: {response.status_code} {response.text}"
        return response.json() if response.content else None

    def read(self, path, **parameters):
        return self.call("GET", path, **parameters)

    def wait(self, path, condition):
        return wait_for(lambda: condition(answer := self.read(path)) and answer, f"a change in {path}")

    def wait_for_discovery(self):
        return self.wait(
            "/status", lambda now: now["gateway"]["connected"] and now["discovery"]["state"] == "done"
        )

    def optimise(self, **request):
        job = self.call("POST", "/optimisations", request or {"seconds": 1})
        job = self.wait(f"/optimisations/{job['id']}", lambda job: job["finished"])
        assert job["state"] == "succeeded", job
        return job["id"]

    def deploy(self, optimisation, point="knee"):
        deployment = self.call("POST", "/deployments", {"optimisation": optimisation, "point": point})
        return self.wait_for_deployment(deployment["id"])

    def wait_for_deployment(self, deployment):
        return self.wait(f"/deployments/{deployment}", lambda now: now["state"] == "complete")


class Rig(ExitStack):
    """A simulator and a station in `folder`. Whatever it has started ends with its `with` block."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.link = folder / "gateway"
        self.data_dir = folder / "data"
        self.state_file = folder / "state.json"

    def simulate(self, network, *flags, speed=60, environment=None):
        """`network` is a path or a Network."""
        if not isinstance(network, os.PathLike):
            (self.folder / "network.json").write_text(network.to_json())
            network = self.folder / "network.json"
        self.state_file.unlink(missing_ok=True)
        arguments = [
            "simulate",
            network,
            "--link",
            self.link,
            "--state",
            self.state_file,
            "--speed",
            speed,
            *flags,
        ]
        self.simulator = self.enter_context(Process(arguments, self.folder / "simulator.log", environment))
        self.simulator.wait_until(self.state_file.exists, "the simulator to start")
        return self.simulator

    def serve(self, *flags, serial=None, environment=None, **client_options):
        url_file = self.data_dir / "url"
        url_file.unlink(missing_ok=True)
        arguments = [
            "serve",
            "--serial",
            serial or self.link,
            "--data-dir",
            self.data_dir,
            "--listen",
            "127.0.0.1:0",
        ]
        self.station = self.enter_context(
            Process([*arguments, *flags], self.folder / "station.log", environment)
        )
        self.station.wait_until(url_file.exists, "the station to start")
        token = (self.data_dir / "token").read_text().strip()
        self.api = Api(url_file.read_text().strip(), token, **client_options)
        self.callback(self.api.close)
        return self.api

    def truth(self):
        """What the simulated nodes really hold."""
        return json.loads(self.state_file.read_text())["nodes"]

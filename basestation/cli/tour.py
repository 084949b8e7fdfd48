"""The demo's steps. It drives the station through the HTTP API, as any other client would."""

import secrets
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx

from basestation.api.server import Serving, serving
from basestation.cli.daemon import keep_watch
from basestation.cli.logs import configure_logs
from basestation.cli.printing import print_front, safe, warn
from basestation.errors import UserError
from basestation.routing import Network
from basestation.settings import Settings
from basestation.simulator import Runner, Simulation
from basestation.station.service import Service
from basestation.station.site import node_id
from basestation.store.data_dir import TOKEN_FILE

POLL_SECONDS = 0.1
IDS_A_LINE = 15


class _Stopped(Exception):
    pass


def run_tour(
    network: Network,
    given: Settings,
    seconds: float,
    speed: float,
    exit_when_done: bool,
    stop: threading.Event,
) -> None:
    print(safe(network.description or f"A site of {len(network.sensors)} sensors."))
    print(
        f"The gateway and its mesh are simulated, at {speed:g} times real time. The station is the real one."
    )
    with _station_on(network, given, speed) as running:
        tour = _Tour(running, stop)
        try:
            tour.discover(network)
            tour.deploy(tour.optimise(seconds))
        except _Stopped:
            return
        if not exit_when_done:
            tour.invite()
            keep_watch(running, stop)


@contextmanager
def _station_on(network: Network, given: Settings, speed: float) -> Iterator[Serving]:
    """Only a few settings carry over, so that the demo cannot touch a real station's port, data or broker."""
    key, stop = secrets.token_bytes(16), threading.Event()
    with tempfile.TemporaryDirectory(prefix="basestation-demo-") as folder:
        chosen = "listen" in given.model_fields_set or _is_free(given)
        settings = Settings.model_validate(
            {name: getattr(given, name) for name in ("token", "paths", "workers")}
            | {"listen": given.listen if chosen else f"{given.host}:0", "log_level": "error"}
            | {"serial": f"{folder}/gateway", "data_dir": folder, "network_key": key.hex()}
        )
        configure_logs(settings)
        with Runner(Simulation(network, key=key), link=Path(folder, "gateway"), speed=speed) as runner:
            simulator = threading.Thread(target=runner.run, args=(stop,), name="simulator")
            simulator.start()
            try:
                with serving(Service(settings)) as running:
                    yield running
            finally:
                stop.set()
                simulator.join()


def _is_free(settings: Settings) -> bool:
    try:
        socket.create_server((settings.host, settings.port)).close()
    except OSError:
        return False
    return True


class _Tour:
    def __init__(self, running: Serving, stop: threading.Event) -> None:
        self._url, self._stop = running.url, stop
        self._data_dir = running.service.settings.data_dir
        headers = {"Authorization": f"Bearer {(self._data_dir / TOKEN_FILE).read_text().strip()}"}
        self._client = httpx.Client(
            base_url=f"{running.url}/api/v1", headers=headers, timeout=60, trust_env=False
        )

    def discover(self, network: Network) -> None:
        print("\n1. Discovering the mesh over the serial link", flush=True)
        self._wait("/status", lambda status: status["discovery"]["state"] == "done")
        found = self._call("GET", "/network")
        print(f"   Found {len(found['nodes']) - 1} sensors and {len(found['links'])} links.")
        heard = {node["id"] for node in found["nodes"]}
        for address, node in enumerate(network.nodes):
            if node_id(address) in heard:
                self._call("PATCH", f"/nodes/{node_id(address)}", {"name": safe(node.name or node.id)[:200]})
        if unheard := [
            node.id for address, node in enumerate(network.nodes) if node_id(address) not in heard
        ]:
            warn(f"no path to the base, so not routed: {', '.join(unheard)}")

    def optimise(self, seconds: float) -> int:
        print(
            f"\n2. Searching for {seconds:g} s for the trade-off between lifetime and fragility\n", flush=True
        )
        job = self._call("POST", "/optimisations", {"seconds": seconds})
        job = self._wait(f"/optimisations/{job['id']}", lambda job: job["finished"])
        if job["state"] != "succeeded":
            raise UserError(f"the optimisation {job['state']}: {job['error']}")
        print_front(self._call("GET", f"/optimisations/{job['id']}/front"))
        return int(job["id"])

    def deploy(self, optimisation: int) -> None:
        deployment = self._call("POST", "/deployments", {"optimisation": optimisation, "point": "knee"})
        print(f"\n3. Deploying the knee, point {deployment['point']}. Nodes confirm:", end="")
        shown: list[str] = []

        def show(deployment: dict[str, Any]) -> bool:
            for node, progress in deployment["nodes"].items():
                if progress["state"] == "confirmed" and node not in shown:
                    print(" " if len(shown) % IDS_A_LINE else "\n   ", node, sep="", end="", flush=True)
                    shown.append(node)
            return bool(deployment["state"] != "running")

        deployment = self._wait(f"/deployments/{deployment['id']}", show)
        print(
            f"\n   {deployment['confirmed']} of {deployment['total']} nodes confirmed: {deployment['state']}."
        )

    def invite(self) -> None:
        code = self._call("POST", "/sign-in-codes")["code"]
        print(f"\nThe station keeps serving at {self._url} until Ctrl-C.")
        print(f"   Console (signs in once): {self._url}/#code={code}")
        print(f"   API reference:           {self._url}/docs")
        print(f"   Commands:                basestation status --data-dir {self._data_dir}")
        print(f"   Token:                   in {self._data_dir / TOKEN_FILE}", flush=True)

    def _call(self, method: str, path: str, body: object = None) -> Any:
        response = self._client.request(method, path, json=body)
        if response.is_error:
            raise UserError(response.json()["detail"])
        return response.json()

    def _wait(self, path: str, is_done: Callable[[Any], object]) -> Any:
        while not is_done(answer := self._call("GET", path)):
            if self._stop.wait(POLL_SECONDS):
                raise _Stopped
        return answer

"""A real station on a simulated site, kept apart from any other station on this machine."""

import os
import secrets
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

from basestation.api.server import Serving, serving
from basestation.cli.client.location import data_dirs
from basestation.cli.logs import configure_logs
from basestation.cli.printing import warn
from basestation.daemon.threads import Daemon
from basestation.errors import UserError
from basestation.routing import Network
from basestation.settings import Settings
from basestation.simulator import Runner, Simulation

# No others do, so that the demo cannot touch a real station's gateway, data, key or broker.
SETTINGS_THAT_CARRY_OVER = ("token", "paths", "workers")


@contextmanager
def demo_station(
    network: Network, given: Settings, speed: float, for_a_visit: bool
) -> Iterator[tuple[Serving, Future[None]]]:
    """Gives the station, and the simulator's run, which ends early only if it fails."""
    key, stop = secrets.token_bytes(16), threading.Event()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="basestation-demo-")))
        settings = Settings.model_validate(
            {name: getattr(given, name) for name in SETTINGS_THAT_CARRY_OVER}
            | {"serial": str(folder / "gateway"), "data_dir": folder, "network_key": key.hex()}
            | {"listen": _address(given, for_a_visit), "log_level": "error"}
        )
        configure_logs(settings)
        runner = stack.enter_context(
            Runner(Simulation(network, key=key), link=folder / "gateway", speed=speed)
        )
        simulator = stack.enter_context(ThreadPoolExecutor(1, "simulator")).submit(runner.run, stop)
        stack.callback(stop.set)
        yield _serve(stack, settings, "listen" in given.model_fields_set), simulator


def _address(given: Settings, for_a_visit: bool) -> str:
    """The usual port is left to a real station if there is one, as it may be about to start again."""
    usual_will_do = for_a_visit and not any(map(os.path.exists, data_dirs(given)))
    return given.listen if usual_will_do or "listen" in given.model_fields_set else _on_any_port(given)


def _serve(stack: ExitStack, settings: Settings, port_was_chosen: bool) -> Serving:
    try:
        return stack.enter_context(serving(Daemon(settings)))
    except UserError as error:
        elsewhere = settings.model_copy(update={"listen": _on_any_port(settings)})
        running = stack.enter_context(serving(Daemon(elsewhere)))
        if port_was_chosen:
            warn(f"{error}. The demo takes a free port instead.")
        return running


def _on_any_port(settings: Settings) -> str:
    return f"{settings.listen.rpartition(':')[0]}:0"

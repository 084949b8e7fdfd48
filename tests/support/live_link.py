"""The real driver and the real simulator, each on a thread."""

import contextlib
import threading
import time

from basestation.gateway.driver import GatewayDriver
from basestation.gateway.port import PortSettings
from basestation.simulator import Runner, Simulation
from tests.support.meshes import Hearing, diamond

DEADLINE_SECONDS = 30


def eventually(condition):
    deadline = time.monotonic() + DEADLINE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result


@contextlib.contextmanager
def running(work, wake=lambda: None):
    stop = threading.Event()
    thread = threading.Thread(target=work, args=(stop,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        wake()
        thread.join(DEADLINE_SECONDS)
        assert not thread.is_alive()


@contextlib.contextmanager
def simulating(*faults, simulation=None, speed=600, **where):
    simulation = simulation or Simulation(diamond())
    for fault in faults:
        simulation.inject(fault)
    with Runner(simulation, speed=speed, **where) as runner, running(runner.run):
        yield runner


class Host(Hearing):
    """A driver whose clock can be put forward, so that no test waits for a timeout."""

    def __init__(self, url, network_id=None, releases=True, **settings):
        super().__init__()
        self.releases = releases
        self.receipt = None
        self._skipped_seconds = 0
        self.driver = GatewayDriver(
            PortSettings(str(url), **settings), network_id, self.on_events, clock=self.clock
        )

    def __enter__(self):
        self._running = running(self.driver.run, self.driver.wake)
        self._running.__enter__()
        return self

    def __exit__(self, *exception):
        self._running.__exit__(None, None, None)

    def on_events(self, events):
        self.receipt = self.hear(events) or self.receipt
        if self.releases and self.receipt:
            self.driver.release(self.receipt)

    def clock(self):
        return time.monotonic() + self._skipped_seconds

    def skip(self, seconds):
        self._skipped_seconds += seconds
        self.driver.wake()

    def reaches(self, state, hurry=False):
        def look():
            if (status := self.driver.status()).state == state:
                return status
            return self.skip(0.2) if hurry else None

        return eventually(look)

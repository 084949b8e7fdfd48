"""Runs a simulation against the real clock, behind a port."""

import contextlib
import json
import math
import os
import select
import threading
import time
from pathlib import Path
from typing import Self

from basestation.errors import InputError, UserError
from basestation.simulator.faults import Fault
from basestation.simulator.pacing import Pacer
from basestation.simulator.ports import Endpoint, PseudoTerminal, TcpPort
from basestation.simulator.simulation import Simulation

STATE_SECONDS = 0.25
# A big site's state is refreshed less often, so that writing it takes at most this part of the time.
STATE_TIME_SHARE = 0.1
# A port that is open but not read loses what is written beyond this.
MAX_UNSENT_BYTES = 65536


class Runner:
    """The port and the state file exist from entering the `with` block until leaving it.

    with Runner(simulation, link=path, speed=60) as runner:
        runner.run(stop)  # On any thread; the station opens runner.url.
    """

    def __init__(
        self,
        simulation: Simulation,
        *,
        link: Path | None = None,
        tcp: str | None = None,
        speed: float = 1.0,
        state: Path | None = None,
    ) -> None:
        if not hasattr(select, "poll"):
            raise UserError("the simulator needs Linux; `basestation rehearse` does not")
        if (link is None) == (tcp is None):
            raise InputError("give either --link PATH or --tcp HOST:PORT")
        if not 0 < speed < math.inf:
            raise InputError(f"--speed: must be a number above 0, not {speed:g}")
        if state is not None and state.exists() and not state.is_file():
            raise InputError(f"--state: {state} is not a regular file")
        self.simulation = simulation
        self._port: Endpoint = PseudoTerminal(link) if link else TcpPort(tcp or "")
        self._pacer = Pacer(simulation, speed)
        self._state = None if state is None else Path(os.path.realpath(state))
        self._state_due = 0.0
        self._table_changes = 0
        self._plugged = True
        self._unsent = b""
        self._lock = threading.Lock()
        self._turnstile = threading.Lock()

    @property
    def url(self) -> str:
        return self._port.url

    def __enter__(self) -> Self:
        try:
            self._port.plug_in()
            self._write_state()
        except BaseException:
            self._port.close()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._port.close()

    def inject(self, fault: Fault | str) -> None:
        """From any thread."""
        # Locks are not fair, so without the turnstile a mesh at full speed might never let go.
        with self._turnstile, self._lock:
            self.simulation.inject(fault)

    def run(self, stop: threading.Event) -> None:
        before = time.monotonic()
        while not stop.is_set():
            now = time.monotonic()
            with self._turnstile:
                pass
            with self._lock:
                wait_seconds = self._turn(now, now - before)
            before = now
            self._wait(wait_seconds)
        self._write_state()

    def _turn(self, now: float, elapsed_seconds: float) -> float:
        """Returns how long there is nothing to do."""
        simulation = self.simulation
        self._follow_plug()
        if self._port.accept():
            self._unsent = b""
            simulation.port_opened()
        # What the station has just said decides how far the mesh may run.
        output = simulation.exchange(self._port.read(), now, simulation.mesh_seconds)
        connected = self._port.connection is not None
        step_seconds, wait_seconds = self._pacer.plan(now, elapsed_seconds, connected)
        output += simulation.exchange(b"", now, simulation.mesh_seconds + step_seconds)
        if now >= self._state_due or simulation.world.table_changes != self._table_changes:
            self._write_state()
        if len(self._unsent) < MAX_UNSENT_BYTES:
            self._unsent += output
        self._unsent = self._unsent[self._port.write(self._unsent) :]
        return wait_seconds

    def _follow_plug(self) -> None:
        if self._plugged == self.simulation.board.line.unplugged:
            self._plugged = not self._plugged
            (self._port.plug_in if self._plugged else self._port.unplug)()

    def _wait(self, seconds: float) -> None:
        poller = select.poll()
        if self._port.listener:
            poller.register(self._port.listener, select.POLLIN)
        if self._port.connection is not None:
            poller.register(self._port.connection, select.POLLIN | (select.POLLOUT if self._unsent else 0))
        poller.poll(seconds * 1000)

    def _write_state(self) -> None:
        started = time.monotonic()
        self._table_changes = self.simulation.world.table_changes
        if self._state is not None:
            draft = self._state.parent / f".{self._state.name}.{os.getpid()}"
            try:
                draft.write_text(json.dumps(self.simulation.state()) + "\n")
                draft.replace(self._state)
            except OSError as error:
                with contextlib.suppress(OSError):
                    draft.unlink()
                raise InputError(f"--state: cannot write {self._state}: {error.strerror}") from None
        self._state_due = started + max(STATE_SECONDS, (time.monotonic() - started) / STATE_TIME_SHARE)

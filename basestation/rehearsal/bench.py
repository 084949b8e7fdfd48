"""A station and a simulated mesh, joined byte for byte on virtual time.

Everything is real but the clock and the port. Optimisations run in this process for a fixed number of
evaluations, so that a seed fixes the whole run, and take as much virtual time as they asked for.
"""

import math
import random
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, Self

from basestation.errors import UserError
from basestation.routing import Network
from basestation.routing.front import PointName
from basestation.settings import Settings
from basestation.simulator import Simulation
from basestation.station.planning.job_queue import REQUEST
from basestation.station.planning.search import SolverError, Task, solve
from basestation.station.state_machine import Station
from basestation.store.database import DATABASE_NAME, Database
from basestation.store.documents import OptimisationRequest
from basestation.store.records import DeploymentRecord, EventRecord
from firmware_protocol.messages import Downlink
from firmware_protocol.station_link import Receipt, StationLink

ACTOR = "bench"
KEY = bytes(range(16))
FIRST_TIME = 1_800_000_000.0
BUSY_STEP_SECONDS = 0.5
# Within the link's patience, so that its heartbeat holds.
IDLE_STEP_SECONDS = 6.0
DOWNLINKS_KEPT = 10_000


class FarEnd(Protocol):
    """What stands behind the serial port."""

    def exchange(self, data: bytes, now: float, mesh_seconds: float, /) -> bytes: ...

    def port_opened(self) -> None: ...


class Bench:
    def __init__(
        self,
        folder: Path,
        network: Network,
        seed: int = 0,
        evaluations: int = 60,
        keys: Sequence[bytes] = (KEY,),
        simulation: Mapping[str, Any] | None = None,
        **settings: object,
    ) -> None:
        self.simulation = Simulation(network, seed=seed, key=KEY, **(simulation or {}))
        self.join(folder, self.simulation, network.cycle_seconds, seed, evaluations, keys, **settings)

    def join(
        self,
        folder: Path,
        far_end: FarEnd,
        cycle_seconds: float,
        seed: int,
        evaluations: int = 60,
        keys: Sequence[bytes] = (KEY,),
        **settings: object,
    ) -> None:
        self.settings = Settings.model_validate({"data_dir": folder, "flush_seconds": 3600} | settings)
        self._far_end, self._cycle_seconds = far_end, cycle_seconds
        self.seconds = 0.0
        self.time_offset = FIRST_TIME
        self.keys = keys
        self.evaluations = evaluations
        self.sent: deque[Downlink] = deque(maxlen=DOWNLINKS_KEPT)
        self._rng = random.Random(seed)
        self.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.crash()

    def start(self) -> None:
        self.database = Database(self.settings.data_dir / DATABASE_NAME)
        time = self.time_offset + self.seconds
        self.station = Station(
            self.settings, self.database, self.keys, self._send, self._release, self.seconds, time
        )
        self.link = StationLink(self._rng.getrandbits, self.station.network_id)
        self.is_up = True
        # The search under way, and when it ends.
        self._job: tuple[Task, float] | None = None
        self._far_end.port_opened()

    def crash(self) -> None:
        """As kill -9: whatever was not stored is gone. The mesh goes on without a station."""
        self.database.close()
        self.is_up = False

    def restart(self) -> None:
        self.crash()
        self.start()

    @property
    def cycles(self) -> float:
        return self.seconds / self._cycle_seconds

    def step(self, seconds: float | None = None, until_seconds: float = math.inf) -> None:
        busy = self.is_up and (self.station.busy or self._job or not self.station.context.connected)
        seconds = seconds or (BUSY_STEP_SECONDS if busy else IDLE_STEP_SECONDS)
        self.seconds = min(self.seconds + seconds, until_seconds)
        incoming = self._far_end.exchange(b"", self.seconds, self.seconds)
        if not self.is_up:
            return
        self.station.set_time(self.seconds, self.time_offset + self.seconds)
        self._talk(incoming)
        self.station.tick()
        self._work()
        self._talk(b"")

    def run(self, cycles: float) -> None:
        end = self.cycles + cycles
        while self.cycles < end:
            self.step()

    def run_to(self, seconds: float) -> None:
        """Exactly, so that two runs in which the station sends nothing are the same."""
        while self.seconds < seconds:
            self.step(until_seconds=seconds)

    def run_until(self, condition: Callable[[], object], cycles: float = 200) -> float:
        """The cycles that it took."""
        start = self.cycles
        while not condition():
            if self.cycles - start >= cycles:
                raise UserError(f"the simulated mesh has not settled after {cycles} cycles")
            self.step()
        return self.cycles - start

    def discover(self) -> Self:
        self.run_until(lambda: self.station.discovery.latest and not self.station.discovery.running)
        return self

    def optimise(self, **request: Any) -> int:
        job = self.station.jobs.submit(OptimisationRequest(**request), ACTOR, REQUEST, "the bench asks")
        self.run_until(lambda: job.id not in self.station.jobs.active)
        if (job := self.station.jobs.get(job.id)).state != "succeeded":
            raise UserError(f"the optimisation failed: {job.error}")
        return job.id

    def start_deployment(
        self, optimisation: int, point: int | PointName = "knee", supersede: bool = False
    ) -> DeploymentRecord:
        plan = self.station.jobs.plan(optimisation, point)
        return self.station.deployments.start(plan, ACTOR, "the bench asks", supersede)

    def finish_deployment(self) -> DeploymentRecord | None:
        self.run_until(lambda: not self.station.deployments.running)
        return self.station.deployments.current

    def deploy(
        self, optimisation: int | None = None, point: int | PointName = "knee"
    ) -> DeploymentRecord | None:
        self.start_deployment(optimisation or self.optimise(), point)
        return self.finish_deployment()

    def events(self, *kinds: str) -> list[EventRecord]:
        self.station.context.writes.flush()
        return [event for event in self.database.load(EventRecord) if not kinds or event.kind in kinds]

    def _send(self, downlink: Downlink) -> None:
        self.sent.append(downlink)
        self.link.send(downlink)

    def _release(self, receipt: Receipt) -> None:
        self.link.release(receipt)

    def _talk(self, incoming: bytes) -> None:
        while True:
            self.link.receive(incoming, self.seconds)
            outgoing = self.link.take_output(self.seconds)
            for event in self.link.take_events():
                self.station.handle(event)
            if not outgoing:
                return
            incoming = self._far_end.exchange(outgoing, self.seconds, self.seconds)

    def _work(self) -> None:
        if self._job and not self.station.jobs.is_running(self._job[0].id):
            self._job = None
        if self._job is None and (task := self.station.claim_job()):
            self._job = task, self.seconds + (task.request.seconds or 0)
        if self._job and self.seconds >= self._job[1]:
            (task, _), self._job = self._job, None
            budget = {"seconds": None, "evaluations": task.request.evaluations or self.evaluations}
            try:
                documents = solve(replace(task, request=task.request.model_copy(update=budget)))
                self.station.finish_job(task.id, documents)
            except SolverError as error:
                self.station.jobs.fail(task.id, str(error))

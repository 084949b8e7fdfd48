"""A station and a simulated mesh, joined byte for byte on virtual time.

Everything is real but the clock and the port. Optimisations run in this process for a fixed number of
evaluations, so that a seed fixes the whole run, and take as much virtual time as they asked for.
"""

import random
from dataclasses import replace

from basestation.settings import Settings
from basestation.simulator import Simulation
from basestation.station.core import Station
from basestation.station.jobs import REQUEST, OptimisationRequest
from basestation.station.solver import SolverError, solve
from basestation.store.database import DATABASE_NAME, Database
from basestation.store.records import EventRecord
from firmware_protocol.station_link import StationLink

KEY = bytes(range(16))
FIRST_TIME = 1_800_000_000.0
BUSY_STEP_SECONDS = 0.5
# Within the link's patience, so that its heartbeat holds.
IDLE_STEP_SECONDS = 6.0


class Bench:
    def __init__(self, folder, network, seed=0, evaluations=60, keys=(KEY,), simulation=None, **settings):
        self.settings = Settings(**{"data_dir": folder, "flush_seconds": 3600} | settings)
        self.simulation = Simulation(network, seed=seed, key=KEY, **(simulation or {}))
        self.seconds = 0.0
        self.time_offset = FIRST_TIME
        self.keys = keys
        self.evaluations = evaluations
        # Every downlink that the station has sent.
        self.sent = []
        self._rng = random.Random(seed)
        self.station = None
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.crash()

    def start(self):
        self.database = Database(self.settings.data_dir / DATABASE_NAME)
        time = self.time_offset + self.seconds
        self.station = Station(
            self.settings, self.database, self.keys, self._send, self._release, self.seconds, time
        )
        self.link = StationLink(self._rng.getrandbits, self.station.network_id)
        self._job = None
        self.simulation.port_opened()

    def crash(self):
        """As kill -9: whatever was not stored is gone."""
        if self.station:
            self.database.close()
        self.station = None

    def restart(self):
        self.crash()
        self.start()

    @property
    def cycles(self):
        return self.seconds / self.simulation.network.cycle_seconds

    def step(self, seconds=None):
        busy = self.station and (self.station.busy or self._job or not self.station.site.connected)
        self.seconds += seconds or (BUSY_STEP_SECONDS if busy else IDLE_STEP_SECONDS)
        incoming = self.simulation.exchange(b"", self.seconds, self.seconds)
        if self.station is None:
            return
        self.station.set_time(self.seconds, self.time_offset + self.seconds)
        self._talk(incoming)
        self.station.tick()
        self._work()
        self._talk(b"")

    def run(self, cycles):
        end = self.cycles + cycles
        while self.cycles < end:
            self.step()

    def run_until(self, condition, cycles=200):
        """The cycles that it took."""
        start = self.cycles
        while not condition():
            assert self.cycles - start < cycles, f"still not so after {cycles} cycles"
            self.step()
        return self.cycles - start

    def discover(self):
        self.run_until(lambda: self.station.discovery.latest and not self.station.discovery.running)
        return self

    def optimise(self, **request):
        job = self.station.jobs.submit(OptimisationRequest(**request), "test", REQUEST, "a test asks")
        self.run_until(lambda: job.id not in self.station.jobs.active)
        assert self.station.jobs.get(job.id).state == "succeeded", self.station.jobs.get(job.id).error
        return job.id

    def start_deployment(self, optimisation, point="knee", supersede=False):
        plan = self.station.jobs.plan(optimisation, point)
        return self.station.deployments.start(plan, "test", "a test asks", supersede)

    def finish_deployment(self):
        self.run_until(lambda: not self.station.deployments.running)
        return self.station.deployments.current

    def deploy(self, optimisation=None, point="knee"):
        self.start_deployment(optimisation or self.optimise(), point)
        return self.finish_deployment()

    def events(self, *kinds):
        self.station.site.journal.flush()
        return [event for event in self.database.load(EventRecord) if not kinds or event.kind in kinds]

    def _send(self, downlink):
        self.sent.append(downlink)
        self.link.send(downlink)

    def _release(self, receipt):
        self.link.release(receipt)

    def _talk(self, incoming):
        while True:
            self.link.receive(incoming, self.seconds)
            outgoing = self.link.take_output(self.seconds)
            for event in self.link.take_events():
                self.station.handle(event)
            if not outgoing:
                return
            incoming = self.simulation.exchange(outgoing, self.seconds, self.seconds)

    def _work(self):
        if self._job and not self.station.jobs.is_running(self._job[0].id):
            self._job = None
        if self._job is None and (task := self.station.claim_job()):
            self._job = task, self.seconds + (task.search["seconds"] or 0)
        if self._job and self.seconds >= self._job[1]:
            (task, _), self._job = self._job, None
            budget = {"seconds": None, "evaluations": task.search["evaluations"] or self.evaluations}
            try:
                self.station.finish_job(task.id, solve(replace(task, search=task.search | budget)))
            except SolverError as error:
                self.station.jobs.fail(task.id, str(error))

"""Works out advice in a process of its own, beside the queue of searches so that no repair waits for it.

Only the latest is kept, and only in memory: it is soon out of date, and takes seconds to find again.
"""

import logging
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from basestation.daemon.search_process import run_apart
from basestation.errors import BusyError
from basestation.routing.advice.model import Advice, AdviceRequest
from basestation.station.planning.advice import AdviceTask, find_advice
from basestation.station.planning.search import SolverError

# Where cores are few, the station and its searches come first.
NICENESS = 5

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Run:
    id: int | None = None
    state: Literal["none", "running", "succeeded", "failed"] = "none"
    request: AdviceRequest | None = None
    started_time: float | None = None
    finished_time: float | None = None
    error: str | None = None
    advice: Advice | None = None


class Adviser:
    def __init__(self, wall_clock: Callable[[], float]) -> None:
        self.latest = Run()
        self._wall_clock = wall_clock
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, request: AdviceRequest, make_task: Callable[[], AdviceTask]) -> Run:
        """Under the station's lock. Whoever asks what is already being worked out shares the answer."""
        run = self.latest
        if run.state == "running":
            if run.request != request:
                raise BusyError("other advice is being worked out; ask again when it is done")
            return run
        task, now = make_task(), self._wall_clock()
        # From the date, so that an id from before a restart is not taken for this one.
        run = self.latest = Run(max(int(now), (run.id or 0) + 1), "running", request, now)
        self._thread = threading.Thread(target=self._run, args=(run, task), name="adviser", daemon=True)
        self._thread.start()
        return run

    def stop(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()

    def _run(self, run: Run, task: AdviceTask) -> None:
        try:
            limit_seconds = task.search.limit_seconds
            advice = run_apart(partial(_work, task), limit_seconds, lambda _: None, self._stopping.is_set)
            if advice is None:
                raise SolverError("the station is stopping")
            run = replace(run, state="succeeded", advice=advice)
        except Exception as error:
            if not isinstance(error, SolverError):
                log.exception("Advice failed")
            run = replace(run, state="failed", error=str(error))
        self.latest = replace(run, finished_time=self._wall_clock())


def _work(task: AdviceTask, _report: object, should_stop: Callable[[], bool]) -> Advice:
    os.nice(NICENESS)
    return find_advice(task, should_stop)

"""Runs optimisations through APScheduler: queued ones as soon as it can, and more on the schedule."""

import logging
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from datetime import UTC, datetime

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.jobstores.base import JobLookupError
from apscheduler.schedulers.background import BackgroundScheduler

from basestation.daemon.cron import Schedule
from basestation.daemon.search_process import solve_apart
from basestation.errors import StorageError
from basestation.routing import Progress
from basestation.station.planning.search import SolverError, Task
from basestation.station.state_machine import Station
from basestation.store.documents import ScheduleState

CLOCK_JUMP_SECONDS = 30.0

log = logging.getLogger(__name__)


class _Background(BackgroundScheduler):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(
            executors={"default": ThreadPoolExecutor(1), "optimiser": ThreadPoolExecutor(1)},
            job_defaults={"misfire_grace_time": None, "coalesce": True},
            timezone=UTC,
        )

    @property
    def alive(self) -> bool:
        thread = getattr(self, "_thread", None)
        return thread is not None and thread.is_alive()


class JobRunner:
    def __init__(self, station: Callable[[], AbstractContextManager[Station]]) -> None:
        self._station = station
        self._scheduler = _Background()
        self._stopping = threading.Event()
        self._dispatched = False
        self._running_one = threading.Lock()
        self._clock_offset: float | None = None

    @property
    def alive(self) -> bool:
        return self._scheduler.alive

    @property
    def next_run(self) -> datetime | None:
        job = self._scheduler.get_job("schedule")
        return job.next_run_time if job else None

    def start(self) -> None:
        with self._station() as station:
            self._scheduler.start()
            self._install(station)

    def stop(self) -> None:
        self._stopping.set()
        # Waiting inside shutdown would hold a lock that a finishing job needs.
        self._scheduler.shutdown(wait=False)
        with self._running_one:
            pass

    def set_schedule(self, station: Station, schedule: Schedule, actor: str) -> None:
        context = station.context
        with context.writes.atomically(context.record):
            context.record.schedule = ScheduleState(
                schedule.cron, schedule.interval_seconds, context.clock.time
            )
            every = f"every {schedule.interval_seconds / 3600:g} h" if schedule.interval_seconds else "none"
            context.note("schedule-changed", f"The schedule is now: {schedule.cron or every}.", actor=actor)
        self._install(station)

    def tick(self, station: Station) -> None:
        if self._scheduler.running and not self.alive and not self._stopping.is_set():
            log.error("The scheduler crashed, and is being started again")
            self._scheduler.shutdown(wait=False)
            self._scheduler, self._dispatched = _Background(), False
            self.start()
        clock = station.context.clock
        previous, self._clock_offset = self._clock_offset, clock.time - clock.seconds
        if previous is not None and abs(self._clock_offset - previous) > CLOCK_JUMP_SECONDS:
            jump = f"{self._clock_offset - previous:+,.0f} s"
            station.context.note(
                "clock-jumped", f"The date jumped by {jump}; the schedule was rebuilt.", "warning"
            )
            self._install(station)
            self._dispatched = False
        if station.can_run_job and not self._dispatched and not self._stopping.is_set():
            self._dispatched = True
            self._scheduler.add_job(self._run_next, executor="optimiser")

    def _install(self, station: Station) -> None:
        stored, now = station.context.record.schedule, station.context.clock.time
        with suppress(JobLookupError):
            self._scheduler.remove_job("schedule")
        schedule = Schedule.model_construct(cron=stored.cron, interval_seconds=stored.interval_seconds)
        try:
            trigger = schedule.trigger(
                *(datetime.fromtimestamp(t, UTC) for t in (stored.last_time or now, now))
            )
        except ValueError as error:
            # The first release overlooked some mistakes, such as text after a month's name.
            log.error("The schedule is not followed until it is set again: %s", error)
            return
        if trigger:
            self._scheduler.add_job(self._on_schedule, trigger, id="schedule")

    def _on_schedule(self) -> None:
        with self._station() as station, suppress(StorageError):
            station.context.record.schedule.last_time = station.context.clock.time
            station.context.save(urgent=False)
            station.closed_loop.optimise("schedule", "it is scheduled")

    def _run_next(self) -> None:
        try:
            with self._running_one:
                with self._station() as station:
                    task = None if self._stopping.is_set() else station.claim_job()
                if task:
                    self._run(station, task)
        except StorageError:
            log.warning("An optimisation waits until the database can be written")
        finally:
            self._dispatched = False

    def _run(self, station: Station, task: Task) -> None:
        def on_progress(progress: Progress) -> None:
            station.jobs.progress = progress

        def abandoned() -> bool:
            return self._stopping.is_set() or not station.jobs.is_running(task.id)

        try:
            documents = solve_apart(task, on_progress, abandoned)
            with self._station():
                if documents is None:
                    station.jobs.requeue(task.id)
                else:
                    station.finish_job(task.id, documents)
        except Exception as error:
            if not isinstance(error, SolverError):
                log.exception("Optimisation %d failed", task.id)
            with self._station():
                station.jobs.fail(task.id, str(error))

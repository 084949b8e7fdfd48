"""Makes backups on a schedule, in a thread of their own, so that a slow disk never holds up the station.

One is due once a scheduled time has passed since the last. A station that was off at that time therefore
makes one when it starts, and only one, however many it missed.
"""

import logging
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace

from pydantic import Field

from basestation.daemon.cron import Schedule
from basestation.errors import UserError
from basestation.station.state.context import STATION, Context
from basestation.station.state_machine import Station
from basestation.store.backup_folder import BackupFolder
from basestation.store.documents import BackupState

RETRY_SECONDS = 900.0
# One that takes longer is abandoned with the process, and the next clears up after it.
STOP_SECONDS = 5.0

log = logging.getLogger(__name__)


class BackupSchedule(Schedule):
    """With neither `cron` nor `interval_seconds`, backups are made only when asked for."""

    keep: int = Field(default=BackupState.keep, ge=1, le=1000, description="Older ones are deleted")


class Backups:
    """Call it under the station's lock, apart from `stop` and `folder`."""

    def __init__(
        self, context: Context, station: Callable[[], AbstractContextManager[Station]], just_restored: bool
    ) -> None:
        self.folder = BackupFolder(context.settings.data_dir, context.settings.backup_dir)
        self.running = False
        self.error: str | None = None
        self.due_time: float | None = None
        self._context = context
        self._station = station
        self._thread: threading.Thread | None = None
        self._stopped = False
        self._retry_at = float("-inf")
        if just_restored:
            # Trying one old backup after another must not make new ones that push them out.
            context.record.backups = replace(context.record.backups, last_time=context.clock.time)
            context.save()
        self._plan()

    @property
    def next_time(self) -> float | None:
        clock = self._context.clock
        return self.due_time and max(self.due_time, clock.time + max(0, self._retry_at - clock.seconds))

    def set_schedule(self, schedule: BackupSchedule, actor: str) -> None:
        """A first schedule starts with a backup, which shows at once whether the folder can be written."""
        context = self._context
        last_time = context.record.backups.last_time if self.due_time else None
        every = schedule.interval_seconds and f"every {schedule.interval_seconds / 3600:g} h"
        with context.writes.atomically(context.record):
            context.record.backups = BackupState(**dict(schedule), last_time=last_time)
            rule = f"on the schedule {schedule.cron!r}" if schedule.cron else every or "only when asked"
            message = f"Backups are now made {rule}. The newest {schedule.keep} are kept."
            context.note("backup-schedule-changed", message, actor=actor)
        self._retry_at = float("-inf")
        self._plan()
        if self.due_time is None:
            self.error = None
        self.tick()

    def tick(self) -> None:
        clock, state = self._context.clock, self._context.record.backups
        if state.last_time and state.last_time > clock.time:
            # The date has been put back, and would otherwise stop backups until it had caught up.
            self._context.record.backups = replace(state, last_time=clock.time)
            self._plan()
        if self.due_time and self.due_time <= clock.time and self._retry_at <= clock.seconds:
            self.start(STATION)

    def start(self, actor: str) -> None:
        if self.running or self._stopped:
            return
        arguments = actor, self._context.clock.time, self._context.record.backups.keep
        self._thread = threading.Thread(target=self._run, args=arguments, name="backup", daemon=True)
        self._thread.start()
        self.running = True

    def stop(self) -> None:
        self._stopped = True
        if self._thread:
            self._thread.join(STOP_SECONDS)

    def _plan(self) -> None:
        state = self._context.record.backups
        schedule = Schedule.model_construct(cron=state.cron, interval_seconds=state.interval_seconds)
        self.due_time = schedule.first_after(state.last_time or 0.0)

    def _run(self, actor: str, time: float, keep: int) -> None:
        name = error = None
        try:
            name = self.folder.add(time, keep)
        except Exception as failure:
            if not isinstance(failure, UserError):
                log.exception("A backup failed")
            # A path need not be UTF-8, and the database takes nothing else.
            error = str(failure).encode(errors="replace").decode()
        with self._station():
            self._finish(actor, time, name, error)

    def _finish(self, actor: str, time: float, name: str | None, error: str | None) -> None:
        context, is_news = self._context, error != self.error or actor != STATION
        self.running, self.error = False, error
        self._retry_at = float("-inf") if name else context.clock.seconds + RETRY_SECONDS
        if name:
            context.record.backups = replace(context.record.backups, last_time=time)
            context.save()
            context.note("backup-made", f"Made the backup {name}.", actor=actor, file=name)
            self._plan()
        elif is_news:
            context.note("backup-failed", f"The backup failed: {error}.", "error", actor=actor)

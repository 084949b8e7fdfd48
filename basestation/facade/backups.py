"""The backups that the station makes, and their schedule."""

from pydantic import Field

from basestation.daemon.backups import BackupSchedule as BackupSchedule
from basestation.facade.common import Date, Section, View


class Backup(View):
    name: str = Field(description="Of its file in the folder")
    created: Date
    size_bytes: int


class BackupsNow(View):
    cron: str | None
    interval_seconds: float | None
    keep: int
    folder: str = Field(description="On the station's machine: the backup_dir setting")
    next_run: Date | None
    running: bool
    error: str | None = Field(description="Why the last one failed, if it did")
    items: list[Backup] = Field(description="Newest first")


class Backups(Section):
    def now(self) -> BackupsNow:
        backups = self._daemon.backups
        with self._daemon.station() as station:
            state = station.context.record.backups
            progress = {"next_run": backups.next_time, "running": backups.running, "error": backups.error}
        # Outside the lock, since the folder may be on a disk that is slow to answer.
        items = [Backup.of(file) for file in backups.folder.files()]
        folder = bytes(backups.folder.path).decode(errors="replace")
        return BackupsNow.of(state, folder=folder, items=items, **progress)

    def set_schedule(self, schedule: BackupSchedule, actor: str) -> BackupsNow:
        with self._daemon.command():
            self._daemon.backups.set_schedule(schedule, actor)
        return self.now()

    def start(self, actor: str) -> BackupsNow:
        with self._daemon.command():
            self._daemon.backups.start(actor)
        return self.now()

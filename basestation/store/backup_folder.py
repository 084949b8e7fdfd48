"""The backups that a station makes by itself. Other files in their folder are left alone.

They are numbered, and the lowest numbers go first, so a wrong date never deletes a newer backup.
"""

import re
import shutil
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from basestation.errors import StorageError
from basestation.store.backup import database_in, save_backup

NAME = re.compile(r"basestation-auto-([0-9]{6,})-[0-9]{8}T[0-9]{6}Z\.tar\.gz")
SCRATCH_PREFIX = ".basestation-auto-"
DEFAULT_FOLDER = "backups"
# A backup must never take the room that the station needs for its readings.
SPARE_BYTES = 100_000_000


class BackupFile(NamedTuple):
    number: int
    name: str
    size_bytes: int
    created_time: float


class BackupFolder:
    def __init__(self, data_dir: Path, chosen: Path | None) -> None:
        self._data_dir = data_dir
        self._chosen = chosen
        self.path = (chosen or data_dir / DEFAULT_FOLDER).absolute()

    def files(self) -> list[BackupFile]:
        """Newest first. A folder that cannot be read has none, and `add` says why."""
        try:
            named = [
                (match, path.stat()) for path in self.path.iterdir() if (match := NAME.fullmatch(path.name))
            ]
        except OSError:
            return []
        found = (BackupFile(int(match[1]), match[0], facts.st_size, facts.st_mtime) for match, facts in named)
        return sorted(found, reverse=True)

    def add(self, time: float, keep: int) -> str:
        """Returns the new one's name. Older ones go only once it is whole and on disk."""
        try:
            self._prepare()
            earlier = self.files()
            number = earlier[0].number + 1 if earlier else 1
            name = f"basestation-auto-{number:06}-{datetime.fromtimestamp(time, UTC):%Y%m%dT%H%M%SZ}.tar.gz"
            save_backup(self._data_dir, self.path / name, SCRATCH_PREFIX)
            for old in earlier[keep - 1 :]:
                (self.path / old.name).unlink(missing_ok=True)
        except OSError as error:
            raise StorageError(f"cannot write in {self.path}: {error.strerror}") from None
        return name

    def _prepare(self) -> None:
        if self._chosen is None:
            self.path.mkdir(mode=0o700, exist_ok=True)
        elif not self.path.is_dir():
            # Making it would hide a disk that is not mounted, and fill the one beneath.
            raise StorageError(f"there is no folder {self.path}; make it, or mount its disk")
        for cut_short in self.path.glob(f"{SCRATCH_PREFIX}*"):
            shutil.rmtree(cut_short, ignore_errors=True)
        # There is a copy of the database, and then its packed form.
        needed = 2 * database_in(self._data_dir).stat().st_size + SPARE_BYTES
        if shutil.disk_usage(self.path).free < needed:
            raise StorageError(f"{self.path} is too full; free some room there, or delete older backups")

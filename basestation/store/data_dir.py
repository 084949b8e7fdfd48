"""The data directory: one station's alone, with its secrets in files that only the owner can read."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from basestation.errors import ConflictError, StorageError

TOKEN_FILE = "token"
KEY_FILE = "network.key"
PREVIOUS_KEY_FILE = "previous-network.key"
REPLACED_KEYS_FILE = "replaced-network.keys"
URL_FILE = "url"
LOCK_FILE = "lock"
MQTT_ID_FILE = "mqtt-client-id"
ALERT_DESTINATIONS_FILE = "alert-destinations.json"
ALERT_OUTBOX_FILE = "alert-outbox.json"
RESTORING_FILE = "restoring"
RESTORED_FILE = "restored"
SECRET_FILES = (TOKEN_FILE, KEY_FILE, PREVIOUS_KEY_FILE, REPLACED_KEYS_FILE, ALERT_DESTINATIONS_FILE)
# A command that looks for a running station holds the lock for an instant.
LOCK_TRIES = 5
LOCK_RETRY_SECONDS = 0.02


@contextmanager
def locked(data_dir: Path) -> Iterator[None]:
    """The system drops the lock however the process ends, so there is never a stale one to clear."""
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = os.fdopen(os.open(data_dir / LOCK_FILE, os.O_WRONLY | os.O_CREAT, 0o600), "w")
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise StorageError(f"cannot use {data_dir} as the data directory: {cause}") from None
    with lock:
        for _ in range(LOCK_TRIES):
            if _take(lock, shared=False):
                break
            time.sleep(LOCK_RETRY_SECONDS)
        else:
            raise ConflictError(f"another station is using {data_dir}; stop it, or choose another --data-dir")
        # Left by a station that was killed, it would pass for ours.
        with suppress(OSError):
            (data_dir / URL_FILE).unlink()
        yield


def is_abandoned(data_dir: Path) -> bool:
    """Whether the station that last ran here has ended, so that its address may now be anyone's."""
    try:
        with (data_dir / LOCK_FILE).open() as lock:
            return _take(lock, shared=True)
    except (FileNotFoundError, ModuleNotFoundError):
        return False


def _take(lock: TextIO, shared: bool) -> bool:
    # Commands import this module on Windows too.
    import fcntl

    try:
        fcntl.flock(lock, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def read_line(path: Path) -> str | None:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace").strip() or None
    except FileNotFoundError:
        return None


def write_private(path: Path, line: str) -> None:
    """Whole or not at all, and never readable by others, even for a moment."""
    draft = path.with_name(f"{path.name}.new")
    try:
        if read_line(path) == line and not path.stat().st_mode & 0o077:
            return
        draft.unlink(missing_ok=True)
        draft.touch(mode=0o600)
        draft.write_text(f"{line}\n")
        put_in_place(draft, path)
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}") from None


def put_in_place(draft: Path, path: Path) -> None:
    """Rename so that a power cut leaves the old file or the new."""
    sync(draft)
    draft.replace(path)
    sync(path.parent)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

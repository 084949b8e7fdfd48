"""Brings the file to today's schema, and refuses one that is damaged or from a later release."""

import logging
import os
import sqlite3
from contextlib import closing
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from basestation.errors import StorageError
from basestation.store.data_dir import RESTORING_FILE, put_in_place
from basestation.store.engine import connect, explained

_IN_WHEEL = Path(__file__).parent / "migrations"
MIGRATIONS = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "migrations"
RESTORE_HINT = "It was left as it is. Bring back a backup with `basestation restore`."

log = logging.getLogger(__name__)


class DamageError(StorageError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path} is damaged ({cause}). {RESTORE_HINT}")
        self.cause = cause


def prepare(path: Path, migrations: Path = MIGRATIONS) -> None:
    if path.with_name(RESTORING_FILE).exists():
        raise StorageError(f"a restore into {path.parent} was cut short; run `basestation restore` again")
    # A link to a disk that is not mounted is no reason to start empty.
    if not os.path.lexists(path):
        _create(path, migrations)
        return
    for part in files_of(path):
        # SQLite would open it for reading alone, and say nothing until the first write.
        if part.exists() and not os.access(part, os.R_OK | os.W_OK):
            raise StorageError(f"cannot write to {part}: check its owner and mode")
    revision = checked_revision(path)
    if not is_known(revision, migrations):
        raise StorageError(
            f"{path} has schema {revision}, from a newer release than this one. It was left as it is. "
            "Upgrade basestation, or restore a backup made by this release."
        )
    if revision != ScriptDirectory(migrations).get_current_head():
        copy = path.with_name(f"{path.name}.before-upgrade-from-{revision}")
        log.info("Upgrading the database. A copy of it as it is now will be kept in %s.", copy)
        copy_database(path, copy)
        _migrate(path, migrations, f"upgrade {path}")


def files_of(path: Path) -> list[Path]:
    """A database, and the files that SQLite may keep beside it."""
    return [Path(f"{path}{suffix}") for suffix in ("", "-wal", "-shm", "-journal")]


def is_known(revision: str, migrations: Path = MIGRATIONS) -> bool:
    return revision in {script.revision for script in ScriptDirectory(migrations).walk_revisions()}


def checked_revision(path: Path) -> str:
    """Reads the whole file, and changes none of it."""
    try:
        with closing(open_to_read(path)) as connection:
            (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise DamageError(path, verdict.splitlines()[-1])
            marked = connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'")
            row = marked.fetchone() and connection.execute("SELECT * FROM alembic_version").fetchone()
    except sqlite3.OperationalError:
        with explained(f"open {path}"):
            raise
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        raise DamageError(path, str(error)) from None
    if not row:
        raise DamageError(path, "it holds no station's tables")
    return str(row[0])


def copy_database(source: Path, target: Path) -> None:
    """A consistent copy in a single file, even while the source is being written. Whole or not at all."""
    draft = _new_draft(target)
    try:
        with explained(f"copy {source}"), closing(open_to_read(source)) as connection:
            connection.execute("VACUUM INTO CAST(? AS TEXT)", (bytes(draft.absolute()),))
        put_in_place(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def open_to_read(path: Path) -> sqlite3.Connection:
    # SQLite takes an empty file for a new database, and deletes the log beside it.
    if path.is_file() and path.stat().st_size == 0:
        raise DamageError(path, "it is empty")
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)


def _new_draft(path: Path) -> Path:
    draft = path.with_name(f"{path.name}.new")
    try:
        for leftover in files_of(draft):
            leftover.unlink(missing_ok=True)
        draft.touch(mode=0o600)
    except OSError as error:
        raise StorageError(f"cannot write in {path.parent}: {error.strerror}") from None
    return draft


def _create(path: Path, migrations: Path) -> None:
    """Built under another name, so that a file without tables at `path` always means damage."""
    wal = Path(f"{path}-wal")
    if wal.exists() and wal.stat().st_size:
        raise StorageError(f"{path} is missing, but its write-ahead log is still there. {RESTORE_HINT}")
    draft = _new_draft(path)
    _migrate(draft, migrations, f"create {path}")
    # Closing moves the log into the file. It fails in silence, and then the log is left.
    if Path(f"{draft}-wal").exists():
        raise StorageError(f"cannot create {path} (the disk may be full)")
    put_in_place(draft, path)


def _migrate(path: Path, migrations: Path, action: str) -> None:
    config = Config()
    config.set_main_option("script_location", str(migrations).replace("%", "%%"))
    engine = connect(path)
    try:
        with explained(action), engine.execution_options(writes=True).begin() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    except StorageError as error:
        raise StorageError(f"{error} (nothing was changed)") from None
    except Exception as error:
        raise StorageError(f"cannot {action}: {error!r} (nothing was changed)") from None
    finally:
        engine.dispose()

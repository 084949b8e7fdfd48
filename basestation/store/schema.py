"""Brings the file to today's schema, and refuses one that is damaged or from a later release."""

import sqlite3
from contextlib import closing
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from basestation.errors import StorageError
from basestation.store.engine import connect, explained

_IN_WHEEL = Path(__file__).parent / "migrations"
MIGRATIONS = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "migrations"
RESTORE_HINT = "It was left as it is. Bring back a backup with `basestation restore`."


def prepare(path: Path, migrations: Path = MIGRATIONS) -> None:
    if not path.exists():
        _create(path, migrations)
        return
    revision = checked_revision(path, migrations)
    if revision != ScriptDirectory(migrations).get_current_head():
        copy_database(path, path.with_name(f"{path.name}.before-upgrade-from-{revision}"))
        _upgrade(path, migrations)


def checked_revision(path: Path, migrations: Path = MIGRATIONS) -> str:
    try:
        with closing(_open_existing(path)) as connection:
            (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(" ".join(verdict.split()))
            if not connection.execute(
                "SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'"
            ).fetchone():
                raise sqlite3.DatabaseError("it holds no station's tables")
            (revision,) = connection.execute("SELECT max(version_num) FROM alembic_version").fetchone()
    except sqlite3.OperationalError as error:
        raise StorageError(f"cannot open {path}: {error}") from None
    except sqlite3.DatabaseError as error:
        raise StorageError(f"{path} is damaged ({error}). {RESTORE_HINT}") from None
    if revision not in {script.revision for script in ScriptDirectory(migrations).walk_revisions()}:
        raise StorageError(
            f"{path} has schema {revision}, from a newer release than this one. It was left as it is. "
            "Upgrade basestation, or restore a backup made by this release."
        )
    return str(revision)


def copy_database(source: Path, target: Path) -> None:
    """A consistent copy in a single file, even while the source is being written."""
    target.unlink(missing_ok=True)
    target.touch(mode=0o600)
    with explained(f"copy {source} to {target}"), closing(_open_existing(source)) as connection:
        connection.execute("VACUUM INTO ?", (str(target),))


def _open_existing(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)


def _create(path: Path, migrations: Path) -> None:
    """Built under another name, so that a file without tables at `path` always means damage."""
    if Path(f"{path}-wal").exists():
        raise StorageError(f"{path} is missing, but its write-ahead log is still there. {RESTORE_HINT}")
    draft = path.with_name(f"{path.name}.new")
    for leftover in path.parent.glob(f"{draft.name}*"):
        leftover.unlink()
    draft.touch(mode=0o600)
    _upgrade(draft, migrations)
    draft.rename(path)


def _upgrade(path: Path, migrations: Path) -> None:
    config = Config()
    config.set_main_option("script_location", str(migrations).replace("%", "%%"))
    engine = connect(path)
    try:
        with explained(f"upgrade {path}"), engine.execution_options(writes=True).begin() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    finally:
        engine.dispose()

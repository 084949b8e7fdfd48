"""A backup is a gzipped tar of the database and the secret files, under their names in the data directory."""

import gzip
import itertools
import os
import shutil
import tarfile
import tempfile
import zlib
from pathlib import Path
from typing import BinaryIO

from basestation.errors import InputError, NotFoundError, StorageError
from basestation.store.data_dir import (
    LOCK_FILE,
    RESTORED_FILE,
    RESTORING_FILE,
    SECRET_FILES,
    locked,
    put_in_place,
    sync,
    write_private,
)
from basestation.store.database import DATABASE_NAME
from basestation.store.restore_mark import leave_mark
from basestation.store.schema import DamageError, checked_revision, copy_database, files_of, is_known

MEMBERS = (DATABASE_NAME, *SECRET_FILES)
SQLITE_MAGIC = b"SQLite format 3\0"
# Higher levels take several times as long for a tenth less.
COMPRESSION_LEVEL = 3
_ARCHIVE_ERRORS = (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError)


def write_backup(data_dir: Path, output: BinaryIO, scratch: Path) -> None:
    """Takes no lock, so the station runs on. `scratch` is a private folder with room for the database."""
    source, copy = database_in(data_dir), scratch / DATABASE_NAME
    copy_database(source, copy)
    try:
        checked_revision(copy)
    except DamageError as error:
        raise DamageError(source, error.cause) from None
    paths = [copy, *(data_dir / name for name in SECRET_FILES if (data_dir / name).exists())]
    with (
        gzip.GzipFile("", "wb", COMPRESSION_LEVEL, output) as packed,
        tarfile.open(fileobj=packed, mode="w|", dereference=True) as archive,
    ):
        for path in paths:
            archive.add(path, path.name)


def save_backup(data_dir: Path, target: Path, scratch_prefix: str) -> None:
    """Whole or not at all. It works beside `target`: the system's temporary folder is often too small."""
    with tempfile.TemporaryDirectory(prefix=scratch_prefix, dir=target.parent) as scratch:
        draft = Path(scratch, "draft")
        draft.touch(mode=0o600)
        with draft.open("wb") as output:
            write_backup(data_dir, output, Path(scratch))
        put_in_place(draft, target)


def database_in(data_dir: Path) -> Path:
    path = data_dir / DATABASE_NAME
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        raise NotFoundError(f"{data_dir} holds no station's data; name its folder with --data-dir") from None
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from None
    return path


def is_backup(path: Path) -> bool:
    try:
        with tarfile.open(path, "r:gz") as archive:
            first = archive.next()
    except _ARCHIVE_ERRORS:
        return False
    return first is not None and first.name == DATABASE_NAME


def restore(source: Path | BinaryIO, data_dir: Path) -> Path | None:
    """Nothing changes unless all of the backup is sound. Returns the folder that holds what it replaced.

    A bare database, such as the copy made before an upgrade, is taken too, and leaves the secrets alone.
    """
    name = str(source) if isinstance(source, Path) else "standard input"
    bare = isinstance(source, Path) and _is_database(source)
    with locked(data_dir):
        staging = data_dir / "restore.new"
        shutil.rmtree(staging, ignore_errors=True)
        try:
            staging.mkdir(mode=0o700)
            _stage(source, bare, staging)
            revision = checked_revision(staging / DATABASE_NAME)
            if not is_known(revision):
                raise InputError(f"{name} has schema {revision}, from a newer release: upgrade basestation")
            return _swap(staging, data_dir, () if bare else SECRET_FILES)
        except DamageError as error:
            raise InputError(f"{name} is damaged ({error.cause}); nothing was changed") from None
        except _ARCHIVE_ERRORS as error:
            raise InputError(f"{name} is not a whole backup ({error}); nothing was changed") from None
        except OSError as error:
            raise StorageError(f"cannot restore into {data_dir}: {error.strerror}") from None
        finally:
            shutil.rmtree(staging, ignore_errors=True)
            _give_to_owner(data_dir / LOCK_FILE)


def _is_database(path: Path) -> bool:
    try:
        if path.is_fifo():
            return False
        with path.open("rb") as file:
            return file.read(len(SQLITE_MAGIC)) == SQLITE_MAGIC
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _stage(source: Path | BinaryIO, bare: bool, staging: Path) -> None:
    if bare and isinstance(source, Path):
        checked_revision(source)
        copy_database(source, staging / DATABASE_NAME)
        return
    with gzip.open(source) as packed, tarfile.open(fileobj=packed, mode="r|") as archive:
        for member in archive:
            # Only known names are written, so an archive cannot choose where its files go.
            name = member.name.removeprefix("./")
            if name in MEMBERS and member.isfile() and (content := archive.extractfile(member)):
                (staging / name).touch(mode=0o600)
                with (staging / name).open("wb") as file:
                    shutil.copyfileobj(content, file)
        # The checksum is at the very end.
        while packed.read(1 << 20):
            pass
    if not (staging / DATABASE_NAME).exists():
        raise tarfile.ReadError(f"it has no {DATABASE_NAME}")


def _swap(staging: Path, data_dir: Path, secret_files: tuple[str, ...]) -> Path | None:
    """Several renames cannot be one step, so a marker keeps a station from starting on half of them."""
    leave_mark(data_dir / DATABASE_NAME, staging / DATABASE_NAME)
    _give_to_owner(data_dir / RESTORED_FILE)
    replaced = [*files_of(data_dir / DATABASE_NAME), *(data_dir / name for name in secret_files)]
    replaced = [path for path in replaced if os.path.lexists(path)]
    write_private(data_dir / RESTORING_FILE, "A restore is under way, or was cut short.")
    aside = None
    if replaced:
        folders = (data_dir / f"before-restore-{number}" for number in itertools.count(1))
        aside = next(folder for folder in folders if not folder.exists())
        aside.mkdir(mode=0o700)
        _give_to_owner(aside)
        for path in replaced:
            path.rename(aside / path.name)
        sync(aside)
    for name in MEMBERS:
        if (staging / name).exists():
            put_in_place(staging / name, data_dir / name)
            _give_to_owner(data_dir / name)
    (data_dir / RESTORING_FILE).unlink()
    sync(data_dir)
    return aside


def _give_to_owner(path: Path) -> None:
    """What root restores must be usable by the user that the station runs as."""
    if os.geteuid() == 0:
        folder = path.parent.stat()
        os.chown(path, folder.st_uid, folder.st_gid, follow_symlinks=False)

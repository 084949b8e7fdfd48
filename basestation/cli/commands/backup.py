"""`basestation backup` and `basestation restore`."""

import os
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from basestation.cli.options import with_settings
from basestation.cli.outputs import STANDARD_STREAM
from basestation.cli.printing import note
from basestation.errors import InputError, UserError
from basestation.settings import Settings

app = typer.Typer()

SCRATCH_PREFIX = ".basestation-backup-"


@app.command(rich_help_panel="Run a station")
@with_settings("data_dir")
def backup(
    file: Annotated[
        Path,
        typer.Argument(help="A .tar.gz to write, a folder for a dated one, or - for standard output."),
    ],
    settings: Settings,
) -> None:
    """Save the database, the token and the network keys in one file. The station may be running."""
    from basestation.store.backup import database_in, save_backup, write_backup

    data_dir = database_in(_data_dir(settings)).parent
    streamed = file == STANDARD_STREAM
    if streamed and sys.stdout.isatty():
        raise InputError("a backup cannot be shown on a terminal; redirect it, or name a file")
    try:
        if streamed:
            # The system's temporary folder is often in memory, and too small.
            with tempfile.TemporaryDirectory(prefix=SCRATCH_PREFIX, dir=data_dir) as scratch:
                write_backup(data_dir, sys.stdout.buffer, Path(scratch))
            sys.stdout.buffer.flush()
            return
        save_backup(data_dir, target := _target(file), SCRATCH_PREFIX)
    except OSError as error:
        raise UserError(f"cannot back up {data_dir} to {file}: {error.strerror}") from None
    size = f"{target.stat().st_size / 1000:,.0f} kB"
    note(f"Saved {data_dir} in {target} ({size}). It holds the token and keys, so keep it private.")


@app.command(rich_help_panel="Run a station")
@with_settings("data_dir")
def restore(
    file: Annotated[
        Path,
        typer.Argument(help="A backup, the copy made before an upgrade, or - for standard input."),
    ],
    settings: Settings,
) -> None:
    """Restore a backup, with its keys. Stop the station first. The old data is moved aside, not deleted."""
    from basestation.store import backup as backups

    if file == STANDARD_STREAM and sys.stdin.isatty():
        raise InputError("a backup cannot be typed; redirect one in, or name a file")
    data_dir = _data_dir(settings)
    aside = backups.restore(sys.stdin.buffer if file == STANDARD_STREAM else file, data_dir)
    note(f"Restored {data_dir}. Tokens revoked since the backup was made are valid again.")
    if aside:
        note(f"What was there is now in {aside}. Delete that folder once the station runs well.")


def _data_dir(settings: Settings) -> Path:
    """As for the commands that operate a station: yours if there is one, and else the systemd unit's."""
    from basestation.cli.client.location import data_dirs

    return next(filter(os.path.exists, data_dirs(settings)), settings.data_dir)


def _target(file: Path) -> Path:
    from basestation.store.backup import is_backup

    if file.is_dir():
        file /= f"basestation-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.tar.gz"
    if file.exists() and not (file.is_file() and (file.stat().st_size == 0 or is_backup(file))):
        raise InputError(f"{file}: is there already and is not a backup; choose another name")
    return Path(os.path.realpath(file))

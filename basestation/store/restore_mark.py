"""The note that a restore leaves for the station: the highest id that the replaced database had used."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from basestation.store.data_dir import RESTORED_FILE, read_line, write_private
from basestation.store.schema import DamageError, open_to_read

# Each is tried alone, as the file may be damaged or from an earlier release.
_HIGHEST_IDS = (
    "SELECT max(id) FROM readings",
    "SELECT max(id) FROM events",
    "SELECT max(checkpoint_reading, last_event) FROM site",
    "SELECT reserved_reading FROM site",
)


def leave_mark(replaced: Path) -> None:
    highest = read_mark(replaced) or 0
    for query in _HIGHEST_IDS:
        with (
            suppress(sqlite3.Error, DamageError, TypeError, ValueError),
            closing(open_to_read(replaced)) as old,
        ):
            highest = max(highest, int(old.execute(query).fetchone()[0]))
    write_private(replaced.with_name(RESTORED_FILE), str(highest))


def read_mark(database: Path) -> int | None:
    """None unless a restore has yet to be taken up."""
    mark = database.with_name(RESTORED_FILE)
    if not mark.exists():
        return None
    line = read_line(mark) or ""
    return int(line) if line.isdecimal() and len(line) < 17 else 0


def clear_mark(database: Path) -> None:
    # If it stays, the next start only makes ids leap again.
    with suppress(OSError):
        database.with_name(RESTORED_FILE).unlink()

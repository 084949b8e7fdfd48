"""The note that a restore leaves for the station: the highest ids that the replaced database had used."""

import json
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from basestation.store.data_dir import ALERT_DESTINATIONS_FILE, RESTORED_FILE, read_line, write_private
from basestation.store.schema import DamageError, open_to_read

# Each is tried alone, as the file may be damaged or from an earlier release.
_HIGHEST_IDS = (
    "SELECT max(id) FROM readings",
    "SELECT max(id) FROM events",
    "SELECT max(checkpoint_reading, last_event) FROM site",
    "SELECT reserved_reading FROM site",
)
_HIGHEST_SERIALS = (
    *(
        f"SELECT max(id) FROM {name}"
        for name in ("optimisations", "deployments", "discoveries", "tokens", "floors")
    ),
    "SELECT resumed_serial FROM site",
)


class RestoreMark(NamedTuple):
    # Of readings and events.
    highest_id: int = 0
    # Of all else that is numbered.
    highest_serial: int = 0
    # The replaced database had gone on from the backup, so it knew every serial given out since.
    is_complete: bool = False


def leave_mark(replaced: Path, restored: Path) -> None:
    earlier = read_mark(replaced) or RestoreMark(is_complete=True)
    highest_id, _ = _highest(replaced, _HIGHEST_IDS)
    highest_serial, is_sound = _highest(replaced, _HIGHEST_SERIALS)
    with suppress(OSError, ValueError, LookupError, TypeError):
        destinations = json.loads(replaced.with_name(ALERT_DESTINATIONS_FILE).read_bytes())
        highest_serial = max(highest_serial, int(destinations["last_id"]))
    mark = RestoreMark(
        max(highest_id, earlier.highest_id),
        max(highest_serial, earlier.highest_serial),
        earlier.is_complete and is_sound and _goes_on_from(replaced, restored),
    )
    write_private(replaced.with_name(RESTORED_FILE), " ".join(str(int(number)) for number in mark))


def read_mark(database: Path) -> RestoreMark | None:
    """None unless a restore has yet to be taken up."""
    mark = database.with_name(RESTORED_FILE)
    if not mark.exists():
        return None
    words = (read_line(mark) or "").split()
    if not all(word.isdecimal() and len(word) < 17 for word in words):
        return RestoreMark()
    highest_id, highest_serial, is_complete, *_ = *map(int, words), 0, 0, 0
    return RestoreMark(highest_id, highest_serial, bool(is_complete))


def clear_mark(database: Path) -> None:
    # If it stays, the next start only makes ids leap again.
    with suppress(OSError):
        database.with_name(RESTORED_FILE).unlink()


def _highest(database: Path, queries: tuple[str, ...]) -> tuple[int, bool]:
    """Also whether every query was answered."""
    rows = [_row(database, query) for query in queries]
    return max((row[0] for row in rows if row and isinstance(row[0], int)), default=0), all(rows)


def _goes_on_from(later: Path, earlier: Path) -> bool:
    """Another station, or one that stopped before the backup was made, lacks the backup's last event."""
    last = _row(earlier, "SELECT id, time, message FROM events ORDER BY id DESC LIMIT 1")
    return last is not None and last == _row(
        later, "SELECT id, time, message FROM events WHERE id = ?", last[0]
    )


def _row(database: Path, query: str, *values: object) -> Any:
    with suppress(sqlite3.Error, DamageError), closing(open_to_read(database)) as connection:
        return connection.execute(query, values).fetchone()
    return None

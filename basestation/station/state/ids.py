"""Keeps an id from being given out twice. Ids only rise, with gaps.

Readings and events are shown before they are stored. After a clean stop their ids go on from the last. After
anything else, some may have been shown that the database does not hold, so they leap. Two things say how far,
and either is enough alone: the ids that were reserved on disk before they were shown, and the date, as no
station uses ids as fast as `IDS_A_SECOND`.

The ids of optimisations, deployments and the like are *serials*. People type them, so they are kept short.
Each is stored before it is shown, so they leap only when the database is replaced: just past those that the
old one had used, or by the date if it cannot tell.
"""

import secrets

from basestation.store.database import Database
from basestation.store.records import (
    DeploymentRecord,
    DiscoveryRecord,
    EventRecord,
    FloorRecord,
    OptimisationRecord,
    ReadingRecord,
    SiteRecord,
    TokenRecord,
)
from basestation.store.restore_mark import RestoreMark

# At this rate ids stay exact in a spreadsheet for 300 years.
IDS_A_SECOND = 100_000
SERIALS_A_SECOND = 1
START_OF_2026 = 1_767_225_600
RESERVED_AT_A_TIME = 100_000
# Any later date is wrong.
LATEST_SECONDS = 10**10
# With a wrong date, the leap is by chance: from this many seconds' worth of ids to a hundred times as many.
BLIND_LEAP_SECONDS = 10**5
WITH_SERIALS = (OptimisationRecord, DeploymentRecord, DiscoveryRecord, TokenRecord, FloorRecord)


def resume_ids(record: SiteRecord, database: Database, time: float) -> None:
    """Sets `last_event`, `resumed_reading` and `resumed_serial` to where this run starts."""
    last_reading = max(record.checkpoint_reading, record.resumed_reading, database.last_id(ReadingRecord))
    record.last_event = max(record.last_event, database.last_id(EventRecord))
    record.resumed_reading = last_reading
    mark = database.restore_mark or (RestoreMark() if database.follows_a_lost_one else None)
    if record.reserved_reading is None and mark is None:
        return
    known = max(last_reading, record.last_event, record.reserved_reading or 0)
    if mark is None:
        start = _by_date(known, IDS_A_SECOND, time) or known
    else:
        start = _leap(max(known, mark.highest_id), IDS_A_SECOND, time)
        serial = max(record.resumed_serial, mark.highest_serial, *map(database.last_id, WITH_SERIALS))
        record.resumed_serial = serial if mark.is_complete else _leap(serial, SERIALS_A_SECOND, time)
    record.skipped_readings += start - last_reading
    record.last_event = record.resumed_reading = start


def _by_date(known: int, ids_a_second: int, time: float) -> int | None:
    """None if the date is wrong."""
    by_date = int((time - START_OF_2026) * ids_a_second)
    return by_date if known < by_date < LATEST_SECONDS * ids_a_second else None


def _leap(known: int, ids_a_second: int, time: float) -> int:
    """Without the date, chance keeps two restores of one backup apart."""
    least = BLIND_LEAP_SECONDS * ids_a_second
    return _by_date(known, ids_a_second, time) or known + least + secrets.randbelow(99 * least)

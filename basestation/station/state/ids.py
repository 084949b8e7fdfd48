"""Keeps the id of a reading or an event from being given out twice. Ids only rise, with gaps.

After a clean stop they go on from the last. After anything else, some may have been shown that the database
does not hold, so they leap. Two things say how far, and either is enough alone: the ids that were reserved
on disk before they were shown, and the date, as no station uses ids as fast as `IDS_A_SECOND`.
"""

import secrets

from basestation.store.database import Database
from basestation.store.records import EventRecord, ReadingRecord, SiteRecord

# At this rate ids stay exact in a spreadsheet for 300 years.
IDS_A_SECOND = 100_000
START_OF_2026 = 1_767_225_600
RESERVED_AT_A_TIME = 100_000
# More than a station uses between a backup and its restore.
BLIND_LEAP = 10**10
LARGEST_BY_DATE = 10**15


def resume_ids(record: SiteRecord, database: Database, time: float) -> None:
    """Sets `last_event` and `resumed_reading` to where this run starts."""
    last_reading = max(record.checkpoint_reading, record.resumed_reading, database.last_id(ReadingRecord))
    record.last_event = max(record.last_event, database.last_id(EventRecord))
    record.resumed_reading = last_reading
    replaced = database.restored_above is not None or database.follows_a_lost_one
    if record.reserved_reading is None and not replaced:
        return
    known = max(last_reading, record.last_event, record.reserved_reading or 0, database.restored_above or 0)
    by_date = int((time - START_OF_2026) * IDS_A_SECOND)
    if known < by_date < LARGEST_BY_DATE:
        start = by_date
    elif replaced:
        # The date is wrong. Chance keeps two restores of one backup apart.
        start = known + BLIND_LEAP + secrets.randbelow(10 * BLIND_LEAP)
    else:
        start = known
    record.skipped_readings += start - last_reading
    record.last_event = record.resumed_reading = start

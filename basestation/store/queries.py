"""The questions that need more than a key."""

import json
import re
import zlib
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Text, cast, func, or_, select, tuple_

from basestation.store.database import Database
from basestation.store.records import (
    AssignmentRecord,
    DocumentRecord,
    EventRecord,
    HourRecord,
    LinkHistoryRecord,
    NodeHistoryRecord,
    ReadingRecord,
)
from basestation.store.tables import TABLES

NEAR_PAGES = 4


@dataclass(frozen=True, slots=True)
class ReadingFilter:
    node: str | None = None
    since: float | None = None
    until: float | None = None
    # Pairs of a node and the number of one of its placements.
    placements: frozenset[tuple[str, int]] | None = None

    def admits(self, reading: ReadingRecord) -> bool:
        return (
            self.node in (None, reading.node)
            and (self.placements is None or (reading.node, reading.placement) in self.placements)
            and (self.since is None or reading.time >= self.since)
            and (self.until is None or reading.time < self.until)
        )


def readings(
    database: Database, wanted: ReadingFilter, after: int, before: int, limit: int, newest_first: bool
) -> list[ReadingRecord]:
    """There is no index by node: it would dirty a page a node at every write, and wear out an SD card."""
    if wanted.since is None and wanted.until is None:
        return _scan(database, wanted, after, before, limit, newest_first)
    # Finding the span of ids reads that much of the index. Page after page, that would dwarf the pages.
    near = NEAR_PAGES * limit
    nearest = (max(after, before - near), before) if newest_first else (after, min(before, after + near))
    if len(found := _scan(database, wanted, *nearest, limit, newest_first)) == limit:
        return found
    column = TABLES[ReadingRecord].c
    in_time = [] if wanted.since is None else [column.time >= wanted.since]
    in_time += [] if wanted.until is None else [column.time < wanted.until]
    (first, last), *_ = database.rows(select(func.min(column.id), func.max(column.id)).where(*in_time))
    if first is None:
        return []
    return _scan(database, wanted, max(after, first - 1), min(before, last + 1), limit, newest_first)


def _scan(
    database: Database, wanted: ReadingFilter, after: int, before: int, limit: int, newest_first: bool
) -> list[ReadingRecord]:
    """In the order of ids. Adding 0 keeps SQLite from using the index of times, and then sorting."""
    column = TABLES[ReadingRecord].c
    conditions = [column.id > after, column.id < before]
    conditions += [] if wanted.since is None else [column.time + 0 >= wanted.since]
    conditions += [] if wanted.until is None else [column.time + 0 < wanted.until]
    conditions += _of_source(wanted)
    return database.load(ReadingRecord, *conditions, newest_first=newest_first, limit=limit)


def _of_source(wanted: ReadingFilter) -> list[ColumnElement[bool]]:
    column = TABLES[ReadingRecord].c
    conditions = [] if wanted.node is None else [column.node == wanted.node]
    if wanted.placements is not None:
        conditions.append(tuple_(column.node, column.placement).in_(sorted(wanted.placements)))
    return conditions


def has_reading(database: Database, near: ReadingFilter, boot_id: int, sequence: int) -> bool:
    time = TABLES[ReadingRecord].c.time
    in_time = time.between(near.since, near.until)
    return bool(
        database.load(ReadingRecord, in_time, limit=1, node=near.node, boot_id=boot_id, sequence=sequence)
    )


def readings_by_time(
    database: Database, wanted: ReadingFilter, after: tuple[float, int] | None, last_id: int, limit: int
) -> list[ReadingRecord]:
    """Oldest first, from after this time and id. A held reading has a later id than its neighbours."""
    table = TABLES[ReadingRecord]
    column = table.c
    conditions = [column.id + 0 <= last_id]
    conditions += [] if after is None else [tuple_(column.time, column.id) > after]
    conditions += [] if wanted.since is None or after else [column.time >= wanted.since]
    conditions += [] if wanted.until is None else [column.time < wanted.until]
    conditions += _of_source(wanted)
    rows = database.rows(select(table).where(*conditions).order_by(column.time, column.id).limit(limit))
    return [ReadingRecord(*row) for row in rows]


def oldest_reading_time(database: Database) -> float | None:
    time: float | None = database.rows(select(func.min(TABLES[ReadingRecord].c.time)))[0][0]
    return time


class Hour(NamedTuple):
    """What a chart needs of an `HourRecord`."""

    hour: int
    placement: int
    channel: int
    readings: int
    total: int
    least: int
    most: int


def hours(database: Database, node: str, first: int, last: int) -> list[Hour]:
    column = TABLES[HourRecord].c
    query = select(*(column[name] for name in Hour._fields))
    return list(
        map(Hour._make, database.rows(query.where(column.node == node, column.hour.between(first, last))))
    )


def node_history(
    database: Database, node_id: str, since_cycle: int
) -> tuple[list[NodeHistoryRecord], list[LinkHistoryRecord]]:
    node, link = TABLES[NodeHistoryRecord].c, TABLES[LinkHistoryRecord].c
    return (
        database.load(NodeHistoryRecord, node.cycle >= since_cycle, node=node_id),
        database.load(
            LinkHistoryRecord, link.cycle >= since_cycle, or_(link.a == node_id, link.b == node_id)
        ),
    )


def event_is_about(text: str, nodes: list[str]) -> ColumnElement[bool]:
    """One of these nodes, or a node whose id or name was `text`, in any letter case."""
    column = TABLES[EventRecord].c
    nodes = [*nodes, text.lower()] if re.fullmatch("[0-9a-fA-F]{4}", text) else nodes
    words = [rf"(?<!\w){re.escape(text)} \([0-9a-f]{{4}}\)", *(rf"\b{node}\b" for node in nodes)]
    in_details = (cast(column.details, Text).contains(f'"{node}"') for node in nodes)
    return or_(column.message.regexp_match(f"(?i){'|'.join(words)}"), *in_details)


def assignment_counts(database: Database, deployments: list[int]) -> dict[int, Counter[str]]:
    """For each deployment, its nodes by state, and under "changed" those that needed a new table."""
    column = TABLES[AssignmentRecord].c
    group = column.deployment, column.state, column.changed
    counts: dict[int, Counter[str]] = defaultdict(Counter)
    query = select(*group, func.count()).where(column.deployment.in_(deployments)).group_by(*group)
    for deployment, state, changed, count in database.rows(query):
        counts[deployment].update({state: count, "changed": count if changed else 0})
    return counts


def pack_document(optimisation: int, name: str, document: Any) -> DocumentRecord:
    return DocumentRecord(optimisation, name, zlib.compress(json.dumps(document).encode()))


def document(database: Database, optimisation: int, name: str) -> Any:
    """None if there is no such document."""
    record = database.latest(DocumentRecord, optimisation=optimisation, name=name)
    return None if record is None else json.loads(zlib.decompress(record.packed))

"""Reads and writes records. Each call is one short transaction; one caller writes at a time."""

import os
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any

from sqlalchemy import ColumnElement, Dialect, Executable, Table, func, select
from sqlalchemy.dialects import sqlite

from basestation.store.data_dir import TOKEN_FILE
from basestation.store.engine import connect, explained
from basestation.store.restore_mark import read_mark
from basestation.store.schema import prepare
from basestation.store.tables import TABLES, Record

DATABASE_NAME = "station.sqlite3"


class Database:
    def __init__(self, path: Path) -> None:
        # A station has run here before, and may have given out ids.
        self.follows_a_lost_one = not os.path.lexists(path) and path.with_name(TOKEN_FILE).exists()
        prepare(path)
        self.restore_mark = read_mark(path)
        self.path = path
        self._engine = connect(path)
        self._writer = self._engine.execution_options(writes=True)
        self._impatient_writer = self._writer.execution_options(impatient=True)

    def close(self) -> None:
        self._engine.dispose()

    @property
    def size_bytes(self) -> int:
        return self.path.stat().st_size

    @property
    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path).free

    def save(self, records: Iterable[object], patient: bool = True) -> None:
        """All of them or none. Unless patient, it does not wait for another program's lock."""
        writer = self._writer if patient else self._impatient_writer
        by_table = defaultdict(list)
        for record in records:
            by_table[TABLES[type(record)]].append(record)
        with explained(f"write to {self.path}"), writer.begin() as connection:
            for table, alike in by_table.items():
                connection.exec_driver_sql(_upsert(table), _rows(table, alike, connection.dialect))

    def change(self, *statements: Executable, patient: bool = True) -> int:
        """The number of rows that the statements touched."""
        writer = self._writer if patient else self._impatient_writer
        with explained(f"write to {self.path}"), writer.begin() as connection:
            return sum(connection.execute(statement).rowcount for statement in statements)

    def recycle_log(self) -> None:
        """Moves the write-ahead log into the file if that fits, so that the next write can reuse it."""
        with explained(f"write to {self.path}"), closing(self._engine.raw_connection()) as connection:
            connection.cursor().execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def rows(self, query: Executable) -> list[Any]:
        with explained(f"read {self.path}"), self._engine.connect() as connection:
            return list(connection.execute(query))

    def load(
        self,
        kind: type[Record],
        /,
        *conditions: ColumnElement[bool],
        newest_first: bool = False,
        limit: int | None = None,
        **equal: object,
    ) -> list[Record]:
        """In the order of the table's key."""
        table = TABLES[kind]
        order = [column.desc() if newest_first else column for column in table.primary_key]
        query = select(table).where(*conditions).filter_by(**equal).order_by(*order).limit(limit)
        build: Callable[..., Record] = kind
        return [build(*row) for row in self.rows(query)]

    def latest(self, kind: type[Record], /, **equal: object) -> Record | None:
        return next(iter(self.load(kind, newest_first=True, limit=1, **equal)), None)

    def page(
        self,
        kind: type[Record],
        /,
        limit: int,
        before: int | None = None,
        after: int | None = None,
        *others: ColumnElement[bool],
        **equal: object,
    ) -> list[Record]:
        """Newest first, unless reading onwards from `after`."""
        number = TABLES[kind].c.id
        conditions = [] if before is None else [number < before]
        conditions += [] if after is None else [number > after]
        return self.load(kind, *conditions, *others, newest_first=after is None, limit=limit, **equal)

    def last_id(self, kind: type) -> int:
        return self.rows(select(func.max(TABLES[kind].c.id)))[0][0] or 0


@cache
def _upsert(table: Table) -> str:
    statement = sqlite.insert(table)
    updates = {column.name: statement.excluded[column.name] for column in table.c if not column.primary_key}
    updates |= {name: merge(table.c[name], updates[name]) for name, merge in table.info["merged"].items()}
    upsert = statement.on_conflict_do_update(index_elements=list(table.primary_key), set_=updates)
    return str(upsert.compile(dialect=sqlite.dialect()))


def _rows(table: Table, records: list[object], dialect: Dialect) -> list[tuple[Any, ...]]:
    """Converted a column at a time. Left to SQLAlchemy, row by row, it takes longer than the write."""
    columns = []
    for column in table.c:
        values = map(attrgetter(column.name), records)
        convert = column.type.dialect_impl(dialect).bind_processor(dialect)
        columns.append(map(convert, values) if convert else values)
    return list(zip(*columns, strict=True))

"""Connections to the SQLite file, and its errors in words."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.exc import DBAPIError

from basestation.errors import StorageError

# Only another program can hold the write lock, and the station waits with everything else held up.
BUSY_TIMEOUT_SECONDS = 2
WAL_LIMIT_BYTES = 4 << 20


def connect(path: Path) -> Engine:
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        connect_args={"timeout": BUSY_TIMEOUT_SECONDS},
        max_overflow=-1,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: Any) -> None:
        # Left to itself the driver opens no transaction for DDL, and a migration could fail half done.
        connection.isolation_level = None
        connection.execute("PRAGMA journal_mode = WAL")
        # Anything less lets a power cut undo a commit that has already been acknowledged.
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA journal_size_limit = {WAL_LIMIT_BYTES}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # Taking the write lock first is what lets the busy timeout apply.
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


@contextmanager
def explained(action: str) -> Iterator[None]:
    try:
        yield
    except (DBAPIError, sqlite3.Error) as error:
        cause = str(getattr(error, "orig", error))
        hint = "; is the disk full?" if "I/O" in cause else ""
        raise StorageError(f"cannot {action}: {cause}{hint}") from None

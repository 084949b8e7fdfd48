"""Connections to the SQLite file, and its errors in words."""

import json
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
HINTS = {"I/O": "the disk may be full", "is locked": "another program is writing to it"}


def connect(path: Path) -> Engine:
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        connect_args={"timeout": BUSY_TIMEOUT_SECONDS},
        max_overflow=-1,
        hide_parameters=True,
        json_serializer=json.JSONEncoder(separators=(",", ":")).encode,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: Any) -> None:
        # Left to itself the driver opens no transaction for DDL, and a migration could fail half done.
        connection.isolation_level = None
        connection.execute("PRAGMA journal_mode = WAL")
        # Anything less lets a power cut undo a commit that has already been acknowledged.
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA journal_size_limit = {WAL_LIMIT_BYTES}")
        # Some builds write zeros over every page that retention frees. No secret is kept here.
        connection.execute("PRAGMA secure_delete = OFF")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        options = connection.get_execution_options()
        wait_ms = 0 if options.get("impatient") else BUSY_TIMEOUT_SECONDS * 1000
        if connection.info.get("wait_ms") != wait_ms:
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {wait_ms}")
            connection.info["wait_ms"] = wait_ms
        # Taking the write lock first is what lets the busy timeout apply.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if options.get("writes") else "BEGIN")

    return engine


@contextmanager
def explained(action: str) -> Iterator[None]:
    try:
        yield
    except (DBAPIError, sqlite3.Error) as error:
        cause = str(getattr(error, "orig", error))
        hint = next((f" ({hint})" for words, hint in HINTS.items() if words in cause), "")
        raise StorageError(f"cannot {action}: {cause}{hint}") from None

"""Gathers changed records and writes them together, to spare the disk.

What must not be lost goes with the next batch. What the nodes will repeat anyway (batteries, cumulative
counters) is written lazily, at checkpoints.
"""

import copy
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from basestation.errors import StorageError
from basestation.store.database import Database
from basestation.store.tables import Record, row_of

log = logging.getLogger(__name__)


class WriteBuffer:
    def __init__(self, database: Database) -> None:
        self.urgent = False
        self.fault: str | None = None
        self._database = database
        self._batch: dict[int, object] = {}
        self._lazy: dict[int, object] = {}

    def add(self, record: object, urgent: bool = True) -> None:
        self._batch[id(record)] = record
        self.urgent |= urgent

    def add_lazily(self, record: object) -> None:
        self._lazy[id(record)] = record

    def unstored(self, kind: type[Record]) -> list[Record]:
        return [record for record in self._batch.values() if isinstance(record, kind)]

    def flush(self) -> None:
        self._write(self._batch)

    def checkpoint(self) -> None:
        self._write(self._lazy | self._batch)
        self._lazy = {}

    @contextmanager
    def atomically(self, *records: Any) -> Iterator[None]:
        """Store `records`, and whatever the block adds, at its end; or undo it all and raise.

        The block must assign to fields, not alter their values in place.
        """
        originals = [copy.copy(record) for record in records]
        batch = dict(self._batch)
        try:
            yield
            for record in records:
                self.add(record)
            self.flush()
        except BaseException as error:
            if isinstance(error, StorageError):
                log.warning("The last change was undone, because it could not be stored.")
            self._batch = batch
            for record, original in zip(records, originals, strict=True):
                for name, value in row_of(original).items():
                    setattr(record, name, value)
            raise

    def _write(self, records: dict[int, object]) -> None:
        if not records:
            return
        try:
            # Waiting out a known fault again would only hold up the API.
            self._database.save(records.values(), patient=self.fault is None)
        except StorageError as error:
            if self.fault is None:
                log.error("%s. Nothing more is acknowledged until it can be stored.", error)
            self.fault = str(error)
            raise
        self._batch, self.urgent, self.fault = {}, False, None

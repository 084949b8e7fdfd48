"""Transactions, queries and retention, on a real file."""

import random
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import text

from basestation.errors import StorageError
from basestation.store import queries, retention
from basestation.store.database import DATABASE_NAME, Database
from basestation.store.documents import OptimisationRequest, Outlook
from basestation.store.engine import WAL_LIMIT_BYTES
from basestation.store.queries import ReadingFilter
from basestation.store.records import (
    AssignmentRecord,
    DeploymentRecord,
    DocumentRecord,
    InventoryRecord,
    OptimisationRecord,
    ReadingRecord,
)


@pytest.fixture
def database(tmp_path):
    with closing(Database(tmp_path / DATABASE_NAME)) as database:
        yield database


def reading(number, cycle=0, time=0.0, node="0001"):
    return ReadingRecord(number, time, cycle, node, 1, number, [[1, 21500]])


def test_every_commit_is_synced_to_a_write_ahead_log(database):
    assert database.rows(text("SELECT * FROM pragma_journal_mode, pragma_synchronous")) == [("wal", 2)]


def test_records_are_saved_all_or_none(database):
    with pytest.raises(StorageError, match="cannot write") as refusal:
        database.save([InventoryRecord("0001", "private name"), reading(1, time=None)])
    assert database.load(InventoryRecord) == []
    assert "0001" not in str(refusal.value)


def test_text_stays_text(database):
    entry = InventoryRecord("0001", "'); DROP TABLE inventory; -- \N{THERMOMETER}")
    database.save([InventoryRecord("0001", "earlier")])
    database.save([entry])
    assert database.load(InventoryRecord, name=entry.name) == database.load(InventoryRecord) == [entry]


def test_a_long_reader_holds_up_no_write_and_the_log_shrinks_after_it(database):
    wal = database.path.with_name(f"{DATABASE_NAME}-wal")
    with closing(sqlite3.connect(database.path)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM documents").fetchall()
        for number in range(3):
            database.save([DocumentRecord(number, "big", bytes(WAL_LIMIT_BYTES))], patient=False)
        assert wal.stat().st_size > 3 * WAL_LIMIT_BYTES
    for number in range(2):
        database.save([reading(number)])
    assert wal.stat().st_size <= WAL_LIMIT_BYTES


def test_readings_are_found_by_time_even_if_the_date_has_jumped(database):
    rng = random.Random(0)
    times = [*range(1000, 1100), *range(100), *range(1050, 1150)]
    stored = [reading(id, time=time, node=rng.choice("ab")) for id, time in enumerate(times, 1)]
    database.save(stored)
    for _ in range(100):
        since, until = (rng.choice([None, rng.choice(times)]) for _ in range(2))
        wanted = ReadingFilter(rng.choice([None, "a"]), since, until)
        after, before, newest_first = rng.randrange(150), rng.randrange(150, 310), rng.random() < 0.5
        expected = [each for each in stored if after < each.id < before and wanted.admits(each)]
        found = queries.readings(database, wanted, after, before, 20, newest_first)
        assert found == (expected[::-1] if newest_first else expected)[:20]


def test_expiry_goes_in_batches_and_past_a_row_that_is_out_of_order(database, monkeypatch):
    monkeypatch.setattr(retention, "BATCH_ROWS", 10)
    database.save([reading(0, cycle=99), *(reading(number, cycle=number) for number in range(1, 50))])
    assert retention.expire(database, ReadingRecord, before_cycle=45)
    assert len(database.load(ReadingRecord)) == 41
    while retention.expire(database, ReadingRecord, before_cycle=45):
        pass
    assert [each.cycle for each in database.load(ReadingRecord)] == [99, 45, 46, 47, 48, 49]


def test_old_optimisations_go_unless_still_needed(database):
    states = {1: "succeeded", 2: "succeeded", 3: "queued", 4: "succeeded"}
    for number in range(1, retention.OPTIMISATIONS_KEPT + 7):
        job = OptimisationRecord(
            number, "", "", "", OptimisationRequest(), 0.0, state=states.get(number, "failed")
        )
        job.finished_time = None if job.state == "queued" else 1.0
        database.save([job, queries.pack_document(number, "network", {})])
    database.save([DeploymentRecord(1, "", "", 0.0, Outlook(1, 0, 0, 1), optimisation=2)])
    retention.expire_optimisations(database)
    # The deployed one, the waiting one and the newest front.
    assert [job.id for job in database.load(OptimisationRecord, limit=4)] == [2, 3, 4, 7]
    assert [each.optimisation for each in database.load(DocumentRecord, limit=4)] == [2, 3, 4, 7]


def test_old_deployments_go_with_their_tables(database):
    numbers = range(1, retention.DEPLOYMENTS_KEPT + 3)
    database.save(DeploymentRecord(number, "", "", 0.0, Outlook(1, 0, 0, 1)) for number in numbers)
    database.save(AssignmentRecord(number, "0001", b"", True, "confirmed") for number in numbers)
    retention.expire_deployments(database)
    assert [each.id for each in database.load(DeploymentRecord)] == list(numbers[2:])
    assert [each.deployment for each in database.load(AssignmentRecord)] == list(numbers[2:])

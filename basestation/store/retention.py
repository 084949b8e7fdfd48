"""Removes what has expired. SQLite reuses the freed pages, so the file levels off."""

from sqlalchemy import ColumnElement, Integer, delete, literal_column, select

from basestation.store.database import Database
from basestation.store.records import (
    AssignmentRecord,
    DeploymentRecord,
    DocumentRecord,
    HourRecord,
    NodeRecord,
    OptimisationRecord,
)
from basestation.store.tables import TABLES

# Small enough that no transaction holds up the station for long.
BATCH_ROWS = 5000
OPTIMISATIONS_KEPT = 100
DEPLOYMENTS_KEPT = 1000


def expire(database: Database, kind: type, before_cycle: int) -> bool:
    """Delete one batch of the oldest rows. True if more may be waiting."""
    table = TABLES[kind]
    rowid: ColumnElement[int] = literal_column("rowid", Integer)
    oldest = select(rowid).select_from(table).order_by(rowid).limit(BATCH_ROWS).correlate(None)
    expired = delete(table).where(rowid.in_(oldest), table.c.cycle < before_cycle)
    # It can be done later, so it does not wait for another program's lock.
    return database.change(expired, patient=False) > 0


def expire_hours(database: Database, node: str, before_cycle: int) -> None:
    hours = TABLES[HourRecord]
    database.change(delete(hours).where(hours.c.node == node, hours.c.cycle < before_cycle), patient=False)


def expire_optimisations(database: Database) -> None:
    """Deployments keep their own tables, so any of them can still be rolled back to."""
    jobs, documents = TABLES[OptimisationRecord], TABLES[DocumentRecord]
    running = database.latest(DeploymentRecord)
    too_old = jobs.c.id <= _last_expired(database, OptimisationRecord, OPTIMISATIONS_KEPT)
    too_old &= jobs.c.id != (running.optimisation if running else None)
    newest_front = database.latest(OptimisationRecord, state="succeeded", uploaded=False)
    too_old &= jobs.c.id != (newest_front.id if newest_front else None)
    finished = jobs.c.finished_time.is_not(None)
    database.change(
        delete(documents).where(documents.c.optimisation.in_(select(jobs.c.id).where(too_old, finished))),
        delete(jobs).where(too_old, finished),
    )


def expire_deployments(database: Database) -> None:
    deployments, assignments = TABLES[DeploymentRecord], TABLES[AssignmentRecord]
    last_expired = _last_expired(database, DeploymentRecord, DEPLOYMENTS_KEPT)
    database.change(
        delete(assignments).where(assignments.c.deployment <= last_expired),
        delete(deployments).where(deployments.c.id <= last_expired),
    )


def forget_nodes(database: Database, ids: list[str]) -> None:
    nodes = TABLES[NodeRecord]
    database.change(delete(nodes).where(nodes.c.id.in_(ids)))


def _last_expired(database: Database, kind: type, kept: int) -> int:
    """Found by counting, as ids have gaps."""
    number = TABLES[kind].c.id
    rows = database.rows(select(number).order_by(number.desc()).offset(kept).limit(1))
    return rows[0][0] if rows else 0

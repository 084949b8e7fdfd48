"""Run by the station at start, inside a transaction that it has already opened."""

from alembic import context

from basestation.store import records  # noqa: F401  (defines the tables)
from basestation.store.tables import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    transactional_ddl=True,
    render_as_batch=True,
)
context.run_migrations()

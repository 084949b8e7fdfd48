"""Which nodes detour, what they have had to drop, and how links have varied."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

COLUMNS: dict[str, dict[str, Any]] = {
    "site": {"link_cycles": sa.Float, "link_changes": sa.Float, "link_recoveries": sa.Float},
    "nodes": {"detours": sa.Boolean, "overflowed": sa.Integer},
    "links": {
        "past_cycles": sa.Float,
        "past_failure": sa.Float,
        "past_uc": sa.Float,
        "changed_cycle": sa.Integer,
    },
}


def upgrade() -> None:
    for table, columns in COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind, nullable=False, server_default=sa.text("0")))
    op.add_column("nodes", sa.Column("overflow_counter", sa.Integer))

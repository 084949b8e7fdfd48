"""Hourly sums of readings, each sensor's latest values, and nodes that have been removed.

The station fills the new tables itself, a batch at a time, so that an upgrade does not keep it waiting.
"""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column(
        "site", sa.Column("summed_reading", sa.Integer, nullable=False, server_default=sa.text("0"))
    )
    op.add_column("inventory", sa.Column("removed", sa.Boolean, nullable=False, server_default=sa.text("0")))
    op.create_table(
        "hours",
        sa.Column("node", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Integer, primary_key=True) for name in ("hour", "placement", "channel")),
        *(
            sa.Column(name, sa.Integer, nullable=False)
            for name in ("cycle", "readings", "total", "least", "most")
        ),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "latest",
        sa.Column("node", sa.Text, primary_key=True),
        sa.Column("channel", sa.Integer, primary_key=True),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("placement", "cycle")),
        sa.Column("time", sa.Float, nullable=False),
        sa.Column("milli", sa.Integer, nullable=False),
        sa.Column("doubt", sa.Text),
    )

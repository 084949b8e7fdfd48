"""Ids that are never reused, and the names and positions that nodes have had."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for table, name, kind in (
        ("site", "resumed_reading", sa.Integer()),
        ("site", "skipped_readings", sa.Integer()),
        ("nodes", "gap_excused", sa.Boolean()),
        ("inventory", "placement", sa.Integer()),
        ("readings", "placement", sa.Integer()),
    ):
        op.add_column(table, sa.Column(name, kind, nullable=False, server_default=sa.text("0")))
    op.add_column("site", sa.Column("reserved_reading", sa.Integer))
    op.add_column("inventory", sa.Column("placed_time", sa.Float))
    op.add_column("inventory", sa.Column("series", sa.Text))
    op.create_table(
        "placements",
        sa.Column("node", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("series", sa.Text, nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("x", sa.Float),
        sa.Column("y", sa.Float),
        sa.Column("since_time", sa.Float),
        sa.Column("until_time", sa.Float),
    )

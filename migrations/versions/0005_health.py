"""Battery estimates, what each node's packets have shown, standing problems, and readings in doubt."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "batteries",
        sa.Column("node", sa.Text, primary_key=True),
        sa.Column("cycle", sa.Integer, nullable=False),
        sa.Column("state", sa.JSON, nullable=False),
    )
    op.add_column("site", sa.Column("problems", sa.JSON, nullable=False, server_default="{}"))
    op.add_column("nodes", sa.Column("symptoms", sa.JSON, nullable=False, server_default="{}"))
    op.add_column("readings", sa.Column("shared", sa.Boolean, nullable=False, server_default=sa.text("0")))

"""What relaying and taking a table cost a node, where its firmware says."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    for name in ("relay_uc", "table_uc"):
        op.add_column("nodes", sa.Column(name, sa.Float))

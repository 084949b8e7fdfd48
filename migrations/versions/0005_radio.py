"""What listening, relaying and taking a table cost a node, where its firmware says."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    for name in ("listen_uc", "relay_uc", "table_uc"):
        op.add_column("nodes", sa.Column(name, sa.Float))

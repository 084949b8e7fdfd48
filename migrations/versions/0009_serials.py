"""Where the ids of optimisations, deployments and the like go on from after a restore."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("site", sa.Column("resumed_serial", sa.Integer, nullable=False, server_default="0"))

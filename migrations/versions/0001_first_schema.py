"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "site",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("hello", sa.JSON),
        sa.Column("cycle", sa.Integer, nullable=False),
        sa.Column("gateway_cycle", sa.Integer, nullable=False),
        sa.Column("gateway_dropped", sa.Integer, nullable=False),
        sa.Column("epoch", sa.Integer, nullable=False),
        sa.Column("survey_round", sa.Integer, nullable=False),
        sa.Column("checkpoint_reading", sa.Integer, nullable=False),
        sa.Column("last_event", sa.Integer, nullable=False),
        sa.Column("policy", sa.JSON, nullable=False),
        sa.Column("schedule", sa.JSON, nullable=False),
        sa.Column("triggers", sa.JSON, nullable=False),
    )
    op.create_table(
        "nodes",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("described", sa.Boolean, nullable=False),
        sa.Column("surveyed", sa.Boolean, nullable=False),
        sa.Column("joined", sa.Boolean, nullable=False),
        sa.Column("silent", sa.Boolean, nullable=False),
        sa.Column("silent_cycle", sa.Integer, nullable=False),
        sa.Column("mains", sa.Boolean, nullable=False),
        sa.Column("capacity_uah", sa.Integer, nullable=False),
        sa.Column("charge_uah", sa.Integer, nullable=False),
        sa.Column("charge_cycle", sa.Integer, nullable=False),
        sa.Column("swap_time", sa.Float),
        sa.Column("quiescent_uc", sa.Float, nullable=False),
        sa.Column("messages", sa.Float, nullable=False),
        sa.Column("x", sa.Float),
        sa.Column("y", sa.Float),
        sa.Column("boot_id", sa.Integer),
        sa.Column("previous_boot_id", sa.Integer),
        sa.Column("boot_cycle", sa.Integer, nullable=False),
        sa.Column("sequence", sa.Integer, nullable=False),
        sa.Column("seen", sa.Integer, nullable=False),
        sa.Column("heard_cycle", sa.Integer, nullable=False),
        sa.Column("heard_time", sa.Float),
        sa.Column("relays", sa.JSON),
        sa.Column("received", sa.Integer, nullable=False),
        sa.Column("expected", sa.Integer, nullable=False),
        sa.Column("recent_received", sa.Float, nullable=False),
        sa.Column("recent_expected", sa.Float, nullable=False),
        sa.Column("epoch", sa.Integer, nullable=False),
        sa.Column("table_hash", sa.Integer, nullable=False),
        sa.Column("on_trial", sa.Boolean, nullable=False),
        sa.Column("held_table", sa.LargeBinary),
        sa.Column("wanted_table", sa.LargeBinary),
        sa.Column("sent_table", sa.LargeBinary),
        sa.Column("sent_epoch", sa.Integer, nullable=False),
    )
    op.create_table(
        "inventory",
        sa.Column("node", sa.Text, primary_key=True),
        sa.Column("name", sa.Text),
        sa.Column("x", sa.Float),
        sa.Column("y", sa.Float),
        sa.Column("mains", sa.Boolean),
        sa.Column("battery_mah", sa.Float),
        sa.Column("priority", sa.Boolean, nullable=False),
        sa.Column("never_relay", sa.Boolean, nullable=False),
        sa.Column("retired", sa.Boolean, nullable=False),
    )
    op.create_table(
        "links",
        sa.Column("a", sa.Text, primary_key=True),
        sa.Column("b", sa.Text, primary_key=True),
        sa.Column("sent", sa.Float, nullable=False),
        sa.Column("failed", sa.Float, nullable=False),
        sa.Column("evidence_cycle", sa.Integer, nullable=False),
        sa.Column("down", sa.Boolean, nullable=False),
        sa.Column("down_cycle", sa.Integer, nullable=False),
        sa.Column("banned", sa.Boolean, nullable=False),
        sa.Column("probe_cycle", sa.Integer),
        sa.Column("probe_wait_cycles", sa.Integer, nullable=False),
        sa.Column("change_score", sa.Float, nullable=False),
        sa.Column("change_sent", sa.Integer, nullable=False),
        sa.Column("change_failed", sa.Integer, nullable=False),
    )
    op.create_table(
        "directions",
        sa.Column("sender", sa.Text, primary_key=True),
        sa.Column("receiver", sa.Text, primary_key=True),
        sa.Column("profile", sa.Integer, nullable=False),
        sa.Column("tx_uc", sa.Float, nullable=False),
        sa.Column("rx_uc", sa.Float, nullable=False),
        sa.Column("survey_round", sa.Integer),
        sa.Column("boot_id", sa.Integer),
        sa.Column("sent", sa.Integer, nullable=False),
        sa.Column("failed", sa.Integer, nullable=False),
    )
    op.create_table(
        "readings",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("time", sa.Float, nullable=False),
        sa.Column("cycle", sa.Integer, nullable=False),
        sa.Column("node", sa.Text, nullable=False),
        sa.Column("boot_id", sa.Integer, nullable=False),
        sa.Column("sequence", sa.Integer, nullable=False),
        sa.Column("channels", sa.JSON, nullable=False),
    )
    op.create_index("ix_readings_time", "readings", ["time"])
    op.create_table(
        "node_history",
        sa.Column("cycle", sa.Integer, primary_key=True),
        sa.Column("node", sa.Text, primary_key=True),
        sa.Column("time", sa.Float, nullable=False),
        sa.Column("charge_mah", sa.Float),
        sa.Column("received", sa.Integer, nullable=False),
        sa.Column("expected", sa.Integer, nullable=False),
    )
    op.create_table(
        "link_history",
        sa.Column("cycle", sa.Integer, primary_key=True),
        sa.Column("a", sa.Text, primary_key=True),
        sa.Column("b", sa.Text, primary_key=True),
        sa.Column("time", sa.Float, nullable=False),
        sa.Column("sent", sa.Integer, nullable=False),
        sa.Column("failed", sa.Integer, nullable=False),
    )
    op.create_table(
        "events",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("time", sa.Float, nullable=False),
        sa.Column("cycle", sa.Integer, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("level", sa.Text, nullable=False),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("details", sa.JSON, nullable=False),
    )
    op.create_table(
        "discoveries",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("survey_round", sa.Integer, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("started_time", sa.Float, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("finished_time", sa.Float),
        sa.Column("missing", sa.JSON, nullable=False),
    )
    op.create_table(
        "optimisations",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("created_time", sa.Float, nullable=False),
        sa.Column("uploaded", sa.Boolean, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("crashes", sa.Integer, nullable=False),
        sa.Column("started_time", sa.Float),
        sa.Column("finished_time", sa.Float),
        sa.Column("error", sa.Text),
        sa.Column("unrouted", sa.JSON, nullable=False),
        sa.Column("recommendation", sa.JSON),
    )
    op.create_table(
        "documents",
        sa.Column("optimisation", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("packed", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "deployments",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("created_time", sa.Float, nullable=False),
        sa.Column("figures", sa.JSON, nullable=False),
        sa.Column("optimisation", sa.Integer),
        sa.Column("point", sa.Integer),
        sa.Column("choice", sa.Text),
        sa.Column("rollback_of", sa.Integer),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("finished_time", sa.Float),
    )
    op.create_table(
        "assignments",
        sa.Column("deployment", sa.Integer, primary_key=True),
        sa.Column("node", sa.Text, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.Column("changed", sa.Boolean, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("detail", sa.Text),
    )
    op.create_table(
        "tokens",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("digest", sa.LargeBinary, nullable=False),
        sa.Column("created_time", sa.Float, nullable=False),
        sa.Column("expires_time", sa.Float),
        sa.Column("revoked", sa.Boolean, nullable=False),
    )

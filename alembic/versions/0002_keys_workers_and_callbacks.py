"""Keys and owners, worker heartbeats, idempotency keys and callbacks."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # Columns are only added: on SQLite, rebuilding a table would cascade and delete its runs.
    for table in ("elections", "committees"):
        op.add_column(table, sa.Column("owner", sa.Text, nullable=False, server_default="default"))
        op.create_index(f"ix_{table}_owner_id", table, ["owner", "id"])
    op.create_index("ix_committees_owner_status", "committees", ["owner", "status"])
    op.add_column("committees", sa.Column("callback", sa.JSON))
    op.create_table(
        "api_keys",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("revoked_at", sa.Double),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("slots", sa.Integer, nullable=False),
        sa.Column("seen_at", sa.Double, nullable=False),
    )
    op.create_table(
        "idempotency_keys",
        sa.Column("owner", sa.Text, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column(
            "election_id",
            sa.Text,
            sa.ForeignKey("elections.id", ondelete="CASCADE"),
            nullable=False,
            index=True,
        ),
        sa.Column("outcome", sa.JSON, nullable=False),
    )

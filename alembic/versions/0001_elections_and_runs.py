"""Elections, runs and certificates."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "elections",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("sha256", sa.Text),
        sa.Column("summary", sa.JSON, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "committees",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column(
            "election_id",
            sa.Text,
            sa.ForeignKey("elections.id", ondelete="CASCADE"),
            nullable=False,
            index=True,
        ),
        sa.Column("election_sha256", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False, index=True),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("progress", sa.JSON),
        sa.Column("result", sa.JSON),
        sa.Column("error", sa.Text),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
    )
    op.create_table(
        "certificates",
        sa.Column(
            "committee_id",
            sa.Text,
            sa.ForeignKey("committees.id", ondelete="CASCADE"),
            primary_key=True,
        ),
        sa.Column("gzipped", sa.LargeBinary, nullable=False),
    )

"""Comparisons and audits, which workers make."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    election = sa.ForeignKey("elections.id", ondelete="CASCADE")
    op.create_table(
        "analyses",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("election_id", sa.Text, election, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("question", sa.JSON, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("snapshot", sa.LargeBinary),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("document", sa.JSON),
        sa.Column("error", sa.Text),
    )
    op.create_index("ix_analyses_election_id_digest", "analyses", ["election_id", "digest"])

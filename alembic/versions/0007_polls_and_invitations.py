"""Votes that the service holds itself: their terms and closing time, and the voters' links."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def _election_id() -> sa.Column[str]:
    election = sa.ForeignKey("elections.id", ondelete="CASCADE")
    return sa.Column("election_id", sa.Text, election, primary_key=True)


def upgrade() -> None:
    op.create_table(
        "polls",
        _election_id(),
        sa.Column("terms", sa.JSON),
        sa.Column("max_score", sa.Integer, nullable=False),
        sa.Column("closes_at", sa.Double),
        sa.Column("utc_offset", sa.Integer, nullable=False),
        sa.Column("receipts_token", sa.Text),
        sa.Column("is_settled", sa.Boolean, nullable=False),
        sa.Column("committee_id", sa.Text),
        sa.Column("error", sa.Text),
    )
    op.create_index("ix_polls_receipts_token", "polls", ["receipts_token"], unique=True)
    op.create_index("ix_polls_is_settled", "polls", ["is_settled"])
    op.create_table(
        "invitations",
        _election_id(),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("weight", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("has_voted", sa.Boolean, nullable=False),
        sa.Column("replaced_at", sa.JSON),
    )
    op.create_index("ix_invitations_digest", "invitations", ["digest"], unique=True)

"""Ballots of open elections, snapshots for their runs, and explanations."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("elections", sa.Column("tally", sa.JSON))
    op.add_column("committees", sa.Column("snapshot", sa.LargeBinary))
    op.add_column(
        "committees",
        sa.Column("provisional", sa.Boolean, nullable=False, server_default=sa.false()),
    )
    op.create_table(
        "ballots",
        sa.Column(
            "election_id",
            sa.Text,
            sa.ForeignKey("elections.id", ondelete="CASCADE"),
            primary_key=True,
        ),
        sa.Column("slot", sa.Text, primary_key=True),
        sa.Column("document", sa.Text, nullable=False),
    )
    op.create_table(
        "explanations",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column(
            "committee_id",
            sa.Text,
            sa.ForeignKey("committees.id", ondelete="CASCADE"),
            nullable=False,
            index=True,
        ),
        sa.Column("compare", sa.Boolean, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("document", sa.JSON),
        sa.Column("error", sa.Text),
    )

"""Meetings. Each poll becomes a meeting with one question, under its election's id."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def _part_of(table: str, **options: bool) -> sa.Column[str]:
    whole = sa.ForeignKey(f"{table}s.id", ondelete="CASCADE")
    return sa.Column(f"{table}_id", sa.Text, whole, nullable=False, **options)


def upgrade() -> None:
    _create_tables()
    op.execute(
        "INSERT INTO meetings (id, owner, created_at, state, details, amendments, closes_at, "
        "utc_offset, receipts_token, is_settled) "
        "SELECT id, owner, created_at, state, '{}', '[]', closes_at, utc_offset, receipts_token, "
        "is_settled FROM polls JOIN elections ON id = election_id"
    )
    op.execute(
        "INSERT INTO questions (election_id, meeting_id, number, terms, max_score, committee_id, error) "
        "SELECT election_id, election_id, 0, terms, max_score, committee_id, error FROM polls"
    )
    op.execute(
        "INSERT INTO voters (meeting_id, number, label, weight, has_voted, replaced_at) "
        "SELECT election_id, number, label, weight, has_voted, replaced_at FROM invitations"
    )
    op.execute(
        "INSERT INTO links (digest, meeting_id, number) "
        "SELECT digest, election_id, number FROM invitations"
    )
    # No table refers to these two, so dropping them deletes nothing else.
    op.drop_table("invitations")
    op.drop_table("polls")


def _create_tables() -> None:
    op.create_table(
        "meetings",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("details", sa.JSON, nullable=False),
        sa.Column("draft", sa.JSON),
        sa.Column("announcement", sa.JSON),
        sa.Column("amendments", sa.JSON, nullable=False),
        sa.Column("closes_at", sa.Double),
        sa.Column("utc_offset", sa.Integer, nullable=False),
        sa.Column("receipts_token", sa.Text, index=True, unique=True),
        sa.Column("share_token", sa.Text, index=True, unique=True),
        sa.Column("is_settled", sa.Boolean, nullable=False, index=True),
    )
    op.create_index("ix_meetings_owner_id", "meetings", ["owner", "id"])
    op.create_table(
        "questions",
        _part_of("election", primary_key=True),
        _part_of("meeting", index=True),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("terms", sa.JSON),
        sa.Column("max_score", sa.Integer, nullable=False),
        sa.Column("motion", sa.JSON),
        sa.Column("committee_id", sa.Text),
        sa.Column("decision", sa.JSON),
        sa.Column("error", sa.Text),
    )
    op.create_table(
        "voters",
        _part_of("meeting", primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("email", sa.Text),
        sa.Column("weight", sa.Text, nullable=False),
        sa.Column("has_voted", sa.Boolean, nullable=False),
        sa.Column("by_mail", sa.Boolean, nullable=False, server_default=sa.false()),
        sa.Column("replaced_at", sa.JSON),
    )
    op.create_table(
        "links",
        sa.Column("digest", sa.Text, primary_key=True),
        _part_of("meeting"),
        sa.Column("number", sa.Integer, nullable=False),
    )
    op.create_index("ix_links_meeting_id_number", "links", ["meeting_id", "number"])
    op.create_table(
        "mails",
        sa.Column("id", sa.Text, primary_key=True),
        _part_of("meeting"),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("batch", sa.Text, nullable=False, index=True),
        sa.Column("origin", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("error", sa.Text),
    )
    op.create_index("ix_mails_meeting_id_number", "mails", ["meeting_id", "number"])
    op.create_table(
        "mail_usage",
        sa.Column("owner", sa.Text, primary_key=True),
        sa.Column("day", sa.Integer, nullable=False),
        sa.Column("mails", sa.Integer, nullable=False),
    )

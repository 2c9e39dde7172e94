"""Which count a vote's closing started, and a run's title, which outlasts a renaming."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column(
        "committees", sa.Column("announced", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.add_column("committees", sa.Column("title", sa.Text))
    committees = sa.table("committees", sa.column("id"), sa.column("announced"))
    started = sa.select(sa.table("polls", sa.column("committee_id")).c.committee_id)
    op.execute(committees.update().where(committees.c.id.in_(started)).values(announced=True))

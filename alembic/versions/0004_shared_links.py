"""Read-only links to results."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("committees", sa.Column("share_token", sa.Text))
    op.create_index("ix_committees_share_token", "committees", ["share_token"], unique=True)

"""A link says which replacement it belongs to, so that ending 100,000 links need delete none."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.add_column("links", sa.Column("generation", sa.Integer, nullable=False, server_default="0"))
    # Until now a replacement deleted the earlier links, so each that is stored must go on working.
    op.execute(
        "UPDATE links SET generation = json_array_length(voters.replaced_at) FROM voters "
        "WHERE voters.meeting_id = links.meeting_id AND voters.number = links.number "
        "AND voters.replaced_at IS NOT NULL"
    )

"""Jobs wait in a table of ours, so that slots can be shared fairly."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("task", sa.Text, nullable=False),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("workflow_id", sa.Text),
    )
    op.create_table(
        "usage",
        sa.Column("owner", sa.Text, primary_key=True),
        sa.Column("seconds", sa.Double, nullable=False),
    )
    # Unfinished work is in the durable queue already, under these ids.
    op.execute(
        "INSERT INTO jobs (id, task, owner, workflow_id) "
        "SELECT id, 'run', owner, 'run-' || id FROM committees "
        "WHERE status IN ('queued', 'running')"
    )
    op.execute(
        "INSERT INTO jobs (id, task, owner, workflow_id) "
        "SELECT e.id, 'explanation', c.owner, 'explanation-' || e.id "
        "FROM explanations e JOIN committees c ON c.id = e.committee_id "
        "WHERE e.document IS NULL AND e.error IS NULL"
    )
    op.execute("INSERT INTO usage (owner, seconds) SELECT DISTINCT owner, 0 FROM jobs")

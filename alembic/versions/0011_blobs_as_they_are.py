"""PostgreSQL stores blobs and certificates as they are, since they come compressed already.

Trying to compress a million ballots again took three times as long as storing them. Rows that are
already stored stay as they are, and SQLite compresses nothing.
"""

from alembic import op

revision = "0011"
down_revision = "0010"

_COMPRESSED = (
    ("elections", "content"),
    ("committees", "snapshot"),
    ("analyses", "snapshot"),
    ("certificates", "gzipped"),
)


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":
        for table, column in _COMPRESSED:
            op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE EXTERNAL")

"""Runs migrations on the connection that `Database.upgrade` passes, or else on THIELE_DATABASE_URL."""

from alembic import context
from sqlalchemy import Connection

from thiele.base.settings import Settings
from thiele.store.database import Database
from thiele.store.tables import Base


def is_ours(name: str | None, kind: str, parents: object) -> bool:
    """On SQLite the job queue's tables share the schema, and it migrates them itself."""
    return kind != "table" or name in Base.metadata.tables


def migrate(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=Base.metadata, include_name=is_ours)
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    migrate(given)
else:
    with Database(Settings.from_environment().database_url).writing() as session:
        migrate(session.connection())

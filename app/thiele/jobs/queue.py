"""The durable workflows that DBOS keeps in our own database, and its queues of callbacks and mail."""

from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions
from sqlalchemy.orm import Session

from thiele.store.database import Database

APPLICATION = "thiele"
APPLICATION_VERSION = "1"
"""This is fixed, since DBOS's default is a hash of the code, which would strand queued jobs at upgrades."""
SLOT_WORKFLOW = "slot"
WEBHOOK_QUEUE = "webhooks"
WEBHOOK_WORKFLOW = "webhook"
MAIL_QUEUE = "mail"
MAIL_WORKFLOW = "mail"


def migrate(database: Database) -> None:
    """Bring our tables and DBOS's up to date."""
    with database.migration_lock():
        database.upgrade()
        if database.is_sqlite:
            DBOS.migrate(database.url.render_as_string(hide_password=False))
            return
        # These are the steps of `DBOS.migrate`, which itself prepares statements and leaves a lock
        # and a setting on its session. None of that is safe behind PgBouncer.
        from dbos._migration import ensure_dbos_schema, run_dbos_migrations, should_migrate

        if should_migrate(database.engine, "dbos", use_listen_notify=True):
            ensure_dbos_schema(database.engine, "dbos")
            run_dbos_migrations(database.engine, "dbos", use_listen_notify=True)


class Queue:
    def __init__(self, database: Database) -> None:
        self._client = DBOSClient(
            system_database_engine=database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            retry_connection_errors=False,
            lazy=True,
        )

    def enqueue(
        self,
        session: Session,
        workflow: str,
        *arguments: str | int,
        queue: str,
        delay: float = 0,
        workflow_id: str | None = None,
    ) -> None:
        """Queue a workflow in the caller's transaction, so that it exists only if that commits."""
        options: EnqueueOptions = {
            "workflow_name": workflow,
            "queue_name": queue,
            "workflow_id": workflow_id or "-".join(map(str, (workflow, *arguments))),
            "app_version": APPLICATION_VERSION,
        }
        if delay:
            options["delay_seconds"] = delay
        self._client.enqueue_in_transaction(session, options, *arguments)

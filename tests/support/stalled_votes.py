"""Stalls amid a vote. The tests cause them, and the benchmark of voting measures them."""

from contextlib import contextmanager

import httpx
import psutil
import psycopg

from tests.support.large import bearer
from tests.support.servers import eventually

HELD = "held"
"""The label of the voter whose ballot stops at the `Gate`."""
_GATE = f"""
CREATE TABLE gate (); INSERT INTO gate DEFAULT VALUES;
CREATE FUNCTION wait_at_gate() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    WHILE EXISTS (SELECT FROM gate) LOOP PERFORM pg_sleep(0.02); END LOOP;
    RETURN NEW;
END $$;
CREATE TRIGGER gate BEFORE UPDATE ON {{table}} FOR EACH ROW WHEN (NEW.label = '{HELD}')
    EXECUTE FUNCTION wait_at_gate();
"""


def client_of(server, key):
    limits = httpx.Limits(max_connections=None)
    return httpx.Client(
        base_url=server.url, headers=bearer(key), timeout=600, trust_env=False, limits=limits
    )


class Gate:
    """Keeps one ballot inside its transaction on PostgreSQL, so that its process can be frozen there."""

    def __init__(self, database_url, table="voters"):
        self._connection = psycopg.connect(database_url, autocommit=True)
        self._connection.execute(_GATE.format(table=table))

    def wait_for_the_ballot(self):
        sleeping = (
            "SELECT FROM pg_stat_activity "
            "WHERE datname = current_database() AND wait_event = 'PgSleep'"
        )
        eventually(lambda: self._connection.execute(sleeping).rowcount)

    def open(self):
        self._connection.execute("DELETE FROM gate")

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.open()
        self._connection.close()


@contextmanager
def frozen(process_id):
    process = psutil.Process(process_id)
    process.suspend()
    try:
        yield
    finally:
        process.resume()

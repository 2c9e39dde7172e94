import os
import secrets
from contextlib import contextmanager

import psycopg
from sqlalchemy import make_url

from tests.support.skips import unavailable

POSTGRES = os.environ.get("THIELE_TEST_POSTGRES", "postgresql://postgres@127.0.0.1:5432/postgres")


@contextmanager
def scratch_database(backend, folder):
    if backend == "sqlite":
        yield f"sqlite:///{folder / 'thiele.db'}"
        return
    try:
        admin = psycopg.connect(POSTGRES, autocommit=True, connect_timeout=3)
    except psycopg.OperationalError:
        unavailable("no PostgreSQL answers; start one or set THIELE_TEST_POSTGRES")
    name = f"thiele_test_{secrets.token_hex(6)}"
    with admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield make_url(POSTGRES).set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")

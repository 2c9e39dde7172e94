"""What was deleted cannot be read in SQLite's files."""

import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import text

from tests.support.servers import Server, eventually
from thiele.jobs.queue import migrate
from thiele.store.database import Database

SECRET = "member-4711-approves-nobody"


@pytest.fixture
def database(tmp_path):
    opened = Database(f"sqlite:///{tmp_path}/thiele.db")
    migrate(opened)
    change(opened, "CREATE TABLE notes (note TEXT PRIMARY KEY)")
    # One that fits in a page, and one that spills over many.
    change(opened, f"INSERT INTO notes VALUES ('kept'), ('{SECRET}'), ('{SECRET * 2000}')")
    yield opened
    opened.close()


def change(database, statement):
    with database.writing() as session:
        session.execute(text(statement))


def delete(database):
    change(database, "DELETE FROM notes WHERE note <> 'kept'")


def is_readable(database):
    """Asks another process, since closing the file in this one would release SQLite's locks."""
    files = [database.url.database, f"{database.url.database}-wal"]
    return subprocess.run(["grep", "-qsa", SECRET, *files]).returncode == 0


@contextmanager
def long_query(database):
    with closing(sqlite3.connect(database.url.database)) as reader:
        reader.execute("BEGIN")
        assert reader.execute("SELECT count(*) FROM notes").fetchone() == (3,)
        yield


@pytest.mark.parametrize("is_in_main_file", [False, True])
def test_erasing_leaves_no_copy(database, is_in_main_file):
    if is_in_main_file:
        database.erase_deleted()
    delete(database)
    assert is_readable(database)
    assert database.erase_deleted()
    assert not is_readable(database)
    with database.reading() as session:
        assert session.scalars(text("SELECT note FROM notes")).all() == ["kept"]
        assert session.scalar(text("PRAGMA busy_timeout")) == 60_000


def test_it_gives_way_to_a_long_query_and_to_a_writer(database):
    with long_query(database):
        delete(database)
        assert not database.erase_deleted()
    with database.writing():
        assert not database.erase_deleted()
    assert database.erase_deleted()
    assert not is_readable(database)


def test_a_running_service_catches_up(database, tmp_path):
    with Server(str(database.url), tmp_path, workers=0) as server:
        assert server.client.get("/readyz").is_success
        with long_query(database):
            delete(database)
            assert not database.erase_deleted()
            assert is_readable(database)
        eventually(lambda: not is_readable(database))


@pytest.mark.thorough
def test_processes_that_write_and_erase_at_once_lose_nothing(database):
    program = f"""
import os, sys
from sqlalchemy import text
from thiele.store.database import Database
database = Database(sys.argv[1])
for number in range(40):
    name = f"{{os.getpid()}}-{{number}}"
    with database.writing() as session:
        session.execute(text(f"INSERT INTO notes VALUES ('{SECRET}{{name}}')"))
    with database.writing() as session:
        session.execute(text(f"UPDATE notes SET note = '{{name}}' WHERE note = '{SECRET}{{name}}'"))
    database.erase_deleted()
"""
    delete(database)
    line = [sys.executable, "-c", program, str(database.url)]
    processes = [subprocess.Popen(line) for _ in range(3)]
    assert [process.wait(120) for process in processes] == [0, 0, 0]
    assert not is_readable(database)
    with database.reading() as session:
        assert session.scalar(text("SELECT count(*) FROM notes")) == 121


def test_it_can_be_called_on_either_database(database_url):
    with closing(Database(database_url)) as database:
        assert database.erase_deleted()


def test_the_routes_erase_what_they_replace_and_delete(tmp_path):
    """Ballots are stored compressed, so this looks for the stored bytes themselves."""
    file = tmp_path / "thiele.db"

    def stored(query):
        with closing(sqlite3.connect(file)) as connection:
            return connection.execute(query).fetchone()[0]

    def can_be_read(content):
        return any(content in each.read_bytes() for each in tmp_path.glob("thiele.db*"))

    with Server(f"sqlite:///{file}", tmp_path, workers=0) as server:
        api, election = server.client, {"state": "open", "candidates": ["a", "b"]}
        path = api.post("/v1/elections", json=election).headers["location"]
        pages = []
        for choice in "ab":
            api.post(f"{path}/ballots", json={"ballots": [{"approves": [choice], "voter": SECRET}]})
            pages.append(stored("SELECT content FROM ballot_pages"))
        assert list(map(can_be_read, pages)) == [False, True]
        api.post(f"{path}/close")
        packed = stored("SELECT content FROM elections")
        assert (can_be_read(pages[1]), can_be_read(packed)) == (False, True)
        api.delete(path)
        assert not can_be_read(packed)

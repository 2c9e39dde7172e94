"""What cannot work is refused at the start, in one line that holds no password."""

import logging
import socket
import sqlite3

import pytest
from sqlalchemy import make_url

from tests.support.databases import scratch_database
from tests.support.runs import SMALL, succeeded
from tests.support.servers import Server, command, environment
from thiele.base import logs
from thiele.base.settings import Settings
from thiele.cli.main import main


@pytest.fixture
def refusal(monkeypatch, capsys):
    def of(url):
        monkeypatch.setenv("THIELE_DATABASE_URL", url)
        assert main(["keys", "list"]) == 1
        [line] = capsys.readouterr().err.splitlines()
        return line

    return of


def test_an_old_sqlite(refusal, tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    assert "needs 3.35 or later" in refusal(f"sqlite:///{tmp_path}/thiele.db")


def test_a_file_that_is_no_database(tmp_path):
    file, content = tmp_path / "notes.txt", "These are not ballots.\n" * 100
    file.write_text(content)
    done = command("serve", "--port", 0, env=environment(f"sqlite:///{file}"))
    [line] = done.stderr.splitlines()
    assert (done.returncode, file.read_text()) == (1, content)
    assert line.endswith("notes.txt: file is not a database")


@pytest.mark.thorough
def test_a_database_in_sql_ascii(tmp_path):
    options = "ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0"
    with scratch_database("postgresql", tmp_path, options) as url:
        done = command("serve", "--port", 0, env=environment(url))
    [line] = done.stderr.splitlines()
    assert done.returncode == 1
    assert "SQL_ASCII, and Thiele needs UTF8" in line


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://ann:hunter2@{address}/votes",
        "postgresql://ann@{address}/votes?password=hunter2",
        "postgresql://ann@{address}/votes?sslmode=prefer&sslpassword=hunter2",
        "postgresql://ann@{address}/votes?passw%6Frd=hunter2",
        "postgresql://ann:hunter2@{address}x/votes",
        "postgresql://ann:pass@{address}/hunter2@{address}/votes",
        "postgresql://{address}/votes?password=pass@{address}/hunter2",
        "mysql://ann:hunter2@{address}/votes",
    ],
)
def test_no_password_is_printed(refusal, url):
    # A port of our own on which nothing listens.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        line = refusal(url.format(address=f"127.0.0.1:{closed.getsockname()[1]}"))
    assert "hunter2" not in line
    assert "hunter2" not in repr(Settings.from_environment())


@pytest.mark.thorough
def test_no_password_is_logged_by_a_running_service(tmp_path):
    with scratch_database("postgresql", tmp_path) as plain:
        url = make_url(plain)
        secrets = {"password": url.password or "hunter2", "sslpassword": "hunter2"}
        given = url.update_query_dict(secrets).render_as_string(hide_password=False)
        with Server(given, tmp_path, log_level="debug") as server:
            api = server.client
            succeeded(api, api.post("/v1/committees", json=SMALL).headers["location"])
    assert "hunter2" not in server.log


@pytest.mark.parametrize(
    "message",
    [
        "no answer from postgresql+psycopg://ann:hunter2@db/votes",
        "no answer from postgresql://ann:a@hunter2@db/votes",
        "postgresql://db/votes?sslpassword=hunter2&password=hunter2",
        "host=db password='a \\' hunter2' dbname=votes",
    ],
)
def test_a_password_in_a_librarys_message_is_masked(message):
    record = logging.LogRecord("dbos", logging.WARNING, "", 0, message, None, None)
    for for_people in (False, True):
        line = logs._Formatter(for_people).format(record)
        assert "hunter2" not in line
        assert "votes" in line

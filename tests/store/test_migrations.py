import json
from base64 import b64decode
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import MetaData, text

import thiele
from tests.support.servers import Server
from thiele.api.schemas.responses import Committee
from thiele.store import invitations
from thiele.store.database import Database
from thiele.store.keys import digest
from thiele.store.tables import Base


def test_the_migrations_give_the_tables_that_the_code_expects(database_url):
    database = Database(database_url)
    database.upgrade()
    with database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
    database.close()


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_postgresql_does_not_compress_blobs_and_certificates_again(database_url):
    database = Database(database_url)
    database.upgrade()
    uncompressed = text(
        "SELECT relname FROM pg_attribute JOIN pg_class ON oid = attrelid WHERE attstorage = 'e'"
    )
    with database.reading() as session:
        tables = set(session.scalars(uncompressed))
    database.close()
    assert tables == {"elections", "committees", "analyses", "certificates"}


FIRST = json.loads(Path(__file__).with_name("first_migration.json").read_text())


@pytest.mark.mainly_on("sqlite")
def test_a_database_filled_at_the_first_migration_opens_whole(database_url, tmp_path):
    """The rows are as they were written then, and must never be regenerated."""
    database = Database(database_url)
    database.upgrade("0001")
    tables = MetaData()
    tables.reflect(database.engine)
    with database.writing() as session:
        for name, rows in FIRST["tables"].items():
            for row in rows:
                binary = {key: b64decode(row[key]) for key in ("content", "gzipped") if key in row}
                session.execute(tables.tables[name].insert().values(row | binary))
    database.close()

    with Server(database_url, tmp_path) as server:
        api = server.client
        assert len(api.get("/v1/elections").json()["items"]) == len(FIRST["documents"])
        for id_, document in FIRST["documents"].items():
            stored = api.get(f"/v1/elections/{id_}").json()
            exported = api.get(f"/v1/elections/{id_}/export").json()
            assert exported == json.loads(thiele.export(document))
            assert thiele.parse_election(exported).sha256 == stored["sha256"]
        for row in FIRST["tables"]["committees"]:
            committee = api.get(f"/v1/committees/{row['id']}").json()
            assert Committee.model_validate(committee).status == "succeeded"
            notices = committee["result"].pop("notices")
            assert committee["result"] == row["result"]
            assert [each["text"] for each in notices] == row["result"]["warnings"]
            assert thiele.verify(api.get(f"/v1/committees/{row['id']}/certificate").json())
            again = api.post(
                "/v1/committees?wait=60", json=row["request"] | {"election_id": row["election_id"]}
            )
            assert again.json()["result"]["lower_bound"] == pytest.approx(
                row["result"]["lower_bound"]
            )


def test_a_database_from_a_newer_release_is_left_alone(database_url):
    database = Database(database_url)
    database.upgrade()
    with database.writing() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(thiele.InvalidInput, match="newer"):
        database.upgrade()
    database.close()


def test_a_link_that_replaced_another_before_links_had_generations_still_works(database_url):
    database = Database(database_url)
    database.upgrade("0010")
    with database.writing() as session:
        for statement in (
            "INSERT INTO meetings (id, owner, created_at, state, details, amendments, utc_offset, "
            "is_settled) VALUES ('m', 'north', 0, 'open', '{}', '[]', 0, false)",
            "INSERT INTO voters (meeting_id, number, label, weight, has_voted, replaced_at) "
            "VALUES ('m', 1, 'Jo', '1', false, '[1.5, 2.5]'), ('m', 2, 'Al', '1', false, NULL)",
            f"INSERT INTO links VALUES ('{digest('jo')}', 'm', 1), ('{digest('al')}', 'm', 2)",
        ):
            session.execute(text(statement))
    database.upgrade()
    with database.writing() as session:
        [(jo, _), (al, _)] = invitations.holders(session, "m", ["jo", "al"])
        invitations.end_links(session, "m", [jo])
        assert invitations.holders(session, "m", ["jo", "al"]) == [(al, "al")]
    database.close()

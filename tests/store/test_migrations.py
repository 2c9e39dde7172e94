from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from thiele.store.database import Database
from thiele.store.tables import Base


def test_the_migrations_give_the_tables_that_the_code_expects(database_url):
    database = Database(database_url)
    database.upgrade()
    with database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
    database.close()

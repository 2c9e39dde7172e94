from thiele.store import keys
from thiele.store.database import Database


def create_keys(server, *names):
    """A key for each name, in the database of a server that has started."""
    assert server.url
    database = Database(server.database_url)
    with database.writing() as session:
        created = [keys.create(session, name) for name in names]
    database.close()
    return created

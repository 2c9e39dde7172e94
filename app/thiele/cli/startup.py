"""Opening the database, for the commands that need one."""

from thiele.election.errors import ThieleError
from thiele.jobs.queue import migrate
from thiele.settings import Settings
from thiele.store import keys
from thiele.store.database import UNAVAILABLE, Database


def open_database(settings: Settings) -> Database:
    database = Database(settings.database_url)
    try:
        migrate(database)
        if settings.api_key is not None:
            with database.migration_lock(), database.writing() as session:
                keys.note_environment_key(session)
    except UNAVAILABLE as error:
        raise ThieleError(
            f"cannot open the database {database.url}: {str(error).splitlines()[0]}"
        ) from None
    return database

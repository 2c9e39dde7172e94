"""The settings, database and queue that a request's work uses, in the API or in a request process."""

from functools import cached_property

from thiele.base.settings import Settings
from thiele.jobs.queue import Queue
from thiele.store.database import Database


class Backend:
    def __init__(self, settings: Settings, database: Database) -> None:
        self.settings, self.database = settings, database

    @cached_property
    def queue(self) -> Queue:
        return Queue(self.database)

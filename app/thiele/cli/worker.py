"""`thiele worker`."""

import os
import socket
import sys
import threading
from argparse import Namespace

from thiele.base.errors import InvalidInput
from thiele.cli.startup import prepare, running
from thiele.jobs.worker import Worker
from thiele.store.database import Database


def worker(arguments: Namespace) -> int:
    if not arguments.workers:
        raise InvalidInput("--workers: a worker needs at least one slot")
    settings, database = prepare()
    with running(
        database, Worker(settings, database, arguments.workers, arguments.supervised_as)
    ) as stopping:
        if arguments.supervised_as:
            threading.Thread(
                target=_stop_with_parent, args=(database, stopping), daemon=True
            ).start()
        stopping.wait()
    return 0


def _stop_with_parent(database: Database, stopping: threading.Event) -> None:
    """Exchange rings with the supervising process over standard input, and stop once that closes."""
    database.bells.follow(socket.socket(fileno=os.dup(sys.stdin.fileno())))
    stopping.set()

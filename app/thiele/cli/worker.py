"""`thiele worker`."""

import os
import threading
from argparse import Namespace

from thiele.base.errors import InvalidInput
from thiele.cli.startup import prepare, running
from thiele.jobs.worker import Worker


def worker(arguments: Namespace) -> int:
    if not arguments.workers:
        raise InvalidInput("--workers: a worker needs at least one slot")
    settings, database = prepare()
    with running(
        database, Worker(settings, database, arguments.workers, arguments.supervised_as)
    ) as stopping:
        if arguments.supervised_as:
            threading.Thread(target=_stop_with_parent, args=(stopping,), daemon=True).start()
        stopping.wait()
    return 0


def _stop_with_parent(stopping: threading.Event) -> None:
    os.read(0, 1)
    stopping.set()

import queue
import socket
import threading
from contextlib import suppress

from tests.support.servers import eventually
from thiele.store.bells import ring
from thiele.store.database import Database


def test_another_process_hears_only_its_own_bell_and_only_after_a_commit(database_url):
    ringer, listener, heard = Database(database_url), Database(database_url), queue.Queue()
    listener.bells.listen("task_ended", heard.put)
    wires = socket.socketpair()
    for database, wire in zip((ringer, listener), wires):
        threading.Thread(target=database.bells.follow, args=(wire,), daemon=True).start()
    eventually(lambda: listener.bells.is_connected)
    eventually(lambda: ringer.bells.is_connected or not ringer.is_sqlite)

    with suppress(KeyError), ringer.writing() as session:
        ring(session, "task_ended", "undone")
        raise KeyError
    with ringer.writing() as session:
        ring(session, "job_waits", "other")
        ring(session, "task_ended", "done")
    assert heard.get(timeout=60) == "done"

    wires[0].shutdown(socket.SHUT_RDWR)
    for each in (ringer, listener, *wires):
        each.close()

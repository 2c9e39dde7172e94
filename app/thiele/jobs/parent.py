"""Ending a process together with the one that started it."""

import os
import threading


def exit_with_parent() -> None:
    """End this process when its parent ends, which closes the pipe on standard input."""

    def wait() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()

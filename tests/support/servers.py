"""Real Thiele processes on loopback, each started and ended by the test that needs it."""

import os
import re
import secrets
import subprocess
import sys
import time
from contextlib import suppress
from functools import cached_property

import httpx
import psutil


def eventually(condition, seconds=60, pause=0.05):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"not within {seconds} seconds"
        time.sleep(pause)
    return value


def environment(database_url, **settings):
    named = {f"THIELE_{name.upper()}": str(value) for name, value in settings.items()}
    return os.environ | {"THIELE_DATABASE_URL": database_url} | named


def command(*arguments, env=None, **options):
    line = [sys.executable, "-m", "thiele", *map(str, arguments)]
    return subprocess.run(line, env=env, capture_output=True, text=True, timeout=180, **options)


class Process:
    def __init__(self, arguments, database_url, folder, env=None, **settings):
        """`env` holds variables other than settings."""
        self.database_url = database_url
        self.log_path = folder / f"{secrets.token_hex(4)}.log"
        with self.log_path.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "thiele", *map(str, arguments)],
                env=environment(database_url, **settings) | (env or {}),
                cwd=folder,
                stdout=log,
                stderr=log,
            )

    @property
    def log(self):
        return self.log_path.read_text()

    def logged(self, pattern):
        def found():
            assert self.process.poll() is None, self.log
            return re.search(pattern, self.log)

        return eventually(found, 180)

    def children(self):
        with suppress(psutil.Error):
            return psutil.Process(self.process.pid).children(recursive=True)
        return []

    def solver(self):
        [only] = [each for each in self.children() if "thiele.jobs.solver_main" in each.cmdline()]
        return only

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        if self.process.poll() is None:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(20)
            self.process.kill()
        self.process.wait()
        if failure[0]:
            print(self.log[-6000:])


class Worker(Process):
    def __init__(self, database_url, folder, workers=1, **settings):
        super().__init__(["worker", "--workers", workers], database_url, folder, **settings)


class Server(Process):
    def __init__(self, database_url, folder, workers=1, **settings):
        super().__init__(
            ["serve", "--port", 0, "--workers", workers], database_url, folder, **settings
        )

    @cached_property
    def url(self):
        return self.logged(r"serving on (http://127\.0\.0\.1:\d+)")[1]

    @cached_property
    def client(self):
        return httpx.Client(base_url=self.url, timeout=90, trust_env=False)

    def __exit__(self, *failure):
        if "client" in self.__dict__:
            self.client.close()
        super().__exit__(*failure)

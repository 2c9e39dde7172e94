"""Checking a stranger's certificate in a process of its own, bounded in time and memory."""

import asyncio
import json
import sys
from pathlib import Path

from thiele.certificate import verify
from thiele.election.errors import Busy, InvalidInput, TooLarge
from thiele.settings import Settings

VERIFIER = Path(verify.__file__)
_AT_ONCE, _MOST_WAITING = 2, 64
_PROGRAM = """
import contextlib, json, os, resource, runpy, sys
verifier, memory, seconds = runpy.run_path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
with contextlib.suppress(ValueError):
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
    resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
os.nice(5)
verdict = "unreadable"
try:
    document = verifier["load"](sys.stdin.buffer.read())
    verdict = "invalid"
    print(json.dumps(["valid", verifier["verify"](document)]))
except verifier["Invalid"] as error:
    print(json.dumps([verdict, ascii(str(error))[1:-1]]))
"""


class Checker:
    def __init__(self, settings: Settings) -> None:
        self._seconds, self._memory_mb = settings.verify_seconds, settings.verify_memory_mb
        self._slots = asyncio.Semaphore(_AT_ONCE)
        self._waiting = 0

    async def check(self, certificate: bytes) -> tuple[bool, str]:
        """Whether it holds, and what it proves or why it fails."""
        if self._waiting >= _MOST_WAITING:
            raise Busy("too many certificates are waiting to be checked")
        self._waiting += 1
        try:
            return await self._check(certificate)
        finally:
            self._waiting -= 1

    async def _check(self, certificate: bytes) -> tuple[bool, str]:
        limits = str(self._memory_mb * 2**20), str(int(self._seconds) + 2)
        async with self._slots:
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-I", "-S", "-c", _PROGRAM, VERIFIER, *limits),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                stderr=asyncio.subprocess.DEVNULL,
            )
            try:
                output, _ = await asyncio.wait_for(process.communicate(certificate), self._seconds)
            except TimeoutError:
                output = b""
            finally:
                if process.returncode is None:
                    process.kill()
                    await process.wait()
        if not output:
            raise TooLarge(
                f"checking this certificate takes more than {self._seconds:g} seconds or "
                f"{self._memory_mb:,} MB; run verify.py on it yourself"
            )
        verdict, reason = json.loads(output)
        if verdict == "unreadable":
            raise InvalidInput(reason)
        return verdict == "valid", reason

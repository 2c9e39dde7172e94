"""A real SMTP server on loopback, which keeps the mails that it takes."""

import asyncio
import email
import email.policy
import re
import socket
import threading
from typing import NamedTuple

from aiosmtpd.smtp import SMTP

from tests.support.servers import eventually

SENDER = "Thiele <votes@thiele.example>"


class Mail(NamedTuple):
    recipients: list[str]
    """Those of the envelope, where the mail really goes."""
    raw: bytes

    @property
    def message(self):
        return email.message_from_bytes(self.raw, policy=email.policy.default)

    @property
    def subject(self):
        return str(self.message["Subject"])

    @property
    def text(self):
        return self.message.get_content().replace("\r\n", "\n")

    @property
    def link(self):
        return re.search(r"^https?://\S+/(?:vote|shared)/\S+$", self.text, re.MULTILINE)[0]

    @property
    def token(self):
        return self.link.rpartition("/")[2]


class MailServer:
    """Use it with `with`, and give its `settings` to a `Server`.

    `tls` is a context for `smtps://`. The other options are those of aiosmtpd's `SMTP`.
    """

    def __init__(self, tls=None, **options):
        self.mails, self._refusals = [], {}
        self._tls, self._options = tls, options
        self._socket = socket.create_server(("127.0.0.1", 0))
        self.port = self._socket.getsockname()[1]
        self.url = f"{'smtps' if tls else 'smtp'}://127.0.0.1:{self.port}"
        self.settings = {"smtp_url": self.url, "mail_from": SENDER}

    def refuse(self, address, times=None):
        """Refuse the address for good, or ask for another try this many times."""
        self._refusals[address] = times

    def accept(self, address):
        del self._refusals[address]

    def to(self, address):
        return [mail for mail in self.mails if address in mail.recipients]

    def wait_for(self, address, count=1):
        """The mail of this number to the address, counted from 1."""
        return eventually(lambda: self.to(address)[count - 1 :])[0]

    async def handle_RCPT(self, server, session, envelope, address, options):
        if (times := self._refusals.get(address, 0)) is None:
            return "550 5.1.1 No such user here"
        if times:
            self._refusals[address] -= 1
            return "451 4.7.1 Try again later"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(Mail(list(envelope.rcpt_tos), envelope.original_content))
        return "250 OK"

    async def _serve(self, started):
        self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
        listener = await self._loop.create_server(
            lambda: SMTP(self, hostname="mail.example", loop=self._loop, **self._options),
            sock=self._socket,
            ssl=self._tls,
        )
        started.set()
        await self._stop.wait()
        listener.close()

    def __enter__(self):
        started = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(started)))
        self._thread.daemon = True
        self._thread.start()
        assert started.wait(30)
        return self

    def __exit__(self, *failure):
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join(30)

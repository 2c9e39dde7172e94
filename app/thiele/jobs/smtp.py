"""Writing a mail, and handing it to the operator's SMTP server."""

import ipaddress
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.charset import QP, Charset
from email.header import Header
from email.message import Message
from email.utils import formatdate, parseaddr
from urllib.parse import unquote, urlsplit

from thiele.base.addresses import in_ascii
from thiele.base.settings import Settings
from thiele.wording.letters import Letter

_TIMEOUT = 30
"""The timeout for each step, in seconds. Some servers pause for several seconds before they greet."""
_UTF_8 = Charset("utf-8")
_UTF_8.body_encoding = QP


class Refused(Exception):
    """The server turned down this one mail. The connection can go on with the next."""

    def __init__(self, code: int, reply: bytes | str) -> None:
        text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
        super().__init__(f"{code} {' '.join(text.split())}")
        self.is_final = code >= 500


@contextmanager
def connection(settings: Settings) -> Iterator[smtplib.SMTP]:
    """A connection to the mail server. Raises `OSError` if the server is unreachable or refuses the login."""
    assert settings.smtp_url is not None
    url = urlsplit(settings.smtp_url.get_secret_value())
    host, is_tls = url.hostname or "", url.scheme == "smtps"
    # Without a name of our own, smtplib would look this machine up, which can take long.
    own_name = _sender(settings)[1].rpartition("@")[2]
    if is_tls:
        context = ssl.create_default_context()
        server: smtplib.SMTP = smtplib.SMTP_SSL(
            host, url.port or 0, own_name, timeout=_TIMEOUT, context=context
        )
    else:
        server = smtplib.SMTP(host, url.port or 0, own_name, _TIMEOUT)
    try:
        server.ehlo_or_helo_if_needed()
        if not is_tls:
            _start_tls(server, is_local=_is_loopback(host), has_password=bool(url.username))
        if url.username:
            server.login(unquote(url.username), unquote(url.password or ""))
        yield server
        with suppress(OSError):
            server.quit()
    finally:
        server.close()


def _start_tls(server: smtplib.SMTP, *, is_local: bool, has_password: bool) -> None:
    """Use STARTTLS if it is offered. With a password for a remote server, insist on it."""
    if server.has_extn("starttls") or (has_password and not is_local):
        context = ssl.create_default_context()
        if is_local:
            # A local server may insist on TLS, but has no certificate for the name localhost.
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        server.starttls(context=context)


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    return False


def _sender(settings: Settings) -> tuple[str, str]:
    name, address = parseaddr(settings.mail_from or "")
    return name, in_ascii(address) or ""


def _as_text(text: str) -> str:
    """A user's text for a header. It is always encoded, so that no part can pass for syntax."""
    return Header(" ".join(text.split()), "utf-8").encode(maxlinelen=64)


def _mailbox(name: str, address: str) -> str:
    return f"{_as_text(name)}\n <{address}>" if name.strip() and name != address else address


def send(
    server: smtplib.SMTP,
    settings: Settings,
    id_: str,
    letter: Letter,
    *,
    to: tuple[str, str],
    reply_to: str | None,
) -> None:
    """Send one mail, or raise `Refused`.

    `to` is a name and an address. `reply_to` is used only if it is an address.
    """
    (sender_name, sender), recipient = _sender(settings), in_ascii(to[1]) or ""
    mail = Message()
    mail["From"], mail["To"] = _mailbox(sender_name, sender), _mailbox(to[0], recipient)
    if reply_address := in_ascii(reply_to or ""):
        mail["Reply-To"] = reply_address
    mail["Subject"], mail["Date"] = _as_text(letter.subject), formatdate(usegmt=True)
    # A mail that is sent twice after a crash has one id, so that its reader sees it once.
    mail["Message-ID"] = f"<{id_}@{sender.rpartition('@')[2]}>"
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_payload(letter.text, _UTF_8)
    try:
        server.sendmail(sender, [recipient], mail.as_string())
    except smtplib.SMTPRecipientsRefused as error:
        raise Refused(*error.recipients[recipient]) from None
    except smtplib.SMTPDataError as error:
        raise Refused(error.smtp_code, error.smtp_error) from None

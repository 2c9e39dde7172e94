"""Telling another service that a run has ended, as Standard Webhooks specifies."""

import asyncio
import json
import logging
import os
import ssl
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import mktime_tz, parsedate_tz
from typing import Any

import httpx
from sqlalchemy.orm import Session
from standardwebhooks import Webhook

from thiele.base.errors import InvalidInput, quoted
from thiele.base.logs import fields
from thiele.base.settings import Settings
from thiele.election.model import check_text
from thiele.jobs.queue import WEBHOOK_QUEUE, WEBHOOK_WORKFLOW, Queue
from thiele.store import committees
from thiele.store.tables import CommitteeRow, TaskRow

log = logging.getLogger(__name__)

RETRY_SECONDS = (1, 2, 5, 15, 60, 300, 1800, 7200, 21_600, 57_600)
_TIMEOUT = 10
_SECONDS_FOR_A_TRY = 30
"""The limit on a whole try. `_TIMEOUT` is for each step, and would not stop a receiver that drips bytes."""
_LONGEST_WAIT = 86_400
"""The most seconds for which `Retry-After` is honoured, so that every callback ends some day."""


@dataclass(frozen=True)
class Failure:
    reason: str
    is_final: bool = False
    retry_after: float = 0
    """The seconds that the receiver asked us to wait."""


def check_url(given: object, settings: Settings) -> str:
    """The URL, if the operator has listed its host. It is parsed by httpx, which will send to it."""
    try:
        url = httpx.URL(check_text(given, "callback_url"))
        host, port = url.host, url.port or (443 if url.scheme == "https" else 80)
    except (httpx.InvalidURL, UnicodeError):
        raise InvalidInput.at("callback_url", f"{quoted(given)} is not a URL") from None
    if url.scheme not in ("http", "https") or url.userinfo or not 0 < port < 2**16:
        raise InvalidInput.at(
            "callback_url", "it must be an http or https URL with no user name in it"
        )
    host = f"[{host}]" if ":" in host else host
    if not {host, f"{host}:{port}"} & {each.lower() for each in settings.webhook_hosts}:
        raise InvalidInput.at(
            "callback_url", f"the operator has not listed {quoted(host)} in THIELE_WEBHOOK_HOSTS"
        )
    return str(url)


def announce(queue: Queue, session: Session, ended: TaskRow | None) -> None:
    """Queue the task's callback, if it has one, in the transaction that ended the task."""
    if isinstance(ended, CommitteeRow) and ended.callback is not None:
        queue.enqueue(session, WEBHOOK_WORKFLOW, ended.id, 0, queue=WEBHOOK_QUEUE)


def send(
    committee: dict[str, Any], settings: Settings, transport: httpx.AsyncBaseTransport | None = None
) -> Failure | None:
    """Try the callback once, and return None on success.

    This never raises, since a try that is not recorded would queue no further try.
    """
    try:
        url = check_url(committee["callback"]["url"], settings)
        body, headers = _signed(committee, settings)
        answer = asyncio.run(_post(url, body, headers, transport))
    except InvalidInput as error:
        return Failure(str(error))
    except (httpx.HTTPError, TimeoutError) as error:
        return Failure(f"no answer ({type(error).__name__})")
    except Exception as error:
        log.exception("a callback could not be sent")
        return Failure(f"it could not be sent ({type(error).__name__})")
    if answer.is_success:
        return None
    return Failure(
        f"the receiver answered {answer.status_code}",
        is_final=answer.status_code == httpx.codes.GONE,
        retry_after=_seconds_asked(answer.headers.get("retry-after", "")),
    )


def _signed(committee: dict[str, Any], settings: Settings) -> tuple[str, dict[str, str]]:
    assert settings.webhook_secret is not None
    data = {name: value for name, value in committee.items() if name != "callback"}
    body = json.dumps(
        {"type": f"committee.{data['status']}", "timestamp": data["finished_at"], "data": data}
    )
    message_id, now = f"msg_{data['id']}", datetime.now(UTC)
    return body, {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(settings.webhook_secret.get_secret_value()).sign(
            message_id, now, body
        ),
    }


async def _post(
    url: str, body: str, headers: dict[str, str], transport: httpx.AsyncBaseTransport | None
) -> httpx.Response:
    """The answer, without its body. Only the async client can be stopped at a deadline."""
    client = httpx.AsyncClient(
        verify=_authorities() if url.startswith("https:") else True,
        timeout=_TIMEOUT,
        follow_redirects=False,
        # A proxy from the environment is not among the hosts that the operator listed.
        trust_env=False,
        transport=transport,
    )
    async with (
        asyncio.timeout(_SECONDS_FOR_A_TRY),
        client,
        client.stream("POST", url, content=body, headers=headers) as answer,
    ):
        return answer


def _authorities() -> ssl.SSLContext:
    """The certificate authorities that the environment names, or else the bundle that httpx ships with."""
    file, folder = os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR")
    if file or folder:
        return ssl.create_default_context(cafile=file or None, capath=folder or None)
    return httpx.create_ssl_context(trust_env=False)


def _seconds_asked(retry_after: str) -> float:
    """The seconds that a `Retry-After` header asks for, as a number or a date. Anything else gives 0."""
    try:
        if retry_after.isdecimal():
            seconds = float(retry_after)
        elif date := parsedate_tz(retry_after):
            seconds = mktime_tz(date) - time.time()
        else:
            return 0
    except (ValueError, OverflowError):
        return 0
    return min(max(seconds, 0), _LONGEST_WAIT)


def record(
    queue: Queue, session: Session, id_: str, earlier_tries: int, failure: Failure | None
) -> None:
    """Note one try, and queue the next if it failed. A try that ran twice counts once."""
    row = committees.for_update(session, id_)
    if row is None or row.callback is None or row.callback["attempts"] != earlier_tries:
        return
    tries = earlier_tries + 1
    if failure is None:
        status = "delivered"
    elif failure.is_final or tries > len(RETRY_SECONDS):
        status = "failed"
    else:
        status = "pending"
        delay = max(RETRY_SECONDS[earlier_tries], failure.retry_after)
        queue.enqueue(session, WEBHOOK_WORKFLOW, id_, tries, queue=WEBHOOK_QUEUE, delay=delay)
    reason = failure.reason if failure else None
    row.callback = row.callback | {"status": status, "attempts": tries, "error": reason}
    log.info("callback tried", extra=fields(status=status, attempt=tries, failure=reason))

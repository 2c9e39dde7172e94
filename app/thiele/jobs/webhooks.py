"""Telling another service that a run has ended, as Standard Webhooks specifies."""

import json
import logging
from datetime import UTC, datetime
from typing import Any

import httpx
from sqlalchemy.orm import Session
from standardwebhooks import Webhook

from thiele.election.errors import InvalidInput, quoted
from thiele.election.model import check_text
from thiele.jobs.queue import WEBHOOK_QUEUE, WEBHOOK_WORKFLOW, Queue
from thiele.logs import fields
from thiele.settings import Settings
from thiele.store import committees
from thiele.store.tables import CommitteeRow

log = logging.getLogger(__name__)

RETRY_SECONDS = (1, 2, 5, 15, 60, 300, 1800, 7200, 21_600, 57_600)
_TIMEOUT = 10


def check_url(given: object, settings: Settings) -> str:
    """The URL, if the operator has listed its host. The parser is the one that will send to it."""
    try:
        url = httpx.URL(check_text(given, "callback_url"))
        host, port = url.host, url.port or (443 if url.scheme == "https" else 80)
    except (httpx.InvalidURL, UnicodeError):
        raise InvalidInput(f"callback_url: {quoted(given)} is not a URL") from None
    if url.scheme not in ("http", "https") or url.userinfo or not 0 < port < 2**16:
        raise InvalidInput("callback_url: it must be an http or https URL with no user name in it")
    host = f"[{host}]" if ":" in host else host
    if not {host, f"{host}:{port}"} & {each.lower() for each in settings.webhook_hosts}:
        raise InvalidInput(
            f"callback_url: the operator has not listed {quoted(host)} in THIELE_WEBHOOK_HOSTS"
        )
    return str(url)


def announce(queue: Queue, session: Session, ended: CommitteeRow | None) -> bool:
    """Call this in the transaction that ends a run, so that its callback cannot be lost. Says if one did."""
    if ended is not None and ended.callback is not None:
        queue.enqueue(session, WEBHOOK_WORKFLOW, ended.id, 0, queue=WEBHOOK_QUEUE)
    return ended is not None


def send(
    committee: dict[str, Any], settings: Settings, transport: httpx.BaseTransport | None = None
) -> str | None:
    """One try. Returns why it failed, or None."""
    try:
        url = check_url(committee["callback"]["url"], settings)
    except InvalidInput as error:
        return str(error)
    assert settings.webhook_secret is not None
    data = {name: value for name, value in committee.items() if name != "callback"}
    body = json.dumps(
        {"type": f"committee.{data['status']}", "timestamp": data["finished_at"], "data": data}
    )
    message_id, now = f"msg_{data['id']}", datetime.now(UTC)
    headers = {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(settings.webhook_secret.get_secret_value()).sign(
            message_id, now, body
        ),
    }
    try:
        with (
            httpx.Client(
                timeout=_TIMEOUT, follow_redirects=False, trust_env=False, transport=transport
            ) as client,
            client.stream("POST", url, content=body, headers=headers) as answer,
        ):
            return None if answer.is_success else f"the receiver answered {answer.status_code}"
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return f"no answer ({type(error).__name__})"


def record(
    queue: Queue, session: Session, id_: str, earlier_tries: int, failure: str | None
) -> None:
    """Note one try, and queue the next if it failed. A try that ran twice counts once."""
    row = committees.for_update(session, id_)
    if row is None or row.callback is None or row.callback["attempts"] != earlier_tries:
        return
    retries = failure is not None and earlier_tries < len(RETRY_SECONDS)
    status = "delivered" if failure is None else "pending" if retries else "failed"
    row.callback = row.callback | {
        "status": status,
        "attempts": earlier_tries + 1,
        "error": failure,
    }
    log.info(
        "callback tried", extra=fields(status=status, attempt=earlier_tries + 1, failure=failure)
    )
    if retries:
        queue.enqueue(
            session,
            WEBHOOK_WORKFLOW,
            id_,
            earlier_tries + 1,
            queue=WEBHOOK_QUEUE,
            delay=RETRY_SECONDS[earlier_tries],
        )

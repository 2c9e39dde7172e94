"""The job that sends one batch of mails, and tries again those that could not be sent.

A voter's link is made just before its mail is sent, and only its hash is stored. A job that runs twice
may therefore send a second link. Both links work, and the voter still has only one ballot.
"""

import logging
import smtplib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

from sqlalchemy import select
from sqlalchemy.orm import Session

from thiele.base.errors import NotFound
from thiele.base.languages import DEFAULT_LANGUAGE, speaking
from thiele.base.logs import fields
from thiele.base.settings import Settings
from thiele.jobs import smtp
from thiele.jobs.queue import MAIL_QUEUE, MAIL_WORKFLOW, Queue
from thiele.store import announcements, invitations, mails, meetings
from thiele.store.tables import MailRow, MeetingRow, new_id
from thiele.wording.letters import Letter, letter

log = logging.getLogger(__name__)
Value = TypeVar("Value")

RETRY_SECONDS = (1, 2, 5, 15, 60, 300, 900, 1800, 3600, 7200, 21_600)
"""The delay before each retry.

The first retries come soon, for a server that restarts. The rest last about ten hours in all, which also
outlasts greylisting.
"""
_LONGEST_ERROR = 300


class Write(Protocol):
    """Makes a change in one transaction, which is tried until the database is back."""

    def __call__(self, change: Callable[[Session], Value]) -> Value: ...


class _Outgoing(NamedTuple):
    letter: Letter
    to: tuple[str, str]
    reply_to: str | None
    token: str | None
    """The token of the voting link in the letter, if the letter has one."""


def enqueue(queue: Queue, session: Session, batch: str, tries: int = 0) -> None:
    delay = RETRY_SECONDS[tries - 1] if tries else 0
    # Each try gets a new workflow id. The queue runs an id only once, and the same number of `tries` can
    # be queued more than once.
    queue.enqueue(
        session, MAIL_WORKFLOW, batch, tries, queue=MAIL_QUEUE, delay=delay, workflow_id=new_id()
    )


def send_batch(settings: Settings, queue: Queue, write: Write, batch: str, tries: int) -> None:
    def begin(session: Session) -> list[str]:
        if not tries and (following := mails.next_batch(batch)):
            # This has the default workflow id, so a job that runs twice queues it once.
            queue.enqueue(session, MAIL_WORKFLOW, following, 0, queue=MAIL_QUEUE)
        return mails.waiting_in(session, batch)

    if not (waiting := write(begin)):
        return
    # Each try starts with a different mail, so that a mail on which the server hangs up does not hold up
    # the others.
    first, trouble = tries % len(waiting), None
    try:
        with smtp.connection(settings) as server:
            for id_ in waiting[first:] + waiting[:first]:
                _send(server, settings, write, id_)
    except (OSError, UnicodeError) as error:
        # The reply may name the operator's account, so only the log has it.
        log.warning("mail could not be sent", extra=fields(cause=repr(error)))
        trouble = f"the service could not hand it to its mail server ({type(error).__name__})"

    def go_on(session: Session) -> None:
        if not (left := mails.waiting_in(session, batch)):
            return
        # Some servers take only a few mails on a connection, so a try that made progress does not count
        # as a failure.
        failures = max(tries, 1) if len(left) < len(waiting) else tries + 1
        has_tries_left = failures <= len(RETRY_SECONDS)
        mails.note(session, left, "waiting" if has_tries_left else "failed", trouble)
        if has_tries_left:
            enqueue(queue, session, batch, failures)

    write(go_on)


def _send(server: smtplib.SMTP, settings: Settings, write: Write, id_: str) -> None:
    if (mail := write(partial(_written, id_))) is None:
        write(lambda session: mails.note(session, [id_], "cancelled"))
        return
    try:
        smtp.send(server, settings, id_, mail.letter, to=mail.to, reply_to=mail.reply_to)
    except smtp.Refused as refusal:
        status = "refused" if refusal.is_final else "waiting"
        write(partial(_note_refusal, id_, mail.token, status, str(refusal)))
    else:
        write(lambda session: mails.note(session, [id_], "sent"))


def _note_refusal(id_: str, token: str | None, status: str, reply: str, session: Session) -> None:
    """Record a refusal, and end the mail's link. The organiser sees the reply, which may quote the link."""
    if token is not None:
        invitations.end_link(session, token)
        reply = reply.replace(token, "…")
    mails.note(session, [id_], status, reply.replace("\0", "")[:_LONGEST_ERROR])


def _written(id_: str, session: Session) -> _Outgoing | None:
    """The mail, with its link stored. None if there is no longer a reason to send it."""
    query = select(MeetingRow.owner, MeetingRow.id).join(MailRow).where(MailRow.id == id_)
    try:
        if (found := session.execute(query).first()) is None:
            return None
        meeting = meetings.get(session, found.owner, found.id, lock=True)
    except NotFound:
        return None
    if (mail := session.get(MailRow, id_)) is None or mail.status != "waiting":
        return None
    voter = next(iter(invitations.those(session, meeting.id, number=mail.number)), None)
    if voter is None or voter.email is None:
        return None
    token = None
    if mail.kind == "result" and meeting.row.share_token is not None:
        link = f"{mail.origin}/shared/{meeting.row.share_token}"
    elif mail.kind != "result" and meeting.state == "open" and not voter.has_voted:
        invitations.add_links(session, meeting.id, [new := invitations.Link.new(voter)])
        token = new.token
        link = f"{mail.origin}/vote/{token}"
    else:
        return None
    announced, name = announcements.of_meeting(meeting), " ".join(voter.label.split())
    with speaking(meeting.row.details.get("language", DEFAULT_LANGUAGE)):
        text = letter(
            mail.kind, announced, name=name, link=link, closes_at=meeting.row.closing_time
        )
    return _Outgoing(text, (name, voter.email), announced["contact"], token)

"""API keys. Only their SHA-256 is kept: they are random and long, so no slow hash is needed."""

import hashlib
import re
import secrets
import time

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from thiele.base.errors import InvalidInput, NotFound, quoted
from thiele.store.tables import DEFAULT_OWNER, ElectionRow, KeyRow, MeetingRow

_FROM_ENVIRONMENT = "environment"
"""Stands in for the digest of THIELE_API_KEY, which is never stored. No key's digest can equal this text."""
# These run for every request, and building a statement takes longer than running it.
_OWNER = select(KeyRow.name).where(
    KeyRow.digest == bindparam("digest"), KeyRow.revoked_at.is_(None)
)
_ANY = select(KeyRow.digest).limit(1)


def digest(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


def create(session: Session, name: str) -> str:
    """Make and return a key. A name may have several keys, so that one can replace another with no gap."""
    if not re.fullmatch(r"\w[\w.@ -]{0,99}", name):
        raise InvalidInput(
            f"{quoted(name)} is not a name: use up to 100 letters, digits, spaces and . @ _ -"
        )
    key = f"thiele_{secrets.token_urlsafe(32)}"
    session.add(KeyRow(digest=digest(key), name=name))
    return key


def note_environment_key(session: Session) -> None:
    """Record that THIELE_API_KEY was set, so that the data stays locked if the service starts without it."""
    session.merge(KeyRow(digest=_FROM_ENVIRONMENT, name=DEFAULT_OWNER))


def listed(session: Session) -> list[KeyRow]:
    query = select(KeyRow).where(KeyRow.digest != _FROM_ENVIRONMENT).order_by(KeyRow.created_at)
    return list(session.scalars(query))


def revoke(session: Session, name: str) -> int:
    """Revoke the name's live keys, and return how many there were.

    The rows stay, which keeps the service locked after its last key is revoked.
    """
    live = [key for key in listed(session) if key.name == name and key.revoked_at is None]
    if not live:
        raise NotFound(f"there is no live key named {quoted(name)}")
    for key in live:
        key.revoked_at = time.time()
    return len(live)


def owner_of(session: Session, key: str) -> str | None:
    name: str | None = session.connection().scalar(_OWNER, {"digest": digest(key)})
    return name


def ever_existed(session: Session) -> bool:
    return session.connection().scalar(_ANY) is not None


def owns_any(session: Session, name: str) -> bool:
    """Whether any election or meeting is stored under this name."""
    tables: tuple[type[ElectionRow | MeetingRow], ...] = (ElectionRow, MeetingRow)
    return any(
        session.scalar(select(each.id).where(each.owner == name).limit(1)) for each in tables
    )

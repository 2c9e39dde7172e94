"""`thiele keys`."""

import sys
from argparse import Namespace
from datetime import UTC, datetime

from sqlalchemy.orm import Session

from thiele.base.errors import ThieleError
from thiele.base.settings import Settings
from thiele.cli.startup import open_database
from thiele.jobs.cancelling import cancel_all
from thiele.jobs.queue import Queue
from thiele.store import committees, mails, meetings
from thiele.store import keys as stored
from thiele.store.database import UNAVAILABLE, Database
from thiele.store.engines import LONG_TRANSACTIONS
from thiele.store.outages import describe
from thiele.store.tables import DEFAULT_OWNER, KeyRow


def keys(arguments: Namespace) -> int:
    database = open_database(Settings.from_environment())
    try:
        if arguments.action == "create":
            _create(database, arguments.name)
        elif arguments.action == "revoke":
            _revoke(database, arguments.name, arguments.keys_only)
        else:
            with database.reading() as session:
                sys.stdout.writelines(f"{_described(key)}\n" for key in stored.listed(session))
    except UNAVAILABLE as error:
        raise ThieleError(describe(error)) from None
    finally:
        database.close()
    return 0


def _create(database: Database, name: str) -> None:
    with database.writing() as session:
        note = _where_earlier_data_went(session, name)
        key = stored.create(session, name)
    # The key is printed after the commit, so that it is never shown unless it was stored.
    print(key)
    if note is not None:
        # The note goes to standard error, since scripts read the key from standard output.
        print(note, file=sys.stderr)


def _where_earlier_data_went(session: Session, name: str) -> str | None:
    """A note for the first key if it will not show the data that was stored without a key, or else None.

    The first key locks the service, and only a key named `DEFAULT_OWNER` then opens that data.
    """
    if (
        name == DEFAULT_OWNER
        or stored.ever_existed(session)
        or not stored.owns_any(session, DEFAULT_OWNER)
    ):
        return None
    return (
        f"The elections and meetings that were stored without a key belong to the name {DEFAULT_OWNER}, "
        f"and this key does not show them. `thiele keys create {DEFAULT_OWNER}` makes one that does."
    )


def _revoke(database: Database, name: str, keys_only: bool) -> None:
    # The keys are revoked first, in a transaction of their own, since the rest may have to wait for a
    # request that was made with one of them.
    with database.writing() as session:
        count = stored.revoke(session, name)
    print(f"revoked {_counted(count, 'key')} of {name}", flush=True)
    if keys_only:
        return
    try:
        with database.writing(LONG_TRANSACTIONS) as session:
            lines = _take_back(database, session, name)
    except UNAVAILABLE as error:
        raise ThieleError(
            f"its links and work remain, since {describe(error)}. To end them, make another key "
            "of that name and revoke again."
        ) from None
    sys.stdout.writelines(f"{line}\n" for line in lines)


def _take_back(database: Database, session: Session, name: str) -> list[str]:
    """Cancel the name's runs and mail, and close what it has shared. Returns the lines to print."""
    # The meetings come first, because every other transaction also locks a meeting before its runs.
    links, lines = meetings.unshare_all(session, name), []
    receipt_lists = meetings.revoke_receipt_lists(session, name)
    runs = cancel_all(Queue(database), session, name)
    links += committees.unshare_all(session, name)
    if runs or links:
        lines.append(f"cancelled {_counted(runs, 'run')} and {_counted(links, 'shared link')}")
    if receipt_lists:
        lines.append(f"closed {_counted(receipt_lists, 'public list')} of receipts")
    if unsent := mails.cancel_all(session, name):
        lines.append(f"cancelled {_counted(unsent, 'mail')}")
    return lines


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}" if count == 1 else f"{count} {thing}s"


def _described(key: KeyRow) -> str:
    created = datetime.fromtimestamp(key.created_at, UTC)
    return f"{key.name}\t{created:%Y-%m-%d %H:%M}\t{'revoked' if key.revoked_at else 'live'}"

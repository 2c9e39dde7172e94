"""`thiele keys`."""

import sys
from argparse import Namespace
from datetime import UTC, datetime

from sqlalchemy.orm import Session

from thiele.base.settings import Settings
from thiele.cli.startup import open_database
from thiele.jobs.cancelling import cancel_all
from thiele.jobs.queue import Queue
from thiele.store import committees, polls
from thiele.store import keys as stored
from thiele.store.database import Database
from thiele.store.tables import KeyRow


def keys(arguments: Namespace) -> int:
    database = open_database(Settings.from_environment())
    with database.writing() as session:
        if arguments.action == "create":
            lines = [stored.create(session, arguments.name)]
        elif arguments.action == "revoke":
            lines = _revoke(database, session, arguments.name, arguments.keys_only)
        else:
            lines = [_described(key) for key in stored.listed(session)]
    database.close()
    # Only now, so that a key is never shown unless it was stored.
    sys.stdout.writelines(f"{line}\n" for line in lines)
    return 0


def _revoke(database: Database, session: Session, name: str, keys_only: bool) -> list[str]:
    lines = [f"revoked {_counted(stored.revoke(session, name), 'key')} of {name}"]
    if not keys_only:
        # This locks elections, which every other transaction does before it locks their runs.
        receipt_lists = polls.revoke_receipt_lists(session, name)
        runs = cancel_all(Queue(database), session, name)
        links = committees.unshare_all(session, name)
        if runs or links:
            lines.append(f"cancelled {_counted(runs, 'run')} and {_counted(links, 'shared link')}")
        if receipt_lists:
            lines.append(f"closed {_counted(receipt_lists, 'public list')} of receipts")
    return lines


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}" if count == 1 else f"{count} {thing}s"


def _described(key: KeyRow) -> str:
    created = datetime.fromtimestamp(key.created_at, UTC)
    return f"{key.name}\t{created:%Y-%m-%d %H:%M}\t{'revoked' if key.revoked_at else 'live'}"

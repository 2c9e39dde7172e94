"""`thiele keys`."""

import sys
from argparse import Namespace
from datetime import UTC, datetime

from thiele.cli.startup import open_database
from thiele.settings import Settings
from thiele.store import keys as stored
from thiele.store.tables import KeyRow


def keys(arguments: Namespace) -> int:
    database = open_database(Settings.from_environment())
    with database.writing() as session:
        if arguments.action == "create":
            lines = [stored.create(session, arguments.name)]
        elif arguments.action == "revoke":
            count = stored.revoke(session, arguments.name)
            lines = [f"revoked {count} key{'s' * (count > 1)} of {arguments.name}"]
        else:
            lines = [_described(key) for key in stored.listed(session)]
    database.close()
    # Only now, so that a key is never shown unless it was stored.
    sys.stdout.writelines(f"{line}\n" for line in lines)
    return 0


def _described(key: KeyRow) -> str:
    created = datetime.fromtimestamp(key.created_at, UTC)
    return f"{key.name}\t{created:%Y-%m-%d %H:%M}\t{'revoked' if key.revoked_at else 'live'}"

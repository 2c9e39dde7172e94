"""An open election's ballots move from a row each into pages. `store/ballot_pages.py` has the form."""

import hashlib
import json
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    pages = op.create_table(
        "ballot_pages",
        sa.Column(
            "election_id",
            sa.Text,
            sa.ForeignKey("elections.id", ondelete="CASCADE"),
            primary_key=True,
        ),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    database = op.get_bind()
    of_election = sa.text("SELECT document FROM ballots WHERE election_id = :id")
    for id_ in database.scalars(sa.text("SELECT DISTINCT election_id FROM ballots")).all():
        rows = [
            {"election_id": id_, "number": number, "version": 1, "content": content}
            for number, content in _pages(database.scalars(of_election, {"id": id_})).items()
        ]
        database.execute(pages.insert(), rows)
    op.drop_table("ballots")


def _pages(documents: Iterable[str]) -> dict[int, bytes]:
    lines: defaultdict[int, list[tuple[str, str]]] = defaultdict(list)
    for document, count in Counter(documents).items():
        voter = json.loads(document).get("voter")
        key, value = (document, str(count)) if voter is None else (json.dumps(voter), document)
        number = int.from_bytes(hashlib.sha256(key.encode()).digest()[:2], "big") % 2**14
        lines[number].append((key, value))
    return {
        number: zlib.compress("\n".join(map("\t".join, sorted(page))).encode(), 1)
        for number, page in lines.items()
    }

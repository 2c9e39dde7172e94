"""The ballots of an open election: a row each, until closing packs them into the election's blob.

Every change holds the election's row lock, so a ballot is either in before the close or refused.
"""

import hashlib
import json
import math
from typing import Any

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from thiele.election.errors import Conflict, TooLarge
from thiele.election.limits import MAX_DENOMINATOR_DIGITS, check_shape
from thiele.election.model import Election
from thiele.formats.json_election import with_ballots
from thiele.formats.json_export import ballot_documents
from thiele.store.tables import BallotRow, ElectionRow

EMPTY_TALLY = {
    "received": 0,
    "ballots": 0,
    "cells": 0,
    "weights": "1",
    "scores": "1",
    "is_dense": False,
}
"""Enough to refuse, as it comes, any ballot with which the election could no longer be closed."""
_KEYS_A_QUERY = 5000


def add(session: Session, row: ElectionRow, batch: Election | None) -> dict[str, int]:
    """`row` is locked, and `batch` has no voter twice. Nothing here reads the earlier ballots."""
    if row.state != "open" or row.tally is None or batch is None:
        raise Conflict("the election is closed, so these ballots were not counted")
    assert batch.ballots is not None
    documents, tally = list(ballot_documents(batch)), dict(row.tally)
    slots = [
        hashlib.sha256(each["voter"].encode()).hexdigest() if "voter" in each else f"#{number:016x}"
        for number, each in enumerate(documents, tally["received"])
    ]
    known, replaced = [slot for slot in slots if slot[0] != "#"], list[Any]()
    for first in range(0, len(known), _KEYS_A_QUERY):
        earlier = delete(BallotRow).where(
            BallotRow.election_id == row.id,
            BallotRow.slot.in_(known[first : first + _KEYS_A_QUERY]),
        )
        replaced += map(json.loads, session.scalars(earlier.returning(BallotRow.document)))
    gone = with_ballots(batch, replaced)
    assert gone.ballots is not None

    tally["received"] += len(documents)
    tally["ballots"] += len(documents) - len(replaced)
    tally["cells"] += len(batch.ballots.entries) - len(gone.ballots.entries)
    tally["is_dense"] |= not batch.ballots.is_sparse
    check_shape(
        ballots=tally["ballots"],
        cells=tally["ballots"] * len(batch.ids) if tally["is_dense"] else tally["cells"],
    )
    for name, numbers in (("weights", batch.weights), ("scores", batch.ballots.values)):
        tally[name] = str(math.lcm(int(tally[name]), numbers.denominator if numbers else 1))
        if len(tally[name]) > MAX_DENOMINATOR_DIGITS:
            raise TooLarge(
                f"the {name} would need a common denominator of more than "
                f"{MAX_DENOMINATOR_DIGITS} digits"
            )
    if documents:
        rows = [
            {"election_id": row.id, "slot": slot, "document": json.dumps(each)}
            for slot, each in zip(slots, documents, strict=True)
        ]
        session.execute(insert(BallotRow), rows)
    voter_count = row.summary["voter_count"] + batch.voter_count - gone.voter_count
    row.tally, row.summary = tally, row.summary | {"voter_count": voter_count}
    return {"accepted": len(documents), "replaced": len(replaced), "voter_count": voter_count}


def so_far(session: Session, id_: str, empty: Election) -> Election:
    """One query, so it sees each batch whole or not at all."""
    stored = session.scalars(
        select(BallotRow.document).where(BallotRow.election_id == id_).order_by(BallotRow.slot)
    )
    return with_ballots(empty, json.loads(f"[{','.join(stored)}]"))


def clear(session: Session, id_: str) -> None:
    session.execute(delete(BallotRow).where(BallotRow.election_id == id_))


def emptied(election: Election) -> Election:
    return with_ballots(election, [])

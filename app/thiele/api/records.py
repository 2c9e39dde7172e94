"""The announcements and records of what is stored."""

import gzip
import hashlib
from typing import Any

from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.handling.downloads import inflated_length
from thiele.base.effort import PYTHON_STEP, expect
from thiele.certificate.record import announcement, record_json
from thiele.certificate.verify.announcement import announcement_sha256
from thiele.election.model import Election
from thiele.formats.json_export import ballot_documents
from thiele.store import committees, elections, polls
from thiele.store.tables import CommitteeRow, ElectionRow, PollRow


def title_of(election: ElectionRow, announced: PollRow | CommitteeRow) -> str:
    """The election's name as it was announced, whatever it has been renamed to since."""
    name: str = election.summary["name"]
    return name if announced.title is None else announced.title


def max_score_of(election: ElectionRow, poll: PollRow) -> int | None:
    return poll.max_score if election.summary["kind"] == "utility" else None


def announcement_of_vote(election: ElectionRow, poll: PollRow) -> dict[str, Any]:
    expect(PYTHON_STEP * len(election.summary["candidates"]))
    # The election's own id is for its owner alone. With no terms, no count is the announced one.
    vote = hashlib.sha256(f"vote:{election.id}".encode()).hexdigest()[:32]
    return announcement(
        title_of(election, poll),
        election.summary,
        poll.terms,
        vote=vote if poll.terms else None,
        has_receipts=poll.receipts_token is not None,
        max_score=max_score_of(election, poll),
    )


def announcement_of_run(session: Session, run: CommitteeRow) -> dict[str, Any]:
    """Only the count that closing started has the vote's announcement. Any other has its own."""
    election = elections.get(session, run.owner, run.election_id)
    poll = polls.of(session, election.id)
    if run.announced:
        return announcement_of_vote(election, poll)
    expect(PYTHON_STEP * len(election.summary["candidates"]))
    has_receipts = election.is_secret and poll.receipts_token is not None
    return announcement(
        title_of(election, run), election.summary, run.request, has_receipts=has_receipts
    )


def with_hash(announced: dict[str, Any]) -> dict[str, Any]:
    return {"announcement": announced, "announcement_sha256": announcement_sha256(announced)}


def record(backend: Backend, owner: str, id_: str) -> bytes:
    with backend.database.reading() as session:
        run = committees.succeeded(session, owner, id_)
        announced = announcement_of_run(session, run)
        gzipped = committees.gzipped_certificate(session, owner, id_)
        expect(inflated_length(gzipped))
        receipts = []
        if announced["receipts"]:
            receipts = receipts_of(elections.load(session, owner, run.election_id))
    return record_json(announced, [gzip.decompress(gzipped)], receipts)


def receipts_of(election: Election) -> list[dict[str, Any]]:
    """As a record has them, in the order of their codes, which are random."""
    expect(10 * PYTHON_STEP * len(election.counts) * len(election.ids))
    receipts = [
        {
            "code": ballot["voter"],
            "weight": ballot.get("weight", 1),
            "answers": [_answer(election, ballot)],
        }
        for ballot in ballot_documents(election)
    ]
    return sorted(receipts, key=lambda receipt: receipt["code"])


def _answer(election: Election, ballot: dict[str, Any]) -> dict[str, Any]:
    if election.kind == "ranking":
        ranks = ballot.get("ranking", ())
        return {"ranking": [rank if isinstance(rank, list) else [rank] for rank in ranks]}
    if election.kind == "utility":
        return {"scores": ballot.get("scores", {})}
    return {"approves": ballot.get("approves", [])}

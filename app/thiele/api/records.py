"""The records of stored runs and meetings."""

import gzip
import json
from typing import Any

from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.handling.downloads import inflated_length
from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import Conflict
from thiele.certificate.record import record_json
from thiele.certificate.verify.announcement import announcement_sha256
from thiele.election.model import Election
from thiele.formats.json_export import ballot_documents
from thiele.store import announcements, committees, elections, meetings
from thiele.store.meetings import Meeting, Question
from thiele.store.tables import UNFINISHED, CommitteeRow

Receipt = dict[str, Any]


def with_hash(announced: dict[str, Any]) -> dict[str, Any]:
    return {"announcement": announced, "announcement_sha256": announcement_sha256(announced)}


def announcement_of_run(meeting: Meeting, run: CommitteeRow) -> dict[str, Any]:
    """The vote's announcement for the count that closing started, and otherwise the run's own."""
    if run.announced:
        return announcements.of_meeting(meeting)
    election = meeting.question_on(run.election_id).election
    has_receipts = meeting.is_secret and meeting.has_receipts
    return announcements.of_other_run(election, run, has_receipts=has_receipts)


def of_run(backend: Backend, owner: str, id_: str) -> bytes:
    """A run's record as JSON. For an announced count, this is the record of the whole meeting."""
    with backend.database.reading() as session:
        run = committees.succeeded(session, owner, id_)
        meeting = meetings.of_election(session, owner, run.election_id)
        if run.announced:
            return _of_meeting(session, meeting)
        announced, receipts = announcement_of_run(meeting, run), []
        if announced["receipts"]:
            receipts = receipts_of([elections.load(session, owner, run.election_id)])
        return record_json(announced, [_certificate(session, run)], receipts)


def of_meeting(backend: Backend, owner: str, id_: str) -> bytes:
    with backend.database.reading() as session:
        return _of_meeting(session, meetings.get(session, owner, id_))


def _of_meeting(session: Session, meeting: Meeting) -> bytes:
    announced = announcements.of_meeting(meeting) if meeting.row.is_settled else None
    if announced is None:
        raise Conflict("the vote has not been closed and counted, so it has no record")
    if announced["vote"] is None:
        raise Conflict("no terms were announced, so only a run on the election has a record")
    certificates = [_count(session, question) for question in meeting.questions]
    receipts = receipts_of_meeting(session, meeting) if meeting.has_receipts else []
    return record_json(announced, certificates, receipts, meeting.row.amendments)


def _count(session: Session, question: Question) -> bytes:
    """A question's certificate as JSON, or a motion's decision, or null if no count succeeded."""
    if question.row.committee_id is None:
        return json.dumps(question.row.decision).encode()
    run = committees.get(session, question.election.owner, question.row.committee_id)
    if run.status in UNFINISHED:
        raise Conflict("a question is still being counted, so the record is not ready")
    return _certificate(session, run) if run.status == "succeeded" else b"null"


def _certificate(session: Session, run: CommitteeRow) -> bytes:
    gzipped = committees.gzipped_certificate(session, run.owner, run.id)
    expect(inflated_length(gzipped))
    return gzip.decompress(gzipped)


def receipts_of_meeting(session: Session, meeting: Meeting) -> list[Receipt]:
    owner = meeting.row.owner
    boxes = [elections.load(session, owner, each.election.id) for each in meeting.questions]
    receipts = receipts_of(boxes)
    for number, question in enumerate(meeting.questions):
        for receipt in receipts if question.row.motion else ():
            [choice] = receipt["answers"][number]["approves"]
            receipt["answers"][number] = {"choice": choice}
    return receipts


def receipts_of(boxes: list[Election]) -> list[Receipt]:
    """The receipts, each with one answer for each election, sorted by their codes, which are random."""
    expect(10 * PYTHON_STEP * sum(len(each.counts) * len(each.ids) for each in boxes))
    receipts: dict[str, Receipt] = {}
    for election in boxes:
        for ballot in ballot_documents(election):
            code = ballot["voter"]
            blank = {"code": code, "weight": ballot.get("weight", 1), "answers": []}
            receipts.setdefault(code, blank)["answers"].append(_answer(election, ballot))
    return [receipts[code] for code in sorted(receipts)]


def _answer(election: Election, ballot: dict[str, Any]) -> dict[str, Any]:
    if election.kind == "ranking":
        ranks = ballot.get("ranking", ())
        return {"ranking": [rank if isinstance(rank, list) else [rank] for rank in ranks]}
    if election.kind == "utility":
        return {"scores": ballot.get("scores", {})}
    return {"approves": ballot.get("approves", [])}

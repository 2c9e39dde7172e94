"""A meeting as JSON: for its organiser, as the poll of one election, and as a ballot paper."""

import time
from collections.abc import Iterator
from typing import Any

from sqlalchemy.orm import Session

from thiele.api import records
from thiele.api.handling.links import Address
from thiele.api.voting import motions, secrecy
from thiele.base.notices import Notice, as_fields
from thiele.base.numbers import json_number
from thiele.request.parsing import usual_for
from thiele.request.request import priority_order, unusual_rule
from thiele.request.terms import only_terms
from thiele.store import announcements, committees, invitations, mails, meetings
from thiele.store.meetings import Meeting, Question
from thiele.store.tables import MeetingRow, is_token, moment

DETAILS = ("name", "description", "organiser", "contact", "language", "quorum")
_OF_THE_ELECTION = (
    *("name", "description", "kind", "candidates", "min_approvals", "max_approvals"),
    *("default_size", "default_budget", "unit"),
)
_EFFORT_IGNORED = Notice.for_all(
    "effort-ignored",
    "The announced count always seeks the best result and proves its tie-break, so it takes no notice "
    "of `gap`, `time_limit` or a `max_ties` of 0.",
    "note",
)


def receipts_url(meeting: Meeting, address: Address) -> str | None:
    """The address of the list of receipts. None for a draft, a vote with no receipts, or a revoked list."""
    token = meeting.row.receipts_token if meeting.state != "draft" else None
    return address.of(f"/receipts/{token}") if token and is_token(token) else None


def for_everyone(meeting: Meeting, address: Address) -> dict[str, Any]:
    """What organiser and voters are both told of the whole meeting. A draft has no announcement."""
    row = meeting.row
    announced: dict[str, Any] = dict.fromkeys(("announcement", "announcement_sha256"))
    if row.state != "draft":
        announced = records.with_hash(announcements.of_meeting(meeting))
    return {
        "state": meeting.state,
        "closes_at": row.closing_time,
        "receipts": meeting.has_receipts,
        "receipts_url": receipts_url(meeting, address),
        "amendments": row.amendments,
        **announced,
    }


def as_asked(question: Question) -> dict[str, Any]:
    """The question as it stands, with any amendments."""
    summary, terms, order = question.election.summary, question.row.terms, None
    if terms is not None:
        ids = [each["id"] for each in summary["candidates"]]
        order = priority_order(ids, terms["priority"], terms["tie_seed"])
        order = [id_ for id_ in order if id_ not in terms["exclude"]]
    return {
        **{name: summary.get(name) for name in _OF_THE_ELECTION},
        "terms": terms and only_terms(terms),
        "max_score": question.max_score,
        "tie_order": order,
        "motion": question.row.motion,
    }


def blank_paper(meeting: Meeting, address: Address) -> dict[str, Any]:
    """The paper of a voter of weight 1 who has yet to vote. Every title is the announced one."""
    paper, details = for_everyone(meeting, address), meeting.row.details
    announced = paper["announcement"] or announcements.of_meeting(meeting)
    questions = [
        as_asked(question) | {"name": own["title"]}
        for question, own in zip(meeting.questions, announced["questions"], strict=True)
    ]
    # Callers of earlier releases read a single question's fields from the top level of the paper.
    sole = questions[0] if len(questions) == 1 else dict.fromkeys(questions[0])
    return (
        {name: value for name, value in sole.items() if name != "motion"}
        | paper
        | {name: details.get(name) for name in ("organiser", "contact", "language", "quorum")}
        | {
            "name": announced["title"],
            "description": details.get("description", sole["description"]),
            "questions": questions,
            "weight": 1,
            "voted": False,
            "result_url": None,
            **as_fields([]),
        }
    )


def result_url(session: Session, meeting: Meeting, address: Address) -> str | None:
    """The shared link to the meeting's result, or else to the announced count of its only question."""
    token = meeting.row.share_token
    if token is None and len(meeting.questions) == 1:
        run_id = meeting.questions[0].row.committee_id
        token = run_id and committees.get(session, meeting.row.owner, run_id).share_token
    return token and address.of(f"/shared/{token}")


def notices_of_terms(question: Question) -> Iterator[Notice]:
    if (terms := question.row.terms) is None:
        return
    if terms.get("names_no_rule"):
        summary, has_budget = question.election.summary, terms["budget"] is not None
        usual = usual_for(summary["kind"], summary.get("default_rule"), has_budget=has_budget)
        yield unusual_rule(terms["rule"], usual)
    if terms["gap"] or (terms["max_ties"] == 0 and terms["method"] == "exact"):
        yield _EFFORT_IGNORED


def _turnout(turnout: invitations.Turnout, questions: list[Question]) -> dict[str, Any]:
    invited, voted, replaced = turnout
    notices = secrecy.notices(voted or invited, have_voted=bool(voted))
    notices += dict.fromkeys(each for question in questions for each in notices_of_terms(question))
    counts = {"invited": invited.total(), "voted": voted.total(), "replaced": replaced}
    return counts | as_fields(notices)


def poll(session: Session, meeting: Meeting, election_id: str, address: Address) -> dict[str, Any]:
    """The meeting as the poll routes of one of its elections describe it."""
    question = meeting.question_on(election_id)
    return for_everyone(meeting, address) | {
        "meeting_id": meeting.id if meeting.id != election_id else None,
        "terms": question.row.terms and only_terms(question.row.terms),
        "max_score": question.max_score,
        "secret": meeting.is_secret,
        "committee_id": question.row.committee_id,
        "error": question.row.error,
        **_turnout(invitations.turnout(session, meeting.id), [question]),
    }


def in_brief(meeting: Meeting) -> dict[str, Any]:
    return _in_brief(meeting.row, meeting.name)


def in_a_list(session: Session, row: MeetingRow) -> dict[str, Any]:
    """The fields of `in_brief`, without loading the questions. A poll takes the name of its election."""
    return _in_brief(row, meetings.name_of(row, lambda: meetings.name_of_election(session, row.id)))


def _in_brief(row: MeetingRow, name: str) -> dict[str, Any]:
    return {
        "id": row.id,
        "name": name,
        "state": meetings.state_at(row, time.time()),
        "closes_at": row.closing_time,
        "created_at": moment(row.created_at),
    }


def for_organiser(session: Session, meeting: Meeting, address: Address) -> dict[str, Any]:
    row, turnout = meeting.row, invitations.turnout(session, meeting.id)
    invited, voted = turnout.invited.in_all(), turnout.voted.in_all()
    quorum = row.details.get("quorum") if row.state != "draft" else None
    questions = [
        as_asked(each)
        | {name: getattr(each.row, name) for name in ("election_id", "committee_id", "error")}
        | (each.row.decision or {"votes": None, "outcome": None})
        for each in meeting.questions
    ]
    return (
        {name: row.details.get(name) for name in DETAILS}
        | in_brief(meeting)
        | for_everyone(meeting, address)
        | (row.draft or {"questions": questions, "voters": None})
        | _turnout(turnout, meeting.questions)
        | {
            "invited_weight": json_number(invited),
            "voted_weight": json_number(voted),
            "has_quorum": quorum and motions.has_quorum(voted, invited, quorum),
            "mails": mails.statuses(session, meeting.id),
            "result_url": result_url(session, meeting, address),
        }
    )

"""Drafts of meetings: checking one, copying one from a meeting, and making its rows when it opens.

A draft keeps its questions as they were given, so that it can be read, changed and sent back.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.schemas import meetings as schemas
from thiele.api.voting import describing, motions, terms, voters
from thiele.base.errors import InvalidInput, Place, Where, quoted
from thiele.base.iterables import as_list
from thiele.base.languages import LANGUAGES
from thiele.base.limits import MAX_QUESTIONS, check_limit
from thiele.base.notices import Notice
from thiele.base.numbers import json_number, parse_non_negative
from thiele.election.kinds import KINDS
from thiele.election.model import Election, check_text, choice, known_fields
from thiele.formats.json_election import parse_election
from thiele.request.terms import TERMS, only_terms
from thiele.store import announcements, elections, invitations, meetings
from thiele.store.meetings import Meeting
from thiele.store.tables import MeetingRow

_OF_AN_ELECTION = ("kind", "candidates", "unit", "min_approvals", "max_approvals")
_KINDS = [name for name, kind in KINDS.items() if kind.has_votes]


class _Checked(NamedTuple):
    document: dict[str, Any]
    """The question as the draft stores it."""
    election: Election
    terms: dict[str, Any] | None
    """The terms as the question's row stores them. None for a motion."""


class Built(NamedTuple):
    """The meeting that a draft would become if it opened now. None of these rows is stored yet."""

    meeting: Meeting
    boxes: list[elections.Prepared]

    def open(self, session: Session, row: MeetingRow) -> Meeting:
        """Store the meeting as open. `row` is the draft's locked row, unchanged since this was built."""
        for box in self.boxes:
            box.add(session)
        row.state, row.draft = "open", None
        meeting = Meeting(row, self.meeting.questions)
        meeting.add_to(session)
        return meeting


def fill(backend: Backend, row: MeetingRow, body: object) -> None:
    """Check `body` and write it into the draft's `row`. A meeting as the API returned it is a valid body.

    Checking can take seconds, so `row` must not be locked. `take_over` then copies it to the locked row.
    """
    answered = schemas.Meeting.model_fields.keys() - schemas.NewMeeting.model_fields.keys()
    if isinstance(body, Mapping):
        body = {name: value for name, value in body.items() if name not in answered}
    given = known_fields(body, schemas.NewMeeting.model_fields, "the meeting")
    details = checked_details(given)
    if "name" not in details:
        raise InvalidInput.at("name", "give the meeting a name")
    questions = [each.document for each in _questions(backend, given.get("questions", []))]
    listed = list(map(voters.voter_json, voters.listed_voters(given.get("voters", []))))
    closes_at = terms.checked_closing_time(given["closes_at"]) if "closes_at" in given else None
    meetings.set_receipts(row, wanted=terms.checked_flag(given, "receipts"))
    meetings.set_closing_time(row, closes_at)
    row.details, row.draft = details, {"questions": questions, "voters": listed}


def take_over(row: MeetingRow, filled: MeetingRow) -> None:
    meetings.set_receipts(row, wanted=filled.receipts_token is not None)
    for name in ("details", "draft", "closes_at", "utc_offset"):
        setattr(row, name, getattr(filled, name))


def checked_details(given: Mapping[str, Any]) -> dict[str, Any]:
    texts = ("name", "description", "organiser", "contact")
    details: dict[str, Any] = {
        name: text for name in texts if (text := check_text(given.get(name, ""), name).strip())
    }
    if "language" in given:
        details["language"] = choice(given["language"], LANGUAGES, "language")
    if "quorum" in given:
        details["quorum"] = _share(given["quorum"], "quorum")
    return details


def _share(given: object, place: Where) -> int | str:
    if not 0 < (share := parse_non_negative(given, place)) <= 1:
        raise InvalidInput.at(
            place, f"{quoted(given)} is not a share above 0 and at most 1, such as 2/3"
        )
    return json_number(share)


@contextmanager
def at(*steps: str | int) -> Iterator[None]:
    """Prefix `steps` to the place of each `InvalidInput` that the block raises."""
    try:
        yield
    except InvalidInput as error:
        first, *others = (_moved(each, Place(*steps)) for each in (error, *error.others))
        first.others = tuple(others)
        raise first from None


def _moved(error: InvalidInput, into: Place) -> InvalidInput:
    place = error.place
    if place is not None and str(Place(place)[0]).isidentifier() and place not in error.parents:
        moved = error.moved_to(Place(into, *error.parents, place))
    else:
        # A place such as "the question" does not name a field, so it stays in the message.
        moved = type(error).at(Place(into, *error.parents), str(error))
    moved.unknown_field = error.unknown_field
    return moved


def _questions(backend: Backend, given: object) -> Iterator[_Checked]:
    listed = as_list(given, "questions")
    check_limit(len(listed), MAX_QUESTIONS, "questions")
    for number, question in enumerate(listed):
        with at("questions", number):
            checked = _question(backend, question)
        yield checked


def _question(backend: Backend, body: object) -> _Checked:
    given = known_fields(body, schemas.NewQuestion.model_fields, "the question")
    if not check_text(given.get("name", ""), "name").strip():
        raise InvalidInput.at("name", "give the question a name")
    asked = {name: given.get(name) for name in ("name", "description")}
    if "motion" in given:
        for name in given.keys() - {*asked, "motion"}:
            raise InvalidInput.at(
                name, "a motion is answered yes, no or abstain, and cannot have this"
            )
        threshold = known_fields(given["motion"], ("threshold",), "motion").get("threshold")
        motion = {
            "threshold": _share(threshold, Place("motion", "threshold"))
            if threshold is not None
            else None
        }
        election = parse_election(asked | motions.AS_ELECTION | {"state": "open"})
        return _Checked(asked | {"motion": motion}, election, None)
    if "candidates" not in given:
        raise InvalidInput.at("candidates", "list them, or make the question a motion")
    given["kind"] = choice(given.get("kind", "approval"), _KINDS, "kind")
    asked |= {name: given.get(name) for name in _OF_AN_ELECTION}
    election = parse_election(asked | {"state": "open"})
    if election.max_approvals == 0:
        raise InvalidInput.at("max_approvals", "voters must be allowed at least one choice")
    stored = terms.checked_terms(backend, election, given.get("terms", {}))
    document = asked | {
        "candidates": [each.to_json() for each in election.candidates],
        "min_approvals": election.min_approvals,
        "max_approvals": election.max_approvals,
        "max_score": terms.checked_max_score(given["max_score"]) if "max_score" in given else None,
        "terms": _portable(given.get("terms", {})),
    }
    return _Checked(document, election, stored)


def _portable(given: Any) -> Any:
    """`given` with its null fields dropped, and with its exact decimals as text, so that it can be JSON."""
    if isinstance(given, Mapping):
        return {name: _portable(value) for name, value in given.items() if value is not None}
    if isinstance(given, list):
        return list(map(_portable, given))
    return given if given is None or isinstance(given, str | int | float) else str(given)


def built(backend: Backend, row: MeetingRow) -> Built:
    assert row.draft is not None
    questions, boxes = [], []
    for number, checked in enumerate(_questions(backend, row.draft["questions"])):
        boxes.append(elections.Prepared.of(row.owner, checked.election))
        questions.append(question := meetings.new_question(row.id, number, boxes[-1].row))
        question.row.terms, question.row.motion = checked.terms, checked.document.get("motion")
        question.row.max_score = checked.document.get("max_score") or question.row.max_score
    return Built(Meeting(row, questions), boxes)


def notices(draft: Built) -> list[Notice]:
    """What the organiser should know of a draft before opening it."""
    row, questions = draft.meeting.row, draft.meeting.questions
    assert row.draft is not None
    of_terms = (each for question in questions for each in describing.notices_of_terms(question))
    repeats = voters.repeated_addresses(each["email"] for each in row.draft["voters"])
    return [*dict.fromkeys(of_terms), *repeats]


def copy_of(session: Session, meeting: Meeting) -> dict[str, Any]:
    """The body of a new draft with this meeting's questions and voters, and no closing time."""
    body = meeting.row.details | {"name": meeting.name, "receipts": meeting.has_receipts}
    if meeting.row.draft is not None:
        return body | meeting.row.draft
    announced = announcements.of_meeting(meeting)["questions"]
    listed = [each.to_json() for each in invitations.everyone(session, meeting.id)]
    return body | {
        "questions": list(map(_as_drafted, meeting.questions, announced)),
        "voters": [{name: each[name] for name in schemas.NewVoter.model_fields} for each in listed],
    }


def _as_drafted(question: meetings.Question, announced: Mapping[str, Any]) -> dict[str, Any]:
    summary, row = question.election.summary, question.row
    asked = {"name": summary["name"] or "Untitled", "description": summary.get("description")}
    if row.motion is not None:
        return asked | {"motion": row.motion}
    stood = {"size": 1}
    if row.terms is not None:
        # Withdrawals applied only to the original vote, so the copy takes the announced lists.
        stood = row.terms | {name: announced["terms"][name] for name in ("include", "exclude")}
    in_use = {
        name: value
        for name, value in only_terms(stood).items()
        if value not in (TERMS[name].default, []) or name == "rule"
    }
    # The format followed from the rule, which may now change to one that needs a later format.
    in_use.pop("certificate_format", None)
    # The number of projects may change, and a budget with no seats allows them all.
    if in_use.get("size") == {"min": 0, "max": len(summary["candidates"])}:
        in_use["size"] = {}
    of_election = {name: summary.get(name) for name in _OF_AN_ELECTION}
    return asked | of_election | {"max_score": question.max_score, "terms": in_use}

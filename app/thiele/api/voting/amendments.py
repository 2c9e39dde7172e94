"""Changes to a vote that is open. Each is dated, shown to later voters and kept for the record."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from typing import Any

from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.schemas import meetings as schemas
from thiele.api.voting import terms
from thiele.base.errors import Conflict, InvalidInput, Place, quoted
from thiele.base.limits import MAX_AMENDMENTS, check_limit
from thiele.base.numbers import parse_whole
from thiele.election.model import check_id, check_text, known_fields
from thiele.request.rules import Rule
from thiele.request.terms import only_terms
from thiele.store import announcements, ballots, elections, invitations, meetings
from thiele.store.meetings import Meeting, Question

_CHANGES = ("withdraw", "rename", "remove_voter")
_Change = Callable[[Session, Meeting], dict[str, Any]]
"""Changes the locked meeting, and returns the amendment as the record will state it."""


def amend(backend: Backend, owner: str, id_: str, body: object) -> None:
    """Check an amendment and apply it.

    Checking can take seconds, so it is done before the meeting is locked. It is repeated if another
    amendment was stored meanwhile.
    """
    given = known_fields(body, schemas.NewAmendment.model_fields, "the amendment")
    if sum(name in given for name in _CHANGES) != 1:
        raise InvalidInput("give one of withdraw, rename and remove_voter")
    while True:
        with backend.database.reading() as session:
            checked = meetings.get(session, owner, id_)
            change = _checked(backend, session, checked, given)
        with backend.database.writing() as session:
            meeting = meetings.get(session, owner, id_, lock=True)
            if _basis(meeting) == _basis(checked):
                meeting.require_open("it cannot be amended")
                announcements.fix(meeting)
                note(meeting, change(session, meeting))
                return


def _basis(meeting: Meeting) -> object:
    return meeting.row.amendments, [each.row.terms for each in meeting.questions]


def _checked(
    backend: Backend, session: Session, meeting: Meeting, given: dict[str, Any]
) -> _Change:
    meeting.require_open("it cannot be amended")
    # Inviting voters one at a time must not use up the amendments.
    made = sum("add_voters" not in each for each in meeting.row.amendments)
    check_limit(made + 1, MAX_AMENDMENTS, "amendments")
    if "remove_voter" in given:
        return partial(_remove_voter, given)
    question = meeting.questions[_number(meeting, given)]
    if question.row.motion is not None:
        raise InvalidInput.at("question", "it is a motion, which has no candidates")
    if "withdraw" in given:
        return _withdrawal(backend, session, question, given["withdraw"])
    return _renaming(question, given["rename"])


def note(meeting: Meeting, change: dict[str, Any]) -> None:
    """Append the change to the meeting's amendments, with the present time."""
    now = datetime.now(UTC).isoformat(timespec="seconds")
    meeting.row.amendments = [*meeting.row.amendments, {"at": now} | change]


def _number(meeting: Meeting, given: dict[str, Any]) -> int:
    last = len(meeting.questions) - 1
    if "question" not in given and last > 0:
        raise InvalidInput.at("question", f"say which, from 0 to {last}")
    if (number := parse_whole(given.get("question", 0), "question")) > last:
        raise InvalidInput.at("question", f"the questions are counted from 0 to {last}")
    return number


def _names(question: Question, given: object, place: Place) -> tuple[str, dict[str, str]]:
    """The id that was given, and every candidate's name by id."""
    names = {each["id"]: each["name"] for each in question.election.summary["candidates"]}
    if (id_ := check_id(given, place)) not in names:
        raise InvalidInput.at(place, f"{quoted(id_)} is not a candidate of this question")
    return id_, names


def _withdrawal(backend: Backend, session: Session, question: Question, given: object) -> _Change:
    id_, names = _names(question, given, Place("withdraw"))
    if (before := question.row.terms) is None:
        raise Conflict("no terms were announced, so there is no count to withdraw from")
    if id_ in before["exclude"]:
        raise Conflict(f"{quoted(names[id_])} has withdrawn already")
    after = before | {
        "include": [each for each in before["include"] if each != id_],
        "exclude": [*before["exclude"], id_],
    }
    election = elections.without_ballots(session, question.election.owner, question.election.id)
    try:
        terms.checked_terms(backend, election, only_terms(terms.at_full_effort(backend, after)))
    except InvalidInput as error:
        raise InvalidInput.at(
            "withdraw", f"without {quoted(names[id_])} the question could not be counted ({error})"
        ) from None
    rule = Rule.parse(before["rule"])
    is_borda = election.kind == "ranking" and not (rule.family.follows_ranks or rule.points)
    if is_borda and (rule.is_counted or not isinstance(before["size"], int) or before["budget"]):
        raise InvalidInput.at(
            "withdraw",
            "that would change the other candidates' Borda points, and under this question's terms "
            "perhaps the winners among them",
        )

    def withdraw(session: Session, meeting: Meeting) -> dict[str, Any]:
        row, election = meeting.questions[question.row.number]
        row.terms = after
        ballots.withdraw(election, id_, is_borda=is_borda)
        return {"question": row.number, "withdraw": id_}

    return withdraw


def _renaming(question: Question, body: object) -> _Change:
    given, place = known_fields(body, ("id", "name"), "rename"), Place("rename", "name")
    id_, names = _names(question, given.get("id"), Place("rename", "id"))
    if not (name := check_text(given.get("name", ""), place).strip()):
        raise InvalidInput.at(place, "give a name that is not blank")
    if name in names.values():
        raise InvalidInput.at(place, f"a candidate is called {quoted(name)} already")

    def rename(session: Session, meeting: Meeting) -> dict[str, Any]:
        row, election = meeting.questions[question.row.number]
        elections.rename_candidate(session, election, id_, name)
        return {"question": row.number, "rename": {"id": id_, "name": name}}

    return rename


def _remove_voter(given: dict[str, Any], session: Session, meeting: Meeting) -> dict[str, Any]:
    """Remove a voter who has not voted. The amendment states the voter's weight, and names nobody."""
    if "question" in given:
        raise InvalidInput.at("question", "a voter is removed from the whole meeting")
    label = check_id(given["remove_voter"], "remove_voter")
    named = invitations.those(session, meeting.id, label=label)
    try:
        [voter] = invitations.yet_to_vote(named, [label], refusal="they cannot be removed")
    except InvalidInput as error:
        raise error.moved_to("remove_voter") from None
    invitations.remove(session, meeting.id, voter)
    return {"remove_voter": {"weight": voter.json_weight}}

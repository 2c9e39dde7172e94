"""A voter's ballot paper, and casting the ballot. A stored ballot holds nothing about the voter's link."""

import hashlib
from base64 import b32encode
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.handling.links import Address
from thiele.api.schemas import voting as schemas
from thiele.api.voting import describing, drafts, motions, secrecy, waiting
from thiele.base.errors import Conflict, InvalidInput, Key, Place
from thiele.base.iterables import as_list
from thiele.base.notices import as_fields
from thiele.base.numbers import parse_whole
from thiele.election.builder import BallotBox
from thiele.election.model import Candidate, Election, check_text, choice, known_fields
from thiele.formats.json_election import with_ballots
from thiele.request.rules import Rule
from thiele.store import ballots, elections, meetings, voting_links
from thiele.store.invitations import Invited
from thiele.store.meetings import Meeting
from thiele.store.tables import QuestionRow, new_token
from thiele.store.voting_links import KnownLink

_RECEIPT_BYTES = 10
"""A code has sixteen characters. Two of 100,000 voters draw the same code once in 10^14 votes."""


class AlreadyVoted(Conflict):
    """The link has been used. `receipt` is set only if this request repeats the one that cast the ballot."""

    def __init__(self, receipt: str | None) -> None:
        super().__init__(receipt)
        self.receipt = receipt

    def __str__(self) -> str:
        return "this link has cast its ballot already"


@dataclass(frozen=True)
class Vote:
    answers: list[Any]
    """One answer for each question, in order, in the form that the API takes."""
    nonce: str
    is_listed: bool = True
    """Whether the request had `answers`, as opposed to a single answer at its top level."""
    amendments_seen: int | None = None
    """How many amendments the voter was shown. If the meeting now has more, the ballot is refused."""

    @classmethod
    def parse(cls, body: object) -> "Vote":
        """Read a vote from a request's body. A plain list is a list of approvals."""
        given = {"approves": body} if isinstance(body, list) else body
        marks = known_fields(given, schemas.NewVote.model_fields, "the ballot")
        nonce = check_text(marks.pop("nonce", new_token()), "nonce")
        if len(nonce) < schemas.SHORTEST_NONCE:
            raise InvalidInput.at("nonce", f"it needs at least {schemas.SHORTEST_NONCE} characters")
        if "answers" not in marks:
            return cls([marks], nonce, is_listed=False)
        if len(marks) > 1:
            raise InvalidInput.at("answers", "all marks go inside these, and none beside them")
        return cls(list(as_list(marks["answers"], "answers")), nonce)

    def receipt(self, meeting_id: str) -> str:
        """The receipt's code, made from the nonce and never from the token, which the organiser has seen."""
        digest = hashlib.sha256(f"{meeting_id}:{self.nonce}".encode()).digest()
        code = b32encode(digest[:_RECEIPT_BYTES]).decode()
        return "-".join(code[at : at + 4] for at in range(0, len(code), 4))


class Holding(NamedTuple):
    """A link with its voter and meeting, as they stood when it was followed."""

    link: KnownLink
    voter: Invited
    meeting: Meeting

    @classmethod
    def of(cls, session: Session, link: KnownLink) -> "Holding":
        return cls(link, *voting_links.load(session, link))

    def questions(self) -> dict[str, Any]:
        """The questions and the amendments, which are enough of the ballot paper to read a submitted form."""
        return {
            "questions": list(map(describing.as_asked, self.meeting.questions)),
            "amendments": self.meeting.row.amendments,
        }

    def paper(self, session: Session, address: Address) -> dict[str, Any]:
        _, voter, meeting = self
        voting_links.load_announcement(session, meeting)
        return describing.blank_paper(meeting, address) | {
            "weight": voter.json_weight,
            "voted": voter.has_voted,
            "result_url": describing.result_url(session, meeting, address),
            **as_fields(secrecy.notices_for_voter(session, voter, meeting)),
        }


def paper(backend: Backend, address: Address, link: KnownLink) -> dict[str, Any]:
    with backend.database.reading() as session:
        return Holding.of(session, link).paper(session, address)


def cast(backend: Backend, holding: Holding, vote: Vote, arrived: float) -> str | None:
    """Use up the voter's ballot and store each answer, in one transaction.

    Each answer goes into the election of its own question, with the voter's weight and, if the vote has
    receipts, the receipt's code. Nothing else joins one voter's answers. Returns the code, or None.
    """
    link, voter, meeting = holding
    with backend.database.reading() as session:
        _require_unused(session, meeting, voter, vote, arrived)
    if len(vote.answers) != len(meeting.questions):
        count = len(meeting.questions)
        raise InvalidInput.at("answers", f"give {count}, one for each question in order")
    receipt, answers = vote.receipt(meeting.id) if meeting.has_receipts else None, []
    for number, question in enumerate(meeting.questions):
        with drafts.at("answers", number) if vote.is_listed else nullcontext():
            marks = _marks(question.row, vote.answers[number])
            marks |= {"weight": voter.json_weight, "voter": receipt}
            answers.append(_checked(_empty_box(question.election.summary), question.row, marks))
    with waiting.writing(backend) as session:
        meetings.take_turn(session, meeting.id)
        # Check again under the lock, since the link may have been used or replaced meanwhile.
        voter, meeting = voting_links.load(session, link)
        _require_unused(session, meeting, voter, vote, arrived)
        for (_, election), ballot in zip(meeting.questions, answers, strict=True):
            batch = ballots.Batch(election.id, ballot, ballots.pages_of(election))
            if batch.add(session, election)["replaced"]:
                raise InvalidInput.at("nonce", "another voter's ballot has it; draw a new one")
        voting_links.use(session, voter, meeting)
    return receipt


def _require_unused(
    session: Session, meeting: Meeting, voter: Invited, vote: Vote, arrived: float
) -> None:
    if voter.has_voted:
        receipt, box = vote.receipt(meeting.id), meeting.questions[0].election
        is_repeat = meeting.has_receipts and elections.has_voter(session, box, receipt)
        raise AlreadyVoted(receipt if is_repeat else None)
    meeting.require_open("this ballot was not counted", arrived)
    if vote.amendments_seen is not None and vote.amendments_seen < len(meeting.row.amendments):
        raise Conflict("the vote was amended just now, so this ballot was not counted")


def _empty_box(summary: dict[str, Any]) -> Election:
    """An empty election to check an answer against. It is made from the summary, to spare the blob."""
    candidates = tuple(Candidate(each["id"], each["name"]) for each in summary["candidates"])
    least, most = summary.get("min_approvals"), summary.get("max_approvals")
    empty = BallotBox(summary["kind"], candidates).election()
    return replace(empty, state="open", min_approvals=least, max_approvals=most)


def _marks(question: QuestionRow, answer: object) -> dict[str, Any]:
    """The answer as a ballot of the question's election."""
    if question.motion is not None:
        chosen = known_fields(answer, ("choice",), "the answer to a motion").get("choice")
        return {"approves": [choice(chosen, motions.CHOICES, "choice")]}
    given = {"approves": answer} if isinstance(answer, list) else answer
    if not (marks := known_fields(given, ("approves", "ranking", "scores"), "the answer")):
        # A link has one ballot, which a client's mistake must not spend on nothing.
        raise InvalidInput("give approves, ranking or scores. An empty one is a blank ballot.")
    return marks


def _checked(election: Election, question: QuestionRow, ballot: dict[str, Any]) -> Election:
    try:
        checked = with_ballots(election, [ballot])
    except InvalidInput as error:
        # The voter sent one ballot, so the place `ballots[0].ranking` is `ranking` to them.
        if not isinstance(error.place, Place):
            raise InvalidInput(str(error)) from None
        place = Place(*error.place[2:]) or "the ballot"
        raise InvalidInput.at(place, error.problem, joint="") from None
    for id_, score in (ballot.get("scores") or {}).items():
        place = Place("scores", Key.of(id_))
        if parse_whole(score, place) > question.max_score:
            raise InvalidInput.at(place, f"the highest score is {question.max_score}")
    has_tie = any(isinstance(rank, list) and len(rank) > 1 for rank in ballot.get("ranking", ()))
    if has_tie and question.terms and Rule.parse(question.terms["rule"]).family.follows_ranks:
        raise InvalidInput.at("ranking", "under STV, no two candidates may share a rank")
    return checked

"""The bodies of the routes for meetings, as the OpenAPI page describes them."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from thiele.api.schemas.requests import Body, ExactNumber, NewCandidate, Terms
from thiele.api.schemas.responses import Candidate, Link, Notice
from thiele.api.schemas.voting import HIGHEST_MAX_SCORE, Motion
from thiele.api.schemas.voting import NewVoter as NewVoter
from thiele.base.languages import LANGUAGES
from thiele.base.limits import MAX_QUESTIONS
from thiele.store.tables import MeetingState

EXAMPLE = {
    "name": "Annual meeting",
    "organiser": "Riverside Allotments",
    "quorum": "1/3",
    "receipts": True,
    "questions": [
        {"name": "Board", "kind": "approval", "candidates": ["a", "b", "c"], "terms": {"size": 2}},
        {"name": "Raise the dues", "motion": {"threshold": "2/3"}},
    ],
}


class NewMotion(Body):
    threshold: ExactNumber | None = Field(
        None, description="The share of yes and no that must be yes. There must always be more yes."
    )


class NewQuestion(Body):
    """Give a `motion`, or `candidates` and `terms`."""

    name: str
    description: str | None = None
    motion: NewMotion | None = None
    kind: Literal["approval", "ranking", "utility"] | None = Field(
        None, description="By default `approval`."
    )
    candidates: list[str | NewCandidate] | None = None
    unit: str | None = Field(None, description="The currency of the costs.")
    min_approvals: int | None = Field(None, ge=0)
    max_approvals: int | None = Field(None, ge=1)
    max_score: int | None = Field(None, ge=1, le=HIGHEST_MAX_SCORE)
    terms: Terms | None = None


class NewMeeting(Body):
    name: str
    description: str | None = None
    organiser: str | None = Field(None, description="Who holds the vote. The ballot shows it.")
    contact: str | None = Field(
        None, description="How to reach them. Replies go there if it is an email."
    )
    language: str | None = Field(
        None,
        description=f"One of {', '.join(LANGUAGES)}. By default pages follow the browser, and "
        "mail is English.",
    )
    quorum: ExactNumber | None = Field(
        None,
        description="The share of the invited weight that must vote for a motion to be decided.",
    )
    receipts: bool = Field(False, description="Give each voter a code, and list all after closing.")
    closes_at: datetime | None = Field(None, description="With its time zone.")
    questions: list[NewQuestion] = Field([], max_length=MAX_QUESTIONS)
    voters: list[NewVoter] = Field([], description="Kept for the first invitation.")


class MeetingChanges(Body):
    """A field that is left out stays as it is."""

    name: str | None = None
    closes_at: datetime | None = Field(None, description="With its time zone. Null removes it.")


class NewCandidateName(Body):
    id: str
    name: str


class NewAmendment(Body):
    """Give `withdraw` or `rename` with a `question`, or `remove_voter`."""

    question: int | None = Field(None, ge=0, description="Counted from 0.")
    withdraw: str | None = Field(None, description="A candidate's id.")
    rename: NewCandidateName | None = None
    remove_voter: str | None = Field(None, description="The label of a voter who has not voted.")


class NewSharing(Body):
    send: bool = Field(False, description="Mail the link to every voter who has an email.")


DESCRIBED: list[type[BaseModel]] = [NewMeeting, MeetingChanges, NewAmendment, NewSharing]


class MeetingQuestion(BaseModel):
    """A draft's questions are as they were given. The fields from `election_id` on come later."""

    name: str
    description: str | None
    motion: Motion | None = None
    kind: str | None = None
    candidates: list[Candidate] | None = None
    unit: str | None = None
    min_approvals: int | None = None
    max_approvals: int | None = None
    max_score: int | None = None
    terms: dict[str, Any] | None = None
    election_id: str | None = Field(None, description="The election that holds its ballots.")
    tie_order: list[str] | None = None
    committee_id: str | None = Field(None, description="The count that closing started.")
    error: str | None = Field(None, description="Why closing could start no count.")
    votes: dict[str, int | str] | None = Field(
        None, description="A motion's weights of yes, no and abstain."
    )
    outcome: Literal["carried", "rejected", "no-quorum"] | None = None


class MeetingInBrief(BaseModel):
    id: str
    name: str
    state: MeetingState
    closes_at: datetime | None
    created_at: datetime


class Meeting(MeetingInBrief):
    description: str | None
    organiser: str | None
    contact: str | None
    language: str | None
    quorum: int | str | None
    receipts: bool
    receipts_url: str | None
    questions: list[MeetingQuestion]
    voters: list[dict[str, Any]] | None = Field(
        description="A draft's. Later, `/invitations` lists them."
    )
    announcement: dict[str, Any] | None = Field(
        description="All that was fixed when voting opened."
    )
    announcement_sha256: str | None
    amendments: list[dict[str, Any]]
    invited: int
    voted: int
    replaced: int = Field(description="How many voters had their links replaced.")
    invited_weight: int | str
    voted_weight: int | str
    has_quorum: bool | None = Field(description="Null if there is no quorum.")
    mails: dict[str, int] = Field(description="For each status, how many voters' last mail has it.")
    result_url: str | None
    warnings: list[str]
    notices: list[Notice]


class MeetingPage(BaseModel):
    items: list[MeetingInBrief]
    next_cursor: str | None


class Published(Link):
    mailed: int

"""The bodies of the voting routes, as the OpenAPI page describes them."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from thiele.api.schemas.requests import Body, ExactNumber, Terms
from thiele.api.schemas.responses import Candidate, Notice
from thiele.base.limits import MAX_INVITATIONS
from thiele.election.kinds import Kind
from thiele.election.model import State
from thiele.store.meetings import DEFAULT_MAX_SCORE
from thiele.store.tables import MailKind, MailStatus

HIGHEST_MAX_SCORE = 100
SHORTEST_NONCE = 22
"""The fewest characters in a nonce. In base64 they hold 128 bits, so nobody can guess the receipt's code."""


class NewPoll(Body):
    """A field that is left out stays as it is."""

    terms: Terms | None = Field(None, description="Shown to voters, and counted on closing.")
    closes_at: datetime | None = Field(None, description="With its time zone. Null removes it.")
    receipts: bool = Field(False, description="Give each voter a code, and list all after closing.")
    max_score: int = Field(
        DEFAULT_MAX_SCORE, ge=1, le=HIGHEST_MAX_SCORE, description="For ballots of scores."
    )


class NewVoter(Body):
    label: str | None = Field(None, description="Unique, such as a name. By default the `email`.")
    email: str | None = None
    weight: ExactNumber = 1


class NewInvitations(Body):
    """Give `voters`, or a `count` of voters with no names."""

    voters: list[NewVoter] | None = None
    count: int | None = Field(None, ge=1, le=MAX_INVITATIONS)
    send: bool = Field(False, description="Mail each voter their link, and show none.")


class NewReminders(Body):
    """A voter who has had a link by mail gets this one by mail too."""

    labels: list[str] | None = Field(None, description="By default all who have yet to vote.")
    send: bool = Field(False, description="Mail every link, and show none.")


class NewReplacements(Body):
    """Give `labels`, or `all_unused`."""

    labels: list[str] | None = None
    all_unused: bool = False
    email: str | None = Field(None, description="With one label: the corrected address.")


class Answer(Body):
    """Give the one of `approves`, `ranking`, `scores` and `choice` that fits the question."""

    approves: list[str] | None = None
    ranking: list[str | list[str]] | None = Field(None, description="Best first.")
    scores: dict[str, int] | None = Field(None, description="From 0 to `max_score`.")
    choice: Literal["yes", "no", "abstain"] | None = Field(None, description="For a motion.")


class NewVote(Answer):
    """Give `answers`. If there is just one question, its answer may stand in their place."""

    answers: list[Answer] | None = Field(None, description="One for each question, in order.")
    nonce: str | None = Field(
        None,
        min_length=SHORTEST_NONCE,
        description="Random text. A retry with the same one gets the receipt again, in its 409.",
    )


DESCRIBED: list[type[BaseModel]] = [NewPoll, NewInvitations, NewReminders, NewReplacements, NewVote]


class Announced(BaseModel):
    state: State
    terms: dict[str, Any] | None = Field(description="As in a run. Null if none were announced.")
    closes_at: datetime | None
    max_score: int | None
    receipts: bool
    receipts_url: str | None = Field(description="The public list, which opens after closing.")
    announcement: dict[str, Any] = Field(description="All that is fixed once voting has opened.")
    amendments: list[dict[str, Any]] = Field(
        description="What has changed since, each with its time."
    )
    announcement_sha256: str = Field(description="The check of the result's record gives the same.")
    warnings: list[str]
    notices: list[Notice]


class Poll(Announced):
    meeting_id: str | None = Field(description="Null if that is the election's own id.")
    secret: bool
    invited: int
    voted: int
    replaced: int = Field(description="How many voters were given a new link.")
    committee_id: str | None = Field(description="The count that closing started.")
    error: str | None = Field(description="Why closing could start no count.")


class Asked(BaseModel):
    """Show the candidates in a random order."""

    name: str
    description: str | None
    kind: Kind | None
    candidates: list[Candidate] | None
    min_approvals: int | None
    max_approvals: int | None
    default_size: int | None
    default_budget: int | str | None
    unit: str | None
    tie_order: list[str] | None = Field(description="Under the `terms`, the earlier wins a tie.")


class Motion(BaseModel):
    threshold: int | str | None


class PaperQuestion(Asked):
    terms: dict[str, Any] | None = Field(description="As in a run, with any amendments.")
    max_score: int | None
    motion: Motion | None = Field(description="If set, the answer is a `choice`.")


class Paper(Announced, Asked):
    """What one voter sees. If there is just one question, the fields of that are also at the top."""

    questions: list[PaperQuestion]
    organiser: str | None
    contact: str | None
    language: str | None = Field(description="The organiser's choice. Null leaves it to the voter.")
    quorum: int | str | None
    weight: int | str
    voted: bool
    result_url: str | None = Field(description="Once the result is published.")


class Cast(BaseModel):
    receipt: str | None = Field(description="Shown once. Null if the vote has no receipts.")
    receipts_url: str | None


class VotingLink(BaseModel):
    label: str
    email: str | None
    weight: int | str
    token: str
    url: str


class VotingLinks(BaseModel):
    items: list[VotingLink]
    mailed: int = Field(description="How many further links go out by mail.")
    warnings: list[str]
    notices: list[Notice]


class Mail(BaseModel):
    kind: MailKind
    status: MailStatus
    error: str | None = Field(description="Why the last try failed.")


class Invitation(BaseModel):
    label: str
    email: str | None
    mail: Mail | None = Field(description="The last mail to this voter.")
    weight: int | str
    voted: bool
    replaced_at: list[datetime]


class InvitationPage(BaseModel):
    items: list[Invitation]
    next_cursor: str | None

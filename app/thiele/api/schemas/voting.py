"""The bodies of the voting routes, as the OpenAPI page describes them."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from thiele.api.schemas.requests import Body, ExactNumber, Terms
from thiele.api.schemas.responses import Candidate, Notice
from thiele.base.limits import MAX_INVITATIONS
from thiele.election.kinds import Kind
from thiele.election.model import State
from thiele.store.polls import DEFAULT_MAX_SCORE

HIGHEST_MAX_SCORE = 100
SHORTEST_NONCE = 22
"""Characters. In base64 that is 128 bits, so that nobody can guess the code from it."""


class NewPoll(Body):
    """A field that is left out stays as it is."""

    terms: Terms | None = Field(None, description="Shown to voters, and counted on closing.")
    closes_at: datetime | None = Field(None, description="With its time zone. Null removes it.")
    receipts: bool = Field(False, description="Give each voter a code, and list all after closing.")
    max_score: int = Field(
        DEFAULT_MAX_SCORE, ge=1, le=HIGHEST_MAX_SCORE, description="For ballots of scores."
    )


class NewVoter(Body):
    label: str | None = Field(None, description="Unique, such as a name or an email address.")
    weight: ExactNumber = 1


class NewInvitations(Body):
    """Give `voters`, or a `count` of voters with no names."""

    voters: list[NewVoter] | None = None
    count: int | None = Field(None, ge=1, le=MAX_INVITATIONS)


class NewReplacements(Body):
    """Give `labels`, or `all_unused`."""

    labels: list[str] | None = None
    all_unused: bool = False


class NewVote(Body):
    """Give the one of `approves`, `ranking` and `scores` that fits the election's kind."""

    approves: list[str] | None = None
    ranking: list[str | list[str]] | None = Field(None, description="Best first.")
    scores: dict[str, int] | None = Field(None, description="From 0 to `max_score`.")
    nonce: str | None = Field(
        None,
        min_length=SHORTEST_NONCE,
        description="Random text. A retry with the same one gets the receipt again, in its 409.",
    )


DESCRIBED: list[type[BaseModel]] = [NewPoll, NewInvitations, NewReplacements, NewVote]


class Announced(BaseModel):
    state: State
    terms: dict[str, Any] | None = Field(description="As in a run. Null if none were announced.")
    closes_at: datetime | None
    max_score: int | None
    receipts: bool
    receipts_url: str | None = Field(description="The public list, which opens after closing.")
    announcement: dict[str, Any] = Field(description="All that is fixed once voting has opened.")
    announcement_sha256: str = Field(description="The check of the result's record gives the same.")
    warnings: list[str]
    notices: list[Notice]


class Poll(Announced):
    secret: bool
    invited: int
    voted: int
    replaced: int = Field(description="How many voters were given a new link.")
    committee_id: str | None = Field(description="The count that closing started.")
    error: str | None = Field(description="Why closing could start no count.")


class Paper(Announced):
    """What one voter sees. Show the candidates in a random order."""

    name: str
    description: str | None
    kind: Kind
    candidates: list[Candidate]
    min_approvals: int | None
    max_approvals: int | None
    default_size: int | None
    default_budget: int | str | None
    unit: str | None
    tie_order: list[str] | None = Field(description="Under the `terms`, the earlier wins a tie.")
    weight: int | str
    voted: bool
    result_url: str | None = Field(description="Once the announced count has a shared link.")


class Cast(BaseModel):
    receipt: str | None = Field(description="Shown once. Null if the vote has no receipts.")
    receipts_url: str | None


class VotingLink(BaseModel):
    label: str
    weight: int | str
    token: str
    url: str


class VotingLinks(BaseModel):
    items: list[VotingLink]
    warnings: list[str]
    notices: list[Notice]


class Invitation(BaseModel):
    label: str
    weight: int | str
    voted: bool
    replaced_at: list[datetime]


class InvitationPage(BaseModel):
    items: list[Invitation]
    next_cursor: str | None

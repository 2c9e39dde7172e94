"""A voter's ballot paper, and casting it. The ballot goes into the box with nothing of its link."""

import hashlib
from base64 import b32encode
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from sqlalchemy.orm import Session

from thiele.api import records
from thiele.api.backend import Backend
from thiele.api.handling.links import Address
from thiele.api.schemas import voting as schemas
from thiele.api.voting import secrecy
from thiele.api.voting.polls import announced
from thiele.base.errors import Conflict, InvalidInput, Key, Place
from thiele.base.notices import as_fields
from thiele.base.numbers import json_number, parse_whole
from thiele.election.model import Election, check_text, known_fields
from thiele.formats.json_election import with_ballots
from thiele.request.request import priority_order
from thiele.request.rules import Rule
from thiele.store import ballots, committees, elections, invitations, polls
from thiele.store.tables import ElectionRow, InvitationRow, PollRow, new_token

_ON_THE_PAPER = (
    *("name", "description", "kind", "candidates", "min_approvals", "max_approvals"),
    *("default_size", "default_budget", "unit"),
)
_RECEIPT_BYTES = 10
"""Sixteen letters. Two of 100,000 voters draw the same code once in 10^14 votes."""


class AlreadyVoted(Conflict):
    """`receipt` is the voter's own, if this request repeats the one that cast the ballot."""

    def __init__(self, receipt: str | None) -> None:
        super().__init__(receipt)
        self.receipt = receipt

    def __str__(self) -> str:
        return "this link has cast its ballot already"


@dataclass(frozen=True)
class Vote:
    marks: dict[str, Any]
    nonce: str

    @classmethod
    def parse(cls, body: object) -> "Vote":
        """A plain list is a list of approvals, as elsewhere."""
        given = {"approves": body} if isinstance(body, list) else body
        marks = known_fields(given, schemas.NewVote.model_fields, "the ballot")
        nonce = check_text(marks.pop("nonce", new_token()), "nonce")
        if len(nonce) < schemas.SHORTEST_NONCE:
            raise InvalidInput.at("nonce", f"it needs at least {schemas.SHORTEST_NONCE} characters")
        if not marks:
            # A link has one ballot, which a client's mistake must not spend on nothing.
            raise InvalidInput("give approves, ranking or scores. An empty one is a blank ballot.")
        return cls(marks, nonce)

    def receipt(self, election_id: str) -> str:
        """The receipt is made from the nonce and never from the token, which the organiser has seen."""
        digest = hashlib.sha256(f"{election_id}:{self.nonce}".encode()).digest()
        code = b32encode(digest[:_RECEIPT_BYTES]).decode()
        return "-".join(code[at : at + 4] for at in range(0, len(code), 4))


def blank_paper(election: ElectionRow, poll: PollRow, address: Address) -> dict[str, Any]:
    """The paper of a voter of weight 1 who has yet to vote."""
    order, terms = None, poll.terms
    if terms is not None:
        ids = [each["id"] for each in election.summary["candidates"]]
        order = priority_order(ids, terms["priority"], terms["tie_seed"])
        order = [id_ for id_ in order if id_ not in terms["exclude"]]
    return (
        {name: election.summary.get(name) for name in _ON_THE_PAPER}
        | announced(election, poll, address)
        | {"name": records.title_of(election, poll), "tie_order": order}
        | {"weight": 1, "voted": False, "result_url": None, **as_fields([])}
    )


def paper(backend: Backend, address: Address, token: str) -> dict[str, Any]:
    with backend.database.reading() as session:
        invitation, owner = invitations.by_token(session, token)
        election = elections.get(session, owner, invitation.election_id)
        poll = polls.of(session, election.id)
        shared = poll.committee_id and committees.get(session, owner, poll.committee_id).share_token
        is_open = polls.is_open(election, poll)
        return blank_paper(election, poll, address) | {
            "weight": json_number(Fraction(invitation.weight)),
            "voted": invitation.has_voted,
            "result_url": shared and address.of(f"/shared/{shared}"),
            **as_fields(secrecy.notices_for_voter(session, invitation, is_open=is_open)),
        }


def cast(backend: Backend, token: str, vote: Vote) -> str | None:
    """Use up the link and store the ballot, in one transaction. Returns the receipt, if any."""
    with backend.database.reading() as session:
        invitation, owner = invitations.by_token(session, token)
        id_, weight = invitation.election_id, invitation.weight
        row = elections.get(session, owner, id_)
        poll = _require_unused(session, row, invitation, vote)
        election = elections.without_ballots(session, owner, id_)
    receipt = poll.receipts_token and vote.receipt(id_)
    ballot = _checked(election, poll, vote.marks | {"weight": weight, "voter": receipt})
    batch = ballots.Batch(id_, ballot)
    with backend.database.writing() as session:
        row = elections.get(session, owner, id_, lock=True)
        # Again, under the lock: the link may have been used or replaced meanwhile.
        invitation, _ = invitations.by_token(session, token)
        _require_unused(session, row, invitation, vote)
        invitation.has_voted = True
        if batch.add(session, row)["replaced"]:
            raise InvalidInput.at("nonce", "another voter's ballot has it; draw a new one")
    return receipt


def _require_unused(
    session: Session, election: ElectionRow, invitation: InvitationRow, vote: Vote
) -> PollRow:
    if invitation.has_voted:
        receipt = vote.receipt(election.id)
        raise AlreadyVoted(receipt if elections.has_voter(session, election, receipt) else None)
    return polls.require_open(session, election, "this ballot was not counted")


def _checked(election: Election, poll: PollRow, ballot: dict[str, Any]) -> Election:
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
        if parse_whole(score, place) > poll.max_score:
            raise InvalidInput.at(place, f"the highest score is {poll.max_score}")
    has_tie = any(isinstance(rank, list) and len(rank) > 1 for rank in ballot.get("ranking", ()))
    if has_tie and poll.terms and Rule.parse(poll.terms["rule"]).family.follows_ranks:
        raise InvalidInput.at("ranking", "under STV, no two candidates may share a rank")
    return checked

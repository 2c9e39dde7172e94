"""Motions. Each is stored as an election in which a ballot approves exactly one of three choices."""

from fractions import Fraction
from typing import Any, Literal, get_args

from thiele.base.numbers import json_number
from thiele.election.model import Election
from thiele.formats.json_export import ballot_documents

Choice = Literal["yes", "no", "abstain"]
Outcome = Literal["carried", "rejected", "no-quorum"]
CHOICES: tuple[Choice, ...] = get_args(Choice)
AS_ELECTION = {"kind": "approval", "candidates": CHOICES, "min_approvals": 1, "max_approvals": 1}


def has_quorum(cast: Fraction, invited: Fraction, quorum: int | str | None) -> bool:
    """Whether the weight `cast` reaches the quorum's share of the weight `invited`. Abstentions count."""
    return quorum is None or cast >= Fraction(quorum) * invited


def decision(
    election: Election, threshold: int | str | None, invited: Fraction, quorum: int | str | None
) -> dict[str, Any]:
    """A motion's `votes` and `outcome`. The threshold is a share of the yes and no votes together."""
    votes = dict.fromkeys(CHOICES, Fraction(0))
    for ballot in ballot_documents(election):
        [choice] = ballot["approves"]
        votes[choice] += Fraction(ballot.get("weight", 1)) * int(ballot.get("count", 1))
    yes, no = votes["yes"], votes["no"]
    outcome: Outcome = "rejected"
    if not has_quorum(sum(votes.values(), Fraction(0)), invited, quorum):
        outcome = "no-quorum"
    elif yes > no and yes >= Fraction(threshold or 0) * (yes + no):
        outcome = "carried"
    return {"votes": {each: json_number(votes[each]) for each in CHOICES}, "outcome": outcome}

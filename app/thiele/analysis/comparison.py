"""What other rules would elect."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from thiele.analysis.measures import measured
from thiele.election.costs import Objective
from thiele.election.model import Election
from thiele.election.numbers import Number, as_ints
from thiele.election.request import Request
from thiele.election.rules import Rule
from thiele.rules.contest import Contest, Votes
from thiele.rules.equal_shares import equal_shares
from thiele.rules.greedy import greedy
from thiele.rules.seq_pav import sequential_pav
from thiele.rules.seq_phragmen import sequential_phragmen
from thiele.rules.trace import Trace

Rules = dict[str, tuple[str, Callable[[Contest], list[int]]]]
_SECONDS_FOR_A_BUDGET = 30
"""add1 can take any time, and the rest of an explanation should not wait for it."""


class _TooSlow(Exception):
    pass


def comparisons(
    election: Election, budget: Number | None, seats: int, notes: list[str]
) -> list[dict[str, Any]]:
    """Each with its cost under PAV. A rule that takes too long is left out, and adds to `notes`."""
    rules, contest = FOR_SEATS, Contest.of_seats(Votes(election.profile), seats)
    if budget is not None:
        deadline = time.monotonic() + _SECONDS_FOR_A_BUDGET

        def on_step() -> None:
            if time.monotonic() > deadline:
                raise _TooSlow

        request = Request.of(election, {}, "greedy", budget=budget)
        rules, contest = FOR_A_BUDGET, replace(Contest.of(election, request), on_step=on_step)
    outcomes = {}
    for rule, (name, run) in rules.items():
        try:
            outcomes[rule, name] = np.array(sorted(run(contest)), dtype=np.int64)
        except _TooSlow:
            notes.append(f"{name} took too long to compare.")
    pav = Objective.of(election, Rule("pav"), max(1, seats, *map(len, outcomes.values())))
    return [
        {"rule": rule, "name": name, **measured(election, pav, members, budget, seats)}
        for (rule, name), members in outcomes.items()
    ]


def _highest(scores: list[int], size: int) -> list[int]:
    return sorted(range(len(scores)), key=lambda candidate: -scores[candidate])[:size]


def _satisfaction_approval_voting(contest: Contest) -> list[int]:
    votes = contest.votes
    lengths, which = np.unique(np.maximum(votes.ballots.sizes, 1), return_inverse=True)
    common = math.lcm(*lengths.tolist())
    parts = as_ints([common // length for length in lengths.tolist()])[which]
    return _highest(votes.totals(votes.everyone, parts).tolist(), contest.budget)


FOR_SEATS: Rules = {
    "av": ("Approval voting", lambda contest: _highest(contest.votes.support, contest.budget)),
    "sav": ("Satisfaction approval voting", _satisfaction_approval_voting),
    "seqpav": ("Sequential PAV", lambda contest: sequential_pav(Trace(contest)).members),
    "seqphragmen": (
        "Sequential Phragmén",
        lambda contest: sequential_phragmen(Trace(contest)).members,
    ),
    "equal-shares": (
        "Method of Equal Shares",
        lambda contest: equal_shares(contest, "phragmen", ties_by_votes=False).members,
    ),
}
"""Every tie goes to the earlier candidate."""
FOR_A_BUDGET: Rules = {
    "greedy": ("Most votes first", lambda contest: greedy(Trace(contest)).members),
    "equal-shares": (
        "Method of Equal Shares",
        lambda contest: equal_shares(contest, "add1-greedy").members,
    ),
}

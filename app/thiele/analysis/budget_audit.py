"""EJR+ up to any project. Brill and Peters, "Robust and Verifiable Proportionality Axioms for
Multiwinner Voting", EC 2023.

It fails if some voters all approve a project that is not funded, and for each of them that project
and their funded ones together cost no more than the group's share of the budget.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from thiele.base.numbers import Exact, Indexes, Number, as_float, multiply, sum_by, total, widen
from thiele.election.profile import Profile
from thiele.rules.contest import Votes


def audit_budget(
    profile: Profile, members: Indexes, costs: Sequence[Number], budget: Number
) -> dict[str, Any]:
    witness = _witness(Votes(profile), members, Exact.of([*costs, budget], "costs"))
    return {"ejr+-up-to-any": {"holds": witness is None, "witness": witness}}


def _witness(votes: Votes, members: Indexes, money: Exact) -> dict[str, Any] | None:
    costs, budget = money.numerators[:-1], int(money.numerators[-1])
    electorate = total(votes.weights)
    entries, is_member = votes.ballots.entries, np.isin(np.arange(votes.count), members)
    funded = sum_by(votes.ballots.owners(), (costs * is_member)[entries], len(votes.weights))
    weights = widen(votes.weights, electorate)
    for project in np.flatnonzero(~is_member).tolist():
        # If any group of supporters is a witness, so are all whose funded projects cost at most some
        # amount.
        rows, _ = votes.supporters(project)
        rows = rows[np.argsort(funded[rows], kind="stable")]
        sizes = np.cumsum(weights[rows])
        wanted = widen(funded[rows], total(costs)) + int(costs[project])
        short = np.flatnonzero(multiply(wanted, electorate) <= multiply(sizes, budget))
        if len(short):
            group, last = int(sizes[short[-1]]), rows[short[-1]]
            size = Fraction(group, votes.profile.weights.denominator)
            return {
                "candidate": votes.profile.ids[project],
                "size": as_float(size),
                "size_exact": str(size),
                "share": as_float(Fraction(group * budget, electorate * money.denominator)),
                "funded": as_float(Fraction(int(funded[last]), money.denominator)),
            }
    return None

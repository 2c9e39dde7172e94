"""Justified representation (JR) and EJR+, exactly and with weights.

EJR+ fails if some candidate outside the committee is approved by voters who together weigh at least
l seats' worth, and who each approve fewer than l members. JR is the case l = 1.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from thiele.base.numbers import Indexes, as_float, sum_by, total
from thiele.election.ballots import Ballots
from thiele.election.profile import Profile
from thiele.objective.costs import approved_members


def audit(profile: Profile, members: Indexes, size: int) -> dict[str, Any]:
    """Whether JR and EJR+ hold for approval ballots and `size` seats, with a witness for each that fails."""
    ballots, weights = profile.content, profile.weights
    assert isinstance(ballots, Ballots)
    owners, electorate = ballots.owners(), total(weights.numerators)
    outside = ~np.isin(ballots.entries, members)
    levels = approved_members(profile, members)[owners[outside]]
    order = np.argsort(levels, kind="stable")
    entries, amounts = ballots.entries[outside][order], weights.numerators[owners[outside]][order]
    cuts = np.searchsorted(levels[order], np.arange(size + 1))

    short = np.zeros(len(profile.ids), dtype=object)
    witness = None
    for level in range(1, min(size, int(levels.max(initial=0)) + 1) + 1):
        joining = slice(cuts[level - 1], cuts[level])
        short += sum_by(entries[joining], amounts[joining], len(short))
        candidate = int(np.argmax(short))
        if short[candidate] * size >= level * electorate:
            group = Fraction(short[candidate], weights.denominator)
            witness = {
                "candidate": profile.ids[candidate],
                "level": level,
                "size": as_float(group),
                "size_exact": str(group),
                "needed": as_float(Fraction(level * electorate, size * weights.denominator)),
            }
            break
    first = witness if witness and witness["level"] == 1 else None
    return {
        "jr": {"holds": first is None, "witness": first},
        "ejr+": {"holds": witness is None, "witness": witness},
    }


def representation(profile: Profile, members: Indexes) -> list[dict[str, float]]:
    """How many voters, by weight, approve 0, 1, 2, ... of the members."""
    levels, weights = approved_members(profile, members), profile.weights
    voters = sum_by(levels, weights.numerators, int(levels.max()) + 1).tolist()
    return [
        {"members": level, "voters": as_float(Fraction(each, weights.denominator))}
        for level, each in enumerate(voters)
    ]

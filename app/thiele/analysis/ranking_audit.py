"""Proportionality for solid coalitions (PSC). Dummett, "Voting Procedures", 1984.

It fails if voters who weigh l of STV's quotas all rank the same candidates above the rest, and fewer
than l of those are elected, though not all are. As in STV, a ranking ends at its first equal ranks.
"""

from collections import Counter
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from thiele.election.ballots import Ballots
from thiele.election.numbers import Indexes, total
from thiele.election.profile import Profile
from thiele.election.result import as_float
from thiele.rules.stv import strict_orders


def audit_rankings(profile: Profile, members: Indexes, size: int) -> dict[str, Any]:
    witness = _witness(profile, set(members.tolist()), size)
    return {"psc": {"holds": witness is None, "witness": witness}}


def _witness(profile: Profile, members: set[int], size: int) -> dict[str, Any] | None:
    assert isinstance(profile.content, Ballots)
    orders, _ = strict_orders(profile.content, np.ones(len(profile.ids), dtype=bool))
    weights, unit = profile.weights.numerators, profile.weights.denominator
    quota = (total(weights[orders.sizes > 0]) // (unit * (size + 1)) + 1) * unit
    entries, solid = orders.entries.tolist(), Counter[tuple[int, int]]()
    """By a bit for each candidate of the coalition, and how many of them are members."""
    for (first, last), weight in zip(
        pairwise(orders.starts.tolist()), weights.tolist(), strict=True
    ):
        coalition = elected = 0
        for length, candidate in enumerate(entries[first:last], 1):
            coalition, elected = coalition | 1 << candidate, elected + (candidate in members)
            if elected < min(length, size):
                solid[coalition, elected] += weight
    short = [
        (each.bit_count(), each, got)
        for (each, got), weight in solid.items()
        if weight // quota > got
    ]
    if not short:
        return None
    _, coalition, elected = min(short)
    group = Fraction(solid[coalition, elected], unit)
    return {
        "candidates": [id_ for at, id_ in enumerate(profile.ids) if coalition >> at & 1],
        "level": elected + 1,
        "size": as_float(group),
        "size_exact": str(group),
        "needed": as_float((elected + 1) * quota // unit),
    }

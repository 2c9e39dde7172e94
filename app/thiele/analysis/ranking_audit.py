"""Proportionality for solid coalitions (PSC). Dummett, "Voting Procedures", 1984.

With k seats, a group deserves l of them if its ballots can be dealt into l piles that each hold more than 1
/ (k + 1) of all valid ballots. PSC fails if such a group all rank the same candidates above the rest, and
fewer than l of those candidates are elected while some of them are not. A ranking ends at its first equal
ranks.

This audit shares no code and no formula with the count of STV, so that it can catch a mistake there.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

from thiele.base.numbers import Indexes, as_float
from thiele.election.ballots import Ballots
from thiele.election.profile import Profile


def audit_rankings(profile: Profile, members: Indexes, size: int) -> dict[str, Any]:
    witness = _witness(profile, set(members.tolist()), size)
    return {"psc": {"holds": witness is None, "witness": witness}}


def _witness(profile: Profile, members: set[int], size: int) -> dict[str, Any] | None:
    assert isinstance(profile.content, Ballots)
    weights, unit = profile.weights.numerators.tolist(), profile.weights.denominator
    valid, solid = 0, Counter[tuple[int, int]]()
    """`solid` holds the weight behind each coalition. Its key is the coalition's candidates as a bit mask,
    and how many of them are members."""
    for order, weight in zip(_preferences(profile.content), weights, strict=True):
        valid += weight if order else 0
        coalition = elected = 0
        for length, candidate in enumerate(order, 1):
            coalition, elected = coalition | 1 << candidate, elected + (candidate in members)
            if elected < min(length, size):
                solid[coalition, elected] += weight

    def deserves(weight: int, seats: int) -> bool:
        """Whether this weight deserves `seats`.

        The weights' numerators count ballots, which cannot be cut.
        """
        smallest_pile = weight // seats
        return smallest_pile * (size + 1) > valid

    short = [
        (each.bit_count(), each, got)
        for (each, got), weight in solid.items()
        if deserves(weight, got + 1)
    ]
    if not short:
        return None
    _, coalition, elected = min(short)
    group = solid[coalition, elected]
    needed = _least(lambda weight: deserves(weight, elected + 1), group)
    return {
        "candidates": [id_ for at, id_ in enumerate(profile.ids) if coalition >> at & 1],
        "level": elected + 1,
        "size": as_float(Fraction(group, unit)),
        "size_exact": str(Fraction(group, unit)),
        "needed": as_float(Fraction(needed, unit)),
    }


def _least(is_enough: Callable[[int], bool], enough: int) -> int:
    """The least weight that is enough, by bisection."""
    too_little = 0
    while enough - too_little > 1:
        middle = (too_little + enough) // 2
        too_little, enough = (too_little, middle) if is_enough(middle) else (middle, enough)
    return enough


def _preferences(ballots: Ballots) -> Iterator[list[int]]:
    """Each ranking from its best candidate, as far as no two share a rank."""
    marks = list(zip(ballots.utilities().tolist(), ballots.entries.tolist(), strict=True))
    for first, last in pairwise(ballots.starts.tolist()):
        order = []
        for _, tier in groupby(sorted(marks[first:last], reverse=True), itemgetter(0)):
            (_, candidate), *equals = tier
            if equals:
                break
            order.append(candidate)
        yield order

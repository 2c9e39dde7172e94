"""The maximin support method. Sánchez-Fernández, Fernández, Fisteus and Brill, "The maximin support
method: an extension of the D'Hondt method to approval-based multiwinner elections", AAAI 2021.

Each round elects the candidate with whom the least supported member has the most support, when the
voters split their weight as evenly as they can.
"""

from fractions import Fraction

import numpy as np

from thiele.base.numbers import total
from thiele.rules.bottleneck import Bottleneck, approved_counts, bottleneck
from thiele.rules.contest import Contest


def maximin_support(contest: Contest) -> list[int]:
    # More members never raise the least support, so a value from an earlier round is an upper bound.
    bounds = {each: Fraction(support) for each, support in enumerate(contest.votes.support)}
    members: list[int] = []
    while len(members) < contest.budget:
        contest.deadline.check()
        worked_out: dict[int, Bottleneck] = {}
        while (best := max(bounds, key=bounds.__getitem__)) not in worked_out:
            worked_out[best] = bottleneck(contest, [*members, best])
            bounds[best] = worked_out[best].support
            _tighten(contest, bounds, [each for each in worked_out[best].members if each != best])
        members.append(best)
        del bounds[best]
        _tighten(contest, bounds, worked_out[best].members)
        bounds = {each: min(bound, worked_out[best].support) for each, bound in bounds.items()}
    return members


def _tighten(contest: Contest, bounds: dict[int, Fraction], members: list[int]) -> None:
    """Lowers `bounds` in place. No candidate can do better than to share evenly with these members."""
    votes = contest.votes
    is_covered = approved_counts(votes, members) > 0
    covered, others = total(votes.weights[is_covered]), np.flatnonzero(~is_covered)
    added = votes.totals(others, np.ones_like(others))
    for each, bound in bounds.items():
        bounds[each] = min(bound, Fraction(covered + added[each], len(members) + 1))

"""Sequential PAV, and the same count under other weights: sequential SLAV and Chamberlin-Courant.

Thiele, "Om Flerfoldsvalg", 1895.
"""

from fractions import Fraction

import numpy as np

from thiele.base.languages import translatable
from thiele.base.numbers import as_ints
from thiele.request.rules import Rule
from thiele.rules.contest import Contest
from thiele.rules.trace import Round, Trace, pick


def sequential_pav(contest: Contest) -> Trace:
    return _sequential(contest, "pav")


def sequential_slav(contest: Contest) -> Trace:
    return _sequential(contest, "slav")


def sequential_cc(contest: Contest) -> Trace:
    return _sequential(contest, "cc")


def _sequential(contest: Contest, weight_rule: str) -> Trace:
    """Each round elects the candidate who adds most to the score under the rule named `weight_rule`."""
    votes, size, trace = contest.votes, contest.budget, Trace(contest)
    rule = Rule(weight_rule).weights(min(size, int(votes.ballots.sizes.max())) + 1)
    reason = translatable("Adds most to the score.")
    weights = as_ints([*rule.numerators, 0])
    gains = np.array(votes.support, dtype=object) * rule.denominator
    levels = np.zeros_like(votes.everyone)
    for seat in range(size):
        if seat == len(trace.members):
            best, tie = pick(trace.running(), gains.tolist().__getitem__)
            gain = votes.shown(Fraction(gains[best], rule.denominator))
            trace.add(Round(reason, [best], votes={best: gain}, tie=tie))
        voters, _ = votes.supporters(trace.members[seat])
        gains -= votes.totals(voters, weights[levels[voters]] - weights[levels[voters] + 1])
        levels[voters] += 1
    return trace

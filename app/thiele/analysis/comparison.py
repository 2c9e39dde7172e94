"""Other approval rules, in exact arithmetic. Every tie goes to the earlier candidate."""

import heapq
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np

from thiele.election.ballots import Ballots
from thiele.election.numbers import Indexes, Ints, as_ints, multiply, starts_of, sum_by, total
from thiele.election.profile import Profile
from thiele.election.rules import Rule


class Approvals:
    def __init__(self, profile: Profile) -> None:
        assert isinstance(profile.content, Ballots)
        self.ballots = profile.content
        self.weights = profile.weights.numerators
        self.count = len(profile.ids)
        self.everyone = np.arange(len(profile))

    def totals(self, voters: Indexes, amounts: Ints) -> Ints:
        """For each candidate, weight times amount, summed over those of these voters who approve it."""
        ballots = self.ballots.select(voters)
        each = np.repeat(multiply(self.weights[voters], amounts), ballots.sizes)
        return sum_by(ballots.entries, each, self.count).astype(object)

    @cached_property
    def support(self) -> Ints:
        return self.totals(self.everyone, np.ones(len(self.everyone), dtype=np.int64))

    @cached_property
    def supporters(self) -> list[Indexes]:
        owners = self.ballots.owners()[np.argsort(self.ballots.entries, kind="stable")]
        return np.split(
            owners, starts_of(np.bincount(self.ballots.entries, minlength=self.count))[1:-1]
        )


def _highest(scores: Ints, size: int) -> list[int]:
    return sorted(range(len(scores)), key=lambda candidate: -scores[candidate])[:size]


def approval_voting(votes: Approvals, size: int) -> list[int]:
    return _highest(votes.support, size)


def satisfaction_approval_voting(votes: Approvals, size: int) -> list[int]:
    lengths, which = np.unique(np.maximum(votes.ballots.sizes, 1), return_inverse=True)
    common = math.lcm(*lengths.tolist())
    return _highest(
        votes.totals(votes.everyone, as_ints([common // n for n in lengths.tolist()])[which]), size
    )


def sequential_pav(votes: Approvals, size: int) -> list[int]:
    depth = min(size, int(votes.ballots.sizes.max())) + 1
    weights = as_ints([*Rule("pav").weights(depth).numerators, 0])
    gains = votes.support * int(weights[0])
    levels = np.zeros_like(votes.everyone)
    elected = list[int]()
    for _ in range(size):
        gains[elected] = -1
        elected.append(int(np.argmax(gains)))
        voters = votes.supporters[elected[-1]]
        gains -= votes.totals(voters, weights[levels[voters]] - weights[levels[voters] + 1])
        levels[voters] += 1
    return elected


def sequential_phragmen(votes: Approvals, size: int) -> list[int]:
    return _phragmen(votes, size, [], np.zeros(len(votes.everyone), dtype=object), 1)


def _phragmen(votes: Approvals, size: int, elected: list[int], loads: Ints, seat: int) -> list[int]:
    """Elect whoever leaves its supporters with the least load. One seat is a load of `seat`."""
    carried, support = votes.totals(votes.everyone, loads), votes.support.tolist()
    running = [each for each in sorted(set(range(votes.count)) - set(elected)) if support[each]]
    while len(elected) < size and running:
        best = running[0]
        for each in running:
            if (seat + carried[each]) * support[best] < (seat + carried[best]) * support[each]:
                best = each
        # Scale everything up by the winner's support, so that the new load is whole.
        load, voters = seat + carried[best], votes.supporters[best]
        seat, loads, carried = seat * support[best], loads * support[best], carried * support[best]
        carried += votes.totals(voters, load - loads[voters])
        loads[voters] = load
        running.remove(best)
        elected.append(best)
    return elected + sorted(set(range(votes.count)) - set(elected))[: size - len(elected)]


def equal_shares(votes: Approvals, size: int) -> list[int]:
    """Each unit of weight gets an equal budget. Phragmén's rule spends what is left."""
    # Voters with equal budgets share a group, and the groups are in rising order of budget.
    budgets = np.array([size], dtype=object)
    group = np.zeros_like(votes.everyone)
    seat = total(votes.weights)

    def price(candidate: int) -> Fraction | None:
        """What each unit of weight pays, as a part of a seat, if the supporters can afford one."""
        voters, owed, payers = votes.supporters[candidate], seat, votes.support[candidate]
        groups, which = np.unique(group[voters], return_inverse=True)
        for budget, weight in zip(
            budgets[groups], sum_by(which, votes.weights[voters], len(groups)).tolist(), strict=True
        ):
            if budget * payers >= owed:
                return Fraction(owed, payers * seat)
            owed, payers = owed - budget * weight, payers - weight
        return None

    # Prices only rise, so an old one is a lower bound and most need no second look.
    offers = sorted(
        (Fraction(1, support), each) for each, support in enumerate(votes.support) if support
    )
    elected: list[int] = []
    while offers and len(elected) < size:
        known, candidate = heapq.heappop(offers)
        current = price(candidate)
        if current == known:
            paid = current * seat
            budgets, seat = budgets * paid.denominator, seat * paid.denominator
            group[votes.supporters[candidate]] += len(budgets)
            used, group = np.unique(group, return_inverse=True)
            both = np.concatenate(
                [budgets, np.maximum(budgets - np.array(paid.numerator, dtype=object), 0)]
            )
            budgets, merged = np.unique(both[used], return_inverse=True)
            group = merged[group]
            elected.append(candidate)
        elif current is not None:
            heapq.heappush(offers, (current, candidate))
    return _phragmen(votes, size, elected, -budgets[group], seat)


RULES: dict[str, tuple[str, Callable[[Approvals, int], list[int]]]] = {
    "av": ("Approval voting", approval_voting),
    "sav": ("Satisfaction approval voting", satisfaction_approval_voting),
    "seqpav": ("Sequential PAV", sequential_pav),
    "seqphragmen": ("Sequential Phragmén", sequential_phragmen),
    "equal-shares": ("Method of Equal Shares", equal_shares),
}

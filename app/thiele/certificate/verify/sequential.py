"""Recounting greedy, sequential PAV and sequential Phragmén."""

import math
from collections import Counter
from fractions import Fraction

from thiele.certificate.verify.tally import Poll, Recount, Tally


def recount_greedy(poll: Poll) -> Recount:
    tally, rule = Tally(poll), poll.question.rule
    most_votes_first(tally, skip=rule.skip, min_votes=rule.min_votes, cheapest_first=False)
    return Recount(tally)


def most_votes_first(
    tally: Tally, *, skip: bool, min_votes: Fraction, cheapest_first: bool
) -> None:
    poll = tally.poll
    running = [i for i in tally.running() if poll.votes[i] >= min_votes * poll.vote_unit]
    while True:
        left = tally.money_left()
        running = [i for i in running if poll.costs[i] <= left or not skip]
        if poll.question.quotas:
            running = [i for i in running if tally.keeps_caps([i])]
        if not any(poll.costs[i] <= left for i in running):
            return
        best = tally.pick(
            running, lambda i: (poll.votes[i], -poll.costs[i] if cheapest_first else 0)
        )
        if poll.costs[best] > left:
            return
        tally.members.append(best)
        running.remove(best)


def recount_seq_pav(poll: Poll) -> Recount:
    tally = Tally(poll)
    whole = math.lcm(*range(1, max(map(len, poll.scores)) + 2))
    gains, levels = [votes * whole for votes in poll.votes], Counter[int]()
    for seat in range(poll.budget):
        if seat == len(tally.members):
            tally.members.append(tally.pick(tally.running(), gains.__getitem__))
        for row, _ in poll.backers[tally.members[seat]]:
            levels[row] += 1
            loss = poll.weights[row] * (whole // levels[row] - whole // (levels[row] + 1))
            for i in poll.scores[row]:
                gains[i] -= loss
    return Recount(tally)


def recount_phragmen(poll: Poll) -> Recount:
    tally = Tally(poll)
    least_load_first(tally, [0] * len(poll.weights), 1)
    return Recount(tally)


def least_load_first(tally: Tally, loads: list[int], scale: int) -> None:
    """Continue `tally` by sequential Phragmén.

    Row j starts with the load `loads[j]` / `scale` on each unit of its weight.
    """
    poll = tally.poll
    heads = [sum(poll.weights[row] for row, _ in backers) for backers in poll.backers]
    carried = [sum(poll.weights[row] * loads[row] for row, _ in own) for own in poll.backers]

    def lightness(i: int) -> tuple[bool, Fraction]:
        """A merit that is highest for the least load. Candidates with no supporter come last."""
        load = Fraction(poll.costs[i] * scale + carried[i], heads[i]) if heads[i] else Fraction(0)
        return heads[i] > 0, -load

    while True:
        running, left = (
            [i for i in tally.running() if poll.costs[i] <= poll.budget],
            tally.money_left(),
        )
        if not any(poll.costs[i] <= left for i in running):
            return
        best = tally.pick(running, lightness)
        if poll.costs[best] > left:
            return
        tally.members.append(best)
        load = -lightness(best)[1]
        scale *= load.denominator
        loads, carried = (
            [each * load.denominator for each in amounts] for amounts in (loads, carried)
        )
        for row, _ in poll.backers[best]:
            rise, loads[row] = poll.weights[row] * (load.numerator - loads[row]), load.numerator
            for i in poll.scores[row]:
                carried[i] += rise

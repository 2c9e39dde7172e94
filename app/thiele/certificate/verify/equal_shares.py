"""Recounting the Method of Equal Shares."""

from fractions import Fraction
from typing import Any

from thiele.certificate.verify.parsing import integers, need, rational
from thiele.certificate.verify.sequential import least_load_first, most_votes_first
from thiele.certificate.verify.tally import Poll, Recount, Tally

# The default limit on recounting add1, in the units of `work_of_one_count`. It is a few seconds.
QUICK_WORK = 5_000_000
# The most endowments in a sample. Evenly spaced, 32 hit any range of more than 3% of all endowments.
SAMPLED_ENDOWMENTS = 32


class Purses(Tally):
    """One count of Equal Shares from an endowment.

    The constructor buys until nothing more can be bought. Each unit of row j's weight has `money[j]` /
    `scale` left.
    """

    def __init__(self, poll: Poll, endowment: Fraction) -> None:
        super().__init__(poll)
        each, self.scale = (endowment * poll.unit / poll.weight_unit).as_integer_ratio()
        self.money = [each] * len(poll.weights)
        # Effective votes only fall, so a candidate who was already below the best is not recomputed.
        effective = {i: Fraction(poll.votes[i]) for i in poll.standing}
        ranked = list(effective)
        while True:
            highest = Fraction(0)
            ranked.sort(key=effective.__getitem__, reverse=True)
            for i in ranked:
                if not effective[i] or effective[i] < highest:
                    break
                effective[i] = self.effective_votes(i)
                highest = max(highest, effective[i])
            if not highest:
                return
            best = [i for i, votes in effective.items() if votes == highest]
            self.buy(self.pick(best, lambda i: (-poll.costs[i], poll.votes[i])), highest)
            effective[self.members[-1]] = Fraction(0)

    def effective_votes(self, i: int) -> Fraction:
        """The candidate's cost over a full payer's price for one point, or 0 if the backers cannot pay."""
        cost, points = self.poll.costs[i] * self.scale, self.poll.votes[i]
        owed, payers, money, weights = (
            cost,
            set(self.poll.backers[i]),
            self.money,
            self.poll.weights,
        )
        while poor := [(j, score) for j, score in payers if money[j] * points < owed * score]:
            payers.difference_update(poor)
            owed -= sum(weights[j] * money[j] for j, _ in poor)
            points -= sum(weights[j] * score for j, score in poor)
        return Fraction(cost * points, owed) if cost else Fraction(points)

    def buy(self, i: int, effective_votes: Fraction) -> None:
        self.members.append(i)
        price, finer = (self.poll.costs[i] * self.scale / effective_votes).as_integer_ratio()
        self.money, self.scale = [each * finer for each in self.money], self.scale * finer
        for row, score in self.poll.backers[i]:
            self.money[row] = max(self.money[row] - price * score, 0)


def completed(purses: Purses) -> Tally:
    """Applies the rule's completion to a count in which the voters can buy nothing more."""
    completion = purses.poll.question.rule.completion
    if completion == "add1-greedy":
        most_votes_first(purses, skip=True, min_votes=Fraction(0), cheapest_first=True)
    if completion == "phragmen":
        least_load_first(purses, [-each for each in purses.money], purses.scale)
    return purses


def equal_share(poll: Poll) -> Fraction:
    return Fraction(poll.budget * poll.weight_unit, poll.unit * sum(poll.weights))


def check_add1(poll: Poll, stated: Purses, steps: int, most_work: float) -> bool:
    """Check that add1 stops at the endowment of `steps` times the rule's step, whose outcome is `stated`.

    Returns whether all lower endowments were recounted, which they are if that work is within
    `most_work`.
    """
    rule = poll.question.rule

    def ends(outcome: Purses) -> bool:
        left = outcome.money_left()
        return all(rule.exhaustive and poll.costs[i] > left for i in outcome.running())

    need(poll.has_budget, "add1 needs a budget")
    first = equal_share(poll) // rule.step
    need(steps >= first, "the endowment is below each voter's share")
    need(stated.money_left() >= 0, "the endowment's outcome exceeds the budget")
    is_last = ends(stated) or Purses(poll, (steps + 1) * rule.step).money_left() < 0
    need(is_last, "the next endowment's outcome is within the budget too")
    lower, work = steps - first, work_of_one_count(poll)
    # A sample proves nothing, but it refutes most counts that go on far past their end.
    tried = lower if lower * work <= most_work else min(int(most_work) // work, SAMPLED_ENDOWMENTS)
    for number in range(tried):
        earlier = Purses(poll, (first + number * lower // tried) * rule.step)
        need(earlier.money_left() >= 0 and not ends(earlier), "add1 stops at a lower endowment")
    return tried == lower


def work_of_one_count(poll: Poll) -> int:
    """An estimate of the microseconds that one count takes, fitted to twenty cities' budgets.

    It is a formula and not a measured time, so that a verdict does not depend on the machine. Each mark
    is priced a few times, and each round goes through all rows and all projects.
    """
    projects, rows = len(poll.standing), len(poll.weights)
    return sum(map(len, poll.backers)) + projects * (rows // 10 + projects // 2 + 50)


def recount_equal_shares(poll: Poll) -> Recount:
    """Without add1, each voter has an equal share of the budget."""
    return Recount(completed(Purses(poll, equal_share(poll))))


def recount_add1(poll: Poll, given: Any, version: int, most_work: float) -> Recount:
    """Recount add1 at the stated endowment `given`.

    Format 2 lets add1 end below a voter's exact share. Format 3 then takes the outcome at that share.
    """
    endowment = rational(given) if version > 2 else Fraction(integers([given])[0])
    share, step = equal_share(poll), poll.question.rule.step
    steps = endowment // step
    need(version < 3 or endowment == max(steps * step, share), "add1 cannot end at this endowment")
    purses = Purses(poll, steps * step)
    every_step = check_add1(poll, purses, steps, most_work)
    if steps * step >= share:
        return Recount(completed(purses), None, endowment, every_step)
    return Recount(completed(Purses(poll, share)), completed(purses), endowment, every_step)

"""Recounting the Method of Equal Shares."""

from fractions import Fraction
from typing import Any

from thiele.certificate.verify.parsing import integers, need, only_keys
from thiele.certificate.verify.sequential import recount_greedy, recount_phragmen
from thiele.certificate.verify.tally import Poll, Tally


class Purses(Tally):
    """Each unit of row j's weight has `money[j]` / `scale`. It buys all that it can."""

    def __init__(self, poll: Poll, endowment: Fraction) -> None:
        super().__init__(poll)
        self.money, self.scale = [endowment.numerator] * len(poll.weights), endowment.denominator
        # Effective votes only fall, so a candidate whose last were too few needs no second look.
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
        """The cost, over what a full payer pays for each point. 0 if the backers cannot pay it."""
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


def recount_equal_shares(poll: Poll, completion: str, stated: Any, every_step: bool) -> Tally:
    only_keys(stated, "endowment" if completion.startswith("add1") else "", "the count")
    if completion.startswith("add1"):
        purses = recount_add1(poll, integers([stated["endowment"]])[0], every_step)
    else:
        purses = Purses(poll, Fraction(poll.budget, sum(poll.weights)))
    if completion == "add1-greedy":
        recount_greedy(purses, True, Fraction(0), cheapest_first=True)
    if completion == "phragmen":
        recount_phragmen(purses, [-each for each in purses.money], purses.scale)
    return purses


def recount_add1(poll: Poll, endowment: int, every_step: bool) -> Purses:
    def outcome(each_voter: int) -> Purses:
        return Purses(poll, Fraction(each_voter * poll.unit, poll.weight_unit))

    need(poll.has_budget, "add1 needs a budget")
    first = poll.budget * poll.weight_unit // (poll.unit * sum(poll.weights))
    need(endowment >= first, "the endowment is below each voter's share")
    final = outcome(endowment)
    need(final.money_left() >= 0, "the endowment's outcome exceeds the budget")
    is_last = not final.running() or outcome(endowment + 1).money_left() < 0
    need(is_last, "the next endowment's outcome is within the budget too")
    for earlier in map(outcome, range(first, endowment) if every_step else []):
        need(earlier.money_left() >= 0 and earlier.running(), "add1 stops at a lower endowment")
    return final

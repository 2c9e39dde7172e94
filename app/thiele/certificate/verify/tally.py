"""What every recount starts from, and the state that it keeps."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from thiele.certificate.verify.election import Election
from thiele.certificate.verify.question import Question


class Poll:
    """Money is whole here, in units of 1 / `unit`. With seats, each candidate costs 1."""

    def __init__(self, election: Election, question: Question) -> None:
        count, self.question = len(election.ids), question
        self.weights, self.weight_unit = election.weights, election.weight_unit
        self.vote_unit, self.scores = election.denominator, election.scores
        # In lowest terms, as the hash takes them, the merged weights count whole ballots.
        self.one_ballot = 1
        if self.weight_unit > 1:
            self.one_ballot = math.gcd(self.weight_unit, *election.content.merged()[1])
        self.backers: list[list[tuple[int, int]]] = [[] for _ in range(count)]  # (row, score)
        for row, scores in enumerate(self.scores):
            for i, score in scores.items():
                self.backers[i].append((row, score))
        self.votes = [sum(self.weights[j] * score for j, score in own) for own in self.backers]
        self.has_budget = question.budget is not None
        budget = Fraction(question.size) if question.budget is None else question.budget
        self.unit = math.lcm(*(amount.denominator for amount in (budget, *question.costs)))
        self.costs = [int(cost * self.unit) for cost in question.costs] or [1] * count
        self.budget = int(budget * self.unit)
        self.standing = [
            i
            for i in question.by_priority(election.ids)
            if i not in question.exclude and (self.votes[i] or not self.has_budget)
        ]


class Tally:
    def __init__(self, poll: Poll) -> None:
        self.poll, self.members = poll, sorted(poll.question.include)
        self.ties: list[tuple[int, int]] = []  # Whom priority picked, and from how many.

    def running(self) -> list[int]:
        """By priority."""
        elected = set(self.members)
        return [i for i in self.poll.standing if i not in elected]

    def money_left(self) -> int:
        return self.poll.budget - sum(self.poll.costs[i] for i in self.members)

    def pick(self, candidates: Iterable[int], merit: Callable[[int], Any]) -> int:
        """The first of those with the highest merit."""
        merits = {i: merit(i) for i in candidates}
        highest = max(merits.values())
        tied = [i for i, each in merits.items() if each == highest]
        if len(tied) > 1:
            self.ties.append((tied[0], len(tied)))
        return tied[0]


class Recount(NamedTuple):
    """Format 3 corrected two rules. Where format 2 counts otherwise, `earlier` is that count."""

    today: Tally
    earlier: Tally | None = None
    endowment: Fraction | None = None
    every_step: bool = True

"""What every recount starts from, and the state that it keeps."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from thiele.certificate.verify.election import Election
from thiele.certificate.verify.question import Question


def points_by_place(scores: dict[int, int], points: list[int], count: int) -> dict[int, int]:
    """The points that one ranking gives each candidate, where `points[p]` goes to place p.

    Equal ranks all take their lowest place. If just one candidate is unranked, that candidate is last.
    """
    ranked = sorted(scores, key=scores.__getitem__, reverse=True)
    lowest_place = {scores[i]: at for at, i in enumerate(ranked)}
    places = {i: lowest_place[scores[i]] for i in ranked}
    if len(places) == count - 1:
        places[min(set(range(count)).difference(places))] = count - 1
    return {i: points[at] for i, at in places.items() if at < len(points) and points[at]}


class Poll:
    """The input of a count.

    Money is an integer in units of 1 / `unit`. With seats, each candidate costs 1. `votes` are over
    `vote_unit`. `standing` lists the candidates who can win, in the order of priority.
    """

    def __init__(self, election: Election, question: Question) -> None:
        count, self.question = len(election.ids), question
        self.weights, self.weight_unit = election.weights, election.weight_unit
        self.vote_unit, self.scores = election.denominator, election.scores
        if points := question.rule.points:
            unit = math.lcm(*(each.denominator for each in points))
            whole = [int(each * unit) for each in points]
            self.scores = [points_by_place(each, whole, count) for each in election.scores]
            self.vote_unit = self.weight_unit * unit
        # The weight of one ballot. The merged weights in lowest terms, as in the hash, count whole
        # ballots.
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
        costs = question.costs if self.has_budget else [Fraction(1)] * count
        self.unit = math.lcm(*(amount.denominator for amount in (budget, *costs)))
        self.costs = [int(cost * self.unit) for cost in costs]
        self.budget = int(budget * self.unit)
        self.standing = [
            i
            for i in question.by_priority(election.ids)
            if i not in question.exclude and (self.votes[i] or not self.has_budget)
        ]

    def unsupported(self) -> list[int]:
        """The candidates whom the budget bars because they have no votes."""
        others = self.question.include.union(self.question.exclude, self.standing)
        return [i for i in range(len(self.votes)) if i not in others]


class Tally:
    """One count's members in order of election, and the ties that only the order of priority settled."""

    def __init__(self, poll: Poll) -> None:
        self.poll, self.members = poll, sorted(poll.question.include)
        self.ties: list[tuple[int, int]] = []  # The candidate picked, and how many were tied.

    def running(self) -> list[int]:
        """The standing candidates who are not yet elected, in the order of priority."""
        elected = set(self.members)
        return [i for i in self.poll.standing if i not in elected]

    def money_left(self) -> int:
        return self.poll.budget - sum(self.poll.costs[i] for i in self.members)

    def keeps_caps(self, joining: Iterable[int]) -> bool:
        """Whether the members and `joining` together keep to each quota's max and max_spend."""
        question, together = self.poll.question, {*self.members, *joining}
        for group, _, most, spending in question.quotas:
            own = together & group
            if len(own) > most:
                return False
            if (
                "max_spend" in spending
                and sum(question.costs[i] for i in own) > spending["max_spend"]
            ):
                return False
        return True

    def pick(self, candidates: Iterable[int], merit: Callable[[int], Any]) -> int:
        """The first of the candidates with the highest merit. A tie is noted in `ties`."""
        merits = {i: merit(i) for i in candidates}
        highest = max(merits.values())
        tied = [i for i, each in merits.items() if each == highest]
        if len(tied) > 1:
            self.ties.append((tied[0], len(tied)))
        return tied[0]


class Recount(NamedTuple):
    """A recount's outcome.

    Where format 2 defines the rule differently, `earlier` is that definition's count.
    """

    today: Tally
    earlier: Tally | None = None
    endowment: Fraction | None = None
    every_step: bool = True

"""The Method of Equal Shares. Peters, Pierczyński and Skowron, "Proportional Participatory Budgeting with
Additive Utilities", NeurIPS 2021.

A project is worth its cost times the score to a voter. Its *effective votes* are its cost over what a voter
who can pay in full pays for each point. The effective votes start as the project's votes, and fall as money
runs out.
"""

import heapq
from dataclasses import replace
from fractions import Fraction

import numpy as np

from thiele.base.languages import translatable
from thiele.base.notices import Notice
from thiele.base.numbers import Number, multiply, total
from thiele.rules.add1 import ExactCount, ending_of_add1
from thiele.rules.contest import Contest
from thiele.rules.greedy import most_votes_first
from thiele.rules.seq_phragmen import least_load_first
from thiele.rules.trace import Criterion, Round, Trace, pick

_WOULD_STOP_SOONER = Notice.for_all(
    "would-stop-sooner",
    "Other projects would be funded if add1 stopped as soon as nothing more fits, as equalshares.net "
    "and pabutools do by default. `stop` set to `exhaustive` counts that way.",
    "note",
)


def equal_shares(contest: Contest, *, completion: str, stop: str, step: Number) -> Trace:
    """Counts Equal Shares and its completion. `stop` and `step` are for the completions that use add1."""
    weights = contest.votes.profile.weights
    share = Fraction(contest.budget * weights.denominator, contest.unit * total(weights.numerators))
    criteria: list[Criterion] = [("cost", lambda each: -contest.costs[each])]
    if contest.votes_break_ties:
        criteria.append(("votes", contest.votes.support.__getitem__))
    if not completion.startswith("add1"):
        return _completed(contest, share, completion, criteria)

    def count_exactly(money: Fraction) -> ExactCount:
        purses = _Purses(contest, money)
        return ExactCount(purses.spend(criteria).members, purses.decisions)

    ending = ending_of_add1(
        contest,
        share // step,
        _in_purse(contest, step),
        count_exactly,
        stops_when_exhaustive=stop == "exhaustive",
    )
    endowment = ending.steps * step
    trace = _completed(contest, max(endowment, share), completion, criteria)
    if endowment < share:
        trace.uncorrected = lambda: _completed(contest, endowment, completion, criteria)
    elif ending.first_exhaustive is not None:
        steps, sooner = ending.first_exhaustive
        if steps * step < share:
            sooner = set(_completed(contest, share, completion, criteria).members)
        if sooner != set(trace.members):
            trace.notices.append(_WOULD_STOP_SOONER)
    return trace


def _in_purse(contest: Contest, endowment: Number) -> Fraction:
    """Converts a voter's endowment to the contest's money for each unit of the weights' numerators."""
    return Fraction(endowment * contest.unit, contest.votes.profile.weights.denominator)


def _completed(
    contest: Contest, endowment: Number, completion: str, criteria: list[Criterion]
) -> Trace:
    """The count in which each voter starts with `endowment`, and then its completion."""
    purses = _Purses(contest, _in_purse(contest, endowment))
    trace = purses.spend(criteria)
    if completion.startswith("add1"):
        trace.endowment = endowment
    if completion == "add1-greedy":
        first = len(trace.rounds)
        most_votes_first(trace, on_a_tie=criteria[:1])
        trace.rounds[first:] = [
            replace(
                each, reason=translatable("The most votes of those that fit the money left over.")
            )
            for each in trace.rounds[first:]
            if each.elected
        ]
    elif completion == "phragmen":
        least_load_first(trace, loads=-purses.money, scale=purses.scale)

    trace.rounds.insert(
        0, Round("Each voter gets an equal share.", figures={"endowment": Fraction(endowment)})
    )
    if losers := sorted(trace.running(), key=contest.votes.support.__getitem__, reverse=True):
        votes = {each: contest.votes.shown(contest.votes.support[each]) for each in losers}
        left = {each: purses.held_for(each) / contest.unit for each in losers}
        stopped_at = trace.rounds[-1].out
        out = [each for each in losers if each not in stopped_at]
        trace.add(Round("Its supporters had too little left.", out=out, votes=votes, left=left))
    return trace


class _Purses:
    """The voters' money during one count. Each unit of a row's weight holds `money[row] / scale`."""

    def __init__(self, contest: Contest, share: Fraction) -> None:
        self._contest, self._votes = contest, contest.votes
        self.money = np.full(len(contest.votes.everyone), share.numerator, dtype=object)
        self.scale = share.denominator
        self.decisions: list[tuple[int, bytes] | int] = []
        """Each project that was priced, with the rows that could pay in full, and each winner."""

    def spend(self, criteria: list[Criterion]) -> Trace:
        """Funds the project with the most effective votes in each round, until no project can be paid for."""
        contest, support, trace = self._contest, self._votes.support, Trace(self._contest)
        # Effective votes only fall, so an old figure is a ceiling and most need no second look.
        offers = [
            (Fraction(-support[each]), place, each)
            for place, each in enumerate(contest.standing)
            if support[each]
        ]
        heapq.heapify(offers)
        while True:
            fresh, highest = [], Fraction(0)
            while offers and -offers[0][0] >= highest:
                _, place, candidate = heapq.heappop(offers)
                if effective := self._effective_votes(candidate):
                    fresh.append((-effective, place, candidate))
                    highest = max(highest, effective)
            if not fresh:
                return trace
            merits = {
                each: -negated for negated, _, each in sorted(fresh, key=lambda offer: offer[1])
            }
            best, tie = pick(list(merits), merits.__getitem__, *criteria)
            self._pay(best, highest)
            self.decisions.append(best)
            votes = {best: self._votes.shown(support[best])}
            figures = {"effective_votes": self._votes.as_votes(highest)}
            reason = translatable(
                "The most effective votes of those that their supporters can pay for."
            )
            trace.add(Round(reason, [best], votes=votes, tie=tie, figures=figures))
            for offer in fresh:
                if offer[2] != best:
                    heapq.heappush(offers, offer)

    def held_for(self, candidate: int) -> Fraction:
        rows, _ = self._votes.supporters(candidate)
        return Fraction(int(self.money[rows] @ self._votes.weights[rows]), self.scale)

    def _effective_votes(self, candidate: int) -> Fraction:
        """The candidate's effective votes, or 0 if its supporters cannot pay.

        The supporters who cannot pay in full give all their money, and the others share the rest of the
        cost.
        """
        rows, scores = self._votes.supporters(candidate)
        money, weights = self.money[rows], self._votes.weights[rows]
        cost = owed = self._contest.costs[candidate] * self.scale
        points = self._votes.support[candidate]
        while points and owed:
            if self._votes.ballots.values is None:
                is_poor = money < -(-owed // points)
            else:
                is_poor = money * points < scores.astype(object) * owed
            if not is_poor.any():
                self.decisions.append((candidate, rows.tobytes()))
                return Fraction(cost * points, owed)
            owed -= int(money[is_poor] @ weights[is_poor])
            points -= total(multiply(weights[is_poor], scores[is_poor]))
            rows, money, weights, scores = (
                each[~is_poor] for each in (rows, money, weights, scores)
            )
        self.decisions.append((candidate, b""))
        return Fraction(points)

    def _pay(self, candidate: int, effective_votes: Fraction) -> None:
        rows, scores = self._votes.supporters(candidate)
        price, finer = (
            self._contest.costs[candidate] * self.scale / effective_votes
        ).as_integer_ratio()
        self.money *= finer
        self.scale *= finer
        self.money[rows] = np.maximum(self.money[rows] - scores.astype(object) * price, 0)

"""What a count starts from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from thiele.base.deadline import Deadline
from thiele.base.numbers import Exact, Indexes, Ints, Number, as_number, multiply, starts_of, sum_by
from thiele.election.ballots import Ballots
from thiele.election.model import Election
from thiele.election.profile import Profile
from thiele.request.request import Request


class Votes:
    """A profile's ballots, arranged for counting.

    Weights and scores are whole numbers here: the numerators of the profile's own. An approval is a score
    of 1.
    """

    def __init__(self, profile: Profile) -> None:
        assert isinstance(profile.content, Ballots)
        self.profile, self.ballots = profile, profile.content
        self.weights = profile.weights.numerators
        self.count = len(profile.ids)
        self.everyone = np.arange(len(profile))

    def totals(self, voters: Indexes, amounts: Ints) -> Ints:
        """For each candidate, weight times amount, summed over the rows in `voters` that name the candidate.

        `amounts` has an entry for each of `voters`.
        """
        ballots = self.ballots.select(voters)
        each = np.repeat(multiply(self.weights[voters], amounts), ballots.sizes)
        return sum_by(ballots.entries, each, self.count).astype(object)

    @cached_property
    def support(self) -> list[int]:
        """For each candidate, weight times score, summed over all rows."""
        worth = multiply(self.weights[self.ballots.owners()], self.ballots.utilities())
        return list(sum_by(self.ballots.entries, worth, self.count).tolist())

    @cached_property
    def by_candidate(self) -> Ballots:
        """A row for each candidate, with its supporters and their scores. Rows of weight 0 are left out."""
        ballots = self.ballots
        order = np.argsort(ballots.entries.astype(np.uint16), kind="stable")
        order = order[self.weights[ballots.owners()[order]] > 0]
        starts = starts_of(np.bincount(ballots.entries[order], minlength=self.count))
        return Ballots(starts, ballots.owners()[order], Exact(ballots.utilities()[order]))

    def supporters(self, candidate: int) -> tuple[Indexes, Ints]:
        """The rows of positive weight that name the candidate, and the scores that they give it."""
        own = slice(*self.by_candidate.starts[candidate : candidate + 2])
        return self.by_candidate.entries[own], self.by_candidate.utilities()[own]

    def shown(self, amount: int | Fraction) -> float:
        """An amount of support as the number of votes that a result's rounds show."""
        return as_number(self.as_votes(amount))

    def as_votes(self, amount: int | Fraction) -> Fraction:
        """An amount of support, which is in numerators, as an exact number of votes."""
        return Fraction(amount, self.profile.weights.denominator * self.profile.denominator)


def by_points(profile: Profile, points: Sequence[Number]) -> Profile:
    """Rankings with these points for the first place, the second and so on, in place of Borda's.

    Equal ranks all take the lowest of their places. The unranked get no points, unless only one candidate
    is left, since a stored ballot does not distinguish that from ranking the candidate last.
    """
    ballots, last = profile.content, len(profile.ids) - 1
    assert isinstance(ballots, Ballots)
    rows, entries = ballots.owners(), ballots.entries
    places = last - ballots.utilities()
    complete = np.flatnonzero(ballots.sizes == last)
    # A complete ballot lists all but one of the positions from 0 to `last`. The missing position is what
    # the sum of its entries falls short by.
    lacking = last * (last + 1) // 2 - sum_by(rows, entries.astype(np.int64), len(profile))
    rows = np.concatenate([rows, complete])
    entries = np.concatenate([entries, lacking[complete]])
    places = np.concatenate([places, np.full(len(complete), last)])
    worth = Exact.of([*points, 0], "points")
    values = worth.numerators[np.minimum(places, len(points))]
    kept = np.lexsort((entries, rows))
    kept = kept[values[kept] > 0]
    starts = starts_of(np.bincount(rows[kept], minlength=len(profile)))
    scored = Ballots(starts, entries[kept], Exact(values[kept], worth.denominator))
    return Profile("utility", profile.ids, profile.weights, scored)


class Cap(NamedTuple):
    """A limit from a quota: the members' `amounts` may add up to at most `most`.

    An unlisted candidate adds 0.
    """

    amounts: dict[int, Number]
    most: Number


@dataclass(frozen=True, eq=False)
class Contest:
    """The votes, the candidates and the money of one count.

    `costs` and `budget` are whole numbers, in units of 1 / `unit`. With seats, each candidate costs 1 and
    `budget` is the number of seats.
    """

    votes: Votes
    eligible: list[int]
    """The candidates who are not excluded, in the order of priority."""
    costs: list[int]
    budget: int
    unit: int = 1
    has_budget: bool = False
    included: tuple[int, ...] = ()
    deadline: Deadline = field(default_factory=Deadline)
    """A count checks the deadline often. A rule that has a committee by then may catch `OutOfTime`."""
    has_fractional_voters: bool = False
    """Whether some voter's own weight is not whole, which merging equal ballots can hide."""
    votes_break_ties: bool = True
    """Whether Equal Shares gives a tie to the candidate with more votes, before priority decides."""
    caps: tuple[Cap, ...] = ()

    @cached_property
    def standing(self) -> list[int]:
        """The eligible candidates who may win.

        Under a budget, a project needs votes unless it is included.
        """
        if not self.has_budget:
            return self.eligible
        return [each for each in self.eligible if self.votes.support[each] or each in self.included]

    @classmethod
    def of_seats(cls, votes: Votes, size: int) -> "Contest":
        return cls(votes, list(range(votes.count)), [1] * votes.count, size)

    @classmethod
    def of(cls, election: Election, request: Request) -> "Contest":
        excluded = set(election.positions(request.exclude))
        seats = replace(
            cls.of_seats(Votes(election.profile), request.size),
            eligible=[each for each in request.by_priority(election) if each not in excluded],
            included=tuple(sorted(election.positions(request.include))),
            has_fractional_voters=election.weights.reduced().denominator > 1,
            caps=tuple(_caps(election, request)),
        )
        if request.budget is None:
            return seats
        money = Exact.of([request.budget, *request.costs(election)], "costs")
        budget, *costs = money.numerators.tolist()
        return replace(seats, costs=costs, budget=budget, unit=money.denominator, has_budget=True)


def _caps(election: Election, request: Request) -> Iterator[Cap]:
    costs = request.costs(election)
    for quota in request.quotas:
        group = election.positions(quota.candidates)
        yield Cap(dict.fromkeys(group, 1), quota.max)
        if quota.max_spend is not None:
            yield Cap({each: costs[each] for each in group}, quota.max_spend)

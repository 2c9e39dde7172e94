"""Minimax approval voting. Brams, Kilgour and Sanver, "A minimax procedure for electing committees",
Public Choice 132, 2007.

It elects the committee whose greatest Hamming distance to any ballot is least. Weights play no part,
except that a ballot of weight 0 does not count.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from thiele.objective.costs import approved_members
from thiele.rules.av import approval_voting
from thiele.rules.contest import Contest
from thiele.rules.minimax import AtLeast, Value, at_least, minimax
from thiele.rules.trace import Outcome

_ROWS_AT_A_TIME = 10_000
"""How many of the ballots furthest from each committee tried are added to the solver's model. The solver sees
no other ballots. With a few hundred, its LP bound is weak and proofs on city elections are much slower. This
many still make a small model."""


def minimax_av(contest: Contest) -> Outcome:
    return minimax(contest, _Closeness(contest))


class _Closeness:
    """The goal of minimax approval voting.

    A value has one figure: minus the greatest distance to a ballot.
    """

    def __init__(self, contest: Contest) -> None:
        self._contest, self._votes = contest, contest.votes
        # Shuffled, since neighbouring rows are much alike and would tell the solver little.
        self._rows = np.random.default_rng(0).permutation(np.flatnonzero(self._votes.weights > 0))
        self._shown: set[int] = set()

    def value(self, members: list[int]) -> Value:
        shared = approved_members(self._votes.profile, np.array(members))
        distances = (self._votes.ballots.sizes + len(members) - 2 * shared)[self._rows]
        furthest = np.argsort(-distances, kind="stable")[:_ROWS_AT_A_TIME]
        self._shown.update(self._rows[furthest].tolist())
        return (Fraction(-int(distances.max())),)

    def above(self, figure: Fraction) -> Fraction:
        return figure + 1

    def conditions(self, target: Value) -> Iterator[AtLeast]:
        ballots, distance = self._votes.ballots, int(-target[0])
        for row in sorted(self._shown):
            approved = ballots.entries[ballots.starts[row] : ballots.starts[row + 1]].tolist()
            # Each approved member brings the committee 2 closer.
            needed = (len(approved) + self._contest.budget - distance + 1) // 2
            if needed > 0:
                yield at_least(needed, approved)

    def first_tries(self) -> Iterator[list[int]]:
        yield list(range(self._contest.budget))
        yield approval_voting(self._contest)

    def describe(self, figure: Fraction) -> str:
        return f"The greatest Hamming distance to a ballot is {-figure}."

"""What a form can do if each voter's cost is independent of the other voters, as it is without loads.

The cost is then a sum over sets of candidates. Vertices, exact refinement, blocks and the rounding
methods all work on those sets.
"""

from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Exact, Floats, Indexes, Ints, Mask
from thiele.solver.model.problem import Form, Prices, Problem

REJECTED, ELECTED = -1, -2
"""What `destinations` gives a decided column in place of a new number."""
COARSEST_SCALE = 2**30
"""Prices are shortened so that their sums fit 64 bits, but never to fewer than nine digits."""
NUMBERS_PER_DUAL = 6
"""The numbers that a pass reads for each dual, beside the entries: its weight, its step, its two limits,
and its old and new value."""


class Ranges(NamedTuple):
    """Sets of columns. Set s holds `entries[begins[s]:ends[s]]`, and the ranges may overlap.

    `levels[s]` is the number of members that set s has already.
    """

    begins: Indexes
    ends: Indexes
    entries: Indexes
    levels: Indexes


class FloatSets(NamedTuple):
    """Set s holds `entries[starts[s]:starts[s + 1]]`. Its next member saves weight * rule[level]."""

    starts: Indexes
    entries: Indexes
    levels: Indexes
    weights: Floats
    rule: Floats


class Chains(NamedTuple):
    """The rows or classes of a problem, as sets in the order that a certificate gives them.

    Set s belongs to the part `parts[s]` and holds `entries[begins[s]:ends[s]]`. The entry len(free)
    stands for no free candidate. The set's first member saves `weights[s]` times rule[levels[s]], and
    each further member saves `weights[s]` times the next rule weight, up to rule[caps[s] - 1].
    """

    parts: Indexes
    begins: Indexes
    ends: Indexes
    entries: Indexes
    levels: Indexes
    caps: Indexes
    weights: Floats
    rule: Floats
    duals_per_part: int
    payments: Callable[[Floats], Floats]
    """A function from the duals to what each set pays each of its members."""
    reaches: Ints | None
    """The exact cost up to which each set takes its row. Only `Rows` has reaches."""
    unpriced: Floats
    """For each set, the value that its part adds to a block with no members, if the block takes the part
    as far as this set."""
    tick: int
    """The cost that a share or a payment of 1 stands for, at scale 1."""


class Moves(NamedTuple):
    """The ways to change one price along one linear piece of the bound.

    A move changes the price `dual` by `sign` ticks, at most `room` times. Each time, it adds sign *
    weight to the total of each column in `entries[begins:ends]`, and sign * weight * target to the base.
    Column len(free) stands for the elected candidates.
    """

    dual: Indexes
    sign: Indexes
    begins: Indexes
    ends: Indexes
    entries: Indexes
    target: Indexes
    room: Ints
    weight: Ints


class Separable(Form):
    """The base of `Sets` and `Rows`. Nothing here counts opening costs or quotas."""

    @property
    @abstractmethod
    def chain_size(self) -> int:
        """An upper estimate of the entries needed to store this form as `Sets`."""

    @abstractmethod
    def float_sets(self) -> FloatSets:
        """The voters as weighted sets. This is quick, since it reads no exact costs."""

    @abstractmethod
    def chains(self, shares: Floats) -> Chains | None:
        """The parts that blocks are made of, for committees near these shares.

        Returns None if a block could not work out an exact bound from the floats.
        """

    def members_counted(self, shares: Floats) -> float:
        """About how many members of a committee with these shares count for one voter."""
        return self.depth

    @abstractmethod
    def fractional_cost(self, shares: Exact) -> Fraction:
        """What the voters pay for a fractional committee, exactly."""

    @abstractmethod
    def moves(self, prices: Prices) -> Moves:
        """One move up and one move down for each price, unless the price is at an end."""

    @abstractmethod
    def tick_worth(self) -> int:
        """The most that a total can change, in cost times scale, if every price moves one tick."""


def separable(problem: Problem) -> Separable:
    """The form of a problem that is known to have no limits on loads."""
    assert isinstance(problem.form, Separable)
    return problem.form


def destinations(elect: Mask, reject: Mask) -> Indexes:
    """Each column's new number, or ELECTED or REJECTED. An extra entry at the end is ELECTED."""
    where = np.empty(len(elect) + 1, dtype=np.int32)
    np.cumsum(~(elect | reject), out=where[:-1])
    where -= 1
    where[:-1][reject] = REJECTED
    where[:-1][elect] = where[-1] = ELECTED
    return where

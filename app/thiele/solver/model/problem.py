"""What the search sees of an election. docs/solver.md has the glossary.

A `Form` stores the voters' costs. A `Wrapper` adds a term, such as quotas, to a form or to another
wrapper. Both are a `Problem`, which has the methods whose answers a term may change.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from thiele.base.numbers import Floats, Indexes, Ints, Mask, among
from thiele.certificate.verify.walk import Bound
from thiele.solver.model.seating import Seating

TINY = 1e-300
"""This is added to a float that may be 0, so that the float can be a divisor or keep an order."""
_FLOAT_REACH = 10**200
"""A value beyond this is taken as infinite, well before dividing would overflow."""
FLOAT_EXACT = 2**50
"""Below this, a float times a scale still rounds to the integer that was meant."""


@dataclass(frozen=True, eq=False)
class Prices:
    """Duals in fixed point: each is `ticks / scale`."""

    ticks: Ints
    scale: int


class Overlaps(NamedTuple):
    """The entries of an overlap table that are above 0. Entries for one outsider and slot add up."""

    outsiders: Indexes
    slots: Indexes
    amounts: Floats


class Margins(NamedTuple):
    """What single changes to a committee save, as values.

    `single` has an entry for each free candidate: what adding an outsider saves, or what removing a
    member loses. Swapping a member for an outsider saves single[outsider] - single[member] + overlap. As
    a table, `overlap` has a row for each free candidate and a column for each slot, or chosen member.
    """

    single: Floats
    overlap: Floats | Overlaps

    def table(self, members: int) -> Floats:
        if not isinstance(self.overlap, Overlaps):
            return self.overlap
        table = np.zeros((len(self.single), members))
        np.add.at(table, (self.overlap.outsiders, self.overlap.slots), self.overlap.amounts)
        return table


class Coupling(NamedTuple):
    """A dense preconditioner: a step for each dual, and the mass that any two candidates share.

    Candidates i and j share the mass `shared[groups[i], groups[j]]`. Candidate i also has the mass
    `own[i]`, which it shares with nobody.
    """

    steps: Floats
    groups: Indexes
    shared: Floats
    own: Floats

    @property
    def masses(self) -> Floats:
        return self.shared.diagonal()[self.groups] + self.own

    def from_nearest(self, columns: Indexes) -> Floats:
        """For each of `columns`, the least squared length of moving a whole share to another of them."""
        groups, masses = self.groups[columns], self.masses[columns]
        lengths = masses[:, None] + masses - 2 * self.shared[np.ix_(groups, groups)]
        np.fill_diagonal(lengths, np.inf)
        return np.asarray(lengths.min(axis=1))


class Ascent(NamedTuple):
    """The bound's base and totals at the new duals, and the squared length of the step to those duals."""

    base: float
    totals: Floats
    movement: float


class Problem(ABC):
    """The committees that hold the `elected` candidates and some of the `free` candidates.

    A committee's exact cost is `offset` + `magnitude` * its value, where the value is a float.
    """

    free: Indexes
    """The undecided candidates, ascending. A mask or an array of shares has one column for each."""
    elected: Indexes
    seating: Seating
    depth: int
    """The most members that count for one voter."""
    offset: int
    magnitude: int
    dual_weights: Floats
    """How much each dual counts in the bound, for measuring how far the duals have moved."""
    opening: Floats | float = 0.0
    """Each free candidate's opening cost, as a value."""

    @property
    @abstractmethod
    def form(self) -> "Form":
        """The voters' costs without any term. The form's duals come first among the problem's."""

    def as_value(self, cost: int) -> float:
        difference = cost - self.offset
        if abs(difference) > self.magnitude * _FLOAT_REACH:
            return np.inf if difference > 0 else -np.inf
        return difference / self.magnitude

    def members(self, chosen: Mask) -> Indexes:
        return np.sort(np.concatenate([self.elected, self.free[chosen]]))

    # Smaller problems, and copies with other floats. A copy keeps the exact costs and bounds.

    @abstractmethod
    def restrict(self, elect: Mask, reject: Mask) -> tuple["Problem", Callable[[Floats], Floats]]:
        """The problem that these decisions leave, and a function that carries duals over to it."""

    def narrowed(self, elected: Collection[int], free: Collection[int]) -> "Problem":
        """The part of this problem in which `elected` are members and only `free` are undecided."""
        if len(free) == len(self.free):
            return self
        elect, stays = (among(self.free, np.fromiter(each, np.int64)) for each in (elected, free))
        return self.restrict(elect, ~elect & ~stays)[0]

    def within(self, core: Mask) -> "Problem":
        """The part of this problem in which every free candidate outside `core` is rejected."""
        return self.restrict(np.zeros_like(core), ~core)[0]

    def for_beating(self, cost: int) -> "Problem":
        """A copy with very large costs capped, to keep the LP well scaled.

        Committees that are no dearer than `cost` keep their value.
        """
        return self

    def zoomed(self, cost: int) -> "Problem":
        """A copy whose floats see the later weights of a lexicographic rule, or else this problem.

        The copy caps the weights that no committee as good as `cost` can do without. Duals do not
        carry over to the copy.
        """
        return self

    def near(self, shares: Floats) -> "Problem":
        """A copy that is quicker to search, but may understate committees far from these shares."""
        return self

    # What committees cost.

    @abstractmethod
    def cost(self, chosen: Mask) -> int:
        """The exact cost of the elected candidates together with the chosen ones."""

    @abstractmethod
    def value(self, shares: Floats) -> float:
        """The LP's objective at these shares."""

    @abstractmethod
    def margins(self, chosen: Mask, *, swaps: bool) -> Margins:
        """What single changes to this committee save. Without `swaps`, the overlaps are left out."""

    @abstractmethod
    def signatures(self) -> list[Hashable]:
        """For each free candidate, a key that only interchangeable candidates share."""

    # The dual side of the LP, first in floats and then exactly.

    @abstractmethod
    def initial_duals(self, chosen: Mask) -> Floats:
        """Duals to start from, each in the middle of the interval that suits the committee `chosen`."""

    @abstractmethod
    def step_sizes(self, duals: Floats) -> tuple[Floats, Floats]:
        """A diagonal preconditioner: a step for each dual, and a mass for each candidate."""

    def coupling(self, duals: Floats) -> Coupling | None:
        """A dense preconditioner, or None where the diagonal one serves better."""
        return None

    @abstractmethod
    def ascend(
        self, duals: Floats, shares: Floats, steps: Floats, rate: float, out: Floats
    ) -> Ascent:
        """Takes one proximal step of the duals into `out`. A `rate` of 0 only evaluates the duals."""

    @abstractmethod
    def quantise(self, duals: Floats, *, slack: float = 0, exact_ends: bool = False) -> Prices:
        """The duals in fixed point. To save digits, the bound may lose a value of about `slack`.

        With `exact_ends`, every breakpoint is a whole number of ticks, whatever digits that takes.
        """

    @abstractmethod
    def bound(self, prices: Prices) -> Bound:
        """The exact base and totals, as the verifier will compute them."""

    def stated(self, prices: Prices) -> dict[str, Any]:
        """The prices as a certificate's step gives them."""
        return {"scale": prices.scale, "prices": prices.ticks}


class Form(Problem):
    """A way to store the voters' costs, with estimates of the memory and the time that it needs."""

    has_loads = False
    """Whether the members' loads are limited, so that the voters depend on one another."""
    part_repeated_in_check = 1.0
    """The final check of a region's prices takes this part of the time that the search took to restrict
    and price the region."""

    @property
    def form(self) -> "Form":
        return self

    @property
    @abstractmethod
    def size(self) -> int:
        """An estimate of the numbers that the form keeps in memory, once it is held."""

    @property
    def work(self) -> int:
        """An estimate of the numbers that one pass reads."""
        return self.size

    @property
    def seconds_to_iterate(self) -> float:
        """The estimated time to the LP's first report, or 0 if it takes only a few quick passes."""
        return 0

    @property
    def seconds_to_swap(self) -> float:
        """The estimated time for the margins of all swaps, or 0 if they take one quick pass."""
        return 0

    @property
    def seconds_to_price(self) -> float:
        """The estimated time for an exact bound and its final check, or 0 if they take one quick pass."""
        return 0

    @property
    def lists_overlaps(self) -> bool:
        """Whether `margins` gives its overlaps as a list, and not as a table."""
        return False

    @property
    def is_held(self) -> bool:
        """Whether the cost rows are loaded in memory. `restrict`, `cost` and `bound` load none."""
        return True

    def hold(self) -> None:
        """Loads the cost rows now, and not when they are first needed."""

    def lengthen(self, duals: Floats) -> bool:
        """Reads more of each row that is too short for these duals, and returns whether any was.

        Values may rise as a result. Exact costs and bounds do not change.
        """
        return False

    def within_reach(self, duals: Floats, work: float) -> Floats:
        """The duals, lowered if need be so that their exact bound reads about `work` numbers."""
        return duals

    def overlap_masses(self, chosen: Mask) -> Floats | None:
        """A table from which the overlap of any two candidates can be estimated, or None.

        The overlap is the sum, over the table's rows, of the smaller of the two columns' entries.
        """
        return None

    def gathered(self, shares: Floats) -> Floats | None:
        """The shares, with those of close neighbours moved to one site. None if there is no map."""
        return None


class Wrapper(Problem):
    """The problem `inner` with one more term. A subclass overrides what its term changes."""

    def __init__(self, inner: Problem) -> None:
        self.inner, self.seating, self.opening = inner, inner.seating, inner.opening
        self.free, self.elected, self.depth = inner.free, inner.elected, inner.depth
        self.offset, self.magnitude = inner.offset, inner.magnitude
        self.dual_weights = inner.dual_weights

    @property
    def form(self) -> Form:
        return self.inner.form

    @abstractmethod
    def around(self, inner: Problem) -> Problem:
        """This term on a copy of `self.inner` that has the same candidates."""

    def for_beating(self, cost: int) -> Problem:
        return self.around(self.inner.for_beating(cost))

    def zoomed(self, cost: int) -> Problem:
        inner = self.inner.zoomed(cost)
        return self if inner is self.inner else self.around(inner)

    def near(self, shares: Floats) -> Problem:
        return self.around(self.inner.near(shares))

    def cost(self, chosen: Mask) -> int:
        return self.inner.cost(chosen)

    def initial_duals(self, chosen: Mask) -> Floats:
        return self.inner.initial_duals(chosen)

    def step_sizes(self, duals: Floats) -> tuple[Floats, Floats]:
        return self.inner.step_sizes(duals)

    def quantise(self, duals: Floats, *, slack: float = 0, exact_ends: bool = False) -> Prices:
        return self.inner.quantise(duals, slack=slack, exact_ends=exact_ends)

    def stated(self, prices: Prices) -> dict[str, Any]:
        return self.inner.stated(prices)

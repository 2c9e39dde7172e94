"""The one interface above the two forms, `Sets` and `Rows`. docs/solver.md has the glossary."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from thiele.base.numbers import Exact, Floats, Indexes, Ints, Mask
from thiele.certificate.verify.walk import Bound
from thiele.objective.transport import Plan
from thiele.solver.model.terms import Terms

if TYPE_CHECKING:
    from thiele.solver.model.sets.problem import Sets

REJECTED, ELECTED = -1, -2
"""In place of a column's new number: see `destinations`."""
TINY = 1e-300
"""Added to a float that may be 0, where it divides or must keep an order."""
_FLOAT_REACH = 10**200
"""A value beyond this is taken as infinite, well before dividing would overflow."""
FLOAT_EXACT = 2**50
"""Below this, a float times a scale still rounds to the integer that was meant."""
COARSEST_SCALE = 2**30
"""Prices are shortened so that their sums fit 64 bits, but never to fewer than nine digits."""
NUMBERS_PER_DUAL = 6
"""Beside its entries, a pass reads each dual's weight, step, limits, and old and new value."""


class TooLargeForSets(Exception):
    """Spelling the rows out would not fit in memory."""


@dataclass(frozen=True, eq=False)
class Prices:
    """Duals in fixed point: each is `ticks / scale`."""

    ticks: Ints
    scale: int


class Ranges(NamedTuple):
    """Sets of columns, which may overlap in `entries`. Each starts from a count, its level."""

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
    opening: Floats | float = 0.0


class Chains(NamedTuple):
    """The rows or classes of a problem, as sets in the order that a certificate gives them.

    Set s belongs to the part `parts[s]` and holds `entries[begins[s]:ends[s]]`, in which the column
    len(free) is nobody. Its members save `weights[s]` times rule[levels[s]], times the next rule
    weight, and so on before rule[caps[s]].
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
    """From duals, what each set pays each of its members."""
    reaches: Ints | None
    """For rows: the exact cost up to which each set takes its row."""
    unpriced: Floats
    """For each set, the value that its part adds to a block with no members, if it ends there."""
    tick: int
    """The cost that a share or a payment of 1 stands for, at scale 1."""


class FlowModel(NamedTuple):
    """A transport problem in floats. Its columns are the free candidates and then the elected."""

    costs: Floats
    """A row for each voter."""
    weights: Floats
    lows: Floats
    highs: Floats
    tolls: Indexes
    """Where each column's toll is among the duals. The voters' thresholds come first there."""
    opening: Floats | float = 0.0


class Moves(NamedTuple):
    """The ways to change one price along one linear piece of the bound.

    Moving `dual` by `sign` ticks, `room` times at most, adds sign * weight to the total of each
    column in the range, and sign * weight * target to the base. Column len(free) is the elected.
    """

    dual: Indexes
    sign: Indexes
    begins: Indexes
    ends: Indexes
    entries: Indexes
    target: Indexes
    room: Ints
    weight: Ints


class Overlaps(NamedTuple):
    """The entries of an overlap table that are above 0. Those at one place add up."""

    outsiders: Indexes
    slots: Indexes
    amounts: Floats


class Margins(NamedTuple):
    """Swapping a member for an outsider saves single[outsider] - single[member] + overlap.

    As a table, `overlap` has a row for each column and a column for each slot, or chosen member.
    """

    single: Floats
    overlap: Floats | Overlaps

    def table(self, members: int) -> Floats:
        if not isinstance(self.overlap, Overlaps):
            return self.overlap
        table = np.zeros((len(self.single), members))
        np.add.at(table, (self.overlap.outsiders, self.overlap.slots), self.overlap.amounts)
        return table


class Ascent(NamedTuple):
    """The bound's parts at the new duals, and the squared length of the step to them."""

    base: float
    totals: Floats
    movement: float


class Problem(ABC):
    """A committee's exact cost is `offset` + `magnitude` * its value."""

    free: Indexes
    """The undecided candidates, ascending. A mask or an array of shares has one column for each."""
    elected: Indexes
    terms: Terms
    depth: int
    """The most members that count for one voter."""
    offset: int
    magnitude: int
    dual_weights: Floats
    """How much each dual counts in the bound, for measuring how far the duals have moved."""

    @property
    @abstractmethod
    def work(self) -> int:
        """An estimate of the numbers that one pass reads."""

    @property
    @abstractmethod
    def size(self) -> int:
        """An estimate of the numbers that the problem keeps in memory, once it is held."""

    @property
    @abstractmethod
    def chain_size(self) -> int:
        """An upper estimate of the entries needed to store this problem as `Sets`."""

    @property
    def seconds_to_iterate(self) -> float:
        """About how long the LP takes to its first report. 0 if that is only a few quick passes."""
        return 0

    @property
    def seconds_to_swap(self) -> float:
        """About how long the margins of all swaps take. 0 if that is one quick pass."""
        return 0

    @property
    def seconds_to_price(self) -> float:
        """About how long an exact bound takes, with its final check. 0 if it is one quick pass."""
        return 0

    @property
    def is_held(self) -> bool:
        """If not, it takes no room yet, and `restrict`, `cost` and `bound` keep it so."""
        return True

    @property
    def flow_model(self) -> FlowModel | None:
        """If loads are limited. Voters then depend on one another, so there are no sets to work on."""
        return None

    def plan(self, chosen: Mask) -> Plan | None:
        """Who goes where, if loads are limited."""
        return None

    def evidence(self, chosen: Mask) -> dict[str, Any]:
        """What a certificate's `evaluate` step needs to state for this committee."""
        return {}

    def hold(self) -> None:
        """Read now what would else be read when first needed."""
        return

    def as_value(self, cost: int) -> float:
        difference = cost - self.offset
        if abs(difference) > self.magnitude * _FLOAT_REACH:
            return np.inf if difference > 0 else -np.inf
        return difference / self.magnitude

    def members(self, chosen: Mask) -> Indexes:
        return np.sort(np.concatenate([self.elected, self.free[chosen]]))

    @property
    def lists_overlaps(self) -> bool:
        """Whether `margins` gives its overlaps as a list."""
        return False

    def members_counted(self, shares: Floats) -> float:
        """About how many of these members count for one voter."""
        return self.depth

    def gathered(self, shares: Floats) -> Floats | None:
        """The shares, with those of close neighbours moved to one of them. None if none are known."""
        return None

    def for_beating(self, cost: int) -> "Problem":
        """A copy with very large costs capped, to keep the LP well scaled.

        Committees no dearer than `cost` keep their value, and exact costs do not change.
        """
        return self

    def zoomed(self, cost: int) -> "Problem":
        """A copy whose floats see the later weights of a lexicographic rule, or else this problem.

        It caps the weights that no committee as good as `cost` can do without. Exact costs and
        bounds do not change, but duals do not carry over.
        """
        return self

    def near(self, shares: Floats) -> "Problem":
        """A copy that is quicker to work on, for searching near these shares.

        It may understate the values of committees far from them. Exact costs and bounds do not change.
        """
        return self

    def lengthen(self, duals: Floats) -> bool:
        """Where these duals press on what was left out, bring in more. Returns whether any did.

        Values may rise by it. Exact costs and bounds do not change.
        """
        return False

    def within_reach(self, duals: Floats, work: float) -> Floats:
        """The duals, lowered if need be so that their exact bound reads about `work` numbers."""
        return duals

    def chains(self, shares: Floats) -> Chains | None:
        """The parts that blocks are made of, for committees near these shares. None if it has none."""
        return None

    def stated(self, prices: Prices) -> dict[str, Any]:
        """The prices as a certificate's step gives them."""
        return {"scale": prices.scale, "prices": prices.ticks}

    def narrowed(self, elected: Collection[int], free: Collection[int]) -> "Problem":
        """The part of this problem in which `elected` are members and only `free` are undecided."""
        if len(free) == len(self.free):
            return self
        elect, stays = (
            np.isin(self.free, np.fromiter(each, np.int64), kind="table")
            for each in (elected, free)
        )
        return self.restrict(elect, ~elect & ~stays)[0]

    @abstractmethod
    def restrict(self, elect: Mask, reject: Mask) -> tuple["Problem", Callable[[Floats], Floats]]:
        """The smaller problem, and a function that carries duals over to it."""

    def as_sets(self) -> "Sets":
        """This and the four below are for problems without a `flow_model`."""
        raise NotImplementedError

    def float_sets(self) -> FloatSets:
        """Much quicker than `as_sets`, since it reads no exact costs."""
        raise NotImplementedError

    def fractional_cost(self, shares: Exact) -> Fraction:
        """The LP's objective, exactly."""
        raise NotImplementedError

    def moves(self, prices: Prices) -> Moves:
        """For each price, one move up and one down, unless it is at an end."""
        raise NotImplementedError

    def tick_worth(self) -> int:
        """The most that a total can change, in cost times scale, if every price moves one tick."""
        raise NotImplementedError

    @abstractmethod
    def signatures(self) -> list[Hashable]:
        """For each free candidate, a value that is equal only for interchangeable ones."""

    def twins(self) -> Indexes:
        """For each free candidate, the number of its group of interchangeable ones."""
        groups: dict[Hashable, int] = {}
        return np.array([groups.setdefault(each, len(groups)) for each in self.signatures()])

    @abstractmethod
    def value(self, shares: Floats) -> float:
        """The LP's objective."""

    @abstractmethod
    def cost(self, chosen: Mask) -> int:
        """Exactly, of the elected with the chosen."""

    @abstractmethod
    def margins(self, chosen: Mask, swaps: bool) -> Margins:
        """Without `swaps`, `overlap` is empty."""

    @abstractmethod
    def initial_duals(self, chosen: Mask) -> Floats:
        """Each in the middle of the interval that suits this committee."""

    @abstractmethod
    def step_sizes(self, duals: Floats) -> tuple[Floats, Floats]:
        """A diagonal preconditioner: a step for each dual, and a mass for each candidate."""

    @abstractmethod
    def ascend(
        self, duals: Floats, shares: Floats, steps: Floats, rate: float, out: Floats
    ) -> Ascent:
        """One proximal step of the duals into `out`. At rate 0 it only evaluates them."""

    @abstractmethod
    def quantise(self, duals: Floats, slack: float = 0, exact_ends: bool = False) -> Prices:
        """Fixed-point prices. They may cost about `slack` of the bound's value, for fewer digits.

        With `exact_ends`, every breakpoint is a whole number of ticks, whatever digits it takes.
        """

    @abstractmethod
    def bound(self, prices: Prices) -> Bound:
        """The exact base and totals, as the verifier will compute them."""


def destinations(elect: Mask, reject: Mask) -> Indexes:
    """For each column: its new number, ELECTED or REJECTED. One more at the end is ELECTED."""
    where = np.empty(len(elect) + 1, dtype=np.int32)
    np.cumsum(~(elect | reject), out=where[:-1])
    where -= 1
    where[:-1][reject] = REJECTED
    where[:-1][elect] = where[-1] = ELECTED
    return where

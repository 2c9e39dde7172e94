"""The one interface above the two storages, `Sets` and `Rows`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from thiele.certificate.verify import Bound
from thiele.election.numbers import Exact, Floats, Indexes, Ints, Mask

if TYPE_CHECKING:
    from thiele.solver.model.sets.problem import Sets

REJECTED, ELECTED = -1, -2
FLOAT_EXACT = 2**50
"""Below this, a float times a scale still rounds to the integer that was meant."""


@dataclass(frozen=True, eq=False)
class Prices:
    ticks: Ints
    scale: int


class Ranges(NamedTuple):
    """Sets of columns, which may overlap in `entries`. Each starts from a count, its level."""

    begins: Indexes
    ends: Indexes
    entries: Indexes
    levels: Indexes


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


class Margins(NamedTuple):
    """Swapping a member for an outsider saves single[outsider] - single[member] + overlap."""

    single: Floats
    overlap: Floats


class Ascent(NamedTuple):
    base: float
    totals: Floats
    movement: float


class Problem(ABC):
    """A committee's exact cost is `offset` + `magnitude` * its value."""

    free: Indexes
    elected: Indexes
    seats: int
    offset: int
    magnitude: int
    work: int
    """About how many numbers one pass reads."""
    size: int
    """About how many numbers the problem keeps."""
    chain_size: int
    """At most about how many it would keep as sets."""
    dual_weights: Floats

    @property
    def is_decided(self) -> bool:
        return self.seats in (0, len(self.free))

    def as_value(self, cost: int) -> float:
        difference = cost - self.offset
        if abs(difference) > self.magnitude * 10**200:
            return np.inf if difference > 0 else -np.inf
        return difference / self.magnitude

    def members(self, chosen: Mask) -> Indexes:
        return np.sort(np.concatenate([self.elected, self.free[chosen]]))

    def top(self, scores: Floats) -> Mask:
        """The `seats` free candidates with the highest scores, the earlier on a tie."""
        chosen = np.zeros(len(self.free), dtype=bool)
        chosen[np.argsort(-scores, kind="stable")[: self.seats]] = True
        return chosen

    def permits(self, chosen: Mask) -> bool:
        """Whether the committee meets the quotas."""
        return True

    def rules_out(self, elect: Mask, reject: Mask) -> bool:
        """Whether counting shows that no committee with these decisions meets the quotas."""
        return False

    def for_beating(self, cost: int) -> "Problem":
        """The same problem. Its floats may understate committees that cost more than `cost`."""
        return self

    def stated(self, prices: Prices) -> dict[str, Any]:
        """The prices as a certificate's step gives them."""
        return {"scale": prices.scale, "prices": prices.ticks}

    def narrowed(self, elected: Collection[int], free: Collection[int]) -> "Problem":
        """The part of this problem in which `elected` are members and only `free` are undecided."""
        if len(free) == len(self.free):
            return self
        elect = np.isin(self.free, list(elected), kind="table") if elected else self.free < 0
        stays = np.isin(self.free, list(free), kind="table") if free else self.free < 0
        return self.restrict(elect, ~elect & ~stays)[0]

    @abstractmethod
    def restrict(self, elect: Mask, reject: Mask) -> tuple["Problem", Callable[[Floats], Floats]]:
        """The smaller problem, and a function that carries duals over to it."""

    @abstractmethod
    def as_sets(self) -> "Sets": ...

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
    def cost(self, chosen: Mask) -> int: ...

    @abstractmethod
    def fractional_cost(self, shares: Exact) -> Fraction:
        """The LP's objective, exactly."""

    @abstractmethod
    def margins(self, chosen: Mask, swaps: bool) -> Margins:
        """Without `swaps`, `overlap` is empty. With them it has a column for each chosen."""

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
    def bound(self, prices: Prices) -> Bound: ...

    @abstractmethod
    def moves(self, prices: Prices) -> Moves: ...

    @abstractmethod
    def tick_worth(self) -> int:
        """The most that a total can change, in cost times scale, if every price moves one tick."""


def destinations(elect: Mask, reject: Mask) -> Indexes:
    """For each column: its new number, ELECTED or REJECTED. One more at the end is ELECTED."""
    where = np.empty(len(elect) + 1, dtype=np.int32)
    np.cumsum(~(elect | reject), out=where[:-1])
    where -= 1
    where[:-1][reject] = REJECTED
    where[:-1][elect] = where[-1] = ELECTED
    return where

"""Quotas: bounds on how many members may come from a group of candidates, or on what they cost.

A budget is a bound on the cost of the group of all candidates.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from thiele.base.effort import expect
from thiele.base.errors import InvalidInput
from thiele.base.numbers import (
    Exact,
    Floats,
    Indexes,
    Ints,
    Mask,
    Number,
    json_number,
    largest,
    starts_of,
    to_floats,
    widen,
)
from thiele.election.model import Election
from thiele.request.integer_program import Row, choose

MAX_QUOTAS = 1000
_WORTH_NARROWING = 30
"""The most rows for which a refusal works out which of them conflict. That takes one solve for each row."""
_EFFORT_PER_COEFFICIENT = 1000
"""An integer program with more than a few hundred coefficients may use up its time limit."""
_WORK_OF_BRANCHING, _WORK_OF_A_BRANCH = 10_000_000, 2000
"""The work limit of `_branch_exactly` in coefficients read, and the fixed work that each branch adds.
The limit is about half a second, which is enough to try every choice among a dozen candidates."""


@dataclass(frozen=True)
class Quota:
    candidates: tuple[str, ...]
    min: int
    max: int
    min_spend: Number = 0
    max_spend: Number | None = None

    @property
    def bounds_spending(self) -> bool:
        return bool(self.min_spend) or self.max_spend is not None

    def to_json(self) -> dict[str, Any]:
        document: dict[str, Any] = {
            "candidates": list(self.candidates),
            "min": self.min,
            "max": self.max,
        }
        if self.min_spend:
            document["min_spend"] = json_number(self.min_spend)
        if self.max_spend is not None:
            document["max_spend"] = json_number(self.max_spend)
        return document


@dataclass(frozen=True, eq=False)
class QuotaTable:
    """A run's quotas, budget and capacities as linear constraints, with a column for each candidate.

    In row q, the chosen columns must add up to between `lows[q]` and `highs[q]`. The first rows count
    the chosen columns that `groups` marks. The other rows add up `amounts`, which are money or
    capacity.
    """

    groups: Mask
    amounts: Ints
    lows: Ints
    highs: Ints
    names: tuple[str, ...]
    units: tuple[int, ...]
    """For each row of `amounts`, the highest amount of any candidate. `floats` divides the row by it."""
    costs: Floats | None
    """Each candidate's cost as a fraction of the highest cost. None if no row bounds spending."""

    @classmethod
    def of(
        cls,
        election: Election,
        quotas: Sequence[Quota],
        budget: Number | None = None,
        capacities: bool = False,
    ) -> "QuotaTable":
        named = [(f"quotas[{at}]", each) for at, each in enumerate(quotas)]
        spending = [(name, each) for name, each in named if each.bounds_spending]
        if budget is not None:
            spending.append(("the budget", Quota(election.ids, 0, 0, 0, budget)))
        costs = [each.cost or 0 for each in election.candidates] if spending else []
        measured = [
            (
                name,
                marked(election, each.candidates),
                [each.min_spend, sum(costs) if each.max_spend is None else each.max_spend, *costs],
            )
            for name, each in spending
        ]
        if capacities:
            held = election.capacities()
            measured.append(
                (
                    "the demand",
                    marked(election, election.ids),
                    [election.total_weight, sum(held), *held],
                )
            )
        dearest = max(costs, default=0) or 1
        count, units, rows = len(election.ids), [], []
        for _, group, numbers in measured:
            whole = Exact.of(numbers, "costs").numerators
            units.append(max(largest(whole[2:]), 1))
            rows.append(whole * np.append([True, True], group))
        table = np.array(rows, dtype=object).reshape(-1, count + 2)
        table = widen(table, largest(table) * (count + 2))
        return cls(
            groups=np.array([marked(election, each.candidates) for each in quotas], bool).reshape(
                -1, count
            ),
            amounts=table[:, 2:],
            lows=np.append(np.array([each.min for each in quotas], int), table[:, 0]),
            highs=np.append(np.array([each.max for each in quotas], int), table[:, 1]),
            names=(*(name for name, _ in named), *(name for name, _, _ in measured)),
            units=tuple(units),
            costs=np.array([float(cost / dearest) for cost in costs]) if spending else None,
        )

    @property
    def counted(self) -> int:
        """The number of rows that count members. The rows of `amounts` follow them."""
        return len(self.groups)

    @cached_property
    def floats(self) -> tuple[Floats, Floats, Floats]:
        """The coefficients (rows x columns), the lows and the highs as floats, each row divided by its
        unit."""
        units = (1,) * self.counted + self.units
        limits = [
            [int(limit) / unit for limit, unit in zip(each, units, strict=True)]
            for each in (self.lows, self.highs)
        ]
        rows = [to_floats(row, unit) for row, unit in zip(self.amounts, self.units, strict=True)]
        return (
            np.vstack([self.groups.astype(np.float64), *rows]),
            np.array(limits[0]),
            np.array(limits[1]),
        )

    def used(self, chosen: Mask) -> Ints:
        return np.append(self.groups[:, chosen].sum(axis=1), self.amounts[:, chosen].sum(axis=1))

    def restrict(self, elect: Mask, reject: Mask) -> "QuotaTable":
        """The table on the undecided columns, with the limits reduced by what the elected columns use."""
        used, left = self.used(elect), ~(elect | reject)
        return replace(
            self,
            groups=self.groups[:, left],
            amounts=self.amounts[:, left],
            lows=self.lows - used,
            highs=self.highs - used,
            costs=None if self.costs is None else self.costs[left],
        )

    def with_count(self, group: Mask, low: int, high: int) -> "QuotaTable":
        """The table with a new first row, which wants from `low` to `high` members of `group`."""
        return replace(
            self,
            groups=np.vstack([group, self.groups]),
            lows=np.append(low, self.lows),
            highs=np.append(high, self.highs),
            names=("a split", *self.names),
        )

    def is_met(self, chosen: Mask) -> bool:
        return not _outside(self.used(chosen), self.lows, self.highs).any()

    def excess(self, shares: Floats) -> Floats:
        """How far each row lies outside its limits, in the units of `floats`, for a fractional committee."""
        coefficients, lows, highs = self.floats
        return _outside(coefficients @ shares, lows, highs)

    def swap_excess(self, chosen: Mask) -> Floats:
        """How far the limits are broken after each swap, as all columns x chosen columns.

        Entry [i, j] is for adding column i and dropping the j-th chosen column. It is 0 if every row is
        then met, and otherwise at least 1.
        """
        used, first = self.used(chosen), self.counted
        counts, lows, highs = (
            each[:first].astype(np.int64) for each in (used, self.lows, self.highs)
        )
        now, groups = _outside(counts, lows, highs), self.groups.astype(np.float64)
        joining = (groups.T * (_outside(counts + 1, lows, highs) - now)) @ (1 - groups[:, chosen])
        leaving = ((1 - groups.T) * (_outside(counts - 1, lows, highs) - now)) @ groups[:, chosen]
        excess = np.asarray(now.sum() + joining + leaving)
        for row, amounts in enumerate(self.amounts, first):
            after = used[row] + np.subtract.outer(amounts, amounts[chosen])
            beyond = _outside(after, self.lows[row], self.highs[row])
            excess += np.asarray(beyond > 0) + to_floats(beyond, self.units[row - first])
        return excess

    def too_dear(self) -> Mask:
        """The columns that alone exceed a row's upper limit, in the first row of `amounts` that has any.

        Only one row is used. A row that can be met leaves enough other columns to fill the seats, but
        dropping the columns of two rows at once may not.
        """
        beyond = np.asarray(self.amounts > self.highs[self.counted :, None])
        return np.asarray(beyond[beyond.any(axis=1).argmax()])

    def affordable(self, order: Indexes, chosen: Mask) -> Indexes:
        """The columns of `order` that fit the upper limits on `amounts`, if they join the chosen in turn."""
        room, taken = (self.highs - self.used(chosen))[self.counted :], [order[:0]]
        while len(order := order[(self.amounts[:, order] <= room[:, None]).all(axis=0)]):
            running = np.cumsum(self.amounts[:, order], axis=1)
            count = int((running <= room[:, None]).all(axis=0).sum())
            taken.append(order[:count])
            room, order = room - running[:, count - 1], order[count:]
        return np.concatenate(taken)

    def each_is_reachable(self, least: int, seats: int) -> bool:
        """Whether each row alone can be met by from `least` to `seats` columns."""
        sizes = self.groups.sum(axis=1)
        ascending = np.sort(self.amounts, axis=1)
        fewest = np.maximum(least - (self.groups.shape[1] - sizes), 0)
        lowest = np.append(fewest, ascending[:, :least].sum(axis=1))
        highest = np.append(np.minimum(sizes, seats), ascending[:, ::-1][:, :seats].sum(axis=1))
        return bool(((self.lows <= highest) & (self.highs >= lowest)).all())

    def fill(self, least: int, seats: int, merits: Floats, seconds: float) -> Mask | None:
        """A committee of `least` to `seats` columns that meets every row, or None if none was found in time.

        The search prefers high `merits`, but under a limit on spending it first tries the cheapest
        columns. Raises `InvalidInput` if no committee can meet the rows.
        """
        if self.costs is not None:
            cheapest = np.zeros(len(merits), dtype=bool)
            cheapest[np.argsort(self.amounts[0], kind="stable")[:least]] = True
            if self.is_met(cheapest):
                return cheapest
            if self.names == ("the budget",):
                raise InvalidInput.at(
                    "budget", "it is too small for the size and for those included"
                )
        chosen, is_impossible = self._solve(
            np.arange(len(self.lows)), (least, seats), merits, seconds
        )
        if chosen is not None and least <= chosen.sum() <= seats and self.is_met(chosen):
            return chosen
        if len(self.amounts):
            # With amounts of many digits, HiGHS can be wrong when there is hardly any choice.
            chosen, is_exhausted = self._branch_exactly(least, seats)
            if chosen is not None:
                return chosen
            is_impossible |= is_exhausted
        if is_impossible:
            raise InvalidInput.at(
                "quotas",
                "no committee of this size, with include and exclude, meets "
                f"{self._culprits((least, seats))}",
            )
        return None

    def _branch_exactly(self, least: int, seats: int) -> tuple[Mask | None, bool]:
        """Search briefly, in exact arithmetic, for a committee that meets every row.

        Returns the committee or None, and whether the search ruled out every choice.
        """
        count = self.groups.shape[1]
        stack: list[tuple[QuotaTable, list[bool]]] = [(self, [])]
        for _ in range(_WORK_OF_BRANCHING // (_WORK_OF_A_BRANCH + count * len(self.lows))):
            if not stack:
                break
            table, taken = stack.pop()
            left = count - len(taken)
            fewest, most = max(least - sum(taken), 0), min(seats - sum(taken), left)
            if fewest > most or not table.each_is_reachable(fewest, most):
                continue
            if not left:
                return np.array(taken, dtype=bool), False
            next_one, nobody = np.arange(left) == 0, np.zeros(left, dtype=bool)
            stack.append((table.restrict(nobody, next_one), [*taken, False]))
            stack.append((table.restrict(next_one, nobody), [*taken, True]))
        return None, not stack

    def _culprits(self, seats: tuple[int, int]) -> str:
        """The names of rows that cannot be met together, joined for the text of a refusal."""
        needed, nothing = list(range(len(self.lows))), np.zeros(self.groups.shape[1])
        for quota in list(needed) if len(needed) <= _WORTH_NARROWING else ():
            others = [each for each in needed if each != quota]
            if self._solve(np.array(others, int), seats, nothing, 0.2)[1]:
                needed = others
        return " and ".join(dict.fromkeys(self.names[row] for row in needed[:_WORTH_NARROWING]))

    def _solve(
        self, quotas: Indexes, seats: tuple[int, int], merits: Floats, seconds: float
    ) -> tuple[Mask | None, bool]:
        """A committee that meets the rows `quotas`, or None, and whether HiGHS found that there is none."""
        if not len(merits):
            empty = np.zeros(0, dtype=bool)
            is_unmet = _outside(self.used(empty), self.lows, self.highs)[quotas].any()
            return (None, True) if is_unmet else (empty, False)
        # Candidates of equal amounts in the same groups are one variable. With a variable each, the
        # presolve of HiGHS takes quadratic time and takes no notice of its time limit.
        rows = np.vstack(
            [self.groups[quotas[quotas < self.counted]], np.ones(len(merits), dtype=bool)]
        )
        _, firsts, kind_of, counts = np.unique(
            np.vstack(
                [
                    np.packbits(rows, axis=0),
                    *(np.unique(row, return_inverse=True)[1] for row in self.amounts),
                ]
            ),
            axis=1,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        expect(_EFFORT_PER_COEFFICIENT * len(rows) * len(counts))
        # Each candidate's place among its kind, the highest merit first.
        order, places = np.lexsort((-merits, kind_of)), np.empty(len(merits), dtype=np.int64)
        places[order] = np.arange(len(merits)) - starts_of(counts)[kind_of[order]]
        likely = places < max(seats[1], 1)
        mean_merits = np.bincount(kind_of[likely], merits[likely]) / np.bincount(kind_of[likely])
        amounts = [*self.groups[:, firsts].astype(np.int64), *self.amounts[:, firsts]]
        limits = [Row(amounts[q], int(self.lows[q]), int(self.highs[q])) for q in quotas]
        limits.append(Row(np.ones(len(firsts), dtype=np.int64), *seats))
        numbers, is_impossible = choose(limits, counts, mean_merits, seconds)
        return None if numbers is None else places < numbers[kind_of], is_impossible


def _outside(used: Any, lows: Any, highs: Any) -> Ints:
    return np.asarray(np.maximum(lows - used, 0) + np.maximum(used - highs, 0))


def marked(election: Election, ids: Collection[str]) -> Mask:
    mask = np.zeros(len(election.ids), dtype=bool)
    mask[election.positions(ids)] = True
    return mask

"""The expected cost of dependent rounding, and derandomised rounding by conditional expectations.

After any match, a set's expected final cost depends only on how many of its members are elected so
far and on whether it contains the holder. A backward recursion over that state gives the expectation.
Going forward and taking the cheaper side of each coin then ends at a cost that is no higher.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from thiele.base.deadline import OutOfTime
from thiele.base.numbers import (
    Exact,
    Indexes,
    Ints,
    Mask,
    as_ints,
    multiply,
    starts_of,
    to_floats,
    total,
)
from thiele.solver.clock import Clock
from thiele.solver.model.fractional import Fractional
from thiele.solver.model.rows.problem import Rows
from thiele.solver.model.separable import separable
from thiele.solver.model.sets.problem import Sets
from thiele.solver.rounding.dependent import play, tournament

_EXACT_WORK = 1_500_000
"""The work is the number of states times the number of matches. Up to this work, the recursion runs on
integers, and beyond it on floats."""
_QUICK_WORK = 10_000_000
"""Up to this work, the recursion runs even after the time limit."""
_QUICK_SIZE = 1_000_000
"""A problem with up to this many numbers is spelt out as sets even after time ran out, since it takes
only a few tenths of a second."""
_STATES_HELD = 40_000_000
"""The tables that are kept at once hold at most this many states, which is 320 MB of floats."""
_LARGEST_CHAINS = 400_000_000
"""Rows that are spelt out as sets may have this many entries, which is 800 MB at two bytes each."""


class TooManyStates(Exception):
    """The recursion would not fit in memory."""


class Expectation:
    """The recursion for one fractional committee. Making it may raise `OutOfTime` or `TooManyStates`.

    A *table* has an expected final cost for each state of each set. With `exact`, the tables hold
    integers unless the work is too large.
    """

    def __init__(self, fractional: Fractional, clock: Clock, *, exact: bool = True) -> None:
        self._shares, self._clock = fractional.shares, clock
        shares = fractional.shares
        self._matches = tournament(Exact(shares.numerators[fractional.split], shares.denominator))
        split = separable(fractional.problem.restrict(fractional.sure, shares.numerators == 0)[0])
        # Spelling rows out also reads the elected, which `chain_size` leaves out.
        if clock.ran_out and split.size > _QUICK_SIZE:
            raise OutOfTime
        if split.chain_size > (_QUICK_WORK if clock.expired() else _LARGEST_CHAINS):
            raise OutOfTime if clock.expired() else TooManyStates
        sets = split.as_sets() if isinstance(split, Rows) else split
        if not isinstance(sets, Sets):
            raise TooManyStates
        self._sets = sets
        rule, levels = sets.rule, sets.arrays.levels
        # State 2 * (first[s] + t) + h: set s has t members elected, and h says if it has the
        # holder.
        self._widths = np.minimum(sets.arrays.caps, rule.depth) - levels + 1
        self._first = starts_of(self._widths)[:-1]
        states = 2 * int(self._widths.sum())
        if states > _STATES_HELD // 4:
            raise TooManyStates
        self.work = states * len(self._matches)
        self.is_exact = exact and self.work <= _EXACT_WORK
        self._owner = np.repeat(np.arange(len(levels)), self._widths)
        self._elected = np.arange(states // 2) - self._first[self._owner]
        self._members = np.repeat(np.arange(len(levels)), sets.sizes)

        # What each set has yet to save is never negative, so floats lose no digits to cancelling.
        unsaved = as_ints([rule.sums[-1] - saved for saved in rule.sums])[
            levels[self._owner] + self._elected
        ]
        self._constant = sets.constant - total(sets.weights) * rule.sums[-1]
        final: Any
        if self.is_exact:
            final, self._unit = multiply(sets.weights[self._owner], unsaved).astype(object), 1
        else:
            final = sets.arrays.weights[self._owner] * to_floats(unsaved, rule.numerators[0])
            self._unit = sets.magnitude * sets.zoom
        self._final = np.repeat(final, 2)

    def cost(self) -> Fraction:
        """The expected cost of a draw, which is exact if `is_exact`."""
        table, scale = self._final, 1
        for number in reversed(range(len(self._matches))):
            table = self._before(number, table)
            scale *= self._matches[number].chance.denominator if self.is_exact else 1
        return self._constant + Fraction(table[2 * self._first].sum()) * self._unit / scale

    def cheapest_coins(self) -> Mask:
        """A committee that costs no more than the expectation."""
        sets = np.arange(len(self._first))
        states, takeovers = 2 * self._first, []
        for number, table in enumerate(self._tables_after_each_match()):
            taken, kept = self._next_states(number, sets, states // 2 - self._first, states % 2)
            chance = self._matches[number].chance
            takeovers.append(chance == 1 or bool(table[taken].sum() < table[kept].sum()))
            states = taken if takeovers[-1] else kept
        return play(self._shares, takeovers)

    def _tables_after_each_match(self) -> Iterator[Ints]:
        """Yields the table after each match, from the first match on.

        The recursion runs backwards. So it keeps as many tables as fit in memory, and starts again from
        the end for the next batch.
        """
        count, block = len(self._matches), _STATES_HELD // max(len(self._final), 1)
        for start in range(0, count, block):
            tables = [self._final]
            for number in range(count - 1, start, -1):
                tables.append(self._before(number, tables[-1]))
                del tables[:-block]
            yield from reversed(tables)

    def _next_states(
        self, number: int, sets: Indexes, elected: Indexes, holds: Indexes | int
    ) -> tuple[Indexes, Indexes]:
        """The states if the newcomer takes over, and if the holder stays."""
        inside = np.zeros(len(self._first), dtype=np.int64)
        inside[self._members[self._sets.arrays.entries == number]] = 1
        inside, first = inside[sets], self._first[sets]
        if not self._matches[number].elects:
            return 2 * (first + elected) + inside, 2 * (first + elected) + holds
        most = self._widths[sets] - 1
        taken = 2 * (first + np.minimum(elected + holds, most)) + inside
        return taken, 2 * (first + np.minimum(elected + inside, most)) + holds

    def _before(self, number: int, after: Ints) -> Ints:
        """The table before match `number`. Integers are scaled up by the denominator of the match's
        chance."""
        if self.work > _QUICK_WORK:
            self._clock.check()
        chance = self._matches[number].chance
        take, keep = (
            (chance.numerator, chance.denominator - chance.numerator)
            if self.is_exact
            else (float(chance), float(1 - chance))
        )
        before = np.empty_like(after)
        for holds in (0, 1):
            taken, kept = self._next_states(number, self._owner, self._elected, holds)
            before[holds::2] = after[taken] * take + after[kept] * keep
        return before

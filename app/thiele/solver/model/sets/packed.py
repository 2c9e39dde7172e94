"""The regions of one small `Sets` problem, packed into bits so that a node needs little Python."""

import math
from operator import mul
from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Floats, Indexes, Ints, Mask, total
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Prices, Problem
from thiele.solver.model.seating import Seating
from thiele.solver.model.sets import packed_kernels as kernels
from thiele.solver.model.sets import packed_lp
from thiele.solver.model.sets.problem import Sets

_MOST_COLUMNS = 6 * kernels.WORD_BITS
"""A packed pass reads every pair of a set and a column. With more columns, a sparse pass is as quick."""
_HIGHEST_SCALES = 9, 99, 999, 9_999, 999_999
"""A node tries one scale for its prices up to each of these limits, since fewer digits make a shorter
proof. Single precision has no more digits than the last limit."""
_MOST_WEIGHT = 2**34
"""The most that the sets may weigh in all. Times the highest price and the most seats, it fits 64 bits."""


class PackedSets(NamedTuple):
    """The classes of one region, in the order that a certificate gives their prices."""

    words: Indexes
    """The classes' bits. There is a row for each 31 columns, with an entry for each class and then zeros."""
    levels: Indexes
    weights: Ints
    duals: kernels.Singles
    earned: Ints
    """For each rule weight, the weight of the sets that have earned it since they were packed."""


class Relaxation(NamedTuple):
    """A region's LP, solved as far as is needed to tell whether the region closes."""

    sets: PackedSets
    shares: Floats
    """`shares` and `merits` have an entry for each column of the whole problem."""
    merits: Floats
    """How good each column is to branch on."""
    scale: int
    """The lowest scale at which the duals keep enough of their bound."""
    entries: int
    """The sum of the sets' sizes."""


class Packing:
    """The data that the regions of one problem share. Masks and shares cover all of the problem's columns."""

    def __init__(self, problem: Sets) -> None:
        self._problem = problem
        depth = min(problem.depth, int(problem.arrays.caps.max()))
        self._rule = problem.rule.numerators[:depth]
        self._seen = problem.seen.numerators[:depth]
        self._floats = np.append(problem.seen.floats[:depth], 0).astype(np.float32)
        self._scales = np.unique([_best_scale(self._seen, each) for each in _HIGHEST_SCALES])
        self._covered = {
            scale: np.array([weight * scale // self._seen[0] for weight in self._seen])
            for scale in self._scales.tolist()
        }
        self._unaided = problem.cost(np.zeros(len(problem.free), dtype=bool))
        """The exact cost without any free member. Under a zoom, floats see `problem.offset` instead."""
        self.entries = len(problem.arrays.entries)
        """The sum of the sizes of the whole problem's sets."""
        self.noise = total(problem.weights) * self._seen[0] // round(1 / packed_lp.NOISE)
        """The cost by which the floats of a bound may be off."""

    @classmethod
    def of(cls, problem: Problem) -> "Packing | None":
        """The packing, or None unless the problem is a plain `Sets`, undecided, narrow and light enough."""
        if not isinstance(problem, Sets) or len(problem.free) > _MOST_COLUMNS:
            return None
        if problem.seating.is_decided:
            return None
        return cls(problem) if 0 < total(problem.weights) <= _MOST_WEIGHT else None

    def packed(self, duals: Floats) -> PackedSets:
        """The whole problem, with these duals."""
        problem, arrays, count = self._problem, self._problem.arrays, len(self._problem.sizes)
        assert len(duals) == count
        words = np.zeros((math.ceil(len(problem.free) / kernels.WORD_BITS), count), dtype=np.int32)
        word, bit = np.divmod(arrays.entries.astype(np.int32), kernels.WORD_BITS)
        np.add.at(words, (word, np.repeat(np.arange(count), problem.sizes)), 1 << bit)
        return PackedSets(
            words=words,
            levels=arrays.levels.astype(np.int32),
            weights=problem.weights.astype(np.int64),
            duals=duals.astype(np.float32),
            earned=np.zeros(len(self._rule), dtype=np.int64),
        )

    def narrowed(self, sets: PackedSets, elect: Mask, reject: Mask) -> PackedSets:
        """The sets that remain after the decisions in the two masks.

        The masks hold all decisions since the problem was packed, even those already applied to `sets`.
        """
        return PackedSets(*kernels.narrow(*sets, elect, reject))

    def relaxed(
        self, sets: PackedSets, shares: Floats, columns: Indexes, seats: int, wanted: int
    ) -> Relaxation:
        """Iterates until it is clear whether the region's bound gets above the cost `wanted`.

        The iteration starts from `shares`, and changes the duals of `sets` in place. `columns` are the
        undecided columns.
        """
        excess = self._problem.offset - _worth(sets.earned, self._seen) - wanted
        # No region gains more than its weight for each seat, and a far larger number fits no float.
        most = _MOST_WEIGHT * _MOST_COLUMNS * self._seen[0]
        gain, shares = min(max(excess, -most), most) / self._seen[0], shares.copy()
        place, merits, entries = packed_lp.relax(
            *sets[:4], shares, columns, seats, self._floats, self._scales, gain
        )
        return Relaxation(sets, shares, merits, int(self._scales[place]), int(entries))

    def bound(self, relaxation: Relaxation, columns: Indexes, seating: Seating) -> LagrangianBound:
        """The exact bound of the relaxation's duals, once they are rounded to its scale."""
        ticks, totals, earned, spent = kernels.priced(
            *relaxation.sets, columns, seating.seats, self._covered[relaxation.scale]
        )
        first, scale = self._rule[0], relaxation.scale * self._problem.zoom
        base = (self._unaided - _worth(earned, self._rule)) * scale + first * int(spent)
        return LagrangianBound(
            Prices(ticks, scale), seating, base, totals.astype(object) * first, scale
        )


def _worth(earned: Ints, rule: tuple[int, ...]) -> int:
    return sum(map(mul, earned.tolist(), rule))


def _best_scale(rule: tuple[int, ...], highest: int) -> int:
    """A scale up to `highest`, at which as many of the first rule weights as can be are whole ticks."""
    step = 1
    for weight in rule:
        finer = math.lcm(step, rule[0] // math.gcd(rule[0], weight))
        if finer > highest:
            break
        step = finer
    return highest // step * step

"""A problem stored as sparse weighted sets.

    cost(C) = constant - sum over sets S of weight_S * g(level_S + |S and C|)

where g(t) adds up the first t rule weights. A price is a fraction of the first rule weight.

A *zoom* brings the deciding level of a lexicographic rule within the reach of floats. Once a good
committee gives every voter three members, the first three weights only say "no fewer", and all that
is left to decide lies beyond a float's last digit. A much smaller weight enforces the three members as
well, if missing it still costs more than that committee does. So floats see the rule capped at its
first weight divided by the zoom. Prices for the capped rule are prices for the true rule, and bound
the true rule at least as well.
"""

import copy
import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np

from thiele.base.kernels import summed
from thiele.base.numbers import (
    INT64_SAFE,
    Exact,
    Floats,
    Indexes,
    Ints,
    Mask,
    as_ints,
    dot,
    largest,
    multiply,
    round_floats,
    sum_by,
    to_floats,
    total,
    widen,
)
from thiele.certificate.verify.walk import Bound
from thiele.request.rules import Weights
from thiele.solver.model.problem import FLOAT_EXACT, TINY, Ascent, Margins, Prices
from thiele.solver.model.seating import Seating
from thiele.solver.model.separable import (
    COARSEST_SCALE,
    NUMBERS_PER_DUAL,
    Chains,
    FloatSets,
    Moves,
    Ranges,
    Separable,
    destinations,
)
from thiele.solver.model.sets import kernels
from thiele.solver.model.sets.merging import merge

_ON_A_BREAKPOINT = 1e-13
"""A dual this close to a rule weight differs from it only by the rounding of floats."""
_LIMB_BITS = 31
"""Long integers are added up in pieces this short, whose sums fit in 64 bits."""
_HEADROOM = 2
"""A zoom's cap is at least this factor above the highest rule weight that a committee of interest can
miss. Missing a capped weight then looks clearly worse than the best committee. A much higher cap only
slows the LP."""


class Sets(Separable):
    # The final check needs neither floats nor their rounding.
    part_repeated_in_check = 0.4

    def __init__(
        self,
        rule: Weights,
        constant: int,
        ranges: Ranges,
        weights: Ints,
        where: Indexes,
        free: Indexes,
        elected: Indexes,
        *,
        zoom: int = 1,
    ) -> None:
        """Projects `ranges` by `where`, merges equal sets, and adds settled sets to the constant."""
        self.rule, self.free, self.elected = rule, free, elected
        self.seating = Seating(len(rule.numerators) - len(elected), len(free))
        self.depth = rule.depth
        classes = merge(ranges, where, rule.depth)
        weights = sum_by(classes.class_of, weights, len(classes.levels))
        sizes = np.diff(classes.starts)
        live = sizes > 0
        self._origin = classes.class_of, live
        self.weights, levels = weights[live], classes.levels[live]
        self.constant = constant - self._saved(classes.levels[~live], weights[~live])
        self.offset = self.constant - self._saved(levels, self.weights)
        heaviest = max(largest(self.weights), 1)
        self.magnitude = heaviest * rule.numerators[0]
        self.sizes = sizes[live].astype(np.int32)
        self.arrays = kernels.SetArrays(
            starts=np.append(classes.starts[:-1][live], classes.starts[-1]),
            entries=classes.entries,
            levels=levels,
            caps=levels + np.minimum(self.sizes, self.seating.seats),
            weights=to_floats(self.weights, heaviest),
            rule=rule.floats,
            rule_sums=np.append(0.0, np.cumsum(rule.floats)),
            columns=len(free),
        )
        self.dual_weights = self.arrays.weights
        self.zoom = 1
        self.seen = rule
        """The rule as floats see it."""
        if zoom > 1:
            self._set_zoom(zoom)

    def _set_zoom(self, zoom: int) -> None:
        """Caps the rule that floats see, so that a dual of 1 is the first rule weight over `zoom`."""
        arrays, rule, highest = self.arrays, self.rule, self.rule.numerators[0] // zoom
        seen = replace(rule, numerators=tuple(min(each, highest) for each in rule.numerators))
        self.zoom, self.seen = zoom, seen
        self.magnitude = max(largest(self.weights), 1) * seen.numerators[0]
        by_cap, by_level = (
            sum_by(each, self.weights, len(seen.sums)) for each in (arrays.caps, arrays.levels)
        )
        self.offset = self._floor + dot(by_cap, seen.sums) - dot(by_level, seen.sums)
        self.arrays = arrays._replace(
            rule=seen.floats, rule_sums=np.append(0.0, np.cumsum(seen.floats))
        )

    @cached_property
    def _floor(self) -> int:
        """The cost if every set could reach its cap at once."""
        return self.constant - self._saved(self.arrays.caps, self.weights)

    def zoomed(self, cost: int) -> "Sets":
        if not self.rule.is_lexicographic or not self.weights.any():
            return self
        lightest = int(self.weights[self.weights > 0].min())
        # No committee of interest lets a set miss a rule weight above `affordable`.
        affordable = abs(cost - self._floor) // lightest
        first, least_cap = self._reachable[0], max(_HEADROOM * affordable, self._reachable[-1])
        zoom = self.zoom
        while first % (10 * zoom) == 0 and first // (10 * zoom) >= least_cap:
            zoom *= 10
        if zoom == self.zoom:
            return self
        closer = copy.copy(self)
        closer._set_zoom(zoom)
        return closer

    @property
    def size(self) -> int:
        return len(self.arrays.entries) + NUMBERS_PER_DUAL * len(self.sizes)

    @property
    def chain_size(self) -> int:
        return self.size

    def _saved(self, levels: Indexes, weights: Ints) -> int:
        """The exact sum of weight * g(level) over sets with these levels and weights."""
        return dot(sum_by(levels, weights, int(levels.max(initial=0)) + 1), self.rule.sums)

    def restrict(self, elect: Mask, reject: Mask) -> tuple["Sets", Callable[[Floats], Floats]]:
        free, where = self.free[~(elect | reject)], destinations(elect, reject)
        arrays, elected = self.arrays, self.members(elect)
        ranges = Ranges(arrays.starts[:-1], arrays.starts[1:], arrays.entries, arrays.levels)
        child = Sets(
            self.rule, self.constant, ranges, self.weights, where, free, elected, zoom=self.zoom
        )

        def carry(duals: Floats) -> Floats:
            class_of, live = child._origin
            weights = self.arrays.weights + TINY
            paid = np.bincount(class_of, weights * duals, len(live))[live]
            return np.asarray(paid / np.bincount(class_of, weights, len(live))[live], np.float64)

        return child, carry

    def float_sets(self) -> FloatSets:
        arrays = self.arrays
        return FloatSets(arrays.starts, arrays.entries, arrays.levels, arrays.weights, arrays.rule)

    def members_counted(self, shares: Floats) -> float:
        levels = kernels.reached_levels(self.arrays, shares > 0.5)
        return float(np.clip(levels, 1, self.depth).mean()) if len(levels) else self.depth

    def chains(self, shares: Floats) -> Chains | None:
        if self.zoom > 1:
            return None  # A block works out its exact bound from the uncapped rule.
        arrays = self.arrays
        caps = np.minimum(arrays.caps, self.depth)
        full = arrays.weights * (arrays.rule_sums[caps] - arrays.rule_sums[arrays.levels])
        return Chains(
            parts=np.arange(len(self.sizes)),
            begins=arrays.starts[:-1],
            ends=arrays.starts[1:],
            entries=arrays.entries,
            levels=arrays.levels,
            caps=caps,
            weights=arrays.weights,
            rule=arrays.rule,
            duals_per_part=1,
            payments=lambda duals: duals[: len(full)] * arrays.weights,
            reaches=None,
            unpriced=full,
            tick=self.rule.numerators[0],
        )

    def signatures(self) -> list[Hashable]:
        entries = self.arrays.entries
        owners = np.repeat(np.arange(len(self.sizes)), self.sizes)[
            np.argsort(entries, kind="stable")
        ]
        ends = np.cumsum(np.bincount(entries, minlength=len(self.free)))
        return [sets.tobytes() for sets in np.split(owners, ends[:-1])]

    def _over_sets(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        return summed(partial(kernel, self.arrays, *arguments), len(self.sizes), self.work)

    def value(self, shares: Floats) -> float:
        return -float(self._over_sets(kernels.savings, shares))

    def cost(self, chosen: Mask) -> int:
        return self.constant - self._saved(
            kernels.reached_levels(self.arrays, chosen), self.weights
        )

    def fractional_cost(self, shares: Exact) -> Fraction:
        if len(self.sizes) == 0:
            return Fraction(self.constant)
        filled = np.add.reduceat(
            shares.numerators[self.arrays.entries], self.arrays.starts[:-1].astype(np.int64)
        )
        levels = self.arrays.levels + filled // shares.denominator
        parts = sum_by(
            levels, multiply(self.weights, filled % shares.denominator), int(levels.max()) + 1
        )
        whole = self.constant - self._saved(levels, self.weights)
        return whole - Fraction(dot(parts, self.rule.numerators), shares.denominator)

    def margins(self, chosen: Mask, *, swaps: bool) -> Margins:
        slots = np.where(chosen, np.cumsum(chosen) - 1, -1).astype(np.int32)
        members = int(chosen.sum()) if swaps else 0
        return Margins(*self._over_sets(kernels.margins, slots, members))

    def initial_duals(self, chosen: Mask) -> Floats:
        arrays = self.arrays
        levels = kernels.reached_levels(arrays, chosen)
        upper = arrays.rule[np.maximum(levels - 1, arrays.levels)]
        return np.asarray((upper + arrays.rule[np.minimum(levels, arrays.caps - 1)]) / 2)

    def step_sizes(self, duals: Floats) -> tuple[Floats, Floats]:
        arrays = self.arrays
        # A price that cannot move couples nothing, so its set adds no mass.
        span = arrays.rule[arrays.levels] - arrays.rule[arrays.caps - 1]
        # A step is about the size of the price itself, but a price near 0 must still be able to rise.
        reach = np.minimum(span, np.maximum(duals, span / 8)) + 1e-200
        return reach / self.sizes, kernels.spread(arrays, reach * arrays.weights)

    def ascend(
        self, duals: Floats, shares: Floats, steps: Floats, rate: float, out: Floats
    ) -> Ascent:
        return Ascent(*self._over_sets(kernels.ascend, duals, shares, steps, rate, out))

    @cached_property
    def _reachable(self) -> tuple[int, ...]:
        """The rule weights up to the highest cap of any set. No set can earn a later weight."""
        return self.rule.numerators[: int(self.arrays.caps.max(initial=1))]

    def quantise(self, duals: Floats, *, slack: float = 0, exact_ends: bool = False) -> Prices:
        fits = INT64_SAFE // max(total(self.weights), 1)
        finest = min(fits, FLOAT_EXACT) if fits >= COARSEST_SCALE else FLOAT_EXACT
        if slack > 0:
            finest = max(
                1, int(min(finest, self.seating.seats * float(self.arrays.weights.sum()) / slack))
            )
        seen = self.seen.numerators[: len(self._reachable)]
        scale = seen[0] // math.gcd(*seen)
        if scale <= finest:
            scale *= finest // scale
        elif exact_ends:
            scale *= FLOAT_EXACT
        else:
            scale = finest
        ticks = round_floats(duals, scale)
        # A dual that equals a rule weight as a float gets the price nearest to the exact weight.
        rising = -self.arrays.rule[: len(self._reachable)]
        nearest = np.minimum(
            np.searchsorted(rising, duals * -(1 + _ON_A_BREAKPOINT)), len(rising) - 1
        )
        on_it = np.abs(duals + rising[nearest]) <= duals * _ON_A_BREAKPOINT
        return Prices(np.where(on_it, _breakpoints(seen, scale)[nearest], ticks), scale * self.zoom)

    def bound(self, prices: Prices) -> Bound:
        arrays, first, scale = self.arrays, self.rule.numerators[0], prices.scale
        # The best level is where the rule weights stop exceeding the price.
        rising = as_ints([weight * scale // -first for weight in self._reachable])
        best = np.clip(_rank(rising, -prices.ticks, "left"), arrays.levels, arrays.caps)
        paid = multiply(self.weights, prices.ticks)
        bought = sum_by(best - arrays.levels, paid, len(rising) + 1)
        base = (self.constant - self._saved(best, self.weights)) * scale
        base += first * dot(bought, range(len(bought)))
        totals = [first * amount for amount in self.spread(paid).tolist()]
        return Bound(base, dict(zip(self.free.tolist(), totals, strict=True)), scale)

    def spread(self, amounts: Ints) -> Ints:
        """For each free candidate, the exact sum of `amounts` over the sets that hold it."""
        if amounts.dtype != object and total(np.abs(amounts)) < INT64_SAFE:
            return kernels.spread(self.arrays, amounts)
        amounts, bits = amounts.astype(object), _LIMB_BITS
        totals = np.zeros(len(self.free), dtype=object)
        shift = 0
        while largest(amounts) >= 1 << bits:
            low = (amounts & ((1 << bits) - 1)).astype(np.int64)
            totals += kernels.spread(self.arrays, low).astype(object) << shift
            amounts, shift = amounts >> bits, shift + bits
        totals += kernels.spread(self.arrays, amounts.astype(np.int64)).astype(object) << shift
        return totals

    def moves(self, prices: Prices) -> Moves:
        arrays, breakpoints = self.arrays, _breakpoints(self._reachable, prices.scale)
        above = np.clip(_rank(-breakpoints, -prices.ticks, "left"), arrays.levels, arrays.caps)
        beyond = np.clip(_rank(-breakpoints, -prices.ticks, "right"), arrays.levels, arrays.caps)
        up, down = np.flatnonzero(above > arrays.levels), np.flatnonzero(beyond < arrays.caps)
        dual = np.concatenate([up, down])
        ends = breakpoints[np.concatenate([above[up] - 1, beyond[down]])]
        return Moves(
            dual=dual,
            sign=np.repeat([1, -1], [len(up), len(down)]),
            begins=arrays.starts[dual],
            ends=arrays.starts[dual + 1],
            entries=arrays.entries,
            target=np.concatenate([above[up], beyond[down]]) - arrays.levels[dual],
            room=np.abs(ends - prices.ticks[dual]),
            weight=multiply(self.weights[dual], self.rule.numerators[0]),
        )

    def tick_worth(self) -> int:
        return total(self.weights) * self.rule.numerators[0]


def _breakpoints(weights: tuple[int, ...], scale: int) -> Ints:
    """For each rule weight, the nearest price in ticks. The first weight is `scale` ticks."""
    first = weights[0]
    return as_ints([(2 * weight * scale + first) // (2 * first) for weight in weights])


def _rank(ordered: Ints, values: Ints, side: Literal["left", "right"]) -> Indexes:
    reach = max(largest(ordered), largest(values))
    return np.searchsorted(widen(ordered, reach), widen(values, reach), side=side)

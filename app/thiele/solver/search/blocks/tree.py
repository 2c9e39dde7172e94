"""Branch and bound on one block: sites with opening costs, any number of which may be chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from thiele.base.kernels import kernel
from thiele.base.numbers import Floats, Indexes, Ints, Mask
from thiele.solver.lp.basis import Basis, Lp
from thiele.solver.lp.simplex import Simplex

MOST_SITES = 4000
"""The most sites in a block. The basis inverse may have a number for each pair of sites."""
_RANDOM = np.random.default_rng(0).random(MOST_SITES)
_WHOLE = 1e-6
"""A share this close to 0 or 1 counts as whole."""
_NUDGE = 0.25
"""Costs are raised at random by up to this many ticks, since ties make the simplex method stall."""
_FLOAT_ERROR = 1e-9
"""Sums with at most this relative difference differ only by the rounding of thousands of pivots."""
_PIVOTS_AT_ONCE = 500
"""The most pivots between two looks at the clock. In the largest blocks they take half a second."""
_PIVOTS_PER_SITE = 100
"""One node's LP may take this many pivots for each site. A first solve takes two or three for each site, so
an LP that takes this many is going round in circles."""
_PROBE_PIVOTS = 60
"""The most pivots for strong branching on one side of a site. They show most of the bound's rise."""
_PROBES = 4
"""Strong branching stops after this many sites in a row that were no better than the best."""


class Branch(NamedTuple):
    site: int
    first: int
    """1 if the branch with the site is explored first, and 0 if the branch without it is."""


class Leaf(NamedTuple):
    """The sets whose payments differ from those at the previous leaf, and their new payments in ticks."""

    sets: Indexes
    payments: Ints


@dataclass(frozen=True, eq=False)
class Solved:
    """A block's best choice, its bound, and the steps that prove the bound.

    Amounts are in ticks. A choice's value is its sites' opening costs less what the sets save.
    """

    chosen: Mask
    value: float
    least: float
    """No choice has a lower value."""
    steps: list[Branch | Leaf]
    is_complete: bool


class _Node(NamedTuple):
    decided: dict[int, int]
    above: float
    """The bound of the node's parent."""
    moved: float
    """How far the last decision moved that site's share."""
    start: list[Floats | Indexes] | None = None
    """The parent's basis, or None if the simplex method is still at that basis."""


class Tree:
    def __init__(
        self, lp: Lp, costs: Floats, payments: Floats, tolerance: float, pseudo_costs: Floats
    ) -> None:
        """`costs` are the sites' opening costs, and `payments` are the sets' first payments, in ticks.

        The tree does not seek choices that beat its best choice by less than `tolerance`.

        `pseudo_costs` has the shape (2, 2, sites). `pseudo_costs[0, side, site]` adds up the bound's rises
        for each unit of share moved so far, and `pseudo_costs[1, side, site]` counts those rises. The tree
        adds to both in place.
        """
        self._lp, self._costs, self._tolerance = lp, costs, tolerance
        self._nudged = costs + _NUDGE * _RANDOM[: len(costs)]
        self._simplex = Simplex(lp, self._nudged, payments)
        self._basis = self._simplex.basis
        self._rises, self._trials = pseudo_costs
        self._chosen, self._value = np.zeros(len(costs), dtype=bool), 0.0
        self._pivots = 0
        self._may_go_on: Callable[[int], bool] = lambda pivots: True
        # The verifier's own state, as the leaves so far have left it.
        self._stated, self._unpaid = np.zeros(len(payments)), costs.copy()
        self._forgone = float(lp.gains.sum())

    def solve(self, start: Mask, may_go_on: Callable[[int], bool], below: float = 0.0) -> Solved:
        """Searches the block, with `start` as the first choice to beat.

        `may_go_on` is called with the number of pivots so far. Once it returns False, the open nodes close
        with the bounds that they have.

        Only choices with a value less than `below` are sought. If there is none, the result's value is
        `below`.
        """
        self._may_go_on, self._value = may_go_on, below
        self._consider(start)
        steps: list[Branch | Leaf] = []
        stack, least = [_Node({}, 0.0, 0.0)], np.inf
        while stack:
            decided, above, moved, saved = stack.pop()
            if saved is not None:
                self._basis.restore(saved)
            self._decide(decided)
            bound = self._solve_lp()
            if self._has_drifted():
                afresh = Basis.at_rest(self._lp, self._nudged, self._basis.payments)
                self._basis.restore(afresh.saved())
                bound = self._solve_lp()
            if moved:
                self._learn(*next(reversed(decided.items())), (bound - above) / moved)
            split = self._fractions(bound)
            if len(split) and may_go_on(self._pivots):
                shares, saved = self._basis.shares.copy(), self._basis.saved()
                steps.append(branch := self._branching(split, shares, bound, saved))
                for side, start_from in ((1 - branch.first, saved), (branch.first, None)):
                    moved = abs(side - shares[branch.site])
                    stack.append(_Node(decided | {branch.site: side}, bound, moved, start_from))
            else:
                leaf, bound = self._close()
                steps.append(leaf)
                least = min(least, bound)
        return Solved(self._chosen, self._value, least, steps, may_go_on(self._pivots))

    @property
    def _cutoff(self) -> float:
        return self._value - self._tolerance

    def _consider(self, chosen: Mask) -> None:
        value = float(self._costs[chosen].sum()) - savings(self._lp, chosen)
        if value < self._value:
            self._chosen, self._value = chosen, value

    def _decide(self, decided: dict[int, int]) -> None:
        lows, highs, sites = self._simplex.lows, self._simplex.highs, list(decided)
        lows[:], highs[:] = 0, 1
        lows[sites] = highs[sites] = list(decided.values())

    def _solve_lp(self) -> float:
        last = self._pivots + _PIVOTS_PER_SITE * (len(self._costs) + 10)
        while True:
            most = _PIVOTS_AT_ONCE if self._may_go_on(self._pivots) and self._pivots < last else 0
            bound, pivots = self._simplex.solve(self._cutoff, most)
            self._pivots += pivots
            if pivots < _PIVOTS_AT_ONCE:
                return bound

    def _has_drifted(self) -> bool:
        """Whether a small pivot has spoilt the inverse, so that the payments no longer give the bound."""
        basis, lp, unpaid = self._basis, self._lp, self._nudged.copy()
        paying, nothing = np.flatnonzero(basis.payments), np.zeros(len(basis.payments))
        forgone = lp.gains.sum() + _restate(lp, paying, basis.payments, nothing, unpaid)
        drift = np.abs(unpaid - basis.unpaid).sum() + abs(forgone - basis.forgone[0])
        return bool(drift > self._tolerance / 2 + _FLOAT_ERROR * forgone)

    def _fractions(self, bound: float) -> Indexes:
        """The sites that could be branched on. With none, the node is a leaf."""
        basis = self._basis
        if bound >= self._cutoff:
            return basis.tight[:0]
        is_split = (basis.shares > _WHOLE) & (basis.shares < 1 - _WHOLE)
        split = np.flatnonzero(is_split & (self._simplex.lows < self._simplex.highs))
        if not len(split):
            self._consider(basis.shares > 0.5)
        return split

    def _learn(self, site: int, side: int, rise: float) -> None:
        self._rises[side, site] += max(rise, 0)
        self._trials[side, site] += 1

    def _branching(
        self, split: Indexes, shares: Floats, bound: float, saved: list[Floats | Indexes]
    ) -> Branch:
        """Reliability branching (Achterberg, Koch and Martin, 2005): the best product of two rises."""
        moves = np.array([shares[split], 1 - shares[split]])
        trials, usual = self._trials[:, split], self._rises.sum() / max(self._trials.sum(), 1)
        rises = moves * np.where(trials > 0, self._rises[:, split] / np.maximum(trials, 1), usual)
        rises += self._tolerance * moves
        best, failures = -1, 0
        for at in np.argsort(-rises.prod(axis=0)).tolist():
            if not trials[:, at].all():
                rises[:, at] = (
                    self._probe(int(split[at]), moves[:, at], bound, saved) + self._tolerance
                )
            if best < 0 or rises[:, at].prod() > rises[:, best].prod():
                best, failures = at, 0
            elif (failures := failures + 1) >= _PROBES:
                break
        return Branch(int(split[best]), int(rises[1, best] <= rises[0, best]))

    def _probe(
        self, site: int, moves: Floats, bound: float, saved: list[Floats | Indexes]
    ) -> Floats:
        rises, simplex = np.zeros(2), self._simplex
        for side in (0, 1):
            simplex.lows[site] = simplex.highs[site] = side
            reached, pivots = simplex.solve(self._cutoff, _PROBE_PIVOTS)
            rises[side], self._pivots = max(reached - bound, 0), self._pivots + pivots
            self._learn(site, side, rises[side] / moves[side])
            self._basis.restore(saved)
        simplex.lows[site], simplex.highs[site] = 0, 1
        return rises

    def _close(self) -> tuple[Leaf, float]:
        """The payments in whole ticks, and the bound that the verifier will find from them."""
        payments = np.maximum(np.rint(self._basis.payments), 0)
        changed = np.flatnonzero(payments != self._stated)
        self._forgone += _restate(self._lp, changed, payments, self._stated, self._unpaid)
        taken = np.where(self._unpaid > 0, self._simplex.lows, self._simplex.highs)
        bound = float((self._unpaid * taken).sum()) - self._forgone
        return Leaf(changed, payments[changed].astype(np.int64)), bound


@kernel
def savings(lp: Lp, chosen: Mask) -> float:
    """What the block's sets save in all if these sites are chosen, in ticks."""
    saved = 0.0
    for s in range(len(lp.begins)):
        count = 0
        for at in range(lp.begins[s], lp.ends[s]):
            count += chosen[lp.entries[at]]
        for at in range(lp.gain_starts[s], min(lp.gain_starts[s] + count, lp.gain_starts[s + 1])):
            saved += lp.gains[at]
    return saved


@kernel
def _restate(lp: Lp, changed: Indexes, payments: Floats, stated: Floats, unpaid: Floats) -> float:
    """Moves the `changed` sets from their `stated` payments to `payments`.

    Updates `stated` and `unpaid` in place. Returns the rise in the total by which the sets' gains exceed
    their payments.
    """
    rise = 0.0
    for s in changed:
        for at in range(lp.gain_starts[s], lp.gain_starts[s + 1]):
            rise += max(lp.gains[at] - payments[s], 0.0) - max(lp.gains[at] - stated[s], 0.0)
        for at in range(lp.begins[s], lp.ends[s]):
            unpaid[lp.entries[at]] -= payments[s] - stated[s]
        stated[s] = payments[s]
    return rise

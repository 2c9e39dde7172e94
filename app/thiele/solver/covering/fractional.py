"""Raising the bound by the LP: no cover has fewer sites than the least fractional one.

The LP's dual gives each row a price, so that no site's rows add up to more than 1. A cover then needs at
least as many sites as all prices add up to. The iteration is that of `lp/primal_dual` in its simplest form,
with a step for each row and site (Pock and Chambolle, 2011), and with Halpern's pull towards the last
restart (Lu and Yang, 2024). This LP has its own kernel, since one starting point serves every level.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from thiele.base.kernels import kernel, step_of_kernel
from thiele.base.limits import MAX_CANDIDATES, check_limit
from thiele.base.numbers import Exact, Floats, Indexes, Ints
from thiele.election.profile import Profile, merged
from thiele.objective.costs import sites_below
from thiele.solver.covering.dominance import Cover, transposed
from thiele.solver.covering.state import WORK_OF_A_CALL, CoverState

SCALE = 2**20
"""The number of ticks in a price of 1. Prices are whole ticks, so rounding loses a tick for each row."""
_ITERATIONS_PER_LOOK = 32
"""The iterations between two looks at the bound. A look costs about as much as five iterations."""
_MOST_ITERATIONS = 4000
"""The most iterations for one level. A level that is still undecided then is within about 0.03% of the
highest level that the LP rules out."""
_SOLVED = 1.002
"""Prices for blocks need only be within this factor of the LP's optimum, since blocks improve on them
anyway."""
_RESTART = 0.36
"""The iteration restarts once this part of all iterations has come since the last restart, as in PDLP."""
_FINEST_BISECTION = 128
"""The bisection ends once it could raise the bound by no more than 1 / `_FINEST_BISECTION` of the gap."""
_NARROW_GAP = Fraction(1, 5)
"""A gap of at most this part of a site is narrow. A small tree closes such a gap, so the LP then tries only
the best level."""
_WIDE_GAP = Fraction(102, 100)
"""A tree seldom closes the gap if the best level is over this many times the bound. Only then does the LP ask
about further rows, which would slow a tree."""
_ROUGH_BISECTION = 4
"""The LP asks about further rows only at a level within 1 / `_ROUGH_BISECTION` of the gap above the bound."""
_WORTH_ANOTHER_BISECTION = 1.01
"""The bisection starts again if the LP's further rows make the rows asked about grow by this factor. Fewer
new rows hardly move the bound."""
_WORTH_STARTING_OVER = 1.1
"""Levels that had a fractional cover are tried again once the rows asked about have grown by this factor."""


class FractionalBound:
    """The stage that bisects for the highest level with no fractional cover.

    A run with quotas or a budget does not use it.
    """

    def __init__(self, state: CoverState) -> None:
        self._state = state
        self._prices = np.zeros(state.costs.shape[0])
        self._shares = np.zeros(state.costs.shape[1])
        self._covered_at, self._asked = state.level + 1, 0
        """The lowest level that the LP failed to rule out, and how many rows were asked about by then."""

    @property
    def is_gap_narrow(self) -> bool:
        return self._state.gap_in_sites <= _NARROW_GAP

    @property
    def is_done(self) -> bool:
        state = self._state
        if len(state.asked) > _WORTH_STARTING_OVER * self._asked or self._covered_at > state.level:
            return False
        finest = max((state.level - state.bound) // _FINEST_BISECTION, 1)
        return self.is_gap_narrow or self._covered_at <= state.bound + finest

    def advance(self, *, best_seems_optimal: bool) -> None:
        state = self._state
        if len(state.asked) > _WORTH_STARTING_OVER * self._asked:
            self._covered_at, self._asked = state.level + 1, len(state.asked)
        level = (state.bound + min(self._covered_at, state.level) + 1) // 2
        if best_seems_optimal and self._covered_at > state.level:
            level = state.level
        if self.rule_out(level, state.cover(level)[0]):
            return
        self._covered_at = level
        gap = state.level - state.bound
        is_near = self._covered_at - state.bound <= max(gap // _ROUGH_BISECTION, 1)
        if is_near and best_seems_optimal and state.level > state.bound * _WIDE_GAP:
            before = len(state.asked)
            state.ask_about_least_covered(self._shares, level)
            if len(state.asked) > before * _WORTH_ANOTHER_BISECTION:
                self._covered_at, self._asked = state.level + 1, len(state.asked)

    def rule_out(self, level: int, cover: Cover) -> bool:
        """Raises the bound as far as this level's LP allows, and returns whether it reached the level.

        The first iterations are made even if no time is left.
        """
        state = self._state
        check_limit(len(cover.sites), MAX_CANDIDATES, "undominated sites")
        if not len(cover.rows):
            return False
        if not cover.reach.sizes.all():
            state.raise_bound(level, self._proof(level, cover, np.ones(1, dtype=np.int64)), 0)
            return True
        ticks = self.prices(cover, state.seats(level))
        proved = state.proved_level(level, Fraction(int(ticks.sum()), SCALE))
        state.log("the LP", level, cover, "a proof" if proved >= level else "nothing")
        if proved > state.bound:
            pairs = cover.pairs * int(np.count_nonzero(ticks)) // len(ticks)
            state.raise_bound(proved, self._proof(level, cover, ticks), pairs)
        return proved >= level

    def prices(self, cover: Cover, seats: int | None = None) -> Ints:
        """The rows' prices in ticks, which pay no site more than `SCALE`. Every row must name a site.

        With `seats`, the iteration ends once it is clear whether the LP needs more sites than `seats`.
        """
        state, by_row = self._state, cover.reach
        by_site = transposed(by_row, len(cover.sites))
        sites, rows = by_row.entries.astype(np.uint32), by_site.entries.astype(np.uint32)
        # The shares come first in a point, and then the prices.
        point = np.concatenate([self._shares[cover.sites], self._prices[cover.rows]])
        anchor, latest, since_restart = point.copy(), point.copy(), 0
        shares, prices = np.split(latest, [len(cover.sites)])
        for done in range(0, _MOST_ITERATIONS, _ITERATIONS_PER_LOOK):
            if since_restart >= _RESTART * done:
                point[:], anchor[:], since_restart = latest, latest, 0
            _iterate(
                by_row.starts, sites, by_site.starts, rows, point, anchor, latest, since_restart
            )
            since_restart += _ITERATIONS_PER_LOOK
            state.work += WORK_OF_A_CALL // 4 + _ITERATIONS_PER_LOOK * len(sites)
            self._shares[:] = 0
            self._shares[cover.sites], self._prices[cover.rows] = shares, prices

            # Each price is divided by what its row's best paid site gets, so no site gets more than 1.
            ticks = (prices * SCALE).astype(np.int64)
            paid = np.add.reduceat(ticks[rows], by_site.starts[:-1])
            most = np.maximum.reduceat(paid[sites], by_row.starts[:-1])
            ticks = ticks * SCALE // np.maximum(most, 1)
            lacking = np.maximum(1 - np.add.reduceat(shares[sites], by_row.starts[:-1]), 0)
            low, high = ticks.sum() / SCALE, shares.sum() + lacking.sum()
            is_settled = high <= low * _SOLVED if seats is None else not low <= seats < high
            if is_settled or state.clock.expired():
                break
        return np.asarray(ticks)

    @property
    def _names_sites(self) -> bool:
        """Whether a proof lists its sites.

        That needs format 4, so it is done only if there are more sites than an election may have
        candidates.
        """
        return len(self._state.inside) > MAX_CANDIDATES

    def _proof(self, level: int, cover: Cover, ticks: Ints) -> dict[str, Any]:
        """The proof from these prices, which it lists in the order in which a verifier numbers the rows."""
        state, priced = self._state, np.flatnonzero(ticks)
        rows, ticks, sizes = cover.rows[priced], ticks[priced], cover.reach.sizes[priced]
        stated: dict[str, Any] = {"form": "sets", "rows": rows}
        # A row has no price if no free candidate reaches it, or if every candidate does.
        if self._names_sites:
            stated["sites"], ticks = cover.sites, ticks[(sizes > 0) & (sizes < len(cover.sites))]
        else:
            reach = sites_below(state.costs, rows, state.limit(level))
            order = merged(
                Profile("approval", state.election.ids, Exact.ones(len(rows)), reach)
            ).sources
            ticks = ticks[order][sizes[order] > 0]
        price = {"op": "price", "scale": SCALE, "prices": ticks}
        return stated | {"steps": [price, {"op": "close"}]}


@step_of_kernel
def _sum_at(values: Floats, places: Indexes) -> float:
    """The sum of `values[places]`.

    Four partial sums are kept, so that an addition need not wait for the last.
    """
    first = second = third = fourth = 0.0
    for quarter in range(len(places) // 4):
        first += values[places[4 * quarter]]
        second += values[places[4 * quarter + 1]]
        third += values[places[4 * quarter + 2]]
        fourth += values[places[4 * quarter + 3]]
    for place in places[len(places) // 4 * 4 :]:
        first += values[place]
    return (first + second) + (third + fourth)


@kernel
def _iterate(
    starts: Indexes,
    sites: Indexes,
    site_starts: Indexes,
    rows: Indexes,
    point: Floats,
    anchor: Floats,
    latest: Floats,
    since_restart: int,
) -> None:
    """Makes `_ITERATIONS_PER_LOOK` iterations on `point`, in place.

    `latest` gets the last step's result, in which every share and price is between 0 and 1. `point` itself
    may leave that range.
    """
    first_row = len(site_starts) - 1
    prices, reflected = point[first_row:], np.empty(first_row)
    for turn in range(since_restart, since_restart + _ITERATIONS_PER_LOOK):
        for site in range(first_row):
            own = rows[site_starts[site] : site_starts[site + 1]]
            latest[site] = min(max(point[site] + (_sum_at(prices, own) - 1) / len(own), 0.0), 1.0)
            reflected[site] = 2 * latest[site] - point[site]
        for at in range(len(prices)):
            own = sites[starts[at] : starts[at + 1]]
            lacking = 1 - _sum_at(reflected, own)
            latest[first_row + at] = min(max(prices[at] + lacking / len(own), 0.0), 1.0)
        pull = 1 / (turn + 2)
        for at in range(len(point)):
            point[at] = (1 - pull) * (2 * latest[at] - point[at]) + pull * anchor[at]

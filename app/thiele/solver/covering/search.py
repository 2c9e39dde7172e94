"""k-center and the fewest sites, as a run of one question: does a cover below this level exist?

A committee's *level* is its worst cost, or its size. Swaps look for covers, and the ordinary search
proves that there is none. On a large map only the rows that turned out to matter are asked about, as in
Contardo, Iori and Kramer, "A scalable exact algorithm for the vertex p-center problem", Computers &
Operations Research 103, 2019.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from thiele.base.errors import InvalidInput, TooLittleTime
from thiele.base.numbers import Indexes, Mask, as_ints, largest, starts_of
from thiele.election.ballots import Ballots
from thiele.election.model import Election
from thiele.objective.costs import Objective, sites_below
from thiele.request.quotas import marked
from thiele.request.request import Request
from thiele.solver.clock import Clock
from thiele.solver.covering import deciding
from thiele.solver.covering.clusters import Clusters, centred, far_apart_bound
from thiele.solver.covering.dominance import Cover, reduced
from thiele.solver.covering.row_weighting import find_cover

log = logging.getLogger(__name__)

_FIRST_WORK, _FIRST_NODES, _GROWTH = 5_000_000, 20, 4
"""At first the swaps may read so many entries, which takes some milliseconds, and the proof may take
so many nodes. Both limits grow while neither succeeds."""
_MOST_WORK = 2_000_000_000
"""Between two looks at the clock."""
_FEW_CELLS = 1_000_000
"""With so few costs, every row is asked about from the start."""
_WORTH_CHOOSING_ROWS = 0.3
"""Once this part of the rows is asked about, adding the rest a few at a time costs more than it saves."""
_FIRST_STEP, _LAST_STEP = 8, 500
"""A level is first lowered by one part in 8. Below one in 500, it goes from one cost to the next."""
_FINEST_BISECTION = 1000
"""A bound is not worth another search for less than one part in so many."""


class CoverSearch:
    def __init__(
        self,
        election: Election,
        request: Request,
        objective: Objective,
        clock: Clock,
        report: Callable[[int, int, int], None],
    ) -> None:
        self._election, self._request, self._clock, self._report = election, request, clock, report
        self._costs = objective.table
        self._everyone = np.flatnonzero(objective.profile.weights.numerators)
        self._inside = marked(election, request.include)
        self._outside = marked(election, request.exclude)
        self._free = np.flatnonzero(~self._inside & ~self._outside)
        self._limit = None if request.radius is None else self._costs.limit_beyond(request.radius)
        self._is_asked = np.full(len(self._everyone), self._costs.cells <= _FEW_CELLS)
        """Which of `_everyone` a cover must reach."""
        self._best: Mask | None = None
        self.level = (self._costs.ceiling if self._limit is None else len(election.ids)) + 1
        self._latest = self._inside
        self.bound = 0 if self._limit is None else max(len(request.include), 1)
        self.proof: dict[str, Any] = {}
        """The proof of `bound`, as a certificate gives it."""
        self.nodes = 0

    def run(self) -> Indexes:
        self._consider(self._first())
        self._bound_at_once()
        work, nodes = _FIRST_WORK, _FIRST_NODES
        while not self._is_over():
            self._descend(work)
            if self._is_over() or self._decide(self.level, nodes):
                continue
            self._bisect(work, 1 if nodes == _FIRST_NODES else nodes // _GROWTH)
            work, nodes = min(work * _GROWTH, _MOST_WORK), nodes * _GROWTH
        if self._best is None and self.bound >= self.level:
            raise InvalidInput.at(
                "quotas", "no choice of sites within the quotas and the budget covers everyone"
            )
        if self._best is None:
            raise TooLittleTime.at(
                "time_limit", "too short to find any choice within the quotas and the budget"
            )
        return np.flatnonzero(self._best)

    def _is_over(self) -> bool:
        self._report(self.level, self.bound, self.nodes)
        is_close = self._best is not None and self.level <= self.bound * (1 + self._request.gap)
        return self.bound >= self.level or is_close or self._clock.expired()

    def _first(self) -> Mask:
        """A first choice, which keeps adding the site nearest to the worst-off voter (Gonzalez, 1985).

        Those voters lie far apart, and are the first to be asked about.
        """
        request, chosen, open_ = self._request, self._inside.copy(), np.flatnonzero(~self._outside)
        nearest = np.repeat(as_ints([self._costs.ceiling + 1]), len(self._everyone))
        if chosen.any():
            nearest = self._costs.nearest_costs(self._everyone, np.flatnonzero(chosen))
        far = [int(nearest.argmax())]
        while chosen.sum() < request.size and largest(nearest) >= (self._limit or 0):
            site = open_[self._costs.block(self._everyone[far[-1:]], open_)[0].argmin()]
            if chosen[site]:
                break
            chosen[site] = True
            nearest = np.minimum(nearest, self._costs.block(self._everyone, np.array([site]))[:, 0])
            far.append(int(nearest.argmax()))
        self._far_apart = np.unique(far)
        self._is_asked[far] = True
        if request.has_limits and self._limit is None:
            taken, quotas = len(request.include), request.open_quotas(self._election)
            sizes = max(request.min_size - taken, 0), request.size - taken
            found = quotas.fill(*sizes, np.ones(len(self._free)), max(self._clock.remaining, 1))
            chosen[self._free] = False if found is None else found
        return chosen

    def _bound_at_once(self) -> None:
        """Prove a first bound from the rows that lie far apart, so that even a short run has one."""
        rows = self._everyone[self._far_apart]
        if self._limit is not None or len(rows) < 2 or not len(self._free):
            return
        level = min(far_apart_bound(self._costs, rows, self._free), self.level)
        if self._inside.any():
            level = min(
                level, int(self._costs.nearest_costs(rows, np.flatnonzero(self._inside)).min())
            )
        if level > 0:
            self._decide(level, 1, rows, Clock(math.inf))

    def _consider(self, chosen: Mask, level: int | None = None) -> None:
        """Keeps the choice if it is the best. The rows that it serves worst are asked about next."""
        request = self._request
        clusters = Clusters.of(self._costs, self._everyone, np.flatnonzero(self._filled(chosen)))
        limit = self._limit or level
        if limit is not None and not request.has_limits and not self._is_asked.all():
            # Many choices cover the rows asked about, and the most central one tells most of the others.
            members = centred(
                self._costs, clusters, limit, self._is_asked, self._free, self._inside
            )
            clusters = Clusters.of(self._costs, self._everyone, members)
            chosen = np.zeros_like(chosen)
            chosen[members] = True
        self._latest = chosen = self._filled(chosen)
        if chosen.sum() > len(clusters.members):
            clusters = Clusters.of(self._costs, self._everyone, np.flatnonzero(chosen))
        own = clusters.worst if self._limit is None else int(chosen.sum())
        is_allowed = self._limit is None or clusters.worst < self._limit
        if request.has_limits:
            is_allowed &= request.open_quotas(self._election).is_met(chosen[self._free])
        if is_allowed and own < self.level:
            self._best, self.level = chosen, own
        if limit is not None:
            self._is_asked[clusters.worst_served(limit)] = True
            self._is_asked |= self._is_asked.mean() > _WORTH_CHOOSING_ROWS

    def _filled(self, chosen: Mask) -> Mask:
        """With the included, and with as many others as the least size needs."""
        chosen = chosen | self._inside
        lacking = max(self._request.min_size - int(chosen.sum()), 0)
        chosen[np.flatnonzero(~chosen & ~self._outside)[:lacking]] = True
        return chosen

    def _size(self, level: int) -> int:
        return self._request.size if self._limit is None else level - 1

    def _descend(self, work: int) -> None:
        """Swaps know nothing of quotas and budgets, so those are left to the search."""
        step = (self.level - self.bound) // _FIRST_STEP
        while not self._request.has_limits and not self._is_over():
            level = max(self.level - step, self.bound + 1)
            if self._swap(level, work):
                continue
            if level == self.level:
                return
            step = step // _GROWTH if step * _LAST_STEP > self.level else 0

    def _cover(self, level: int, rows: Indexes) -> tuple[Cover, Mask]:
        """What is left of the rows to cover below this level, with the latest choice among its sites."""
        limit = self._limit or level
        if self._inside.any():
            rows = rows[self._costs.nearest_costs(rows, np.flatnonzero(self._inside)) >= limit]
        if not len(rows):
            nothing = Ballots(starts_of(rows), rows.astype(np.int32))
            return Cover(rows, rows, nothing), np.zeros(0, dtype=bool)
        reach = sites_below(self._costs, rows, limit, self._free)
        if len(beyond := np.flatnonzero(reach.sizes == 0)[:1]):
            # One such row settles the question. A proof must name some site, and any will do.
            return Cover(rows[beyond], np.arange(1), reach.select(beyond)), np.ones(1, dtype=bool)
        return reduced(Cover(rows, self._free, reach), self._latest[self._free])

    def _swap(self, level: int, work: int) -> bool:
        """Whether swaps found a cover of the rows asked about."""
        cover, start = self._cover(level, self._everyone[self._is_asked])
        seats, entries = self._size(level) - len(self._request.include), len(cover.reach.entries)
        if not cover.reach.sizes.all() or (len(cover.rows) and not seats):
            return False
        # A few entries allow only a few choices, which the swaps would go through again and again.
        found = find_cover(cover.reach, start, seats, min(work, work * entries**2 // _FIRST_WORK))
        self._log("swaps", level, cover, "a cover" if found is not None else "nothing")
        if found is not None:
            self._consider(self._marked(cover.sites[found]), level)
        return found is not None

    def _decide(
        self, level: int, nodes: float, rows: Indexes | None = None, clock: Clock | None = None
    ) -> bool:
        """Whether the search found a cover of the rows asked about, or proved that there is none."""
        rows = self._everyone[self._is_asked] if rows is None else rows
        request, clock, size = self._request, clock or self._clock, self._size(level)
        # A small table seldom needs more than the first nodes, and then keeps the older format.
        is_hard = self._costs.cells > _FEW_CELLS or nodes > _FIRST_NODES
        if is_hard and request.certificate_format >= 3 and not request.has_limits:
            cover, start = self._cover(level, rows)
            if not len(cover.rows):
                self._consider(self._inside, level)
                return True
            seats = size - len(request.include)
            decision = deciding.among_undominated(cover, seats, start, clock, nodes)
        else:
            reach = sites_below(self._costs, rows, self._limit or level)
            cover = Cover(rows, self._free, reach)
            start = self._latest if self._best is None else self._best
            terms = replace(request, size=size)
            decision = deciding.among_all_sites(
                self._election, terms, rows, reach, start, clock, nodes
            )
        self.nodes += decision.nodes
        outcome = (
            "a proof" if decision.proof else "nothing" if decision.members is None else "a cover"
        )
        self._log(f"{decision.nodes} nodes", level, cover, outcome)
        if decision.members is not None:
            self._consider(self._marked(decision.members), level)
        elif decision.proof is not None:
            self.bound, self.proof = level, decision.proof
        return decision.members is not None or decision.proof is not None

    def _bisect(self, work: int, nodes: int) -> None:
        """Find the highest level that so many nodes rule out, for a run that ends before its proof."""
        high = self.level
        while not self._is_over():
            high = min(high, self.level)
            level = (self.bound + high + 1) // 2
            if level >= high or (high - self.bound) * _FINEST_BISECTION < high:
                return
            if not self._decide(level, nodes):
                high = level

    def _marked(self, members: Indexes) -> Mask:
        chosen = np.zeros_like(self._inside)
        chosen[members] = True
        return chosen

    def _log(self, means: str, level: int, cover: Cover, outcome: str) -> None:
        log.debug(
            "level %d at %.3f s, within %d to %d: %s found %s for %d of %d rows and %d sites",
            level,
            self._clock.elapsed,
            self.bound,
            self.level,
            means,
            outcome,
            len(cover.rows),
            self._is_asked.sum(),
            len(cover.sites),
        )

"""k-center and the fewest sites, as a run of one question: does a cover below this level exist?

A committee's *level* is its worst cost, or its size. Swaps look for covers, and the ordinary search
proves that there is none, as `cc` with a bound above 0. On a large map only the rows that turned out
to matter are asked about, as in Contardo, Iori and Kramer, "A scalable exact algorithm for the vertex
p-center problem", Computers & Operations Research 103, 2019.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from thiele.base.errors import InvalidInput, TooLittleTime
from thiele.base.numbers import Exact, Indexes, Mask, largest, starts_of
from thiele.election.ballots import Ballots
from thiele.election.model import Election
from thiele.election.profile import Profile, merged
from thiele.objective.costs import Objective, sites_below
from thiele.request.quotas import marked
from thiele.request.request import Request
from thiele.request.rule_table import NEAREST_ONLY
from thiele.request.rules import Rule
from thiele.solver.clock import Clock
from thiele.solver.posing import pose
from thiele.solver.proof.log import ProofNode
from thiele.solver.search.branch_and_bound import Search
from thiele.solver.search.incumbent import Incumbent
from thiele.solver.search.row_weighting import find_cover
from thiele.solver.search.state import SearchState

_FIRST_WORK, _FIRST_NODES, _GROWTH = 5_000_000, 20, 4
"""At first the swaps may read so many entries, which takes some milliseconds, and the proof may take
so many nodes. Both limits grow while neither succeeds."""
_MOST_WORK = 2_000_000_000
"""Between two looks at the clock."""
_FEW_CELLS = 1_000_000
"""With so few costs, every row is asked about from the start."""
_NEW_ROWS = 50
"""At least so many of those that a cover leaves out join at a time."""
_FIRST_STEP, _LAST_STEP = 8, 500
"""A level is first lowered by one part in 8. Below one in 500, it goes from one cost to the next."""
_BISECTIONS = 10
"""So many bisections look for a bound, where the best level resists proof."""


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
        self._limit = None if request.radius is None else self._costs.limit_beyond(request.radius)
        self._asked = self._everyone if self._costs.cells <= _FEW_CELLS else self._everyone[:1]
        self._best: Mask | None = None
        self.level = (self._costs.ceiling if self._limit is None else len(election.ids)) + 1
        self._latest = self._inside
        self._proof: tuple[str, Indexes, ProofNode] | None = None
        self.bound = 0 if self._limit is None else max(len(request.include), 1)
        self.nodes = 0

    def run(self) -> Indexes:
        self._consider(self._first())
        work, nodes, has_bisected = _FIRST_WORK, _FIRST_NODES, False
        while not self._is_over():
            self._descend(work)
            if self._is_over() or self._decide(self.level, nodes):
                continue
            if not has_bisected:
                self._bisect()
            work, nodes, has_bisected = min(work * _GROWTH, _MOST_WORK), nodes * _GROWTH, True
        if self._best is None and self.bound >= self.level:
            raise InvalidInput.at(
                "quotas", "no choice of sites within the quotas and the budget covers everyone"
            )
        if self._best is None:
            raise TooLittleTime.at(
                "time_limit", "too short to find any choice within the quotas and the budget"
            )
        return np.flatnonzero(self._best)

    @property
    def proof(self) -> dict[str, Any]:
        """The proof of `bound`, as a certificate gives it."""
        if self._proof is None:
            return {}
        form, rows, root = self._proof
        return {"form": form, "rows": rows, "steps": root.flatten()}

    def _is_over(self) -> bool:
        self._report(self.level, self.bound, self.nodes)
        is_close = self._best is not None and self.level <= self.bound * (1 + self._request.gap)
        return self.bound >= self.level or is_close or self._clock.expired()

    def _first(self) -> Mask:
        """A first choice, which keeps adding the site nearest to the worst-off voter (Gonzalez, 1985)."""
        request, chosen, open_ = self._request, self._inside.copy(), np.flatnonzero(~self._outside)
        if request.has_limits and self._limit is None:
            free = ~self._inside & ~self._outside
            taken, quotas = len(request.include), request.open_quotas(self._election)
            sizes = max(request.min_size - taken, 0), request.size - taken
            found = quotas.fill(*sizes, np.ones(free.sum()), max(self._clock.remaining, 1))
            chosen[free] = False if found is None else found
            return chosen
        nearest = np.full(
            len(self._everyone),
            self._costs.ceiling + 1,
            dtype=object if self._costs.ceiling > 2**60 else np.int64,
        )
        if chosen.any():
            nearest = self._costs.nearest_costs(self._everyone, np.flatnonzero(chosen))
        while chosen.sum() < request.size and largest(nearest) >= (self._limit or 0):
            site = open_[self._costs.block(self._everyone[[nearest.argmax()]], open_)[0].argmin()]
            if chosen[site]:
                break
            chosen[site] = True
            nearest = np.minimum(nearest, self._costs.block(self._everyone, np.array([site]))[:, 0])
        return chosen

    def _consider(self, chosen: Mask, level: int | None = None) -> None:
        """Keeps the choice if it is the best. Some rows that it misses at `level` are asked about next."""
        request, chosen = self._request, chosen.copy()
        chosen[
            np.flatnonzero(~chosen & ~self._outside)[: max(request.min_size - chosen.sum(), 0)]
        ] = True
        self._latest = chosen
        nearest = self._costs.nearest_costs(self._everyone, np.flatnonzero(chosen))
        own = largest(nearest) if self._limit is None else int(chosen.sum())
        is_allowed = self._limit is None or largest(nearest) < self._limit
        if request.has_limits:
            is_allowed &= request.open_quotas(self._election).is_met(
                chosen[~self._inside & ~self._outside]
            )
        if is_allowed and own < self.level:
            self._best, self.level = chosen, own
        if level is not None:
            left_out = np.random.default_rng(len(self._asked)).permutation(
                self._everyone[nearest >= (self._limit or level)]
            )
            self._asked = np.union1d(
                self._asked, left_out[: max(_NEW_ROWS, int(chosen.sum()), len(self._asked) // 20)]
            )

    def _sizes(self, level: int) -> tuple[int, int]:
        return self._request.min_size, self._request.size if self._limit is None else level - 1

    def _descend(self, work: int) -> None:
        """Swaps know nothing of quotas and budgets, so those are left to the search."""
        step = (self.level - self.bound) // _FIRST_STEP
        while not self._request.has_limits and not self._is_over():
            level = max(self.level - step, self.bound + 1)
            if (found := self._swapped(level, work)) is not None:
                self._consider(found, level)
            elif level == self.level:
                return
            else:
                step = step // _GROWTH if step * _LAST_STEP > self.level else 0

    def _swapped(self, level: int, work: int) -> Mask | None:
        rows = sites_below(self._costs, self._asked, self._limit or level)
        owners, size = rows.owners(), self._sizes(level)[1] - len(self._request.include)
        is_open = np.bincount(owners[self._inside[rows.entries]], minlength=len(self._asked)) == 0
        kept = is_open[owners] & ~self._outside[rows.entries]
        sizes = np.bincount(owners[kept], minlength=len(is_open))[is_open]
        if not sizes.all() or (len(sizes) and not size):
            return None
        # A few entries allow only a few choices, which the swaps would go through again and again.
        work = min(work, work * int(sizes.sum()) ** 2 // _FIRST_WORK)
        found = find_cover(
            Ballots(starts_of(sizes), rows.entries[kept]), self._latest & ~self._inside, size, work
        )
        return None if found is None else found | self._inside

    def _decide(self, level: int, nodes: float) -> bool:
        """Whether the search found a cover of the rows asked about, or proved that there is none."""
        rows, (fewest, size) = self._asked, self._sizes(level)
        ballots = sites_below(self._costs, rows, self._limit or level)
        profile = merged(Profile("approval", self._election.ids, Exact.ones(len(rows)), ballots))
        objective = Objective(profile, Rule(NEAREST_ONLY).weights(size), size - fewest)
        request = replace(
            self._request, rule=Rule(NEAREST_ONLY), size=size, wants_fewest=False, radius=None
        )
        problem, form, _ = pose(self._election, request, objective, self._clock)
        rival = Incumbent(1)
        search = Search(SearchState(rival, 1, self._clock, most_nodes=nodes))
        start = self._latest if self._best is None else self._best
        search.run(problem, problem.seating.best_choice(start[problem.free].astype(np.float64)))
        self.nodes += search.state.nodes
        if rival.members is not None:
            self._consider(np.isin(np.arange(len(start)), rival.members), level)
        elif search.is_complete:
            self.bound, self._proof = level, (form, rows, search.root)
        return rival.members is not None or search.is_complete

    def _bisect(self) -> None:
        """Find the highest level that the LP alone rules out, for a run that ends before its proof."""
        high = self.level
        for _ in range(_BISECTIONS):
            level = (self.bound + min(high, self.level) + 1) // 2
            if level >= min(high, self.level) or self._is_over():
                return
            if not self._decide(level, nodes=1):
                high = level

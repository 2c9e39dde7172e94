"""What the stages of a search for covers share: the best choice, the bound and the rows asked about.

A choice's *level* is its worst cost, or its size. On a large map only the rows that turned out to
matter are asked about, as in Contardo, Iori and Kramer, "A scalable exact algorithm for the vertex
p-center problem", Computers & Operations Research 103, 2019.
"""

import logging
import math
from fractions import Fraction
from typing import Any

import numpy as np

from thiele.base.limits import MAX_CELLS
from thiele.base.numbers import Floats, Indexes, Ints, Mask, as_ints, starts_of
from thiele.election.ballots import Ballots
from thiele.election.model import Election
from thiele.objective.costs import Objective, sites_below
from thiele.request.quotas import marked
from thiele.request.request import Request
from thiele.solver.clock import Clock
from thiele.solver.covering.clusters import Clusters, centred
from thiele.solver.covering.dominance import Cover, reduced

log = logging.getLogger(__name__)

_FEW_CELLS = 1_000_000
"""In a table of at most this many costs, every row is asked about from the start."""
_WORTH_CHOOSING_ROWS = 0.3
"""Once this part of the rows is asked about, adding the rest a few at a time costs more than it saves."""
_FEW_ROWS_FOR_A_SITE = 100
"""All rows are asked about if there are at most this many for each member, and a site reaches no more on
average. A cover rests on 20 to 40 rows for each member, which is then about the part `_WORTH_CHOOSING_ROWS`
of all rows."""
_SAMPLED_ROWS = 32
"""The size of the sample that estimates how many pairs of a row and a site all rows would have."""
_MOST_PAIRS_OF_ALL = MAX_CELLS // 2
"""All rows are asked about only if their estimated pairs are at most this many, which leaves a margin below
`MAX_CELLS`."""
_FEW_PAIRS = 1_000_000
"""The LP asks about all rows if they have at most this many pairs. Such an LP takes less time than the rounds
that would find the rows which it needs."""
_TRACE, _CLEARLY_SHORT = 1e-3, 0.95
"""The LP is solved only roughly. So a share below `_TRACE` is ignored, and a row whose sites' shares add up
to `_CLEARLY_SHORT` counts as covered."""
_WORK_ONE_AT_A_TIME, _BATCH = 100_000_000, 0.5
"""A first choice adds one member at a time, and measures all rows for each. It may spend
`_WORK_ONE_AT_A_TIME` on that for each second of the time limit, which is about a tenth of the limit. After
that it grows in batches, each the part `_BATCH` of its size."""
WORK_OF_A_CALL = 300_000
"""The Python around one small task takes as long as a kernel that reads this many entries."""
_WORK_OF_A_DISTANCE, _WORK_OF_A_PAIR, _WORK_OF_A_CLUSTERED_ROW = 5, 30, 200
"""The work, in entries read, of measuring one distance, of listing and reducing one pair of a row and a site,
and of finding one row's nearest member."""
_SECONDS_TO_CHECK_A_PAIR = 2.5e-7
"""The final check lists the pairs of the proof's rows again, and follows dominance in plain Python."""


class CoverState:
    def __init__(
        self, election: Election, request: Request, objective: Objective, clock: Clock
    ) -> None:
        self.election, self.request, self.clock = election, request, clock
        self.costs = objective.table
        self._everyone = np.flatnonzero(objective.profile.weights.numerators)
        self.inside = marked(election, request.include)
        self._outside = marked(election, request.exclude)
        self.free = np.flatnonzero(~self.inside & ~self._outside)
        self._radius = None if request.radius is None else self.costs.limit_beyond(request.radius)
        self.is_small = self.costs.cells <= _FEW_CELLS
        self._is_asked = np.full(len(self._everyone), self.is_small)
        """For each row of `_everyone`, whether a cover must reach it. A row that is asked about stays so."""
        self.best: Mask | None = None
        self.level = (len(election.ids) if request.wants_fewest else self.costs.ceiling) + 1
        """The level of `best`. Until there is a best choice, this is above every possible level."""
        self.latest = self.inside
        """The choice that was considered last, from which the next search starts."""
        self.bound = max(len(request.include), 1) if request.wants_fewest else 0
        self.proof: dict[str, Any] = {}
        """The proof of `bound`, as a certificate gives it."""
        self.nodes = 0
        self.work = 0
        """The effort so far, in entries read. Unlike the time, it is the same in every run."""
        self._seconds_to_check = 0.0
        self._kept: tuple[tuple[int, int], Cover, Mask] | None = None

    @property
    def asked(self) -> Indexes:
        return self._everyone.compress(self._is_asked)

    @property
    def may_name_sites(self) -> bool:
        """Whether a proof may keep to the undominated sites.

        Under quotas or a budget, a dominated site may be needed.
        """
        return self.request.certificate_format >= 4 and not self.request.has_limits

    @property
    def level_of_a_site(self) -> Fraction:
        """About how far one more site lowers the level.

        On a plane, the worst cost goes with 1 / sqrt(sites).
        """
        if self.request.wants_fewest:
            return Fraction(1)
        return Fraction(self.level, 2 * self.request.size)

    @property
    def gap_in_sites(self) -> Fraction:
        return (self.level - self.bound) / self.level_of_a_site

    def limit(self, level: int) -> int:
        """The cost limit at `level`: a choice below the level gives every row a cheaper member than this."""
        return self._radius or level

    def seats(self, level: int) -> int:
        """How many free sites a choice below this level may have."""
        size = level - 1 if self.request.wants_fewest else self.request.size
        return size - len(self.request.include)

    def proved_level(self, level: int, sites: Fraction) -> int:
        """The bound that follows if a cover below `level` needs at least `sites` free sites, or else 0."""
        if self.request.wants_fewest:
            return len(self.request.include) + math.ceil(sites)
        return level if sites > self.seats(level) else 0

    def begin(self) -> Indexes:
        """Makes a first choice. Returns rows that lie far apart, which are the first to be asked about."""
        request, chosen = self.request, self.inside.copy()
        nearest = np.repeat(as_ints([self.costs.ceiling + 1]), len(self._everyone))
        if chosen.any():
            nearest = self.costs.nearest_costs(self._everyone, np.flatnonzero(chosen))
        far, _ = self._add_farthest_first(chosen, self._everyone, nearest, request.size)
        self._is_asked[far] = True
        if request.has_limits and not request.wants_fewest:
            taken, quotas = len(request.include), request.open_quotas(self.election)
            sizes = max(request.min_size - taken, 0), request.size - taken
            found = quotas.fill(*sizes, np.ones(len(self.free)), max(self.clock.remaining, 1))
            chosen[self.free] = False if found is None else found
        self.consider(np.flatnonzero(chosen))
        return self._everyone[np.unique(far)]

    def _add_farthest_first(
        self, chosen: Mask, rows: Indexes, nearest: Ints, size: int
    ) -> tuple[list[int], int]:
        """Adds to `chosen` the site nearest to the worst-off row, again and again (Gonzalez, 1985).

        It stops at `size` members, or at a cover. `nearest` has the rows' costs so far. Returns the places
        in `rows` of the rows that were worst off in turn, and the worst cost at the end.
        """
        open_, far = np.flatnonzero(~self._outside), [int(nearest.argmax())]
        most_work = self.work + max(self.clock.limit, 1) * _WORK_ONE_AT_A_TIME
        for _ in range(size - int(chosen.sum())):
            self.clock.pulse()
            if nearest[far[-1]] < (self._radius or 0):
                break
            if self.work > most_work:
                others, worst = self._add_in_batches(chosen, rows, size)
                return [*far, *others], worst
            site = open_[self.costs.block(rows[far[-1:]], open_)[0].argmin()]
            if chosen[site]:
                break
            chosen[site] = True
            nearest = np.minimum(nearest, self.costs.block(rows, np.array([site]))[:, 0])
            far.append(int(nearest.argmax()))
            self.work += _WORK_OF_A_DISTANCE * (len(rows) + len(open_))
        return far, int(nearest[far[-1]])

    def _add_in_batches(self, chosen: Mask, rows: Indexes, size: int) -> tuple[list[int], int]:
        """Goes on with `_add_farthest_first`, but serves the worst-off rows of many clusters at once.

        Once time is up, one last batch takes as many rows as are needed, wherever they lie.
        """
        open_ = np.flatnonzero(~self._outside)
        far: list[int] = []
        while True:
            clusters, count = Clusters.of(self.costs, rows, np.flatnonzero(chosen)), chosen.sum()
            self.work += _WORK_OF_A_CLUSTERED_ROW * len(rows)
            worst = clusters.worst_served(self._radius or 1)
            worst = worst[np.argsort(-clusters.costs[worst], kind="stable")]
            worst = worst[: math.ceil(count * _BATCH)]
            if self.clock.expired():
                worst = np.flatnonzero(clusters.costs >= (self._radius or 1))
                worst = np.random.default_rng(0).permutation(worst)
            if len(worst := worst[: size - count]):
                nearest = Clusters.of(self.costs, rows[worst], open_)
                chosen[open_[nearest.homes]] = True
            if chosen.sum() == count:
                return [*far, int(clusters.costs.argmax())], clusters.worst
            far += worst.tolist()

    def consider(self, members: Indexes, level: int | None = None) -> None:
        """Keeps the choice if it is the best. The rows that it serves worst are asked about next.

        `level` is the level below which the choice covers the rows asked about, if that is known.
        """
        request, limit = self.request, self._radius or level
        clusters = self._clusters(self._filled(members))
        if limit is not None and not request.has_limits and not self._is_asked.all():
            # Many choices cover the rows asked about. The most central choice says most about the other
            # rows.
            members = centred(self.costs, clusters, limit, self._is_asked, self.free, self.inside)
            self.work += WORK_OF_A_CALL * len(clusters.worst_served(limit))
            clusters = self._clusters(self._filled(members))
        self.latest = chosen = self._filled(members)
        worst = clusters.worst
        if self._radius is not None and worst >= self._radius and not request.has_limits:
            # A few more sites reach the rows that were not asked about, and the result may still be the
            # best cover.
            chosen, missed = chosen.copy(), clusters.costs >= self._radius
            rows, costs = clusters.rows[missed], clusters.costs[missed]
            _, worst = self._add_farthest_first(chosen, rows, costs, self.level - 1)
        own = int(chosen.sum()) if request.wants_fewest else worst
        is_allowed = self._radius is None or worst < self._radius
        if request.has_limits:
            is_allowed &= request.open_quotas(self.election).is_met(chosen[self.free])
        if is_allowed and own < self.level:
            self.best, self.level = chosen, own
        if limit is not None and not self._is_asked.all():
            self._is_asked[clusters.worst_served(limit)] = True
            self._is_asked |= self._is_worth_asking_all(limit)

    def ask_about_least_covered(self, shares: Floats, level: int) -> None:
        """Asks about rows that these shares leave short of a cover: the least covered row near each site."""
        if self._is_asked.all() or self._pairs_of_all(self.limit(level)) <= _FEW_PAIRS:
            self._is_asked[:] = True
            return
        sites, limit = np.flatnonzero((shares > _TRACE) | self.inside), self.limit(level)
        amounts, held = np.where(self.inside, 1, shares)[sites], np.zeros(len(self._everyone))
        limits = np.repeat(as_ints([limit]), len(held))
        for rows, sizes, columns, _ in self.costs.cheaper(self._everyone, sites, limits):
            owners = np.repeat(np.arange(len(rows)), sizes)
            held[rows] = np.bincount(owners, amounts[columns], len(rows))
            self.work += _WORK_OF_A_PAIR * len(columns)
        short = np.flatnonzero((held < _CLEARLY_SHORT) & ~self._is_asked)
        short = short[np.argsort(held[short], kind="stable")]
        if len(short) and len(sites):
            homes = Clusters.of(self.costs, self._everyone[short], sites).homes
            self._is_asked[short[np.unique(homes, return_index=True)[1]]] = True

    def _clusters(self, chosen: Mask) -> Clusters:
        self.work += WORK_OF_A_CALL + _WORK_OF_A_CLUSTERED_ROW * len(self._everyone)
        return Clusters.of(self.costs, self._everyone, np.flatnonzero(chosen))

    def _filled(self, members: Indexes) -> Mask:
        """A mask of `members`, the included sites, and as many other sites as the least size needs."""
        chosen = self.inside.copy()
        chosen[members] = True
        lacking = max(self.request.min_size - int(chosen.sum()), 0)
        chosen[np.flatnonzero(~chosen & ~self._outside)[:lacking]] = True
        return chosen

    def _is_worth_asking_all(self, limit: int) -> bool:
        are_many = self._is_asked.mean() > _WORTH_CHOOSING_ROWS
        if not are_many and len(self._everyone) > _FEW_ROWS_FOR_A_SITE * self.latest.sum():
            return False
        pairs = self._pairs_of_all(limit)
        are_clusters_small = pairs <= _FEW_ROWS_FOR_A_SITE * len(self.inside)
        return bool(are_many or are_clusters_small) and pairs <= _MOST_PAIRS_OF_ALL

    def _pairs_of_all(self, limit: int) -> float:
        """An estimate of how many pairs of a row and a site cost less than `limit`, over all rows."""
        sample = self._everyone[:: -(-len(self._everyone) // _SAMPLED_ROWS)]
        return (
            len(sites_below(self.costs, sample, limit).entries) * len(self._everyone) / len(sample)
        )

    def highest_alike(self, level: int) -> int:
        """The highest level, up to the best, at which the rows asked about reach the same sites.

        On a grid, few costs are distinct, and a proof holds all the way up to the next distinct cost.
        """
        if self.request.wants_fewest or level >= self.level:
            return level
        rows, highest = self.asked, self.level
        limits = np.repeat(as_ints([self.level]), len(rows))
        for piece in self.costs.cheaper(rows, np.arange(len(self.inside)), limits):
            if len(above := piece.costs[piece.costs >= level]):
                highest = min(highest, int(above.min()))
        return highest

    def cover(self, level: int) -> tuple[Cover, Mask]:
        """The reduced cover of the rows asked about below `level`, and a recent choice among its sites."""
        key = self.limit(level), int(self._is_asked.sum())
        if self._kept is None or self._kept[0] != key:
            self._kept = key, *self.cover_of(level, self.asked, self.free)
        return self._kept[1:]

    def cover_of(self, level: int, rows: Indexes, sites: Indexes) -> tuple[Cover, Mask]:
        """As `cover`, for these rows and these free sites."""
        limit = self.limit(level)
        if self.inside.any():
            rows = rows[self.costs.nearest_costs(rows, np.flatnonzero(self.inside)) >= limit]
        if not len(rows):
            nothing = Ballots(starts_of(rows), rows.astype(np.int32))
            return Cover(rows, rows, nothing, 0), np.zeros(0, dtype=bool)
        reach = sites_below(self.costs, rows, limit, sites)
        pairs = len(reach.entries)
        self.work += WORK_OF_A_CALL + _WORK_OF_A_PAIR * pairs
        if len(beyond := np.flatnonzero(reach.sizes == 0)[:1]):
            # One such row settles the question. A proof must name some site that does not reach it
            # either, which an excluded site might.
            named = np.flatnonzero(~self._outside)[:1]
            return Cover(rows[beyond], named, reach.select(beyond), 0), np.ones(1, dtype=bool)
        return reduced(Cover(rows, sites, reach, pairs), self.latest[sites])

    def raise_bound(
        self, level: int, proof: dict[str, Any], pairs: int, seconds_to_check: float = 0
    ) -> None:
        """Raises the bound to `level`, replaces the proof, and keeps back the time for checking it.

        `pairs` is about how many pairs of a row and a site the proof's rows have. `seconds_to_check` is the
        time to check the proof's steps.
        """
        self.bound, self.proof = level, proof
        seconds_to_check += pairs * _SECONDS_TO_CHECK_A_PAIR
        self.clock.reserve(seconds_to_check - self._seconds_to_check)
        self._seconds_to_check = seconds_to_check

    def log(self, means: str, level: int, cover: Cover, outcome: str) -> None:
        log.debug(
            "level %d at %.3f s, within %d to %d: %s found %s for %d of %d rows and %d sites",
            level,
            self.clock.elapsed,
            self.bound,
            self.level,
            means,
            outcome,
            len(cover.rows),
            self._is_asked.sum(),
            len(cover.sites),
        )

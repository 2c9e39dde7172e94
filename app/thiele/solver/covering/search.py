"""A whole search for the best cover, which gives each stage its share of the work."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from thiele.base.errors import InvalidInput, TooLarge, TooLittleTime
from thiele.base.notices import Notice
from thiele.base.numbers import Indexes
from thiele.election.model import Election
from thiele.objective.costs import Objective
from thiele.request.request import Request
from thiele.request.result import StoppedBy
from thiele.solver.clock import Clock
from thiele.solver.covering.climbing import Climb
from thiele.solver.covering.clusters import far_apart_bound
from thiele.solver.covering.descent import Descent
from thiele.solver.covering.fractional import FractionalBound
from thiele.solver.covering.regions import Regions
from thiele.solver.covering.state import WORK_OF_A_CALL, CoverState

Stage = Descent | FractionalBound | Regions | Climb

_SHARES: dict[type[Stage], int] = {Descent: 2, FractionalBound: 1, Regions: 10, Climb: 10}
"""Each stage's share of the work. Swaps gain most in their first seconds, and the LP soon ends. A tree can
use any amount of work."""
_HEAD_START = 200_000_000
"""The LP waits for the swaps until this much work is done, unless they stall first. That finishes a small
table, and one LP may then end the run."""
_WITHIN_REACH_OF_ONE_TREE = 1
"""While the gap is more than this many sites, `Climb` leaves its share of the work to `Regions`. A single
tree seldom closes such a gap."""
_SECONDS_FOR_A_FIRST_BOUND = 3600
"""The first bound has a clock of its own, so that it is proved even with no time left. It takes a single
node, and a result proves nothing without it."""
_NEEDS_SITES = Notice.for_all(
    "needs-sites",
    "Certificate formats below 4 cannot leave out dominated sites, which often closes a gap like this one. "
    "Ask for `certificate_format` 4, which an earlier release's client or verifier cannot read.",
)
_TOO_LARGE = Notice.for_all(
    "proof-full", "The search stopped early: its proof would need too many clients and sites."
)


class CoverSearch:
    def __init__(
        self,
        election: Election,
        request: Request,
        objective: Objective,
        clock: Clock,
        report: Callable[[int, int, int], None],
    ) -> None:
        self.state, self._report = CoverState(election, request, objective, clock), report
        self._descent, self._fractional = Descent(self.state), FractionalBound(self.state)
        self._regions = Regions(self.state, self._fractional)
        self._climb = Climb(self.state, self._fractional)
        stages: list[Stage] = [] if request.has_limits else [self._descent, self._fractional]
        stages += [self._climb, self._regions] if self.state.may_name_sites else [self._climb]
        self._spent = dict.fromkeys(stages, 0.0)
        """For each stage that can still go on, its work so far divided by its share."""
        self._is_too_large = False

    def run(self) -> Indexes:
        state = self.state
        far_apart = state.begin()
        with suppress(TooLarge):
            self._bound_at_once(far_apart)
        while not self._is_over():
            ready = [stage for stage in self._spent if self._is_ready(stage)]
            if not ready:
                self._is_too_large = True
                break
            self._advance(min(ready, key=self._spent.__getitem__))
        if state.best is None and state.bound >= state.level:
            raise InvalidInput.at(
                "quotas", "no choice of sites within the quotas and the budget covers everyone"
            )
        if state.best is None:
            raise TooLittleTime.at(
                "time_limit", "too short to find any choice within the quotas and the budget"
            )
        return np.flatnonzero(state.best)

    @property
    def stopped_by(self) -> StoppedBy:
        """Why the run ended, if it has not proved its optimum."""
        if self._is_close():
            return "gap"
        return "proof_size" if self._is_too_large else "time_limit"

    @property
    def notices(self) -> tuple[Notice, ...]:
        if self.stopped_by == "proof_size":
            return (_TOO_LARGE,)
        return (_NEEDS_SITES,) if self._climb.lacked_sites and not self._is_close() else ()

    def _is_close(self) -> bool:
        state = self.state
        is_within_gap = state.level <= state.bound * (1 + state.request.gap)
        return state.bound >= state.level or (state.best is not None and is_within_gap)

    def _is_over(self) -> bool:
        state = self.state
        self._report(state.level, state.bound, state.nodes)
        return self._is_close() or state.clock.expired()

    def _is_ready(self, stage: Stage) -> bool:
        """Whether the stage may take a turn.

        Trees wait until the swaps and the LP have done what they quickly can.
        """
        swaps_gain = self._descent in self._spent and not self._descent.has_stalled
        lp_gains = self._fractional in self._spent and not self._fractional.is_done
        if stage is self._descent:
            return True
        if stage is self._fractional:
            may_wait = self.state.work < _HEAD_START or self._fractional.is_gap_narrow
            return lp_gains and not (swaps_gain and may_wait)
        if swaps_gain or lp_gains:
            return False
        # A small table is often proved by the first search, which keeps to format 2.
        has_regions = self._regions in self._spent and not self._regions.is_done
        has_regions &= self._climb.is_hard
        if stage is self._regions:
            return has_regions
        return not has_regions or self.state.gap_in_sites <= _WITHIN_REACH_OF_ONE_TREE

    def _advance(self, stage: Stage) -> None:
        before = self.state.work
        try:
            if isinstance(stage, FractionalBound):
                stage.advance(best_seems_optimal=self._descent.has_stalled)
            else:
                stage.advance()
        except TooLarge:
            if self.state.best is None:
                raise
            # The rows asked about have outgrown this stage, but what it has found so far stands.
            del self._spent[stage]
        else:
            self._spent[stage] += (self.state.work - before + WORK_OF_A_CALL) / _SHARES[type(stage)]

    def _bound_at_once(self, rows: Indexes) -> None:
        """Proves a first bound from rows that lie far apart, so that even a short run has one."""
        state, request = self.state, self.state.request
        if request.wants_fewest:
            level = state.bound + 1
        else:
            level = far_apart_bound(
                state.costs, rows, request.size, state.free, state.inside, state.level
            )
        if not state.bound < level <= state.level:
            return
        if not request.has_limits:
            self._fractional.rule_out(level, state.cover_of(level, rows, state.free)[0])
        elif not request.wants_fewest:
            self._climb.among_all_sites(level, rows, Clock(_SECONDS_FOR_A_FIRST_BOUND))

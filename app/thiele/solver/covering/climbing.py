"""Raising the bound beyond the LP's, by the ordinary search at ever higher levels."""

from dataclasses import replace

from thiele.base.limits import MAX_CANDIDATES, check_limit
from thiele.base.numbers import Indexes
from thiele.objective.costs import sites_below
from thiele.solver.clock import Clock
from thiele.solver.covering import deciding
from thiele.solver.covering.deciding import Decision
from thiele.solver.covering.dominance import Cover
from thiele.solver.covering.state import CoverState

_FIRST_NODES, _GROWTH = 20, 2
"""A search may take so many nodes at first, and so many times more after each search that runs out."""
_WORK_OF_A_NODE, _WORK_FOR_AN_ENTRY = 3_000_000, 100
"""A node takes about as long as reading so many entries, and so many more for each of its problem's."""
_CHEAP = 4
"""A proof that took less than one in so many of its nodes doubles the next rise."""


class Climb:
    """It first aims at the best level. A search that runs out of nodes halves the rise above the bound."""

    def __init__(self, state: CoverState) -> None:
        self._state, self._most_nodes = state, _FIRST_NODES
        self._rise: int | None = None
        self.lacked_sites = False
        """Whether a search failed that would have kept to undominated sites, had the format allowed it."""

    def advance(self) -> None:
        state = self._state
        gap = state.level - state.bound
        rise = gap if self._rise is None else self._rise
        # A proof just short of the best level costs nearly as much as the one that ends the run.
        level = state.bound + rise if 3 * rise < 2 * gap else state.level
        rise = level - state.bound
        # A small table seldom needs more than the first nodes, and then keeps the older format.
        is_hard = not state.is_small or self._most_nodes > _FIRST_NODES
        wants_sites = is_hard and not state.request.has_limits
        if wants_sites and state.request.certificate_format >= 3:
            decision = self._among_undominated(level)
        else:
            decision = self.among_all_sites(level, state.asked, self._most_nodes, self._own_clock())
            self.lacked_sites |= wants_sites
        if decision.proof is not None:
            self._rise = 2 * rise if decision.nodes * _CHEAP < self._most_nodes else rise
        elif decision.members is None:
            self._rise, self._most_nodes = (rise + 1) // 2, self._most_nodes * _GROWTH

    def _own_clock(self) -> Clock:
        """A search keeps back time for checking its proof, which the run must get back if it fails."""
        clock = self._state.clock
        own = Clock(clock.remaining, should_stop=clock.should_stop)
        own.on_step = clock.expired
        return own

    def _among_undominated(self, level: int) -> Decision:
        state = self._state
        cover, start = state.cover(level)
        check_limit(len(cover.sites), MAX_CANDIDATES, "undominated sites")
        clock, seats = self._own_clock(), state.seats(level)
        if len(cover.rows):
            decision = deciding.among_undominated(cover, seats, start, clock, self._most_nodes)
        else:
            decision = Decision(cover.sites, None, 0)
        return self._adopted(decision, level, cover, clock)

    def among_all_sites(self, level: int, rows: Indexes, nodes: int, clock: Clock) -> Decision:
        state = self._state
        reach = sites_below(state.costs, rows, state.limit(level))
        start = state.latest if state.best is None else state.best
        terms = replace(state.request, size=state.seats(level) + len(state.request.include))
        decision = deciding.among_all_sites(state.election, terms, rows, reach, start, clock, nodes)
        return self._adopted(decision, level, Cover(rows, state.free, reach, len(reach.entries)), clock)

    def _adopted(self, decision: Decision, level: int, cover: Cover, clock: Clock) -> Decision:
        state = self._state
        state.nodes += decision.nodes
        state.work += decision.nodes * (_WORK_OF_A_NODE + _WORK_FOR_AN_ENTRY * len(cover.reach.entries))
        state.clock.ran_out |= clock.ran_out
        outcome = "a proof" if decision.proof else "nothing" if decision.members is None else "a cover"
        state.log(f"{decision.nodes} nodes", level, cover, outcome)
        if decision.members is not None:
            state.consider(decision.members, level)
        elif decision.proof is not None:
            kept_back = max(clock.limit - clock.elapsed - clock.remaining, 0)
            state.raise_bound(level, decision.proof, cover.pairs, kept_back)
        return decision

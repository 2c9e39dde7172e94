"""Deciding a level outright by one tree, at ever higher levels up to the best."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from thiele.base.numbers import Indexes
from thiele.election.ballots import Ballots
from thiele.objective.costs import sites_below
from thiele.solver.clock import Clock
from thiele.solver.covering import deciding
from thiele.solver.covering.blocks import bound_by_blocks
from thiele.solver.covering.deciding import Decision
from thiele.solver.covering.dominance import Cover
from thiele.solver.covering.fractional import SCALE, FractionalBound
from thiele.solver.covering.state import CoverState
from thiele.solver.search.blocks.tree import MOST_SITES

_FIRST_WORK, _FIRST_NODES = 2_000_000_000, 20
"""The first tree may take the work `_FIRST_WORK`, which is about two seconds, but the ordinary search gets at
least `_FIRST_NODES` nodes. Both double after each tree that runs out."""
_WORK_OF_A_NODE, _WORK_FOR_AN_ENTRY = 3_000_000, 1000
"""A node of the ordinary search takes about as long as reading `_WORK_OF_A_NODE` entries, plus
`_WORK_FOR_AN_ENTRY` for each entry of its problem."""
_CHEAP = 4
"""A proof that took less than 1 / `_CHEAP` of its allowance doubles the next rise."""


def _work_of_a_node(reach: Ballots) -> int:
    return _WORK_OF_A_NODE + _WORK_FOR_AN_ENTRY * len(reach.entries)


class Climb:
    """The stage that decides one level with one tree.

    It first aims at the best level. The *rise* is how far above the bound it aims, and each tree that runs
    out of work halves the rise.
    """

    def __init__(self, state: CoverState, fractional: FractionalBound) -> None:
        self._state, self._fractional = state, fractional
        self._effort = 1
        self._rise: int | None = None
        self._block_failed = False
        self.lacked_sites = False
        """Whether a search would have kept to the undominated sites, had the format allowed it."""

    @property
    def is_hard(self) -> bool:
        """Whether the table is large, or a tree has already run out of work.

        A small table seldom needs more than the first search, whose proof keeps to format 2.
        """
        return not self._state.is_small or self._effort > 1

    def advance(self) -> None:
        state = self._state
        gap = state.level - state.bound
        rise = gap if self._rise is None else self._rise
        # A proof just short of the best level costs nearly as much as the one that ends the run.
        level = state.highest_alike(state.bound + rise) if 3 * rise < 2 * gap else state.level
        rise = level - state.bound
        if self.is_hard and state.may_name_sites:
            used = self._among_undominated(level)
        else:
            self.lacked_sites |= self.is_hard and not state.request.has_limits
            used = self.among_all_sites(level, state.asked, self._own_clock())
        if used is None:
            self._rise, self._effort = (rise + 1) // 2, 2 * self._effort
        elif state.bound >= level:
            self._rise = 2 * rise if used * _CHEAP < 1 else rise

    # `_among_undominated`, `among_all_sites` and `_adopted` each return the part of the allowance that the
    # tree used, or None if it settled nothing.

    def _among_undominated(self, level: int) -> float | None:
        state = self._state
        cover, start = state.cover(level)
        if not len(cover.rows):
            state.consider(cover.sites, level)
            return 0
        if self._fractional.rule_out(level, cover):
            return 0
        seats = state.seats(level)
        if len(cover.sites) > MOST_SITES or self._block_failed:
            clock, nodes = self._own_clock(), self._most_nodes(cover.reach)
            decision = deciding.among_undominated(cover, seats, start, clock, nodes)
            return self._adopted(decision, level, cover, clock, nodes)

        # One block is about ten times as quick as the ordinary search.
        rows, before, allowed = np.arange(len(cover.rows)), state.work, _FIRST_WORK * self._effort
        found = bound_by_blocks(state, cover, [rows], np.zeros_like(rows), start, seats, allowed)
        proved = state.proved_level(level, Fraction(found.ticks, SCALE))
        outcome = (
            "a proof" if proved >= level else "nothing" if found.members is None else "a cover"
        )
        state.log("one block", level, cover, outcome)
        if found.members is not None:
            state.consider(cover.sites[found.members], level)
        elif proved >= level:
            state.raise_bound(proved, found.proof, cover.pairs, found.seconds_to_check)
        else:
            # If a finished tree fell short because of float error, more work would only repeat that.
            self._block_failed = found.is_complete
            return None
        return (state.work - before) / allowed

    def among_all_sites(self, level: int, rows: Indexes, clock: Clock) -> float | None:
        state = self._state
        reach = sites_below(state.costs, rows, state.limit(level))
        nodes = self._most_nodes(reach)
        start = state.latest if state.best is None else state.best
        terms = replace(state.request, size=state.seats(level) + len(state.request.include))
        decision = deciding.among_all_sites(state.election, terms, rows, reach, start, clock, nodes)
        cover = Cover(rows, state.free, reach, len(reach.entries))
        return self._adopted(decision, level, cover, clock, nodes)

    def _most_nodes(self, reach: Ballots) -> int:
        return self._effort * max(_FIRST_NODES, _FIRST_WORK // _work_of_a_node(reach))

    def _own_clock(self) -> Clock:
        """A separate clock for one search.

        A search keeps back time for checking its proof. With a separate clock, the run does not lose that
        time if the search fails.
        """
        clock = self._state.clock
        own = Clock(clock.remaining, should_stop=clock.should_stop)
        own.on_step = clock.expired
        return own

    def _adopted(
        self, decision: Decision, level: int, cover: Cover, clock: Clock, most_nodes: int
    ) -> float | None:
        state, (members, proof, nodes) = self._state, decision
        state.nodes += nodes
        state.work += nodes * _work_of_a_node(cover.reach)
        state.clock.ran_out |= clock.ran_out
        outcome = "a proof" if proof else "nothing" if members is None else "a cover"
        state.log(f"{nodes} nodes", level, cover, outcome)
        if members is not None:
            state.consider(members, level)
        elif proof is not None:
            kept_back = max(clock.limit - clock.elapsed - clock.remaining, 0)
            state.raise_bound(level, proof, cover.pairs, kept_back)
        else:
            return None
        return nodes / most_nodes

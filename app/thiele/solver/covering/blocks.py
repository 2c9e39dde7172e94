"""Bounding a cover by blocks of rows, each with a tree of its own on the dual simplex method.

A site's cost of 1 is shared out among the blocks whose rows it reaches. The least that each block must
then pay adds up to a bound, which is above the LP's. With a single block, the bound is exact.
docs/certificate.md has the proof under "Blocks".
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from thiele.base.numbers import Indexes, Ints, Mask
from thiele.solver.clock import Clock
from thiele.solver.covering.dominance import Cover, completed
from thiele.solver.covering.fractional import SCALE
from thiele.solver.covering.state import WORK_OF_A_CALL, CoverState
from thiele.solver.model.separable import Chains
from thiele.solver.search.blocks.block import Block, Bounded
from thiele.solver.search.blocks.tree import MOST_SITES, Tree

_TOLERANCE, _TOLERANCE_OF_ALL = SCALE // 300, SCALE // 20
"""In ticks, how far one block's bound may fall short of its best, and how far all blocks' together."""
_LEAST_TOLERANCE = SCALE // 5000
"""No block's tolerance is smaller than this. Rounding a block's payments to ticks can lose about half of
it."""
_WORK_OF_A_PIVOT = 15_000
"""A pivot takes about as long as reading this many entries, plus the entries of its block."""
_UNEVEN = 3
"""A block may take this many times its even part of the work that is left, since most blocks take far
less."""
_CHECKED_AGAIN = 0.08
"""The final check follows the trees in plain Python, which takes this part of the time that solving them
took."""


class Bounding(NamedTuple):
    """The result of `bound_by_blocks`."""

    ticks: int
    """A lower bound on the number of sites in any cover, in units of 1 / `SCALE`."""
    proof: dict[str, Any]
    members: Indexes | None
    """A cover within the seats, as places in the cover's sites. Only a single block can find one."""
    is_complete: bool
    """Whether no tree ran out of work or time."""
    seconds_to_check: float


def bound_by_blocks(
    state: CoverState,
    cover: Cover,
    parts: list[Indexes],
    prices: Ints,
    start: Mask,
    seats: int,
    most_work: int,
) -> Bounding:
    """Bounds the size of a cover by solving each block, within about `most_work` in all.

    Each of `parts` lists a block's rows by their places in `cover.rows`. A row in no block keeps its price.
    `prices` are in ticks, and pay no site more than `SCALE`. `start` is a choice of `cover.sites` to start
    from.
    """
    reach, count, clock = cover.reach, len(cover.sites), state.clock
    chains, began, last = _chains(cover), clock.elapsed, state.work + most_work
    unpaid = SCALE - np.bincount(reach.entries, prices[reach.owners()], count)
    unpaid_for_a_row = unpaid / np.bincount(reach.entries, minlength=count)
    tolerance = max(min(_TOLERANCE, _TOLERANCE_OF_ALL // max(len(parts), 1)), _LEAST_TOLERANCE)
    ticks, prices, stated, members, is_complete = int(prices.sum()), prices.copy(), [], None, True

    for done, rows in enumerate(parts):
        if _is_out_of_time(clock, began):
            is_complete = False
            break
        block = Block.of(chains, rows, count, SCALE)
        if len(block.sites) > MOST_SITES:
            continue
        # A site's opening cost in a block is what the block's rows pay it, plus their part of what no row
        # pays.
        payments = prices[rows].astype(np.float64)
        rest = block.paid(np.ones(len(rows))) * unpaid_for_a_row[block.sites]
        shares, below = np.floor(block.paid(payments) + rest), 0.0
        if is_whole := len(rows) == len(prices):
            shares[:], below = SCALE, (seats - len(rows)) * SCALE + 2.0 * tolerance

        allowed = (last - state.work) * min(_UNEVEN / (len(parts) - done), 1)
        tree = Tree(block.lp, shares, payments, tolerance, np.zeros((2, 2, len(shares))))
        solved = tree.solve(start[block.sites], _meter(state, block, allowed, began), below)
        state.nodes += len(solved.steps)
        is_complete &= solved.is_complete
        if is_whole and solved.value < below:
            members = completed(cover, block.sites[solved.chosen].astype(np.int64))
        # A tree counts what its choice saves, from a start at which every row is left out.
        gain = round(solved.least) + len(rows) * SCALE - int(prices[rows].sum())
        if gain > 0:
            ticks, prices[rows] = ticks + gain, 0
            bounded = Bounded(block, shares.astype(np.int64), solved, gain)
            stated.append(bounded.stated(chains, np.arange(count)))

    steps = [{"op": "price", "scale": SCALE, "prices": prices, "blocks": stated}, {"op": "close"}]
    proof = {"form": "sets", "rows": cover.rows, "sites": cover.sites, "steps": steps}
    return Bounding(ticks, proof, members, is_complete, _CHECKED_AGAIN * (clock.elapsed - began))


def _is_out_of_time(clock: Clock, began: float) -> bool:
    return clock.expired(needing=_CHECKED_AGAIN * (clock.elapsed - began))


def _meter(state: CoverState, block: Block, allowed: float, began: float) -> Callable[[int], bool]:
    """A function that counts a tree's pivots as work, and says whether the tree may go on."""
    before = state.work + WORK_OF_A_CALL

    def may_go_on(pivots: int) -> bool:
        state.work = before + pivots * (_WORK_OF_A_PIVOT + len(block.lp.entries))
        return state.work - before < allowed and not _is_out_of_time(state.clock, began)

    return may_go_on


def _chains(cover: Cover) -> Chains:
    """The cover as chains: each row is a part with one set, whose first member saves 1."""
    count, starts = len(cover.rows), cover.reach.starts
    return Chains(
        parts=np.arange(count),
        begins=starts[:-1],
        ends=starts[1:],
        entries=cover.reach.entries.astype(np.uint32),
        levels=np.zeros(count, dtype=np.int64),
        caps=np.ones(count, dtype=np.int64),
        weights=np.ones(count),
        rule=np.array([1.0, 0.0]),
        duals_per_part=1,
        payments=lambda duals: duals,
        reaches=None,
        unpriced=np.ones(count),
        tick=1,
    )

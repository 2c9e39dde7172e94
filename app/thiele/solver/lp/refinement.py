"""Finishing the LP with GLOP: the best change of prices near the given ones.

One round keeps the candidates near the cut, lets each price move along its present linear piece,
and merges the moves that pay the same candidates. That LP has a row for each kept candidate:

    maximise    sum of sign * target * move  -  seats * cut  -  sum of surplus_i
    subject to  surplus_i + cut - (sum of sign * move, over the moves that pay i)  >=  total_i

and its duals are the shares. It is posed in units of the remaining gap, from exact residuals, so
each round can win about as many digits as GLOP has, and rounds go on past the end of floats. This is
the iterative refinement of Gleixner, Steffy and Wolter, INFORMS Journal on Computing 28(3), 2016.
"""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from thiele.base.glop import Limits, minimise
from thiele.base.loading import off_the_clock
from thiele.base.numbers import (
    Floats,
    Ints,
    Mask,
    Number,
    as_ints,
    largest,
    multiply,
    round_floats,
    to_floats,
    widen,
)
from thiele.solver.clock import Clock
from thiele.solver.model.fractional import WHOLE
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import TINY, Prices, Problem
from thiele.solver.model.quotas import WithQuotas
from thiele.solver.model.separable import Moves, Ranges, destinations, separable
from thiele.solver.model.sets.merging import MOST_COLUMNS, merge

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix

_TRUST_REGION = 10_000
"""How far one price may move in a round, in gaps. A gap is the distance from the bound to the ceiling.
The limit keeps the LP's numbers within GLOP's reach."""
_NEAR_CUT = 30
"""A candidate within this many gaps of the cut is kept. Any other seldom crosses the cut, and joins the
next round if it does."""
_FAR_FROM_CUT = 10**8
"""Distances from the cut are capped at this many gaps, so that they fit a float."""
_LARGEST_LP = 1_500_000
"""On an LP with more entries, GLOP takes longer than branching would."""
_LARGEST_SCALE_BITS = 9_000
"""The most bits in the scale of prices. They make about 2,700 digits, well within the 4,300 that Python
reads as one integer."""
_SPARE_BITS = 40
"""With `lengthen`, a tick is worth this many bits less than the gap, which is all that a round can win."""
_PORTION_BITS = 60
"""The bits of the portion of its room that a move takes. A float has fewer, so turning GLOP's answer into
ticks loses nothing."""
_FIRST_WINDOW = 0.02
"""How far the shares are expected to change, at first. Each poor round widens it fourfold."""
_POOR_GAIN, _MOST_POOR_ROUNDS = 100, 4
"""A round is poor if it gains at most 1 / `_POOR_GAIN` of the gap. Refinement ends after four poor
rounds, by which the window has grown above 1."""
_DOWNWARDS = 1 << 20
"""This number is larger than any level, so multiples of it can mark a move's direction in its level."""


def refine_prices(
    problem: Problem,
    bound: LagrangianBound,
    shares: Floats,
    ceiling: Callable[[], Number],
    clock: Clock,
    *,
    lengthen: bool,
) -> Iterator[tuple[LagrangianBound, Floats]]:
    """Yields the best bound so far and the shares of each round, until a round gains next to nothing.

    `ceiling` gives a cost that the bound is not expected to pass. With `lengthen`, the prices get as
    many digits as the gap to the ceiling calls for, and `shares` are not trusted to rule out moves.
    """
    if len(shares) > MOST_COLUMNS:
        return
    # The seats have no price, and only quotas have prices of their own.
    priced = problem if isinstance(problem, WithQuotas) else separable(problem)
    kept = (shares > WHOLE) & (shares < 1 - WHOLE)
    window, poor_rounds = np.inf if lengthen else _FIRST_WINDOW, 0
    while poor_rounds < _MOST_POOR_ROUNDS and not clock.expired():
        gap = math.ceil(ceiling() * bound.scale) - bound.scaled
        if gap <= 0:
            return
        if lengthen:
            shift = max(0, (priced.tick_worth() << _SPARE_BITS).bit_length() - gap.bit_length())
            bound, gap = _finer(bound, shift), gap << shift
            if bound.scale.bit_length() > _LARGEST_SCALE_BITS:
                return
        assert bound.prices is not None
        surplus, of_empty = _surplus(bound, gap)
        kept |= np.abs(surplus) <= _NEAR_CUT
        inside = ~kept & (surplus > 0)
        moves = _worth_trying(priced.moves(bound.prices), shares, window)
        rows = np.append(surplus[kept], of_empty)
        solved = _solve_round(problem, bound.prices, moves, rows, kept, inside, gap, clock)
        if solved is None:
            return
        trial, trial_shares = LagrangianBound.of(problem, solved[0]), solved[1]
        gain = trial.scaled - bound.scaled
        crossed = ~kept & ((_surplus(trial, gap)[0] > 0) != inside)
        kept |= crossed
        if gain > 0:
            bound = trial
        yield bound, trial_shares
        if gain * _POOR_GAIN <= gap:
            if lengthen and not crossed.any():
                return
            poor_rounds, window = poor_rounds + 1, window * 4


def _finer(bound: LagrangianBound, shift: int) -> LagrangianBound:
    """The same bound, with `shift` more bits in each price."""
    assert bound.prices is not None
    factor = 1 << shift
    prices = Prices(multiply(bound.prices.ticks, factor), bound.scale * factor)
    return LagrangianBound(
        prices, bound.seating, bound.base * factor, bound.totals * factor, prices.scale
    )


def _surplus(bound: LagrangianBound, gap: int) -> tuple[Floats, float]:
    """How far each total, and an empty seat's 0, lies above the cut, in gaps."""
    cut, reach = bound.seating.cut(bound.totals)[1], gap * _FAR_FROM_CUT
    above = [min(max(total - cut, -reach), reach) / gap for total in (*bound.totals, 0)]
    return np.array(above[:-1]), above[-1]


def _worth_trying(moves: Moves, shares: Floats, window: float) -> Moves:
    """The moves, without those that would lower the bound even if the shares changed by `window`."""
    running = np.append(0.0, np.cumsum(np.append(shares, 1.0)[moves.entries]))
    slopes = moves.sign * (moves.target - running[moves.ends] + running[moves.begins])
    wanted = (slopes > -window) & (moves.weight > 0)
    return Moves(*(part if part is moves.entries else part[wanted] for part in moves))


def _solve_round(
    problem: Problem,
    prices: Prices,
    moves: Moves,
    surplus: Floats,
    kept: Mask,
    inside: Mask,
    gap: int,
    clock: Clock,
) -> tuple[Prices, Floats] | None:
    """The prices and the shares after one round, or None if the LP is too large or has no solution.

    The LP has a row for each `kept` candidate. Of the other candidates, those `inside` count as members.
    """
    # The level of a merged move counts its sure members, less its target, and marks its sign.
    marks = np.where(moves.sign > 0, _DOWNWARDS, 3 * _DOWNWARDS) - moves.target
    ranges = Ranges(moves.begins, moves.ends, moves.entries, marks)
    classes = merge(ranges, destinations(inside, ~kept & ~inside), 4 * _DOWNWARDS)
    if len(classes.entries) > _LARGEST_LP:
        return None
    signs = np.where(classes.levels < 2 * _DOWNWARDS, 1.0, -1.0)
    targets = (2 - signs) * _DOWNWARDS - classes.levels
    reach = max(largest(moves.room), largest(moves.weight), gap * _TRUST_REGION)
    room = np.minimum(widen(moves.room, reach), gap * _TRUST_REGION // widen(moves.weight, reach))
    capacity = np.bincount(
        classes.class_of, to_floats(multiply(room, moves.weight), gap), len(signs)
    )
    with off_the_clock():
        from scipy import sparse

    paying = sparse.csc_matrix(
        (-np.repeat(signs, np.diff(classes.starts)), classes.entries, classes.starts),
        shape=(int(kept.sum()), len(signs)),
    )
    seats = problem.seating.seats - int(inside.sum())
    limits, spare = np.minimum(capacity, _TRUST_REGION), problem.seating.spare
    solved = _glop(paying, signs * targets, limits, surplus, seats, spare, clock)
    if solved is None:
        return None
    portion = np.clip(solved[0] / np.maximum(capacity, TINY), 0, 1)[classes.class_of]
    moved = np.flatnonzero(portion > 0)
    portions = round_floats(portion[moved], 1 << _PORTION_BITS)
    half = 1 << (_PORTION_BITS - 1)
    steps: Ints = (room[moved].astype(object) * portions + half) >> _PORTION_BITS
    steps = np.where(portion[moved] > 1 - 1e-12, room[moved], steps) * moves.sign[moved]
    ticks = prices.ticks.astype(object)
    np.add.at(ticks, moves.dual[moved], steps)
    shares = inside.astype(np.float64)
    shares[kept] = np.clip(solved[1], 0, 1)
    return Prices(as_ints(ticks), prices.scale), shares


def _glop(
    paying: "csc_matrix",
    gains: Floats,
    capacity: Floats,
    surplus: Floats,
    seats: int,
    spare: int,
    clock: Clock,
) -> tuple[Floats, Floats] | None:
    """How far each move goes, and the kept candidates' shares, or None if no solution is found.

    The last entry of `surplus` belongs to the `spare` seats, which no move pays.
    """
    from scipy import sparse

    kept, moves = paying.shape
    if not 0 <= seats <= kept + spare:
        return None
    counts = np.append(np.ones(kept), [spare] if spare else [])
    rows = len(counts)
    paying.resize(rows, moves)
    solved = minimise(
        np.concatenate([-gains, counts, [seats]]),
        Limits(
            np.concatenate([np.zeros(moves + rows), [-np.inf]]),
            np.concatenate([capacity, np.full(rows + 1, np.inf)]),
        ),
        sparse.hstack([paying, sparse.identity(rows), np.ones((rows, 1))], format="csr"),
        Limits(surplus[:rows], np.full(rows, np.inf)),
        clock,
    )
    return None if solved is None else (solved.values[:moves], solved.duals[:kept])

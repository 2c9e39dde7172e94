"""Finishing the LP with GLOP: the best change of prices near the given ones.

One round keeps the candidates near the cut, lets each price move along its present linear piece,
and merges the moves that pay the same candidates. That LP has a row for each kept candidate:

    maximise    sum of sign * target * move  -  seats * cut  -  sum of surplus_i
    subject to  surplus_i + cut - (sum of sign * move, over the moves that pay i)  >=  total_i

and its duals are the shares. It is posed in units of the remaining gap, from exact residuals, so
each round can win about as many digits as GLOP has, and rounds go on past the end of floats.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from ortools.linear_solver.python import model_builder_helper as glop
from scipy import sparse

from thiele.certificate.verify import Bound
from thiele.election.numbers import (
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
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Moves, Prices, Problem, Ranges, destinations
from thiele.solver.model.sets.merging import merge

_TRUST_REGION = 10_000
"""How far one price may move in a round, in gaps."""
_NEAR_CUT = 30
_LARGEST_LP = 1_500_000
_LARGEST_SCALE_BITS = 9_000
_DOWNWARDS = 1 << 20
_ATTEMPTS = ("use_preprocessing: false", "", "use_scaling: false use_dual_simplex: true")


def refine_prices(
    problem: Problem,
    priced: LagrangianBound,
    shares: Floats,
    ceiling: Callable[[], Number],
    clock: Clock,
    refine: bool,
) -> Iterator[tuple[LagrangianBound, Floats]]:
    """Yield better prices and the shares that go with them, until a round gains next to nothing.

    `ceiling` gives a cost that the bound is not expected to pass. With `refine`, the prices get as
    many digits as the gap to it calls for, and `shares` are not trusted to rule out moves.
    """
    kept = (shares > 1e-9) & (shares < 1 - 1e-9)
    window, failures = np.inf if refine else 0.02, 0
    while failures < 4 and not clock.expired():
        gap = math.ceil(ceiling() * priced.bound.scale) - priced.least
        if gap <= 0:
            return
        if refine:
            shift = max(0, (problem.tick_worth() << 40).bit_length() - gap.bit_length())
            priced, gap = _finer(priced, shift), gap << shift
            if priced.bound.scale.bit_length() > _LARGEST_SCALE_BITS:
                return
        assert priced.prices is not None
        surplus = _surplus(problem, priced.bound, gap)
        kept |= np.abs(surplus) <= _NEAR_CUT
        inside = ~kept & (surplus > 0)
        moves = _worth_trying(problem.moves(priced.prices), shares, window)
        solved = _solve_round(problem, priced.prices, moves, surplus, kept, inside, gap, clock)
        if solved is None:
            return
        trial, trial_shares = LagrangianBound.of(problem, solved[0]), solved[1]
        gain = trial.least - priced.least
        crossed = ~kept & ((_surplus(problem, trial.bound, gap) > 0) != inside)
        kept |= crossed
        if gain > 0:
            priced = trial
        yield priced, trial_shares
        if gain * 100 <= gap:
            if refine and not crossed.any():
                return
            failures, window = failures + 1, window * 4


def _finer(priced: LagrangianBound, shift: int) -> LagrangianBound:
    assert priced.prices is not None
    base, totals, scale = priced.bound
    bound = Bound(base << shift, {i: t << shift for i, t in totals.items()}, scale << shift)
    return LagrangianBound(
        Prices(multiply(priced.prices.ticks, 1 << shift), bound.scale), bound, priced.least << shift
    )


def _surplus(problem: Problem, bound: Bound, gap: int) -> Floats:
    """How far each total lies above the cut between members and outsiders, in gaps."""
    totals = list(bound.totals.values())
    cut, reach = sorted(totals)[-problem.seats - 1], gap * 10**8
    return np.array([min(max(total - cut, -reach), reach) / gap for total in totals])


def _worth_trying(moves: Moves, shares: Floats, window: float) -> Moves:
    """Leave out the moves that would lose even if the shares changed by `window`."""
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
    paying = sparse.csc_matrix(
        (-np.repeat(signs, np.diff(classes.starts)), classes.entries, classes.starts),
        shape=(int(kept.sum()), len(signs)),
    )
    seats = problem.seats - int(inside.sum())
    solved = _glop(
        paying, signs * targets, np.minimum(capacity, _TRUST_REGION), surplus[kept], seats, clock
    )
    if solved is None:
        return None
    portion = np.clip(solved[0] / np.maximum(capacity, 1e-300), 0, 1)[classes.class_of]
    moved = np.flatnonzero(portion > 0)
    bits = 60
    steps: Ints = (
        room[moved].astype(object) * round_floats(portion[moved], 1 << bits) + (1 << bits - 1)
    ) >> bits
    steps = np.where(portion[moved] > 1 - 1e-12, room[moved], steps) * moves.sign[moved]
    ticks = prices.ticks.astype(object)
    np.add.at(ticks, moves.dual[moved], steps)
    shares = inside.astype(np.float64)
    shares[kept] = np.clip(solved[1], 0, 1)
    return Prices(as_ints(ticks), prices.scale), shares


def _glop(
    paying: sparse.csc_matrix,
    gains: Floats,
    capacity: Floats,
    surplus: Floats,
    seats: int,
    clock: Clock,
) -> tuple[Floats, Floats] | None:
    """The moves and the shares. GLOP can fail on a feasible model, so it gets several tries."""
    rows, moves = paying.shape
    if not 0 <= seats <= rows:
        return None
    model = glop.ModelBuilderHelper()
    model.fill_model_from_sparse_data(
        np.concatenate([np.zeros(moves + rows), [-np.inf]]),
        np.concatenate([capacity, np.full(rows + 1, np.inf)]),
        np.concatenate([-gains, np.ones(rows), [seats]]),
        surplus,
        np.full(rows, np.inf),
        sparse.hstack([paying, sparse.identity(rows), np.ones((rows, 1))], format="csr"),
    )
    for parameters in _ATTEMPTS:
        if clock.expired():
            break
        solver = glop.ModelSolverHelper("glop")
        solver.set_solver_specific_parameters(parameters)
        solver.set_time_limit_in_seconds(min(max(clock.remaining, 0.01), 1e6))
        solver.solve(model)
        if solver.status() == glop.SolveStatus.OPTIMAL:
            return solver.variable_values()[:moves], solver.dual_values()
    return None

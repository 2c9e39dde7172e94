"""The whole LP of a node in one call, on sets that are packed into bits.

The LP and its iteration are those of `lp/primal_dual.py`, without averages and restarts. It is stated
as a *gain*: what the free members earn, in units of the first rule weight. So prices bound the
gain from above.

Each pass takes one column and runs over all sets without a branch, so the compiler turns it into vector
instructions. The compiler may not reorder a sum of floats, so every sum over the sets is taken in
integers. Integer sums also give the same bits on every processor.
"""

import math
from typing import NamedTuple

import numpy as np

from thiele.base.kernels import kernel, step_of_kernel
from thiele.base.numbers import Floats, Indexes, Ints
from thiele.solver.model.sets.packed_kernels import WORD_BITS, Singles

NOISE = 2e-6
"""The part of the sets' whole weight by which sums in single precision may be off."""
_WHOLE_WEIGHT = 2.0**30
"""Floats see the weights scaled to this total, so that a sum of prices times weights fits 32 bits."""
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)
"""These constants are in single precision. A Python number would make the compiler widen a whole loop to
double precision."""
_LEAST_SPAN = np.float32(1e-9)
"""This is added to each price's range, since a price that cannot move still needs a step to divide by."""
_LIGHTEST = 0.05
"""No mass counts as less than this part of the mean, or a light candidate's share would swing."""
_FIRST_RATE, _RATE_GROWTH, _HIGHEST_RATE, _SAFE_STEP = 2.0, 1.5, 10.0, 0.6
"""The rate scales the steps of prices and shares. It takes at most `_SAFE_STEP` of the longest stable
rate, and grows fast, since a node has few iterations."""
_ITERATIONS_PER_LOOK = 4
"""The iterations between two evaluations of the gain and the bound, which cost about one iteration."""
_MOST_ITERATIONS = 120
"""Random ballots need 10 to 30 on average. A node that needs more is cheaper to branch on."""
_ACCURACY = 0.3
"""An open node's LP is solved to this part of what separates its bound from closing. Ten times the
accuracy takes twice the iterations, and saves no nodes."""
_LOSS_IF_CLOSED, _LOSS_IF_OPEN = 0.75, 0.1
"""Rounding the prices may lose the first part of a closing bound's lead, or the second part of the
distance by which an open node's bound falls short."""
_NEWTON_STEPS, _NEAR_ENOUGH = 30, 1e-7
"""The most steps of `_project`, and its tolerance. The shares need to fill the seats only as exactly as
single precision can add them up."""
_LEAST_COUPLING = 1e-7
"""This keeps a step that couples nothing from dividing by 0."""
_LEAST_FRACTION = 1e-6
"""This is added to every fraction, so that the heaviest member is branched on when all are whole."""


class _Lp(NamedTuple):
    """A node's LP and the room to work on it. An array has an entry for each set, unless noted otherwise."""

    words: Indexes
    columns: Indexes
    """The undecided columns."""
    seats: int
    weights: Singles
    worths: Singles
    """Row t has what each set earns from one more free member once it has t of them."""
    floors: Singles
    """The lowest price that is of any use."""
    steps: Singles
    filled: Singles
    trial: Singles
    """Prices that are being worked out."""
    paid: Indexes
    mobility: Floats
    """`mobility` and the arrays below it have an entry for each of `columns`."""
    totals: Floats
    changes: Floats
    """By how much the last step changed the totals."""
    pushed: Floats
    """The shares before they are projected."""


@kernel
def relax(
    words: Indexes,
    levels: Indexes,
    weights: Ints,
    duals: Singles,
    shares: Floats,
    columns: Indexes,
    seats: int,
    rule: Singles,
    scales: Ints,
    wanted: float,
) -> tuple[int, Floats, int]:
    """Improves `duals` and `shares` in place, until it is clear whether the gain can reach `wanted`.

    Returns the place of the first of `scales` that keeps enough of the bound, for each column how
    good it is to branch on, and the sum of the sets' sizes.
    """
    count, padded, width = len(levels), words.shape[1], len(columns)
    by_set, by_column = np.zeros((10, padded), dtype=np.float32), np.zeros((6, width))
    prices, sizes, spans, best = by_set[0], by_set[1], by_set[2], by_set[3]
    own, masses = by_column[0], by_column[1]
    for i in range(width):
        own[i] = 1
    _fill(words, columns, own, sizes)
    whole, largest, entries = 1, 1, 0
    for s in range(count):
        size = int(sizes[s])
        whole, largest, entries = whole + weights[s], max(largest, size), entries + size
    unit = _WHOLE_WEIGHT / whole
    lp = _Lp(
        words=words,
        columns=columns,
        seats=seats,
        weights=by_set[4],
        worths=np.zeros((min(largest, seats, len(rule) - 1), padded), dtype=np.float32),
        floors=by_set[5],
        steps=by_set[6],
        filled=by_set[7],
        trial=by_set[8],
        paid=by_set[9].view(np.int32),
        mobility=by_column[2],
        totals=by_column[3],
        changes=by_column[4],
        pushed=by_column[5],
    )
    for s in range(count):
        level, most = levels[s], min(int(sizes[s]), seats)
        for taken in range(min(most, len(rule) - 1 - level)):
            lp.worths[taken, s] = rule[level + taken]
        lp.weights[s], lp.floors[s] = weights[s] * unit, rule[min(level + most, len(rule)) - 1]
        prices[s] = min(max(duals[s], lp.floors[s]), rule[level])
    for s in range(padded):
        spans[s] = lp.worths[0, s] - lp.floors[s] + _LEAST_SPAN
        lp.steps[s] = spans[s] / max(sizes[s], _ONE)
    _spread(lp, spans, masses)
    lightest = 1.0
    for i in range(width):
        lightest += masses[i] * _LIGHTEST / width
    for i in range(width):
        lp.mobility[i], lp.pushed[i] = 1 / max(masses[i], lightest), shares[columns[i]]
    _project(lp, own)

    bound = _solve(lp, prices, own, wanted * unit, best)
    for s in range(count):
        duals[s] = best[s]
    merits = np.zeros(len(shares))
    for i in range(width):
        # Rejecting a candidate with a high share raises the bound most, and that half is the larger.
        doubt = math.sqrt(math.sqrt(1 - own[i] + _LEAST_FRACTION))
        mass = max(masses[i], lightest)
        merits[columns[i]] = (own[i] + _LEAST_FRACTION) * doubt * mass * mass
        shares[columns[i]] = own[i]
    return _coarsest(lp, best, scales, bound, wanted * unit), merits, entries


@step_of_kernel
def _solve(lp: _Lp, prices: Singles, shares: Floats, wanted: float, best: Singles) -> float:
    """Returns the lowest bound that the iteration met, and leaves its prices in `best`."""
    noise = NOISE * _WHOLE_WEIGHT
    bound, gain, rate = np.inf, 0.0, _FIRST_RATE
    _spread(lp, prices, lp.totals)
    for iteration in range(1, _MOST_ITERATIONS + 1):
        rate = _iterate(lp, prices, shares, rate)
        if iteration % _ITERATIONS_PER_LOOK:
            continue
        latest = _bound(lp, prices)
        if latest < bound:
            bound = latest
            for s in range(len(best)):
                best[s] = prices[s]
        if bound < wanted - noise:
            break
        gain = max(gain, _gain(lp, shares))
        if bound - gain <= max(_ACCURACY * (bound - wanted), noise):
            break
    return bound


@step_of_kernel
def _iterate(lp: _Lp, prices: Singles, shares: Floats, rate: float) -> float:
    """Takes one step of the prices and one of the shares, and returns the rate for the next steps."""
    _fill(lp.words, lp.columns, shares, lp.filled)
    travelled = _ascend(lp, prices, np.float32(rate))
    _spread(lp, prices, lp.changes)
    for i in range(len(shares)):
        lp.totals[i], lp.changes[i] = lp.changes[i], lp.changes[i] - lp.totals[i]
        lp.pushed[i] = shares[i] + rate * lp.mobility[i] * (lp.totals[i] + lp.changes[i])
    _project(lp, lp.pushed)
    coupling = 0.0
    for i in range(len(shares)):
        change, shares[i] = lp.pushed[i] - shares[i], lp.pushed[i]
        travelled += change * change / lp.mobility[i]
        coupling += change * lp.changes[i]
    # Without the 1, a step that moves nothing would bring the rate down to 0 for good.
    stable = (travelled + 1) / (2 * abs(coupling) + _LEAST_COUPLING)
    return min(_SAFE_STEP * stable, rate * _RATE_GROWTH, _HIGHEST_RATE)


@step_of_kernel
def _coarsest(lp: _Lp, prices: Singles, scales: Ints, bound: float, wanted: float) -> int:
    """The place in `scales` of the first scale that loses little of the bound, or else the last place."""
    lead, rounded = wanted - bound, lp.trial
    loss = lead * _LOSS_IF_CLOSED - NOISE * _WHOLE_WEIGHT if lead > 0 else -lead * _LOSS_IF_OPEN
    for place in range(len(scales) - 1):
        scale = np.float32(scales[place])
        for s in range(len(prices)):
            rounded[s] = np.float32(np.int32(prices[s] * scale + _HALF)) / scale
        _spread(lp, rounded, lp.totals)
        if _bound(lp, rounded) <= bound + loss:
            return place
    return len(scales) - 1


@step_of_kernel
def _fill(words: Indexes, columns: Indexes, shares: Floats, filled: Singles) -> None:
    """Adds up the shares in each set."""
    for s in range(len(filled)):
        filled[s] = _ZERO
    for i in range(len(columns)):
        if shares[i] > 0:
            row, bit = words[columns[i] // WORD_BITS], np.int32(1 << columns[i] % WORD_BITS)
            share = np.float32(shares[i])
            for s in range(len(filled)):
                filled[s] += share if np.int32(row[s] & bit) else _ZERO


@step_of_kernel
def _spread(lp: _Lp, prices: Singles, totals: Floats) -> None:
    """Adds up what the sets pay each column."""
    paid, weights = lp.paid, lp.weights
    for s in range(len(paid)):
        paid[s] = np.int32(weights[s] * prices[s] + _HALF)
    for i, column in enumerate(lp.columns):
        row, bit = lp.words[column // WORD_BITS], np.int32(1 << column % WORD_BITS)
        total = np.int32(0)
        for s in range(len(paid)):
            amount = paid[s]
            total = np.int32(total + (amount if np.int32(row[s] & bit) else np.int32(0)))
        totals[i] = total


@step_of_kernel
def _ascend(lp: _Lp, prices: Singles, rate: np.float32) -> float:
    """Takes a proximal step of the prices, and returns its squared length.

    The new price solves price = old + step * (seats wanted at that price - filled).
    """
    filled, steps, new, floors, weights = lp.filled, lp.steps, lp.trial, lp.floors, lp.weights
    worths = lp.worths[0]
    for s in range(len(prices)):
        new[s] = max(min(prices[s] - rate * steps[s] * filled[s], worths[s]), floors[s])
    for taken in range(len(lp.worths)):
        worths, wanted = lp.worths[taken], np.float32(taken + 1)
        for s in range(len(prices)):
            new[s] = max(new[s], min(prices[s] + rate * steps[s] * (wanted - filled[s]), worths[s]))
    movement = np.int64(0)
    for s in range(len(prices)):
        change, prices[s] = new[s] - prices[s], new[s]
        movement += np.int64(weights[s] * change * change / steps[s])
    return float(movement)


@step_of_kernel
def _project(lp: _Lp, out: Floats) -> None:
    """out = clip(pushed - shift * mobility, 0, 1), with the shift that fills the seats."""
    point, mobility = lp.pushed, lp.mobility
    low, high, excess, slope = np.inf, -np.inf, -float(lp.seats), 0.0
    for i in range(len(point)):
        low = min(low, (point[i] - 1) / mobility[i])
        high = max(high, point[i] / mobility[i])
        excess += point[i]
        slope += mobility[i]
    shift = excess / slope
    for _ in range(_NEWTON_STEPS):
        excess, slope = -float(lp.seats), 0.0
        for i in range(len(point)):
            share = point[i] - shift * mobility[i]
            excess += min(max(share, 0.0), 1.0)
            slope += mobility[i] * (0 < share < 1)
        if abs(excess) <= _NEAR_ENOUGH:
            break
        low, high = (shift, high) if excess > 0 else (low, shift)
        newton = shift + excess / slope if slope > 0 else low
        shift = newton if low < newton < high else (low + high) / 2
    for i in range(len(point)):
        out[i] = min(max(point[i] - shift * mobility[i], 0.0), 1.0)


@step_of_kernel
def _gain(lp: _Lp, shares: Floats) -> float:
    """What the sets earn from these shares."""
    filled, weights, gain = lp.filled, lp.weights, 0.0
    _fill(lp.words, lp.columns, shares, filled)
    for taken in range(len(lp.worths)):
        worths, held, total = lp.worths[taken], np.float32(taken), np.int32(0)
        for s in range(len(filled)):
            part = min(max(filled[s] - held, _ZERO), _ONE)
            total = np.int32(total + np.int32(weights[s] * worths[s] * part + _HALF))
        gain += float(total)
    return gain


@step_of_kernel
def _bound(lp: _Lp, prices: Singles) -> float:
    """The most that any committee earns, by the prices from which `lp.totals` were made."""
    weights, totals, bound = lp.weights, lp.totals, 0.0
    for taken in range(len(lp.worths)):
        worths, total = lp.worths[taken], np.int32(0)
        for s in range(len(prices)):
            surplus = max(worths[s] - prices[s], _ZERO)
            total = np.int32(total + np.int32(weights[s] * surplus + _HALF))
        bound += float(total)
    for i in range(len(totals)):
        # Counting is quicker than sorting so few, since it has no branch.
        ahead = 0
        for j in range(len(totals)):
            ahead += (totals[j] > totals[i]) | ((totals[j] == totals[i]) & (j < i))
        bound += totals[i] * (ahead < lp.seats)
    return bound

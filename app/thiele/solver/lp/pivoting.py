"""The pivots of the dual simplex method, as one kernel.

A pivot has four steps: choose what leaves the basis, find the pivot row, run the ratio test, and
update the basis with its inverse. They share a file because the kernel calls them all. In this file
`site` and `s` are the tight site or the resting set that leaves, and the other of the two is -1.

The long steps are those of Fourer, "A simplex algorithm for piecewise-linear programming", 1985.
"""

from typing import Any, NamedTuple

import numpy as np

from thiele.base.kernels import kernel, step_of_kernel
from thiele.base.numbers import Floats, Indexes, Mask
from thiele.solver.lp.basis import Basis, Lp

_ZERO = 1e-9
"""The inverse holds small fractions, so anything below this is rounding error."""
_FEASIBLE = 1e-7
"""A share or a sum of shares may be this far outside its range."""
_LEAST_PIVOT = 1e-6
"""The smallest pivot that is accepted. Dividing by less would spoil the inverse."""
_NOBODY: Any = np.int64(-1)
"""The index for no site or slot. A plain -1 would make numba compile a second copy of each function that
it is passed to."""
_DENSE = 6
"""Updating a whole row with vector instructions is about this many times as quick for each entry as
updating single entries."""


class Scratch(NamedTuple):
    """The working arrays of `raise_bound`."""

    row: Floats
    in_row: Indexes
    """The slots at which the pivot row `row` is not 0."""
    column: Floats
    drift: Floats
    """For each site, the change of its `unpaid` in a unit step. `touched` lists the sites affected."""
    touched: Indexes
    is_touched: Mask
    is_stale: Mask
    """For each part, whether `filled` and `urgency` are out of date."""
    urgency: Floats
    """For each part, the squared excess of its set `worst`, over that set's norm."""
    worst: Indexes
    norms: Floats
    """The Devex weights (Harris, 1973) of the sites, and then of the sets."""


@kernel
def raise_bound(
    lp: Lp,
    basis: Basis,
    scratch: Scratch,
    lows: Floats,
    highs: Floats,
    cutoff: float,
    most_pivots: int,
) -> tuple[float, int]:
    """Pivots until the basis is optimal, the bound reaches `cutoff`, or `most_pivots` are taken.

    `lows` and `highs` limit each site's share. Returns the bound and the number of pivots.
    """
    scratch.is_stale[:], scratch.norms[:] = True, 1.0
    bound = -basis.forgone[0]
    for i in range(len(lows)):
        if basis.site_slots[i] < 0:
            basis.shares[i] = lows[i] if basis.unpaid[i] > 0 else highs[i]
            bound += basis.unpaid[i] * basis.shares[i]
    pivots, growth = 0, 0.0
    while bound < cutoff and pivots < most_pivots:
        _refresh(lp, basis, scratch, 0.0)
        _settle(lp, basis, scratch, growth)
        _refresh(lp, basis, scratch, growth)
        site, s, excess = _most_urgent(basis, scratch, lows, highs)
        if excess == 0:
            break
        growth = scratch.norms[site if s < 0 else len(lows) + s] / excess**2
        in_row = scratch.in_row[: _pivot_row(lp, basis, site, s, scratch.row, scratch.in_row)]
        touched = scratch.touched[: _drifts(lp, basis, scratch, s, in_row)]
        bound += _pivot(lp, basis, scratch, lows, highs, site, s, excess, in_row, touched)
        for i in touched:
            scratch.drift[i], scratch.is_touched[i] = 0.0, False
        pivots += 1
    basis.forgone[0] = -bound
    for i in range(len(lows)):
        basis.forgone[0] += basis.unpaid[i] * basis.shares[i]
    return bound, pivots


# Choosing what leaves the basis.


@step_of_kernel
def _move(lp: Lp, basis: Basis, scratch: Scratch, site: int, share: float) -> None:
    basis.shares[site] = share
    for at in range(lp.site_starts[site], lp.site_starts[site + 1]):
        scratch.is_stale[lp.holders[at]] = True


@step_of_kernel
def _excess(basis: Basis, s: int) -> float:
    """How far a set's sum of shares is above its range, or a negative number if the sum is below it.

    The range of the first place has no lower end, and the range of the last place has no upper end.
    """
    over = basis.filled[s] - basis.places[s]
    if over < -_FEASIBLE:
        return float(over) if basis.places[s] > 0 else 0.0
    return float(over - 1) if over > 1 + _FEASIBLE and basis.payments[s] > 0 else 0.0


@step_of_kernel
def _refresh(lp: Lp, basis: Basis, scratch: Scratch, growth: float) -> None:
    """Adds up the shares of the stale parts, and finds the most urgent set of each.

    A set's norm is raised to at least `growth` times the squared change of its sum.
    """
    norms = scratch.norms[len(basis.shares) :]
    for part in range(len(scratch.is_stale)):
        if scratch.is_stale[part]:
            at, filled, urgency = lp.begins[lp.part_starts[part]], 0.0, 0.0
            for s in range(lp.part_starts[part], lp.part_starts[part + 1]):
                while at < lp.ends[s]:
                    filled += basis.shares[lp.entries[at]]
                    at += np.uint32(1)
                norms[s] = max(norms[s], growth * (filled - basis.filled[s]) ** 2)
                basis.filled[s] = filled
                excess = _excess(basis, s)
                if excess * excess > urgency * norms[s] and basis.set_slots[s] < 0:
                    urgency, scratch.worst[part] = excess * excess / norms[s], s
            scratch.urgency[part], scratch.is_stale[part] = urgency, False


@step_of_kernel
def _settle(lp: Lp, basis: Basis, scratch: Scratch, growth: float) -> None:
    """Gives the tight sites the shares at which each basic set is filled to its place."""
    size, changes = basis.size[0], scratch.column
    changes[:size] = 0.0
    for slot in range(size):
        missing = basis.places[basis.basic[slot]] - basis.filled[basis.basic[slot]]
        if abs(missing) > _ZERO:
            for other in range(size):
                changes[other] += basis.inverse[other, slot] * missing
    for slot in range(size):
        if abs(changes[slot]) > _ZERO / 100:
            i = basis.tight[slot]
            scratch.norms[i] = max(scratch.norms[i], growth * changes[slot] ** 2)
            _move(lp, basis, scratch, i, basis.shares[i] + changes[slot])


@step_of_kernel
def _most_urgent(
    basis: Basis, scratch: Scratch, lows: Floats, highs: Floats
) -> tuple[int, int, float]:
    """The `site` or the set `s` that should leave, and its excess. The excess is 0 at the optimum."""
    site = worst = -1
    excess = urgency = 0.0
    for part in range(len(scratch.urgency)):
        if scratch.urgency[part] > urgency:
            worst, urgency = scratch.worst[part], scratch.urgency[part]
    if worst >= 0:
        excess = _excess(basis, worst)
    for slot in range(basis.size[0]):
        i = basis.tight[slot]
        over = basis.shares[i] - min(max(basis.shares[i], lows[i]), highs[i])
        if abs(over) > _FEASIBLE and over * over >= urgency * scratch.norms[i]:
            site, worst, excess, urgency = i, -1, over, over * over / scratch.norms[i]
    return site, worst, excess


# The pivot row.


@step_of_kernel
def _pivot_row(lp: Lp, basis: Basis, site: int, s: int, row: Floats, in_row: Indexes) -> int:
    """Writes to `row` the leaving site's share, or the leaving set's sum, in terms of the basic sets.

    Lists in `in_row` the slots whose terms are not 0, and returns their number.
    """
    size = basis.size[0]
    row[:size] = 0.0
    first, last = (0, 1) if s < 0 else (np.int64(lp.begins[s]), np.int64(lp.ends[s]))
    for at in range(first, last):
        slot = basis.site_slots[site if s < 0 else lp.entries[at]]
        if slot >= 0:
            for other in range(size):
                row[other] += basis.inverse[slot, other]
    length = 0
    for slot in range(size):
        in_row[length] = slot
        length += abs(row[slot]) > _ZERO
        row[slot] *= abs(row[slot]) > _ZERO
    return length


@step_of_kernel
def _drifts(lp: Lp, basis: Basis, scratch: Scratch, s: int, in_row: Indexes) -> int:
    """Finds how each site's `unpaid` changes if `s` pays one more, and the basic sets `row` less.

    Returns how many sites are touched.
    """
    row, drift = scratch.row, scratch.drift
    touched, is_touched = scratch.touched, scratch.is_touched
    count = 0
    for number in range(len(in_row) + (s >= 0)):
        is_basic = number < len(in_row)
        payer = basis.basic[in_row[number]] if is_basic else s
        amount = row[in_row[number]] if is_basic else -1.0
        for at in range(lp.begins[payer], lp.ends[payer]):
            i = lp.entries[at]
            drift[i] += amount
            if not is_touched[i]:
                is_touched[i], touched[count] = True, i
                count += 1
    return count


# The ratio test.


@step_of_kernel
def _longest_step(
    lp: Lp, basis: Basis, row: Floats, in_row: Indexes, s: int, sign: float
) -> tuple[float, int]:
    """How far the payments can move until a set reaches a gain, and that set's slot, or -1 if it is `s`."""
    longest, resting = np.inf, _NOBODY
    if s >= 0:
        longest = abs(lp.gains[lp.gain_starts[s] + basis.places[s] - int(sign)] - basis.payments[s])
    for slot in in_row:
        payer, speed = basis.basic[slot], -sign * row[slot]
        end = lp.gains[lp.gain_starts[payer] + basis.places[payer] - (speed > 0)]
        step = max((end - basis.payments[payer]) / speed, 0.0)
        if step < longest and abs(speed) > _LEAST_PIVOT:
            longest, resting = step, slot
    return longest, resting


@step_of_kernel
def _flip_bounds(
    lp: Lp,
    basis: Basis,
    scratch: Scratch,
    lows: Floats,
    highs: Floats,
    touched: Indexes,
    excess: float,
    longest: float,
) -> tuple[float, float, int]:
    """Flips each site that the step passes to its other end, for as long as the bound still rises.

    Returns the step, the bound's rise, and the site that becomes tight, if there is one.
    """
    drift, sign = scratch.drift, 1.0 if excess < 0 else -1.0
    slope, step, rise = abs(excess), 0.0, 0.0
    while True:
        following, joining = longest, _NOBODY
        for i in touched:
            speed = sign * drift[i] * (1 if basis.shares[i] == highs[i] else -1)
            if speed > _LEAST_PIVOT and basis.site_slots[i] < 0 and lows[i] < highs[i]:
                reached = max(-basis.unpaid[i] / (sign * drift[i]), step)
                if reached < following:
                    following, joining = reached, i
        rise, step = rise + slope * (following - step), following
        if joining < 0 or slope - abs(drift[joining]) <= _FEASIBLE:
            return step, rise, joining
        slope -= abs(drift[joining])
        _move(lp, basis, scratch, joining, 1 - basis.shares[joining])


# Updating the basis and its inverse.


@step_of_kernel
def _pivot(
    lp: Lp,
    basis: Basis,
    scratch: Scratch,
    lows: Floats,
    highs: Floats,
    site: int,
    s: int,
    excess: float,
    in_row: Indexes,
    touched: Indexes,
) -> float:
    """Moves the payments until a set reaches a gain or a site is tight. Returns the bound's rise."""
    row, column, drift = scratch.row, scratch.column, scratch.drift
    sign = 1.0 if excess < 0 else -1.0
    longest, resting = _longest_step(lp, basis, row, in_row, s, sign)
    step, rise, joining = _flip_bounds(lp, basis, scratch, lows, highs, touched, excess, longest)
    for slot in in_row:
        basis.payments[basis.basic[slot]] -= step * sign * row[slot]
    for i in touched:
        if basis.site_slots[i] < 0:
            basis.unpaid[i] += step * sign * drift[i]
    if s < 0:
        basis.unpaid[site] = step * sign
        _move(lp, basis, scratch, site, lows[site] if sign > 0 else highs[site])
    else:
        basis.payments[s] += step * sign
        basis.places[s] += sign < 0
        scratch.is_stale[lp.owners[s]] = True
    if joining >= 0:
        scratch.norms[joining] = 1.0
        _make_tight(lp, basis, site, s, joining, -drift[joining], row, in_row, column)
    elif resting >= 0:
        _rest(lp, basis, scratch, basis.basic[resting], -sign * row[resting] > 0)
        _replace_basic(basis, site, s, resting, row, in_row, column)
    else:
        _rest(lp, basis, scratch, s, sign > 0)
    return rise


@step_of_kernel
def _rest(lp: Lp, basis: Basis, scratch: Scratch, s: int, has_risen: bool) -> None:
    """Lets set `s` rest at the gain that its payment has risen or fallen to."""
    basis.places[s] -= has_risen
    basis.payments[s] = lp.gains[lp.gain_starts[s] + basis.places[s]]
    basis.set_slots[s], scratch.norms[len(basis.shares) + s] = -1, 1.0
    scratch.is_stale[lp.owners[s]] = True


@step_of_kernel
def _eliminate(basis: Basis, column: Floats, row: Floats, in_row: Indexes, pivot: float) -> None:
    """Subtracts the outer product of `column` and `row`, over `pivot`, from the inverse."""
    for slot in range(basis.size[0]):
        if abs(column[slot]) > _ZERO:
            factor, target = column[slot] / pivot, basis.inverse[slot]
            if _DENSE * len(in_row) > basis.size[0]:
                for other in range(basis.size[0]):
                    target[other] -= factor * row[other]
            else:
                for other in in_row:
                    target[other] -= factor * row[other]


@step_of_kernel
def _make_tight(
    lp: Lp,
    basis: Basis,
    site: int,
    s: int,
    joining: int,
    corner: float,
    row: Floats,
    in_row: Indexes,
    column: Floats,
) -> None:
    """Makes the site `joining` tight. It replaces `site`, or else enters with `s` as a new basic set."""
    size, inverse = basis.size[0], basis.inverse
    column[:size] = 0.0
    for at in range(lp.site_starts[joining], lp.site_starts[joining + 1]):
        for holder in range(lp.first_holders[at], lp.part_starts[lp.holders[at] + 1]):
            slot = basis.set_slots[holder]
            if slot >= 0:
                for other in range(size):
                    column[other] += inverse[other, slot]
    place = basis.site_slots[site] if s < 0 else size
    pivot = column[place] if s < 0 else -corner
    _eliminate(basis, column, row, in_row, pivot)
    for other in range(size):
        inverse[place, other] = row[other] / pivot
    if s < 0:
        basis.site_slots[site] = -1
    else:
        for other in range(size):
            inverse[other, size] = column[other] / pivot
        inverse[size, size] = -1 / pivot
        basis.basic[size], basis.set_slots[s], basis.size[0] = s, size, size + 1
    basis.tight[place], basis.site_slots[joining], basis.unpaid[joining] = joining, place, 0.0


@step_of_kernel
def _replace_basic(
    basis: Basis, site: int, s: int, slot: int, row: Floats, in_row: Indexes, column: Floats
) -> None:
    """Removes the set in `slot` from the basis. `s` replaces that set, or else `site` leaves as well."""
    size, inverse = basis.size[0], basis.inverse
    for other in range(size):
        column[other] = inverse[other, slot]
    _eliminate(basis, column, row, in_row, row[slot])
    if s >= 0:
        for other in range(size):
            inverse[other, slot] = column[other] / row[slot]
        basis.basic[slot], basis.set_slots[s] = s, slot
        return
    last, place = size - 1, basis.site_slots[site]
    for other in range(size):
        inverse[place, other] = inverse[last, other]
    for other in range(last):
        inverse[other, slot] = inverse[other, last]
    basis.tight[place], basis.basic[slot] = basis.tight[last], basis.basic[last]
    basis.site_slots[basis.tight[last]] = place
    if slot != last:
        basis.set_slots[basis.basic[last]] = slot
    basis.site_slots[site], basis.size[0] = -1, last

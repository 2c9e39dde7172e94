"""The dual simplex method for a block's LP, which its tree solves again some thousands of times.

    minimise  sum over sites of cost_i * share_i  -  sum over sets of what their members save

A set whose shares add up to t + a fraction saves its first t gains and that fraction of the next. The
dual is a payment from each set to each of its members. Any payments give a bound, so the method can
start anywhere, and goes on from where it was when a site is decided.

A set either *rests* at one of its gains, which allows its shares to add up to anything from its
`place` to one more, or is *basic*, between two gains, and then they add up to its `place`. As many
sites are *tight*: paid just their cost. The basic sets fix the tight sites' shares, through `inverse`.

GLOP has no piecewise linear costs, and takes longer to start than this takes to finish.
The long steps are those of Fourer, "A simplex algorithm for piecewise-linear programming", 1985.
"""

from typing import Any, NamedTuple

import numpy as np

from thiele.base.kernels import kernel, step_of_kernel
from thiele.base.numbers import Floats, Indexes, Mask

_ZERO = 1e-9
"""The inverse holds small fractions, so anything below this is rounding error."""
_FEASIBLE = 1e-7
"""A share or a sum of shares may be so far outside its range."""
_LEAST_PIVOT = 1e-6
"""Dividing by less would spoil the inverse."""
_NOBODY: Any = np.int64(-1)
"""As a plain -1, it would make numba compile whatever it is passed to a second time."""
_DENSE = 6
"""Updating a whole row with vector instructions is about so many times as quick for each entry."""


class Lp(NamedTuple):
    """Set s holds `entries[begins[s]:ends[s]]`. The sets of one part have the same begin, and grow."""

    entries: Indexes
    begins: Indexes
    ends: Indexes
    owners: Indexes
    part_starts: Indexes
    """Part p has the sets from `part_starts[p]` to the next."""
    site_starts: Indexes
    holders: Indexes
    """For each site, the parts that hold it."""
    first_holders: Indexes
    """For each of those, its first set that does."""
    gain_starts: Indexes
    gains: Floats
    """For each set, falling, and ending with a 0."""


class Basis(NamedTuple):
    payments: Floats
    filled: Floats
    """For each set, the sum of its members' shares."""
    places: Indexes
    set_slots: Indexes
    """A basic set's column in `inverse`, and -1 for the others."""
    shares: Floats
    unpaid: Floats
    """For each site, its cost less the payments to it."""
    site_slots: Indexes
    """A tight site's row in `inverse`, and -1 for the others."""
    basic: Indexes
    tight: Indexes
    size: Indexes
    """One number: how many sets are basic."""
    forgone: Floats
    """One number: the gains that lie above their sets' payments, added up."""
    inverse: Floats


class _Scratch(NamedTuple):
    row: Floats
    in_row: Indexes
    column: Floats
    drift: Floats
    touched: Indexes
    is_touched: Mask
    is_stale: Mask
    """For each part, whether `filled` and `urgency` are out of date."""
    urgency: Floats
    """For each part, that of its set `worst`: the square of its excess, over its norm."""
    worst: Indexes
    norms: Floats
    """The Devex weights (Harris, 1973) of the sites, and then of the sets."""


class Simplex:
    def __init__(self, lp: Lp, costs: Floats, payments: Floats) -> None:
        """Each set starts at rest, at the gain nearest to its payment."""
        sets, sites, parts = len(payments), len(costs), len(lp.part_starts) - 1
        self.lp, self.lows, self.highs = lp, np.zeros(sites), np.ones(sites)
        self.basis = Basis(
            payments=payments.copy(),
            filled=np.zeros(sets),
            places=np.zeros(sets, dtype=np.int32),
            set_slots=np.full(sets, -1, dtype=np.int32),
            shares=np.zeros(sites),
            unpaid=costs.copy(),
            site_slots=np.full(sites, -1, dtype=np.int32),
            basic=np.zeros(sites + 1, dtype=np.int64),
            tight=np.zeros(sites + 1, dtype=np.int64),
            size=np.zeros(1, dtype=np.int64),
            forgone=np.zeros(1),
            inverse=np.empty((sites + 1, sites + 1)),
        )
        self._scratch = _Scratch(
            row=np.zeros(sites + 1),
            in_row=np.zeros(sites + 1, dtype=np.uint32),
            column=np.zeros(sites + 1),
            drift=np.zeros(sites),
            touched=np.zeros(sites, dtype=np.uint32),
            is_touched=np.zeros(sites, dtype=bool),
            is_stale=np.ones(parts, dtype=bool),
            urgency=np.zeros(parts),
            worst=np.zeros(parts, dtype=np.int64),
            norms=np.ones(sites + sets),
        )
        self._is_new = True

    def solve(self, cutoff: float, most_pivots: int) -> tuple[float, int]:
        """Raise the bound until it is optimal or passes `cutoff`. Returns it, and the pivots taken."""
        is_new, self._is_new = self._is_new, False
        limits = self.lows, self.highs
        return _solve(self.lp, self.basis, self._scratch, *limits, is_new, cutoff, most_pivots)

    def saved(self) -> list[Floats | Indexes]:
        *arrays, inverse = self.basis
        size = self.basis.size[0]
        return [each.copy() for each in (*arrays, inverse[:size, :size])]

    def restore(self, saved: list[Floats | Indexes]) -> None:
        *arrays, inverse = self.basis
        size = len(saved[-1])
        for each, old in zip((*arrays, inverse[:size, :size]), saved, strict=True):
            each[...] = old


@kernel
def _solve(
    lp: Lp,
    basis: Basis,
    scratch: _Scratch,
    lows: Floats,
    highs: Floats,
    is_new: bool,
    cutoff: float,
    most_pivots: int,
) -> tuple[float, int]:
    if is_new:
        _come_to_rest(lp, basis)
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


@step_of_kernel
def _come_to_rest(lp: Lp, basis: Basis) -> None:
    for s in range(len(basis.payments)):
        gains = lp.gains[lp.gain_starts[s] : lp.gain_starts[s + 1]]
        place = 0
        while place + 1 < len(gains) and 2 * basis.payments[s] <= gains[place] + gains[place + 1]:
            place += 1
        basis.places[s], basis.payments[s] = place, gains[place]
        for earlier in range(place):
            basis.forgone[0] += gains[earlier] - gains[place]
        for at in range(lp.begins[s], lp.ends[s]):
            basis.unpaid[lp.entries[at]] -= gains[place]


@step_of_kernel
def _move(lp: Lp, basis: Basis, scratch: _Scratch, site: int, share: float) -> None:
    basis.shares[site] = share
    for at in range(lp.site_starts[site], lp.site_starts[site + 1]):
        scratch.is_stale[lp.holders[at]] = True


@step_of_kernel
def _excess(basis: Basis, s: int) -> float:
    """How far a set is above its range. The first place has no lower end, and the last no upper."""
    over = basis.filled[s] - basis.places[s]
    if over < -_FEASIBLE:
        return float(over) if basis.places[s] > 0 else 0.0
    return float(over - 1) if over > 1 + _FEASIBLE and basis.payments[s] > 0 else 0.0


@step_of_kernel
def _refresh(lp: Lp, basis: Basis, scratch: _Scratch, growth: float) -> None:
    """Add up the shares of the stale parts. A norm is at least `growth` times its squared change."""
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
def _settle(lp: Lp, basis: Basis, scratch: _Scratch, growth: float) -> None:
    """Give the tight sites the shares at which each basic set is filled to its place."""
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
    basis: Basis, scratch: _Scratch, lows: Floats, highs: Floats
) -> tuple[int, int, float]:
    """A tight site or a resting set, the other being -1, and how far it is above its range."""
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


@step_of_kernel
def _pivot_row(lp: Lp, basis: Basis, site: int, s: int, row: Floats, in_row: Indexes) -> int:
    """The site's share or the set's sum, in terms of the basic sets. Returns how many it needs."""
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
def _drifts(lp: Lp, basis: Basis, scratch: _Scratch, s: int, in_row: Indexes) -> int:
    """How each site's `unpaid` changes if `s` pays one more, and the basic sets `row` less."""
    row, drift, touched, is_touched = (
        scratch.row,
        scratch.drift,
        scratch.touched,
        scratch.is_touched,
    )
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


@step_of_kernel
def _pivot(
    lp: Lp,
    basis: Basis,
    scratch: _Scratch,
    lows: Floats,
    highs: Floats,
    site: int,
    s: int,
    excess: float,
    in_row: Indexes,
    touched: Indexes,
) -> float:
    """Change the payments until some set reaches a gain, or a site becomes tight. Returns the rise."""
    row, column, drift = scratch.row, scratch.column, scratch.drift
    sign = 1.0 if excess < 0 else -1.0
    longest, resting = np.inf, _NOBODY
    if s >= 0:
        longest = abs(lp.gains[lp.gain_starts[s] + basis.places[s] - int(sign)] - basis.payments[s])
    for slot in in_row:
        payer, speed = basis.basic[slot], -sign * row[slot]
        end = lp.gains[lp.gain_starts[payer] + basis.places[payer] - (speed > 0)]
        step = max((end - basis.payments[payer]) / speed, 0.0)
        if step < longest and abs(speed) > _LEAST_PIVOT:
            longest, resting = step, slot

    # A site that the step passes flips to its other end, for as long as the bound still rises.
    slope, step, rise, joining = abs(excess), 0.0, 0.0, _NOBODY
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
            break
        slope -= abs(drift[joining])
        _move(lp, basis, scratch, joining, 1 - basis.shares[joining])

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
def _rest(lp: Lp, basis: Basis, scratch: _Scratch, s: int, has_risen: bool) -> None:
    basis.places[s] -= has_risen
    basis.payments[s] = lp.gains[lp.gain_starts[s] + basis.places[s]]
    basis.set_slots[s], scratch.norms[len(basis.shares) + s] = -1, 1.0
    scratch.is_stale[lp.owners[s]] = True


@step_of_kernel
def _eliminate(basis: Basis, column: Floats, row: Floats, in_row: Indexes, pivot: float) -> None:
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
    """`joining` takes the place of `site`, or else comes with a new basic set `s`."""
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
    """The set in `slot` has come to rest. `s` takes its place, or else `site` leaves with it."""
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

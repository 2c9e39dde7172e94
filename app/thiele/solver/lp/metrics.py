"""How the primal-dual iteration measures a change of the shares, and so how it steps.

`Diagonal` gives each candidate a mass. `Dense` also knows which candidates serve the same clients.
Where many members count for each voter, neighbours serve nearly the same clients, so moving a share
between them hardly stirs the duals. `Dense` can then take such moves in far longer steps, and needs
about an eighth of the iterations.
"""

from abc import ABC, abstractmethod

import numpy as np

from thiele.base.kernels import kernel
from thiele.base.numbers import Floats
from thiele.solver.model.problem import Coupling, Problem

_LIGHTEST = 0.05
"""No mass counts as less than this part of the median, or a light candidate's share would swing."""
_NEWTON_STEPS = 200
"""The most steps of `_project`. Even by halving alone, the bracket is then narrower than floats can tell."""
_RIDGE = 1e-3
"""Each mass is raised by this part, so that a move between twins has a length too."""
_EXCHANGES_PER_CANDIDATE, _LEAST_GAIN = 2, 1e-4
"""A dense step ends after `_EXCHANGES_PER_CANDIDATE` exchanges for each candidate, or once an exchange
gains at most `_LEAST_GAIN` of what all earlier exchanges gained. A more exact step saves no
iterations."""


class Metric(ABC):
    steps: Floats
    """Each dual's step."""

    def __init__(self, problem: Problem, steps: Floats, masses: Floats) -> None:
        self.steps, self._sizes = steps, (problem.seating.fewest, problem.seating.seats)
        coupled, floor = np.sort(masses[masses > 1e-150]), 1e-9
        if count := len(coupled):
            # This is the median, on which `np.median` spends ten times as long in a small run.
            floor = float(coupled[(count - 1) // 2] + coupled[count // 2]) / 2 * _LIGHTEST
        self._mobility = 1 / np.maximum(masses, floor)

    @staticmethod
    def of(problem: Problem, duals: Floats) -> "Metric":
        if (coupled := problem.coupling(duals)) is not None:
            return Dense(problem, coupled)
        return Diagonal(problem, *problem.step_sizes(duals))

    def feasible(self, shares: Floats) -> Floats:
        """Shares close to these that fill an allowed number of seats."""
        out = np.empty_like(shares)
        _project(shares, self._mobility, self._sizes, 0.0, out)
        return out

    @abstractmethod
    def descend(
        self, shares: Floats, before: Floats, after: Floats, rate: float, cut: float, out: Floats
    ) -> tuple[float, float, float]:
        """Steps the shares into `out`, along the totals as extrapolated from `before` and `after`.

        `cut` is a guess at the price of a seat. Returns the next guess, the step's squared length,
        and its product with the change of the totals.
        """

    @abstractmethod
    def squared_length(self, change: Floats) -> float:
        """The squared length of a change of the shares."""


class Diagonal(Metric):
    def descend(
        self, shares: Floats, before: Floats, after: Floats, rate: float, cut: float, out: Floats
    ) -> tuple[float, float, float]:
        return _descend(shares, before, after, self._mobility, rate, self._sizes, cut, out)

    def squared_length(self, change: Floats) -> float:
        return float((np.square(change) / self._mobility).sum())


class Dense(Metric):
    def __init__(self, problem: Problem, coupling: Coupling) -> None:
        masses = coupling.masses
        super().__init__(problem, coupling.steps, masses)
        raised = (1 + _RIDGE) / self._mobility - masses
        self._coupling = coupling._replace(own=coupling.own + raised)

    def descend(
        self, shares: Floats, before: Floats, after: Floats, rate: float, cut: float, out: Floats
    ) -> tuple[float, float, float]:
        out[:] = shares
        moved = _exchange(self._coupling, rate * (2 * after - before), self._sizes, out)
        return cut, moved, float(((out - shares) * (after - before)).sum())

    def squared_length(self, change: Floats) -> float:
        _, groups, shared, own = self._coupling
        of_groups = np.bincount(groups, change)
        return float(np.einsum("i,ij,j", of_groups, shared, of_groups) + (own * change**2).sum())


@kernel
def _exchange(coupling: Coupling, pulls: Floats, sizes: tuple[int, int], shares: Floats) -> float:
    """Changes `shares` in place to roughly maximise pulls . change - (the change's squared length) / 2.

    Each exchange moves share from one candidate to another, as sequential minimal optimisation does
    for support vector machines (Fan, Chen and Lin, JMLR 6, 2005). With a free size, share may also
    come from or go to the empty seats. Returns the squared length of the whole change.
    """
    _, groups, shared, own = coupling
    count, (fewest, seats) = len(shares), sizes
    start, left, masses, filled = shares.copy(), pulls.copy(), np.empty(count), 0.0
    for i in range(count):
        masses[i] = shared[groups[i], groups[i]] + own[i]
        filled += shares[i]
    nobody, gained = np.zeros(len(shared)), 0.0
    for _ in range(_EXCHANGES_PER_CANDIDATE * count):
        taker, pull = -1, 0.0 if fewest < seats and filled > fewest else -np.inf
        for i in range(count):
            if left[i] > pull and shares[i] < 1:
                taker, pull = i, left[i]
        with_taker, mass = (nobody, 0.0) if taker < 0 else (shared[groups[taker]], masses[taker])
        giver, gain, amount = -1, 0.0, 0.0
        if fewest < seats and filled < seats and pull > 0:
            gain, amount = pull * pull / mass, min(pull / mass, seats - filled)
        for i in range(count):
            if shares[i] > 0 and left[i] < pull:
                lead, length = pull - left[i], mass + masses[i] - 2 * with_taker[groups[i]]
                if lead * lead > gain * length:
                    giver, gain, amount = i, lead * lead / length, min(lead / length, shares[i])
        if gain <= _LEAST_GAIN * gained:
            break
        amount = min(amount, filled - fewest if taker < 0 else 1 - shares[taker])
        gained += amount * (pull - (0.0 if giver < 0 else left[giver]))
        if taker < 0:
            filled = max(filled - amount, fewest)
        else:
            shares[taker] = min(shares[taker] + amount, 1.0)
            left[taker] -= amount * own[taker]
        if giver < 0:
            filled = min(filled + amount, seats)
        else:
            shares[giver] -= amount
            left[giver] += amount * own[giver]
        with_giver = nobody if giver < 0 else shared[groups[giver]]
        for i in range(count):
            left[i] -= amount * (with_taker[groups[i]] - with_giver[groups[i]])
    moved = 0.0
    for i in range(count):
        moved += (shares[i] - start[i]) * (pulls[i] - left[i])
    return max(moved, 0.0)


@kernel
def _descend(
    shares: Floats,
    before: Floats,
    after: Floats,
    mobility: Floats,
    rate: float,
    sizes: tuple[int, int],
    cut: float,
    out: Floats,
) -> tuple[float, float, float]:
    """As `Metric.descend`, for a diagonal metric."""
    pushed = np.empty(len(shares))
    for i in range(len(shares)):
        pushed[i] = shares[i] + rate * mobility[i] * (2 * after[i] - before[i] - cut)
    cut += _project(pushed, mobility, sizes, -cut * rate, out) / rate
    moved = coupling = 0.0
    for i in range(len(shares)):
        change = out[i] - shares[i]
        moved += change * change / mobility[i]
        coupling += change * (after[i] - before[i])
    return cut, moved, coupling


@kernel
def _project(
    point: Floats, mobility: Floats, sizes: tuple[int, int], unpriced: float, out: Floats
) -> float:
    """Sets out = clip(point - shift * mobility, 0, 1) with the shift that fills the seats. Returns the shift.

    `sizes` has the fewest and the most members. At the shift `unpriced` a seat costs nothing, and that
    shift is taken if the size is free and the shares then add up to an allowed size. Otherwise Newton's
    method finds the shift on the piecewise linear sum, and is kept inside a bracket.
    """
    fewest, seats = sizes
    if fewest < seats:
        filled = 0.0
        for i in range(len(point)):
            out[i] = min(max(point[i] - unpriced * mobility[i], 0.0), 1.0)
            filled += out[i]
        if fewest <= filled <= seats:
            return unpriced
        seats = fewest if filled < fewest else seats
    low, high = np.inf, -np.inf
    for i in range(len(point)):
        low = min(low, (point[i] - 1) / mobility[i])
        high = max(high, point[i] / mobility[i])
    shift = min(max(0.0, low), high)
    for _ in range(_NEWTON_STEPS):
        excess, slope = -float(seats), 0.0
        for i in range(len(point)):
            share = point[i] - shift * mobility[i]
            out[i] = min(max(share, 0.0), 1.0)
            excess += out[i]
            slope += mobility[i] * (share == out[i])
        if abs(excess) <= 2e-15 * seats:
            break
        if excess > 0:
            low = shift
        else:
            high = shift
        newton = shift + excess / slope if slope > 0 else low
        following = newton if low < newton < high else (low + high) / 2
        if following == shift:
            break
        shift = following
    return shift

"""The mass that candidates share, for the LP's dense metric.

A client couples the candidates below its threshold. In one row those sets are nested, so what two
candidates share there is the mass of the dearer candidate.
"""

import numpy as np

from thiele.base.kernels import kernel, summed
from thiele.base.numbers import Floats, Indexes
from thiele.solver.model.problem import Coupling
from thiele.solver.model.rows.kernels import RowArrays

_STEP = 0.2
"""A threshold's step, as a part of the mean gap between the costs of the members below it. On maps of 300
to 3,000 points, any value from half to twice this one took about the same number of iterations."""
_WINDOW = 1.0
"""A threshold counts as spread over this many steps, so that the masses stay valid while it moves."""
_MOST_GROUPS = 500
"""The most groups of candidates. Their table takes about as long to make as two passes over a large map."""
_ROWS_PER_GROUP = 4
"""The sample of rows has this many for each of `_MOST_GROUPS`. Most of a mass comes from the nearest
rows, so the sample needs a few rows near each group."""
_OWN = 3.0
"""A candidate's own mass is this factor times its distance from its group's leader. With a factor of 1, a
single move within a group would have its true length, but several candidates of a group often move
together."""
ROWS_AT_ONCE = 64
"""Rows are handled in batches of this size, whose masses stay in the processor's cache."""


def coupling(rows: RowArrays, duals: Floats) -> Coupling:
    """The dense preconditioner at these duals.

    Up to `_MOST_GROUPS` candidates, each is a group of its own. Beyond that number, a sample of the
    candidates leads the groups, and every other candidate joins a leader nearby.
    """
    count, columns, rng = len(rows.weights), rows.columns, np.random.default_rng(0)
    steps, leaders = _steps(rows, duals), np.arange(columns)
    groups = leaders
    if columns > _MOST_GROUPS:
        leaders = np.sort(rng.permutation(columns)[:_MOST_GROUPS])
        groups = _groups(rows, leaders)
    sample = np.sort(rng.permutation(count)[: _ROWS_PER_GROUP * _MOST_GROUPS])

    def of_rows(first: int, last: int) -> tuple[Floats, Floats]:
        shared, apart = np.zeros((len(leaders), len(leaders))), np.zeros(columns)
        for begin in range(first, last, ROWS_AT_ONCE):
            masses = _masses(rows, duals, steps, sample[begin : min(begin + ROWS_AT_ONCE, last)])
            of_leaders = masses.take(leaders, axis=1)
            add_minima(of_leaders, of_leaders, shared)
            if len(leaders) < columns:
                apart += np.abs(masses[:, :-1] - of_leaders.take(groups, axis=1)).sum(axis=0)
        return shared, apart

    shared, apart = summed(of_rows, len(sample), len(sample) * len(leaders) ** 2 // 100)
    mean_apart = np.bincount(groups, apart) / np.bincount(groups)
    own, scale = _OWN * np.maximum(apart, mean_apart[groups]), count / len(sample)
    return Coupling(steps, groups.astype(np.uint32), shared * scale, own * scale)


@kernel
def _groups(rows: RowArrays, leaders: Indexes) -> Indexes:
    """Each column's group, which is that of the cheapest leader in the row where the column comes
    earliest."""
    led = np.full(rows.columns + 1, -1)
    for group, leader in enumerate(leaders):
        led[leader] = group
    groups, places = np.zeros(rows.columns + 1, np.int64), np.full(rows.columns + 1, rows.longest)
    for row in range(len(rows.weights)):
        order, group = rows.order[rows.starts[row] : rows.starts[row + 1]], 0
        for column in order:
            if led[column] >= 0:
                group = led[column]
                break
        for place, column in enumerate(order):
            if place < places[column]:
                places[column], groups[column] = place, group
    for group, leader in enumerate(leaders):
        groups[leader] = group
    return groups[:-1]


@kernel
def _steps(rows: RowArrays, duals: Floats) -> Floats:
    clients, steps = len(rows.ranks), np.empty(len(duals))
    ordinary = max(rows.ordinary, duals.max())
    for row in range(len(rows.weights)):
        costs = rows.costs[rows.starts[row] : rows.starts[row + 1]]
        below = 0
        for client in range(clients):
            dual = row * clients + client
            while below < len(costs) - 1 and costs[below] <= duals[dual]:
                below += 1
            ahead = min(costs[below], max(duals[dual], costs[0]) + ordinary)
            steps[dual] = _STEP * (ahead - costs[0]) / rows.ranks[client] + 1e-200
    return steps


@kernel
def _masses(rows: RowArrays, duals: Floats, steps: Floats, sample: Indexes) -> Floats:
    """For each row of the sample and each column, the mass of the clients that reach the column."""
    clients, masses = len(rows.ranks), np.zeros((len(sample), rows.columns + 1))
    for number, row in enumerate(sample):
        order = rows.order[rows.starts[row] : rows.starts[row + 1]]
        costs = rows.costs[rows.starts[row] : rows.starts[row + 1]]
        own, whole, at = masses[number], np.zeros(len(costs) + 1), 0
        for client in range(clients):
            dual, weight = row * clients + client, rows.weights[row] * rows.drops[client]
            window = _WINDOW * steps[dual]
            end = duals[dual] + window / 2
            while at > 0 and costs[at - 1] > end - window:
                at -= 1
            while at < len(costs) and costs[at] <= end - window:
                at += 1
            whole[at] += weight * steps[dual]
            for within in range(at, len(costs)):
                if costs[within] >= end:
                    break
                own[order[within]] += weight * (end - costs[within]) / _WINDOW
        mass = 0.0
        for place in range(len(costs), 0, -1):
            mass += whole[place]
            own[order[place - 1]] += mass
    return masses


@kernel
def add_minima(left: Floats, right: Floats, out: Floats) -> None:
    """out[i, j] gains the sum over the rows of min(left[row, i], right[row, j]), for each i of `out`.

    Four rows go at once, since reading and writing `out` would otherwise take most of the time.
    """
    fours = len(left) - len(left) % 4
    for row in range(0, fours, 4):
        b0, b1, b2, b3 = right[row], right[row + 1], right[row + 2], right[row + 3]
        for i in range(len(out)):
            a0, a1, a2, a3 = left[row, i], left[row + 1, i], left[row + 2, i], left[row + 3, i]
            sums = out[i]
            for j in range(len(sums)):
                sums[j] += (min(a0, b0[j]) + min(a1, b1[j])) + (min(a2, b2[j]) + min(a3, b3[j]))
    for row in range(fours, len(left)):
        for i in range(len(out)):
            for j in range(out.shape[1]):
                out[i, j] += min(left[row, i], right[row, j])

"""The mass that each two candidates share, for the LP's dense metric.

A client couples the candidates below its threshold. In one row those sets are nested, so what two
candidates share there is the mass of the dearer one.
"""

import os
from functools import partial

import numpy as np

from thiele.base.kernels import in_chunks, kernel
from thiele.base.numbers import Floats, Indexes
from thiele.solver.model.rows.kernels import RowArrays

_STEP = float(os.environ.get("STEP", 0.5))
"""A threshold's step, as a part of the mean gap between the costs of the members below it."""
_WINDOW = float(os.environ.get("WIN", 0.5))
"""A threshold counts as spread over so many steps, so that the masses hold while it moves."""
_MOST_WORK = float(os.environ.get("MW", 2e9))
"""Rows times pairs of candidates. Beyond this, a sample of the rows stands for all."""


def coupling(rows: RowArrays, duals: Floats) -> tuple[Floats, Floats]:
    count, columns = len(rows.weights), rows.columns
    steps = _steps(rows, duals)
    sample = np.arange(count)
    if count * columns**2 > _MOST_WORK:
        sample = np.random.default_rng(0).permutation(count)[: int(_MOST_WORK // columns**2)]
    masses = _masses(rows, duals, steps, sample)[:, :columns]
    # Single floats are twice as quick. Their range is small, so the masses are scaled for them.
    largest = float(masses.max()) or 1.0
    scaled = (masses / largest).astype(np.float32)
    shared = np.zeros((columns, columns), dtype=np.float32)
    in_chunks(partial(add_minima, scaled, scaled, shared), columns, scaled.size * columns // 16)
    return steps, shared * np.float64(largest * count / len(sample))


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
def add_minima(left: Floats, right: Floats, out: Floats, first: int, last: int) -> None:
    """out[i, j] gains the sum over the rows of min(left[row, i], right[row, j]), for these i.

    Four rows go at once, since reading and writing `out` would otherwise take most of the time.
    """
    fours = len(left) - len(left) % 4
    for row in range(0, fours, 4):
        b0, b1, b2, b3 = right[row], right[row + 1], right[row + 2], right[row + 3]
        for i in range(first, last):
            a0, a1, a2, a3 = left[row, i], left[row + 1, i], left[row + 2, i], left[row + 3, i]
            sums = out[i]
            for j in range(len(sums)):
                sums[j] += (min(a0, b0[j]) + min(a1, b1[j])) + (min(a2, b2[j]) + min(a3, b3[j]))
    for row in range(fours, len(left)):
        for i in range(first, last):
            for j in range(out.shape[1]):
                out[i, j] += min(left[row, i], right[row, j])

"""Passes over sorted cost rows.

A row stands for one client for each rank r at which the rule weights drop. That client pays the
drop times its r smallest costs, and its dual is a threshold: for any threshold, those costs add up
to at least r * threshold - sum over the members of max(threshold - cost, 0).

Column `columns` stands for every elected candidate. A restricted row ends once it holds as many
elected candidates as it needs. A row that is cut short ends as if its missing members were elected
at the cost of the cut.

A kernel that takes `first` and `last` covers only that range of rows. `shares` has an extra entry at
the end, for the elected.
"""

from typing import NamedTuple

import numpy as np

from thiele.base.kernels import kernel
from thiele.base.numbers import Floats, Indexes
from thiele.solver.model.separable import ELECTED, REJECTED

_ZERO, _ONE = np.uint64(0), np.uint64(1)
"""Places in a row are unsigned, which spares numba a test for a negative index at each step."""
_NEIGHBOURHOOD = 1.5
"""`gathered` follows a row until the shares on the way add up to more than this. Further off lies another
member's place."""


class RowArrays(NamedTuple):
    """Rows sorted by cost. Row r has the columns `order[starts[r]:starts[r + 1]]`, and `costs` alike.

    `weights` and `depths` have an entry for each row. `ranks` and `drops` have an entry for each of a
    row's clients. Client c of row r has the dual r * len(ranks) + c. Costs are divided by
    `Table.dearest`. No row has more than `longest` entries.
    """

    starts: Indexes
    order: Indexes
    costs: Floats
    weights: Floats
    depths: Indexes
    """How many members count for each row. A higher rank counts as this depth."""
    ranks: Indexes
    drops: Floats
    rule: Floats
    columns: int
    longest: int
    ordinary: float
    """A gap between neighbouring costs that is larger than this is an outlier, and sets no step."""


@kernel
def ascend(
    rows: RowArrays,
    duals: Floats,
    shares: Floats,
    steps: Floats,
    rate: float,
    out: Floats,
    first: int,
    last: int,
) -> tuple[float, Floats, float]:
    """Takes a proximal step of the thresholds into `out`, and returns the fields of an `Ascent`."""
    totals = np.zeros(rows.columns + 1)
    filled = np.zeros(rows.longest + 1)
    heights, slopes = np.zeros(rows.longest + 1), np.zeros(rows.longest + 1)
    clients = len(rows.ranks)
    base = movement = 0.0
    for row in range(first, last):
        order = rows.order[rows.starts[row] : rows.starts[row + 1]]
        costs = rows.costs[rows.starts[row] : rows.starts[row + 1]]
        below = widest = _ZERO
        length, depth, last_cost = np.uint64(len(costs)), rows.depths[row], costs[-1]
        for client in range(clients):
            dual = np.uint64(row * clients + client)
            rank = min(rows.ranks[client], depth)
            old = duals[dual]
            step = rate * steps[dual]
            # The new threshold solves new = old + step * (rank - the shares that cost less).
            aim = old + step * rank
            while below > 0 and aim - step * filled[below - _ONE] <= costs[below - _ONE]:
                below -= _ONE
            running = filled[below]
            while below < length and aim - step * running > costs[below]:
                running += shares[order[below]]
                below += _ONE
                filled[below] = running
            new = old + step * (rank - running)
            new = min(max(new, costs[max(below, _ONE) - _ONE]), last_cost)
            out[dual] = new
            weight = rows.weights[row] * rows.drops[client]
            base += weight * rank * new
            movement += weight * (new - old) ** 2 / steps[dual]
            heights[below] += weight * new
            slopes[below] += weight
            widest = max(widest, below)
        height = slope = 0.0
        while widest > 0:
            height += heights[widest]
            slope += slopes[widest]
            heights[widest] = slopes[widest] = 0.0
            widest -= _ONE
            totals[order[widest]] += height - slope * costs[widest]
    return base - totals[-1], totals[:-1], movement


@kernel
def value(rows: RowArrays, shares: Floats, first: int, last: int) -> float:
    """The LP's objective at these shares.

    Each rise in a row's costs is paid on the seats that the cheaper shares leave open. The loops avoid
    branches that are hard to predict, which would take most of the time.
    """
    later = np.zeros(len(rows.rule) + 1)
    for seat in range(len(rows.rule) - 1, -1, -1):
        later[seat] = later[seat + 1] + rows.rule[seat]
    held, filled = np.empty(rows.longest + 1), np.zeros(rows.longest + 2)
    total = 0.0
    for row in range(first, last):
        at, end, depth = np.uint64(rows.starts[row]), rows.starts[row + 1], rows.depths[row]
        count, running = _ZERO, 0.0
        while at < end and running < depth:
            share = shares[rows.order[at]]
            running += share
            held[count], filled[count + _ONE] = rows.costs[at], running
            count += np.uint64(share > 0)
            at += _ONE
        if running < depth:
            # With a free size the shares can fall short. No threshold passes a row's last cost either.
            held[count] = rows.costs[end - 1]
            count += _ONE
        paid = lower = 0.0
        for place in range(count):
            level = np.uint64(filled[place])
            begun = (level + _ONE - filled[place]) * rows.rule[level]
            paid += (held[place] - lower) * (later[level + _ONE] - later[depth] + begun)
            lower = held[place]
        total += rows.weights[row] * paid
    return total


@kernel
def gathered(rows: RowArrays, shares: Floats, by_share: Indexes) -> Floats:
    """The shares after each column of `by_share` in turn has filled its share up from its neighbours.

    A column's neighbours are the cheapest columns of the row in which it comes earliest.
    """
    places, closest = np.full(len(shares), rows.longest), np.zeros(len(shares), dtype=np.int64)
    for row in range(len(rows.weights)):
        begin, passed = np.int64(rows.starts[row]), 0.0
        for at in range(begin, np.int64(rows.starts[row + 1])):
            column = rows.order[at]
            if at - begin < places[column]:
                places[column], closest[column] = at - begin, row
            passed += shares[column]
            if passed > _NEIGHBOURHOOD:
                break
    left, held = shares.copy(), np.zeros(len(shares))
    for column in by_share:
        held[column], left[column], passed = left[column], 0.0, 0.0
        if held[column] == 0 or places[column] == rows.longest:
            continue
        for at in range(rows.starts[closest[column]], rows.starts[closest[column] + 1]):
            neighbour = rows.order[at]
            taken = min(left[neighbour], 1 - held[column])
            held[column] += taken
            left[neighbour] -= taken
            passed += shares[neighbour]
            if passed > _NEIGHBOURHOOD:
                break
    return held


@kernel
def member_costs(rows: RowArrays, shares: Floats) -> Floats:
    """For each client, a threshold halfway between the costs of its rank-th member and of the next member.

    The threshold is at most `rows.ordinary` above the lower cost.
    """
    clients = len(rows.ranks)
    duals = np.empty(len(rows.weights) * clients)
    held = np.empty(rows.longest + 1)
    for row in range(len(rows.weights)):
        count = 0
        for at in range(rows.starts[row], rows.starts[row + 1]):
            if shares[rows.order[at]] > 0:
                held[count] = rows.costs[at]
                count += 1
                if count > rows.depths[row]:
                    break
        for client in range(clients):
            rank = min(rows.ranks[client], rows.depths[row])
            low, high = held[rank - 1], held[min(rank, count - 1)]
            duals[row * clients + client] = min((low + high) / 2, low + rows.ordinary)
    return duals


@kernel
def step_sizes(rows: RowArrays, duals: Floats) -> tuple[Floats, Floats]:
    """A step for each dual, and a mass for each free candidate."""
    clients = len(rows.ranks)
    steps, masses = np.empty(len(duals)), np.zeros(rows.columns + 1)
    joining = np.zeros(rows.longest + 1)
    # Where the outliers cannot be avoided, they are what sets the scale.
    ordinary = max(rows.ordinary, duals.max())
    for row in range(len(rows.weights)):
        order = rows.order[rows.starts[row] : rows.starts[row + 1]]
        costs = rows.costs[rows.starts[row] : rows.starts[row + 1]]
        below = undecided = 0
        for client in range(clients):
            dual = row * clients + client
            while below < len(costs) and costs[below] <= duals[dual]:
                undecided += order[below] < rows.columns
                below += 1
            rank = min(rows.ranks[client], rows.depths[row])
            ahead = min(costs[min(below, len(costs) - 1)], max(duals[dual], costs[0]) + ordinary)
            reach = (ahead - costs[0]) / rank + 1e-200
            steps[dual] = reach / (undecided + 1)
            joining[below] += rows.weights[row] * rows.drops[client] * reach
        mass = 0.0
        for at in range(below, 0, -1):
            mass += joining[at]
            joining[at] = 0.0
            masses[order[at - 1]] += mass
    return steps, masses[:-1]


@kernel
def project(rows: RowArrays, where: Indexes, columns: int) -> tuple[Indexes, Indexes, Floats]:
    """The starts, order and costs of the rows once the decisions in `where` are applied.

    `where` comes from `destinations`, and `columns` is the number of candidates that stay free.
    """
    starts = np.zeros(len(rows.starts), dtype=np.uint32)
    order, costs = np.empty(len(rows.order) + 1, np.uint32), np.empty(len(rows.order) + 1)
    kept = 0
    for row in range(len(rows.weights)):
        level = 0
        for at in range(rows.starts[row], rows.starts[row + 1]):
            column = where[rows.order[at]]
            order[kept], costs[kept] = column, rows.costs[at]
            kept += column != REJECTED
            if column == ELECTED:
                order[kept - 1] = columns
                level += 1
                if level == rows.depths[row]:
                    break
        starts[row + 1] = kept
    return starts, order[:kept].copy(), costs[:kept].copy()


@kernel
def cut_short(
    rows: RowArrays, shares: Floats, spare: float, horizons: Floats
) -> tuple[Indexes, Indexes, Floats]:
    """The starts, order and costs of the rows, each cut where its shares exceed its depth by `spare`.

    The cost of each cut is written to `horizons`.
    """
    starts = np.zeros(len(rows.starts), dtype=np.uint32)
    order, costs = np.empty_like(rows.order), np.empty_like(rows.costs)
    kept = 0
    for row in range(len(rows.weights)):
        filled, missing, end = 0.0, rows.depths[row], np.int64(rows.starts[row + 1])
        for at in range(np.int64(rows.starts[row]), end):
            if filled >= rows.depths[row] + spare and missing > 0 and at + missing < end:
                order[kept : kept + missing] = rows.columns
                costs[kept : kept + missing] = rows.costs[at]
                kept += missing
                if rows.costs[at] < rows.costs[end - 1]:
                    horizons[row] = rows.costs[at]
                break
            order[kept], costs[kept] = rows.order[at], rows.costs[at]
            filled += shares[rows.order[at]]
            missing -= rows.order[at] == rows.columns
            kept += 1
        starts[row + 1] = kept
    return starts, order[:kept].copy(), costs[:kept].copy()


@kernel
def copy_rows(
    rows: Indexes,
    begins: Indexes,
    sizes: Indexes,
    order: Indexes,
    costs: Floats,
    starts: Indexes,
    new_order: Indexes,
    new_costs: Floats,
) -> None:
    """Copies `sizes[n]` entries of `order` and `costs`, from `begins[n]` on, to the start of row `rows[n]`.

    `starts` gives the rows' places in `new_order` and `new_costs`.
    """
    for number, row in enumerate(rows):
        source, target = begins[number], np.int64(starts[row])
        for at in range(sizes[number]):
            new_order[target + at], new_costs[target + at] = order[source + at], costs[source + at]

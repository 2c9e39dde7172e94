"""Rows as the nested sets that blocks are made of."""

import numpy as np

from thiele.base.kernels import kernel
from thiele.base.numbers import Floats, Indexes
from thiele.solver.model.rows.kernels import RowArrays
from thiele.solver.model.rows.table import Table
from thiele.solver.model.separable import Chains


def row_chains(table: Table, arrays: RowArrays) -> Chains:
    """The rows as chains, with a set for each rise in a row's costs. The costs in `arrays` must be exact."""
    starts, costs = arrays.starts.astype(np.int64), arrays.costs
    owners = np.repeat(np.arange(len(arrays.weights)), np.diff(starts))
    elected = np.append(0, np.cumsum(arrays.order == arrays.columns))
    steps = np.flatnonzero((costs[1:] > costs[:-1]) & (owners[1:] == owners[:-1]))
    rows, lows, highs = owners[steps], costs[steps], costs[steps + 1]
    depths, levels = arrays.depths[rows], elected[steps + 1] - elected[starts[rows]]
    caps = np.minimum(steps + 1 - starts[rows], depths)
    sums, weights = np.append(0.0, np.cumsum(arrays.rule)), arrays.weights[rows] * (highs - lows)

    # What a row costs up to each step, with no more members. Sums over all rows would lose digits.
    unpriced = weights * (sums[depths] - sums[np.minimum(levels, depths)])
    cheapest = arrays.weights * costs[starts[:-1]] * sums[arrays.depths]
    _add_up_rows(unpriced, rows, cheapest)
    kept = np.flatnonzero(caps > levels)
    rows, lows, heights = rows[kept], lows[kept], (highs - lows)[kept]

    def payments(duals: Floats) -> Floats:
        thresholds = duals[: table.ranks.size].reshape(table.ranks.shape)
        paid = np.zeros(len(rows))
        for client, drop in enumerate(arrays.drops):
            paid += drop * np.clip(thresholds[rows, client] - lows, 0, heights)
        return paid * arrays.weights[rows]

    return Chains(
        parts=rows,
        begins=starts[rows],
        ends=steps[kept] + 1,
        entries=arrays.order,
        levels=levels[kept],
        caps=caps[kept],
        weights=weights[kept],
        rule=arrays.rule,
        duals_per_part=len(arrays.drops),
        payments=payments,
        reaches=(highs[kept] * table.dearest).astype(np.int64),
        unpriced=unpriced[kept],
        tick=table.rule.numerators[0],
    )


@kernel
def _add_up_rows(amounts: Floats, rows: Indexes, starts: Floats) -> None:
    """Turns `amounts` in place into running sums, which begin afresh in each row at `starts[row]`."""
    for at in range(len(amounts)):
        amounts[at] += amounts[at - 1] if at and rows[at] == rows[at - 1] else starts[rows[at]]

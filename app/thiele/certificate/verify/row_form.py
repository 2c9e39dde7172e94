"""Prices in the form `rows`: a threshold for each row, and each rank where the weights drop."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from thiele.certificate.verify.blocks import Part, row_part, with_blocks
from thiele.certificate.verify.election import integer_rows
from thiele.certificate.verify.model import Model
from thiele.certificate.verify.parsing import Members, integers, need, only_keys, positive
from thiele.certificate.verify.tables import Near
from thiele.certificate.verify.walk import Bound, Pricer


def row_pricer(model: Model) -> Pricer:
    election, w = model.election, model.w
    ranks = [r for r in range(1, model.size + 1) if w[r - 1] > w[r]]
    drops = [w[r - 1] - w[r] for r in ranks]

    def price(elected: Members, free: list[int], step: Any) -> tuple[Bound, Pricer]:
        scale, cheaper = positive(step["scale"]), election.table.finder([*free, *elected])
        base, sums = 0, dict.fromkeys([*free, *elected], 0)
        prices = integer_rows(step["prices"], len(election.weights))
        for row, (weight, thresholds) in enumerate(zip(election.weights, prices)):
            need(len(thresholds) == len(ranks), "a list has the wrong length")
            if model.empty is not None:
                thresholds = [min(each, model.empty * scale) for each in thresholds]
            for rank, drop, threshold in zip(ranks, drops, thresholds):
                base += weight * drop * min(rank, model.depths[row]) * threshold
            if near := cheaper(row, -(-max(thresholds) // scale)):
                add_shortfalls(sums, near, thresholds, drops, weight, scale)
        base -= sum(sums.pop(i) for i in elected)

        def parts_of(block: Any, rows: list[int]) -> list[Part]:
            only_keys(block, "parts reach shares steps", "a block")
            parts = []
            for row, reach in zip(rows, integers(block["reach"], len(rows))):
                need(model.empty is None or reach <= model.empty, "a reach passes an empty seat")
                own = w[: min(model.depths[row], ranks[-1])]
                parts.append(
                    row_part(election.weights[row], cheaper(row, reach), reach, own, elected)
                )
            return parts

        bound = Bound(base, sums, scale)
        if "blocks" in step:
            bound = with_blocks(bound, step["blocks"], list(map(any, prices)), parts_of, w[0])
        return bound, price

    return price


def add_shortfalls(
    sums: dict[int, int],
    near: Near,
    thresholds: list[int],
    drops: Sequence[int],
    weight: int,
    scale: int,
) -> None:
    """sums[i] += weight * the sum over ranks of drop * max(threshold - scale * cost, 0).

    Each cost in `near` is below the highest threshold.
    """
    pairs = sorted(zip(thresholds, drops), reverse=True)
    heights = list(accumulate(weight * drop * threshold for threshold, drop in pairs))[::-1]
    slopes = list(accumulate(weight * drop * scale for _, drop in pairs))[::-1]
    limits = [-(-threshold // scale) for threshold, _ in reversed(pairs)]
    for cost, i in near:
        above = bisect_right(limits, cost)
        sums[i] += heights[above] - slopes[above] * cost

"""Prices in the form `sets`: one for each class of approval sets."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

from thiele.certificate.verify.blocks import Part, class_part, with_blocks
from thiele.certificate.verify.model import Model
from thiele.certificate.verify.parsing import Members, integers, need, only_keys, positive
from thiele.certificate.verify.tables import Listed
from thiele.certificate.verify.walk import Bound, Pricer

Sets = dict[tuple[tuple[int, ...], int], int]  # (undecided members, number elected) -> weight


def chains(model: Model) -> tuple[int, Sets]:
    """The constant and the sets that give a committee's cost.

    A set with t members in the committee takes its weight times `model.sums[t]` off the constant.
    """
    election, table, constant, depth = model.election, model.election.table, 0, max(model.depths)
    need(min(model.depths) == depth, "the form 'sets' needs the same r for every row")
    sets: Sets = {}
    for row, weight in enumerate(election.weights):
        listed: Sequence[int] = range(table.count)
        if election.is_sparse and isinstance(table, Listed):
            listed, costs = table.listed[row], table.costs[row]
            distinct = {*costs, table.top} if len(costs) < table.count else set(costs)
        else:
            costs = table.row(row)
            distinct = set(costs)
        if model.empty is not None:
            distinct.add(model.empty)
        levels = sorted(distinct)
        constant += weight * levels[-1] * model.sums[depth]
        for level, next_level in zip(levels, levels[1:]):
            key = tuple([i for i, cost in zip(listed, costs) if cost <= level]), 0
            sets[key] = sets.get(key, 0) + weight * (next_level - level)
    return constant, sets


def set_pricer(model: Model, constant: int, sets: Sets, counted: Members = frozenset()) -> Pricer:
    """A pricer for the form `sets`. `counted` are the elected whom the levels in `sets` already count."""

    def price(elected: Members, free: list[int], step: Any) -> tuple[Bound, Pricer]:
        left, classes = constant, sets
        if len(free) < model.election.table.count:
            is_free, newly, classes = set(free).__contains__, elected - counted, {}
            for (members, level), weight in sets.items():
                level += len(newly.intersection(members))
                members = tuple(filter(is_free, members))
                if members and model.w[level]:
                    classes[members, level] = classes.get((members, level), 0) + weight
                else:
                    left -= weight * model.sums[level]
        scale, seats = positive(step["scale"]), model.size - len(elected)
        falling = [-weight * scale for weight in model.w[:-1]]
        base, paid = left * scale, [0] * model.election.table.count
        prices = integers(step["prices"], len(classes))
        for ((members, level), weight), tick in zip(classes.items(), prices):
            each = tick * model.w[0]
            best = bisect_right(falling, -each, level, level + min(seats, len(members)))
            base -= weight * (model.sums[best] * scale - each * (best - level))
            tick *= weight
            for i in members:
                paid[i] += tick
        bound = Bound(base, {i: paid[i] * model.w[0] for i in free}, scale)
        if "blocks" in step:
            bound = with_class_blocks(model, bound, classes, seats, step)
        return bound, set_pricer(model, left, classes, elected)

    return price


def with_class_blocks(model: Model, bound: Bound, classes: Sets, seats: int, step: Any) -> Bound:
    numbered = list(classes.items())

    def parts_of(block: Any, numbers: list[int]) -> list[Part]:
        only_keys(block, "parts shares steps", "a block")
        return [
            class_part(members, weight, model.w[level : level + seats])
            for (members, level), weight in map(numbered.__getitem__, numbers)
        ]

    is_priced = list(map(bool, integers(step["prices"])))
    return with_blocks(bound, step["blocks"], is_priced, parts_of, model.w[0])

"""Blocks: groups of rows or classes whose cost is bounded by a small tree, in place of prices."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from thiele.certificate.verify.parsing import Members, integers, need, only_keys
from thiele.certificate.verify.tables import Near
from thiele.certificate.verify.walk import Bound


class Saver(NamedTuple):
    """A set of free candidates. Its first member saves `gains[0]`, its second `gains[1]`, ..."""

    members: Sequence[int]
    gains: list[int]


# A row or a class in a block: its cost if no more members are elected, and its sets.
Part = tuple[int, list[Saver]]


def row_part(weight: int, near: Near, reach: int, w: list[int], elected: Members) -> Part:
    """The part for a row whose costs are capped at `reach`.

    `near` holds the candidates that cost less than `reach`, and `w` the rule weights that the row uses.
    """
    ordered, cost, level = sorted(near), weight * reach * sum(w), 0
    members: list[int] = []
    savers = []
    for (here, i), (there, _) in zip(ordered, [*ordered[1:], (reach, 0)]):
        if i in elected:
            level += 1
        else:
            members.append(i)
        if there > here:
            height = weight * (there - here)
            cost -= height * sum(w[:level])
            if gains := [height * each for each in w[level : level + len(members)]]:
                savers.append(Saver(members.copy(), gains))
    return cost, savers


def class_part(members: Sequence[int], weight: int, w: list[int]) -> Part:
    """The part for a class.

    At the price 0 the bound has already subtracted all of the class's gains, so the part adds them back.
    """
    gains = [weight * each for each in w[: len(members)] if each]
    return sum(gains), [Saver(members, gains)]


def with_blocks(
    bound: Bound,
    blocks: Any,
    is_priced: Sequence[bool],
    parts_of: Callable[[Any, list[int]], Iterable[Part]],
    first_weight: int,
) -> Bound:
    """`bound` with the blocks added. Each row or class may count once: at its price, or in one block."""
    need(type(blocks) is list, "blocks must be a list")
    base, is_counted = bound.base, list(is_priced)
    for block in blocks:
        numbers = integers(block["parts"])
        for number in numbers:
            need(0 <= number < len(is_counted), "a block has a part that does not exist")
            need(not is_counted[number], "a part is in two blocks, or in one and priced too")
            is_counted[number] = True
        parts = list(parts_of(block, numbers))
        savers = [saver for _, own in parts for saver in own]
        candidates = sorted({i for saver in savers for i in saver.members})
        ticks = integers(block["shares"], len(candidates))
        shares = {i: tick * first_weight for i, tick in zip(candidates, ticks)}
        base += bound.scale * sum(cost for cost, _ in parts)
        base += least_of_block(savers, shares, block["steps"], first_weight, bound.scale)
        for i, share in shares.items():
            bound.totals[i] += share
    return bound._replace(base=base)


def least_of_block(
    savers: list[Saver], shares: dict[int, int], steps: Any, tick: int, scale: int
) -> int:
    """The bound that a block's tree proves.

    For every choice of candidates, their shares less `scale` times their savings are at least this bound.
    """

    def unpaid(saver: Saver, payment: int) -> int:
        return sum(max(gain * scale - payment, 0) for gain in saver.gains)

    payments, base = [0] * len(savers), -sum(unpaid(saver, 0) for saver in savers)
    surplus = {i: -share for i, share in shares.items()}
    stack: list[dict[int, bool]] = [{}]
    bounds = []
    for step in steps:
        need(stack, "a block's tree goes on after its last region")
        decided = stack.pop()
        if step["op"] == "branch":
            only_keys(step, "op candidate first", "a step")
            i, first = integers([step["candidate"], step["first"]])
            need(first in (0, 1), "a branch has no such side")
            need(i in shares and i not in decided, "a step names a candidate who is not free")
            stack += [decided | {i: first == 0}, decided | {i: first == 1}]
            continue
        need(step["op"] == "close", "a step is unknown")
        only_keys(step, "op sets payments", "a step")
        numbers = integers(step["sets"])
        for number, ticks in zip(numbers, integers(step["payments"], len(numbers))):
            need(0 <= number < len(savers) and ticks >= 0, "a block's payment is malformed")
            saver, old, new = savers[number], payments[number], ticks * tick
            payments[number] = new
            base += unpaid(saver, old) - unpaid(saver, new)
            for i in saver.members:
                surplus[i] += new - old
        taken = sum(each for i, each in surplus.items() if decided.get(i, each > 0))
        bounds.append(base - taken)
    need(not stack, "a block's tree does not cover every choice")
    return min(bounds)

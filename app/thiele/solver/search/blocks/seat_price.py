"""Finding the price of a seat at which the blocks' best choices fill just the seats."""

from typing import NamedTuple

_STEP_GROWTH = 1.5
"""Each try may move the price so much further than the one before, for the same excess."""


class Line(NamedTuple):
    """A choice of any size. At no price can the bound pass its value + price * excess."""

    value: float
    excess: int
    """How many members it has more than the seats."""


def next_price(
    lines: list[Line], price: float, seats: int, best: float, worth_it: float
) -> float | None:
    """`best` is the incumbent's value. None if no price can raise the bound by `worth_it`."""

    def ceiling(at: float) -> float:
        return min(best, *(line.value + at * line.excess for line in lines))

    over, under = [line for line in lines if line.excess > 0], [x for x in lines if x.excess < 0]
    # Between these two prices, no line is below the incumbent.
    lowest = max(((best - line.value) / line.excess for line in over), default=price)
    highest = min(((best - line.value) / line.excess for line in under), default=price)
    excess = abs(lines[-1].excess)
    if not (over and under):
        # The members in excess leave one after another, so the last goes at about twice the mean.
        step = ((lowest if over else highest) - price) * 2 * excess / (excess + 1)
        # A poor incumbent overstates that. On a map, the price falls about as fast as the seats rise.
        most = (abs(price) * excess / seats or abs(step)) * _STEP_GROWTH ** (len(lines) - 1)
        return price + min(max(step, -most), most) if step else None
    following = (lowest + highest) / 2
    if lowest > highest:
        crossings = [(b.value - a.value) / (a.excess - b.excess) for a in over for b in under]
        following = max(crossings, key=ceiling)
    return following if ceiling(following) > ceiling(price) + worth_it else None

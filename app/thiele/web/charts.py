"""The coordinates of the charts, which the templates draw as SVG."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from thiele.base.languages import gettext as _

_MOST_LEVELS = 12
"""The most rows in the chart of `level_bars`. The last row also counts all higher levels."""


class Slice(NamedTuple):
    start: float
    width: float
    """`start` and `width` are in percent of the whole bar."""


def slices(parts: Sequence[float], whole: float) -> list[Slice]:
    """The parts of one bar, laid end to end."""
    widths = [100 * part / whole if whole else 0 for part in parts]
    starts = accumulate(widths, initial=0.0)
    return [Slice(round(at, 3), round(width, 3)) for at, width in zip(starts, widths, strict=False)]


class Level(NamedTuple):
    label: str
    bars: list[tuple[float, float, float]]
    """For each committee: the number of voters, its percentage of all voters, and of the longest bar."""


def level_bars(representations: Sequence[Sequence[Mapping[str, float]]]) -> list[Level]:
    """How many voters got 0, 1, 2, ... of their choices, under each committee."""
    deepest = max(map(len, representations))
    table = np.zeros((min(deepest, _MOST_LEVELS), len(representations)))
    for column, levels in enumerate(representations):
        for level in levels:
            table[min(int(level["members"]), len(table) - 1), column] += level["voters"]
    everyone, longest = table[:, 0].sum(), table.max()
    return [
        Level(
            _("%(number)s or more", number=at) if at == len(table) - 1 < deepest - 1 else str(at),
            [(voters, 100 * voters / everyone, round(100 * voters / longest, 2)) for voters in row],
        )
        for at, row in enumerate(table.tolist())
    ]


class Line(NamedTuple):
    points: list[tuple[float, float]]
    ticks: list[tuple[float, float]]
    """Each tick's value and its y. All coordinates are in percent of the chart, from the top left."""


def line(sizes: Sequence[int], values: Sequence[float], top: float) -> Line:
    """A line chart of `values` against `sizes`. The y axis runs from 0 to a round number >= `top`."""
    power = 10 ** math.floor(math.log10(top / 4)) if top > 0 else 1
    step = next(each * power for each in (1, 2, 2.5, 5, 10) if 4 * each * power >= top)
    span = max(sizes[-1] - sizes[0], 1)
    return Line(
        [
            (round(100 * (size - sizes[0]) / span, 2), round(100 - 25 * value / step, 2))
            for size, value in zip(sizes, values, strict=True)
        ],
        [(at * step, 100 - 25 * at) for at in range(5)],
    )

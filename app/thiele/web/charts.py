"""The numbers behind the pictures. The templates draw them as SVG."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

_OTHERS_IN_VIEW, _ROWS_IN_VIEW, _MOST_ROWS = 10, 60, 2000
_MOST_LEVELS = 12


class Bar(NamedTuple):
    name: str
    value: float
    percent: float
    """Of the longest bar."""
    elected: bool


class Bars(NamedTuple):
    shown: list[Bar]
    folded: list[Bar]
    left_out: int
    passed_over: bool
    """Whether some outsider has a longer bar than some member."""


def candidate_bars(explanation: Mapping[str, Any], field: str) -> Bars:
    """The longest first. In view are the members and the strongest others, up to a screenful or two."""
    rows = [
        (row, group == "members")
        for group in ("members", "others")
        for row in explanation[group]
        if row.get(field) is not None
    ]
    rows.sort(key=lambda pair: -pair[0][field])
    longest = max((row[field] for row, _ in rows), default=0)
    shown, folded, others = list[Bar](), list[Bar](), 0
    for row, elected in rows:
        others += not elected
        bar = Bar(
            row["name"],
            row[field],
            round(100 * max(row[field], 0) / longest, 2) if longest > 0 else 0,
            elected,
        )
        (
            shown
            if (elected or others <= _OTHERS_IN_VIEW) and len(shown) < _ROWS_IN_VIEW
            else folded
        ).append(bar)
    weakest = min((row[field] for row, elected in rows if elected), default=0)
    passed_over = any(row[field] > weakest for row, elected in rows if not elected)
    return Bars(shown, folded[:_MOST_ROWS], len(folded[_MOST_ROWS:]), passed_over)


class Level(NamedTuple):
    label: str
    bars: list[tuple[float, float, float]]
    """For each committee: voters, their percentage of all, and of the longest bar."""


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
            f"{at} or more" if at == len(table) - 1 < deepest - 1 else str(at),
            [(voters, 100 * voters / everyone, round(100 * voters / longest, 2)) for voters in row],
        )
        for at, row in enumerate(table.tolist())
    ]


class Line(NamedTuple):
    points: list[tuple[float, float]]
    ticks: list[tuple[float, float]]
    """Each value on the axis, and its height. All places are in percent, from the top left."""


def line(sizes: Sequence[int], values: Sequence[float], top: float) -> Line:
    """The axis runs from 0 to a round number at or above `top`."""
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

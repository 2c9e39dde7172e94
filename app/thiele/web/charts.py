"""The numbers behind the pictures. The templates draw them as SVG."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from thiele.election.numbers import to_floats
from thiele.election.points import Points

_OTHERS_IN_VIEW, _ROWS_IN_VIEW, _MOST_ROWS = 10, 60, 2000
_MOST_LEVELS = 12
_MOST_DOTS = 4000
_WIDTH, _TALLEST, _MARGIN = 600, 520, 18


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


class Plot(NamedTuple):
    width: int
    height: int
    voters: list[list[float]]
    sites: list[list[float]]
    """Those not chosen, unless they are just the voters' own points."""
    chosen: list[list[float]]
    every: int
    """One voter in so many is drawn."""


def plot(points: Points, members: list[int]) -> Plot:
    both = to_floats(np.concatenate([points.voters, points.candidates]), points.denominator)
    both = np.pad(both, ((0, 0), (0, 1)))[:, :2]
    if points.is_on_the_globe:
        both = both[:, ::-1] * [math.cos(math.radians(both[:, 0].mean())), 1]
    both = (both - both.min(axis=0)) * [1, -1]
    spans = np.ptp(both, axis=0)
    scale = 1 / (max(spans[0] / (_WIDTH - 2 * _MARGIN), spans[1] / (_TALLEST - 2 * _MARGIN)) or 1)
    height = math.ceil(spans[1] * scale) + 2 * _MARGIN
    placed = np.round(both * scale + [(_WIDTH - spans[0] * scale) / 2, height - _MARGIN], 1)
    voters, sites = placed[: len(points.voters)], placed[len(points.voters) :]
    every = -(-len(voters) // _MOST_DOTS)
    others = (
        sites[:0]
        if np.array_equal(voters, sites)
        else np.delete(sites, members, axis=0)[:_MOST_DOTS]
    )
    return Plot(
        _WIDTH, height, voters[::every].tolist(), others.tolist(), sites[members].tolist(), every
    )

"""The numbers behind the pictures of a count and of a budget."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from thiele.base.numbers import as_float

Json = Mapping[str, Any]


class Cell(NamedTuple):
    votes: float | None
    percent: float
    """Of the quota, up to 100."""
    mark: str


class Stages(NamedTuple):
    stages: list[Json]
    rows: list[tuple[str, bool, list[Cell]]]
    """Each candidate, whether it was elected, and its cells. Those who lasted longest come first."""
    last: Json | None
    """The round that ended the count without a transfer."""


def stv_stages(rounds: Sequence[Json]) -> Stages | None:
    stages = [each for each in rounds if "quota" in each]
    if not stages:
        return None
    elected = [id_ for each in rounds for id_ in each["elected"]]
    losers = [id_ for each in reversed(rounds) for id_ in each["out"]]

    def cell(id_: str, stage: Json) -> Cell:
        votes = stage["votes"].get(id_)
        mark = "elected" if id_ in stage["elected"] else "out" if id_ in stage["out"] else ""
        return Cell(votes, _percent(votes or 0, stage["quota"]), mark)

    rows = [
        (id_, id_ in elected, [cell(id_, stage) for stage in stages]) for id_ in (*elected, *losers)
    ]
    return Stages(stages, rows, None if "quota" in rounds[-1] else rounds[-1])


class Slice(NamedTuple):
    id: str
    start: float
    width: float
    """Both in percent of the budget."""


class Shortfall(NamedTuple):
    id: str
    left: float
    cost: float
    percent: float


class Spending(NamedTuple):
    costs: dict[str, float]
    slices: list[Slice]
    shortfalls: list[Shortfall]


def spending(committee: Json, election: Json) -> Spending:
    """With seats, each candidate costs one."""
    result, has_budget = committee["result"], committee.get("budget") is not None
    costs = {
        each["id"]: as_float(Fraction(each["cost"])) if has_budget else 1
        for each in election["candidates"]
    }
    rounds, slices, spent = result.get("rounds") or [], [], 0.0
    if has_budget:
        budget = as_float(Fraction(committee["budget"]))
        in_order = [id_ for each in rounds for id_ in each["elected"]]
        for id_ in in_order or sorted(result["members"], key=costs.__getitem__, reverse=True):
            slices.append(Slice(id_, _percent(spent, budget), _percent(costs[id_], budget)))
            spent += costs[id_]
    left = rounds[-1].get("left", {}) if rounds else {}
    return Spending(
        costs,
        slices,
        [Shortfall(id_, own, costs[id_], _percent(own, costs[id_])) for id_, own in left.items()],
    )


def _percent(part: float, whole: float) -> float:
    return round(100 * min(part / whole, 1), 3) if whole else 0

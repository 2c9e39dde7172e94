"""How many sites? The same election at several sizes, side by side."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from thiele.analysis.assignments import assign
from thiele.base.numbers import as_number
from thiele.election.kinds import KINDS
from thiele.election.model import Election
from thiele.request.request import Request

MOST_SIZES = 50


def by_size(
    election: Election, runs: Sequence[tuple[Request, dict[str, Any]]]
) -> list[dict[str, Any]]:
    """A row for each request and its result, by rising size.

    Coverage is within the runs' radius. With none, within about what nine in ten have at the largest size.
    """
    runs = sorted(runs, key=lambda run: len(run[1]["members"]))
    rows = [
        {
            "size": len(result["members"]),
            **{name: result[name] for name in ("members", "cost", "score", "optimal", "ratio")},
        }
        for _, result in runs
    ]
    if not KINDS[election.kind].is_about_sites or not runs:
        return rows
    assigned = [
        assign(election, request, result["members"], first_only=True) for request, result in runs
    ]
    radius = runs[-1][0].radius
    if radius is None:
        radius = Fraction(f"{assigned[-1].summary()['p90']:.2g}")
    for row, each in zip(rows, assigned, strict=True):
        summary = each.summary(radius)
        row |= {name: summary[name] for name in ("mean", "p90", "worst")}
        row |= {"within": as_number(radius), "coverage": summary["covered"] / summary["demand"]}
    return rows

"""How many sites? The same election at several sizes, side by side."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from thiele.analysis.assignments import assign
from thiele.base.numbers import as_number
from thiele.election.kinds import KINDS
from thiele.election.model import Election
from thiele.request.request import Request
from thiele.request.terms import TERMS

MOST_SIZES = 50
DISTANCES = ("mean", "p90", "worst")
"""The columns of a row that are in the election's own unit."""


def by_size(
    election: Election, runs: Sequence[tuple[Request, dict[str, Any]]]
) -> list[dict[str, Any]]:
    """A row for each request and its result, by rising size.

    Coverage is within the runs' radius. With no radius, it is within the 90th percentile of the distances
    at the largest size, rounded to two digits.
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
        row |= {name: summary[name] for name in DISTANCES}
        row |= {"within": as_number(radius), "coverage": summary["covered"] / summary["demand"]}
    return rows


def differing_only_in_size(requests: Mapping[str, Mapping[str, Any]]) -> Iterator[dict[int, str]]:
    """Each group of stored requests that ask one question at several sizes, as ids by rising size.

    Where a size was asked twice, the request that comes first stands for it.
    """
    left = [id_ for id_, request in requests.items() if isinstance(request["size"], int)]
    while left:
        largest = requests[max(left, key=lambda id_: requests[id_]["size"])]
        alike = [id_ for id_ in left if _is_smaller_copy(requests[id_], largest)]
        left = [id_ for id_ in left if id_ not in alike]
        ids = {requests[id_]["size"]: id_ for id_ in reversed(alike)}
        if len(ids) > 1:
            yield dict(sorted(ids.items())[:MOST_SIZES])


def _is_smaller_copy(request: Mapping[str, Any], largest: Mapping[str, Any]) -> bool:
    return question_at(request, request["size"]) == question_at(largest, request["size"])


def question_at(request: Mapping[str, Any], size: int) -> dict[str, Any]:
    """The terms of a stored request that bear on the cost, as they would be at `size`.

    `size` must be no larger than the request's own size.
    """
    # `max_ties` is left out, since a comparison of sizes lists no ties and a single run does. Tied choices
    # cost the same.
    terms = {
        name: request.get(name, term.default)
        for name, term in TERMS.items()
        if name not in ("time_limit", "certificate_format", "max_ties")
    }
    # A quota that was given no `max` is stored with its run's size as its `max`.
    quotas = [quota | {"max": min(quota["max"], size)} for quota in terms["quotas"]]
    return terms | {"size": size, "quotas": quotas}

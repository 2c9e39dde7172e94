"""The documents that evaluate and explain a committee."""

from fractions import Fraction
from typing import Any

import numpy as np

from thiele.analysis import comparison
from thiele.analysis.audit import audit, representation
from thiele.analysis.margins import swap_costs
from thiele.election.ballots import Ballots
from thiele.election.costs import Objective
from thiele.election.effort import expect
from thiele.election.errors import InvalidInput
from thiele.election.limits import MAX_CELLS
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.model import Election
from thiele.election.numbers import Floats, Indexes, Mask, multiply, sum_by, to_floats
from thiele.election.profile import Profile
from thiele.election.quotas import QuotaTable, marked
from thiele.election.request import Request, check_candidates, check_rule
from thiele.election.result import as_float
from thiele.election.rules import Rule, RuleLike

_MOST_SWAPS = 10_000_000
_MOST_MAP_WORK = 200_000_000
"""Numbers read, which takes some tens of seconds."""
_QUANTILES = {"min": 0, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "max": 1}


def _number(name: str, value: Fraction | None) -> dict[str, Any]:
    return {
        name: None if value is None else as_float(value),
        f"{name}_exact": None if value is None else str(value),
    }


def evaluate(election: Election, members: object, rule: RuleLike = "pav") -> dict[str, Any]:
    """Anyone's committee: its exact cost and score, and for approval ballots its audit."""
    positions = np.array(
        sorted(election.positions(check_candidates(election.require_voters(), members, "members")))
    )
    if not len(positions):
        raise InvalidInput("members: name at least one candidate")
    expect(_effort(election, 1 if election.kind == "approval" else len(positions), compare=False))
    checked = check_rule(election, rule, len(positions))
    evaluated = _evaluated(election, Objective.of(election, checked, len(positions)), positions)
    return evaluated | {"rule": checked.to_json(), "election_sha256": election.sha256}


def _evaluated(election: Election, objective: Objective, members: Indexes) -> dict[str, Any]:
    cost, is_approval = objective.cost(members), election.kind == "approval"
    return {
        "members": list(election.named(members)),
        **_number("cost", objective.exact(cost)),
        **_number("score", objective.score(cost)),
        "audit": audit(objective.profile, members) if len(members) else None,
        "representation": representation(objective.profile, members) if is_approval else None,
    }


def _effort(election: Election, size: int, compare: bool) -> int:
    """About how many numbers an explanation reads."""
    cells = len(election.counts) * len(election.ids)
    if election.kind == "approval" and election.ballots is not None:
        cells = len(election.ballots.entries) + len(election.counts)
    return (
        (cells + 20 * len(election.ids))
        * size
        * (size if compare and election.kind == "approval" else 1)
    )


def explain(
    election: Election, request: Request, elected: list[str], compare: bool
) -> dict[str, Any]:
    expect(_effort(election, request.size, compare))
    objective = Objective.asked(election, request)
    chosen = marked(election, elected)
    members, profile = np.flatnonzero(chosen), objective.profile
    rows: list[dict[str, Any]] = [
        {"id": each.id, "name": each.name, "support": support}
        for each, support in zip(election.candidates, _support(profile), strict=True)
    ]
    notes = _add_swaps(rows, election, request, objective, chosen)
    document = _evaluated(election, objective, members) | {
        "kind": election.kind,
        "voter_costs": None,
        "comparisons": None,
    }
    for member in members:
        rows[member]["unapproved"] = election.kind == "approval" and rows[member]["support"] == 0
    if election.kind != "approval":
        costs, nearest = _voters_costs(objective, members)
        document["voter_costs"] = _spread(profile, costs)
        loads = sum_by(nearest, profile.weights.numerators, max(len(members), 1)).tolist()
        for member, load in zip(members, loads, strict=False):
            rows[member]["load"] = as_float(Fraction(load, profile.weights.denominator))
    elif compare and len(members):
        votes = comparison.Approvals(profile)
        pav = Objective.of(election, Rule("pav"), len(members))
        document["comparisons"] = [
            {
                "rule": rule,
                "name": name,
                **_evaluated(election, pav, np.sort(run(votes, len(members)))),
            }
            for rule, (name, run) in comparison.RULES.items()
        ]
    if compare and election.kind != "approval":
        notes.append("The audit and the other rules are for approval ballots only.")
    if election.kind == "approval" and (request.include or request.exclude or request.quotas):
        notes.append(
            "The swaps respect include, exclude and the quotas. The audit and the other rules do not."
        )
    return document | {
        "members": [rows[each] for each in members],
        "others": [rows[each] for each in np.flatnonzero(~chosen)],
        "notes": notes,
    }


def _support(profile: Profile) -> list[float | None]:
    """Approvals, Borda points or scores, by weight. Costs have none."""
    ballots = profile.content
    if not isinstance(ballots, Ballots):
        return [None] * len(profile.ids)
    sums = sum_by(
        ballots.entries,
        multiply(profile.weights.numerators[ballots.owners()], ballots.utilities()),
        len(profile.ids),
    )
    return [
        as_float(Fraction(each, profile.weights.denominator * profile.denominator))
        for each in sums.tolist()
    ]


def _add_swaps(
    rows: list[dict[str, Any]],
    election: Election,
    request: Request,
    objective: Objective,
    chosen: Mask,
) -> list[str]:
    """Each member's best replacement and each outsider's best swap. Returns notes."""
    members = np.flatnonzero(chosen)
    for row, is_member in zip(rows, chosen, strict=True):
        row |= (
            {"best_replacement": None, **_number("loss", None)}
            if is_member
            else {"best_swap": None, **_number("shortfall", None)}
        )
    if not len(members):
        return []
    if len(members) * len(rows) > _MOST_SWAPS or _map_work(objective) > _MOST_MAP_WORK:
        return ["There are too many possible swaps to list their margins."]
    allowed = np.outer(
        ~marked(election, request.include)[members], ~chosen & ~marked(election, request.exclude)
    )
    if request.quotas:
        allowed &= QuotaTable.of(election, request.quotas).swap_excess(chosen).T == 0
    rises = np.where(allowed, swap_costs(objective, members), np.inf)
    for slot in np.flatnonzero(allowed.any(axis=1)):
        other = int(rises[slot].argmin())
        rows[members[slot]] |= {
            "best_replacement": election.ids[other],
            **_number("loss", objective.exact(rises[slot, other])),
        }
    for other in np.flatnonzero(allowed.any(axis=0)).tolist():
        slot = rises[:, other].argmin()
        rows[other] |= {
            "best_swap": election.ids[members[slot]],
            **_number("shortfall", objective.exact(rises[slot, other])),
        }
    return []


def _map_work(objective: Objective) -> int:
    """For costs that are too many to hold, about how many numbers their swaps read."""
    costs, depth = objective.profile.content, objective.weights.depth
    if not isinstance(costs, CostMatrix) or costs.cells <= MAX_CELLS or costs.missing is not None:
        return 0
    return costs.cells * min(depth + 1, objective.size) // objective.size * (depth + 1)


def _voters_costs(objective: Objective, members: Indexes) -> tuple[Floats, Indexes]:
    """What the committee costs each row, and its nearest member. On a tie, that is the first."""
    profile, rule = objective.profile, objective.weights
    costs, nearest = np.zeros(len(profile)), np.zeros(len(profile), dtype=np.int64)
    for rows, slots, own in objective.nearest(members):
        costs[rows] = to_floats(own, profile.denominator) @ rule.floats[: rule.depth]
        if len(members):
            nearest[rows] = np.maximum(slots[:, 0], 0)
    return costs * (rule.numerators[0] / rule.denominator), nearest


def _spread(profile: Profile, costs: Floats) -> dict[str, float]:
    """What the committee costs one voter: quantiles and the mean, by weight."""
    weights = to_floats(profile.weights.numerators, profile.weights.denominator)
    quantiles = np.quantile(
        costs[weights > 0],
        list(_QUANTILES.values()),
        method="inverted_cdf",
        weights=weights[weights > 0],
    )
    return dict(zip(_QUANTILES, quantiles.tolist(), strict=True)) | {
        "mean": float(costs @ (weights / weights.sum()))
    }

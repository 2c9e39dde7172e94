"""The documents that evaluate and explain a committee."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from thiele.analysis.assignments import assign
from thiele.analysis.comparison import quick_comparison
from thiele.analysis.margins import swap_costs
from thiele.analysis.measures import measured, with_exact
from thiele.analysis.tally import counted_votes
from thiele.base.effort import expect
from thiele.base.errors import InvalidInput
from thiele.base.limits import MAX_CELLS
from thiele.base.numbers import (
    Floats,
    Indexes,
    Mask,
    Number,
    as_float,
    parse_non_negative,
    to_floats,
)
from thiele.election.ballots import Ballots
from thiele.election.kinds import KINDS
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.model import Election, check_candidates
from thiele.election.profile import Profile
from thiele.objective.costs import Objective
from thiele.request.parsing import check_rule, check_size
from thiele.request.quotas import QuotaTable, marked
from thiele.request.request import Request
from thiele.request.rule_table import DEFAULT_RULE
from thiele.request.rules import Rule, RuleLike

COST_TERMS = ("size", "radius", "opening_costs", "capacities")
"""The terms of a run, beside its rule, on which a committee's cost depends."""
_MOST_SWAPS = 10_000_000
_MOST_MAP_WORK = 200_000_000
"""The margins of swaps on a large map are left out if they would read more numbers than this, which takes
some tens of seconds."""
_QUANTILES = {"min": 0, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "max": 1}


def evaluate(
    election: Election, members: object, rule: RuleLike = DEFAULT_RULE, budget: object = None
) -> dict[str, Any]:
    """The exact cost, the score and the audits of any committee, which need not come from a run."""
    positions = _positions(election, members)
    if not len(positions):
        raise InvalidInput.at("members", "name at least one candidate")
    expect(_effort(election, 1 if election.kind == "approval" else len(positions), compare=False))
    money = _money(election, budget)
    checked = check_rule(election, rule, len(positions), has_budget=money is not None)
    objective = None if checked.is_counted else Objective.of(election, checked, len(positions))
    evaluated = measured(election, objective, positions, money)
    return evaluated | {"rule": checked.to_json(), "election_sha256": election.sha256}


def evaluate_under(
    election: Election, members: object, rule: RuleLike, budget: object, terms: Mapping[str, Any]
) -> dict[str, Any]:
    """Does what `evaluate` does, under a run's `COST_TERMS`. The committee may then leave seats empty."""
    positions, money = _positions(election, members), _money(election, budget)
    terms = {
        name: value for name, value in terms.items() if value is not None and value is not False
    }
    size = terms.pop("size", len(positions))
    fewest, most = check_size(election, {} if size == "fewest" else size)
    checked, objective = check_rule(election, rule, most, has_budget=money is not None), None
    if checked.is_counted:
        for name in terms:
            raise InvalidInput.at(
                name, f"{checked.name} is counted round by round, and has no cost"
            )
    if not (0 if checked.is_counted else fewest) <= len(positions) <= most:
        raise InvalidInput.at("members", f"{len(positions)} are named, which does not fit the size")
    if not checked.is_counted:
        # With all other candidates excluded, the request checks that these members can cover or hold
        # everyone.
        others = election.named(np.setdiff1d(np.arange(len(election.ids)), positions))
        request = Request.of(election, size, rule=checked, exclude=others, **terms)
        checked, objective = request.rule, Objective.asked(election, request)
    evaluated = measured(election, objective, positions, money, most if fewest == most else 0)
    if objective is not None and request.opening_costs:
        evaluated |= with_exact("spent", request.spent(election, positions))
    return evaluated | {"rule": checked.to_json(), "election_sha256": election.sha256}


def _positions(election: Election, members: object) -> Indexes:
    ids = check_candidates(election.require_voters(), members, "members")
    return np.array(sorted(election.positions(ids)), dtype=np.int64)


def _money(election: Election, budget: object) -> Number | None:
    if budget is None:
        return None
    money = parse_non_negative(budget, "budget")
    election.costs("budget")
    return money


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
    objective = None if request.rule.is_counted else Objective.asked(election, request)
    chosen = marked(election, elected)
    members, profile = (
        np.flatnonzero(chosen),
        election.profile if objective is None else objective.profile,
    )
    rows: list[dict[str, Any]] = [
        {"id": each.id, "name": each.name, "support": support}
        for each, support in zip(election.candidates, _support(profile, request.rule), strict=True)
    ]
    notes = _add_swaps(rows, election, request, objective, chosen)
    seats = len(members) if request.has_free_size else request.size
    document = measured(election, objective, members, request.budget, seats) | {
        "kind": election.kind,
        "voter_costs": None,
        "comparisons": None,
        "official": None,
        "service": None,
    }
    for member in members:
        rows[member]["unapproved"] = election.kind == "approval" and rows[member]["support"] == 0
    if (
        objective is not None
        and len(members)
        and (election.kind != "approval" or request.has_loads)
    ):
        service = assign(election, request, elected, first_only=True).summary(request.radius)
        document["service"] = service
        for member in members:
            rows[member]["load"] = service["loads"][election.ids[member]]
    is_plain = request.radius is None and not request.has_loads
    if election.kind != "approval" and objective is not None and is_plain:
        document["voter_costs"] = _spread(profile, _voters_costs(objective, members))
    if election.kind == "approval" and compare and (seats or request.budget is not None):
        document["comparisons"] = quick_comparison(
            election, budget=request.budget, seats=seats, notes=notes
        )
    if election.selected is not None and request.budget is not None:
        official = np.flatnonzero(marked(election, election.selected))
        document["official"] = measured(election, None, official, request.budget)
    if compare and election.kind != "approval" and KINDS[election.kind].has_votes:
        notes.append("The other rules are for approval ballots only.")
    if document["audits"] and (request.include or request.exclude or request.quotas):
        notes.append(
            "The swaps keep to the conditions. The audits and the other rules take no notice of them."
        )
    return document | {
        "members": [rows[each] for each in members],
        "others": [rows[each] for each in np.flatnonzero(~chosen)],
        "notes": notes,
    }


def _support(profile: Profile, rule: Rule) -> list[float | None]:
    """Each candidate's approvals, Borda points or scores, by weight.

    In an election of costs, each is None.
    """
    if not isinstance(profile.content, Ballots):
        return [None] * len(profile.ids)
    votes = counted_votes(profile, rule)
    return [as_float(votes.as_votes(each)) for each in votes.support]


def _add_swaps(
    rows: list[dict[str, Any]],
    election: Election,
    request: Request,
    objective: Objective | None,
    chosen: Mask,
) -> list[str]:
    """Adds each member's best replacement and each outsider's best swap to `rows`. Returns any notes."""
    members = np.flatnonzero(chosen)
    for row, is_member in zip(rows, chosen, strict=True):
        row |= (
            {"best_replacement": None, **with_exact("loss", None)}
            if is_member
            else {"best_swap": None, **with_exact("shortfall", None)}
        )
    if objective is None or not len(members) or request.has_loads or request.seeks_a_cover:
        return []
    if len(members) * len(rows) > _MOST_SWAPS or _map_work(objective) > _MOST_MAP_WORK:
        return ["There are too many possible swaps to list their margins."]
    allowed = np.outer(
        ~marked(election, request.include)[members],
        ~chosen & ~marked(election, request.barred(election)),
    )
    if request.has_limits:
        allowed &= (
            QuotaTable.of(election, request.quotas, request.budget).swap_excess(chosen).T == 0
        )
    rises = np.where(allowed, swap_costs(objective, members), np.inf)
    for slot in np.flatnonzero(allowed.any(axis=1)):
        other = int(rises[slot].argmin())
        rows[members[slot]] |= {
            "best_replacement": election.ids[other],
            **with_exact("loss", objective.exact(rises[slot, other])),
        }
    for other in np.flatnonzero(allowed.any(axis=0)).tolist():
        slot = rises[:, other].argmin()
        rows[other] |= {
            "best_swap": election.ids[members[slot]],
            **with_exact("shortfall", objective.exact(rises[slot, other])),
        }
    return []


def _map_work(objective: Objective) -> int:
    """About how many numbers the swaps read, if the costs are too many to hold in memory. Otherwise 0."""
    costs, depth = objective.profile.content, objective.weights.depth
    if not isinstance(costs, CostMatrix) or costs.cells <= MAX_CELLS or costs.missing is not None:
        return 0
    return costs.cells * min(depth + 1, objective.size) // objective.size * (depth + 1)


def _voters_costs(objective: Objective, members: Indexes) -> Floats:
    """What the committee costs each row."""
    profile, rule, costs = objective.profile, objective.weights, np.zeros(len(objective.profile))
    for rows, _, own in objective.nearest(members):
        costs[rows] = to_floats(own, profile.denominator) @ rule.floats[: rule.depth]
    return costs * (rule.numerators[0] / rule.denominator)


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

"""Running each rule of a comparison."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

from thiele.analysis.comparison.catalogue import ComparedRule, look_up, title
from thiele.analysis.comparison.items import measure_all
from thiele.analysis.comparison.request import ComparisonRequest, about_rule
from thiele.base.deadline import Deadline, OutOfTime
from thiele.base.errors import InvalidInput, TooLittleTime
from thiele.election.model import Election
from thiele.request.result import Result
from thiele.request.rules import Rule
from thiele.rules.contest import Contest, Votes
from thiele.rules.outcome import Outcome

_NO_OUTCOME = Outcome(None, "unfinished", "Time ran out before the rule had a committee.")


def compare(
    election: Election,
    request: ComparisonRequest,
    elect: Callable[..., Result],
    on_step: Callable[[], None] = lambda: None,
) -> list[dict[str, Any]]:
    """An item for each rule, in the order asked. docs/comparisons.md lists the fields.

    `elect` is `thiele.elect`. `on_step` is called several times a second, and may raise to cancel.
    """
    seats = request.size if isinstance(request.size, int) else 0
    votes = cache(lambda: Votes(election.profile))
    rules, outcomes = [look_up(each) for each in request.rules], []
    for position, rule in enumerate(rules):
        on_step()
        if isinstance(rule, ComparedRule):
            contest = Contest.of_seats(votes(), seats)
            outcomes.append(_counted(rule, contest, Deadline(request.time_limit, on_step=on_step)))
        else:
            outcomes.append(_elected(election, request, position, rule, elect, on_step))
    measures = measure_all(election, [each.members for each in outcomes], request.budget, seats)
    items = []
    for asked, rule, outcome, fields in zip(request.rules, rules, outcomes, measures, strict=True):
        on_step()
        standing = {"basis": outcome.basis, "note": outcome.note}
        items.append({"rule": asked, "name": title(rule), **fields, **standing})
    return items


def _counted(rule: ComparedRule, contest: Contest, deadline: Deadline) -> Outcome:
    try:
        return rule.run(replace(contest, deadline=deadline))
    except OutOfTime:
        return _NO_OUTCOME


def _elected(
    election: Election,
    request: ComparisonRequest,
    position: int,
    rule: Rule,
    elect: Callable[..., Result],
    on_step: Callable[[], None],
) -> Outcome:
    try:
        result = elect(
            election,
            request.size,
            rule=rule,
            budget=request.budget,
            time_limit=request.time_limit,
            on_progress=lambda _: on_step(),
        )
    except TooLittleTime:
        return _NO_OUTCOME
    except InvalidInput as error:
        raise about_rule(position, error) from None
    members = election.positions(result.members)
    if result.optimal is False:
        cause = "The proof grew too large" if result.stopped_by == "proof_size" else "Time ran out"
        note = f"{cause}. This is the best committee found, and a better one may exist."
        return Outcome(members, "unfinished", note)
    return Outcome(members, "certificate", _remark(result, request))


def _remark(result: Result, request: ComparisonRequest) -> str | None:
    if result.unique is False:
        return "Other committees are as good under this rule."
    if isinstance(request.size, int) and len(result.members) < request.size:
        return f"The rule filled only {len(result.members):,} of the {request.size:,} seats."
    return None

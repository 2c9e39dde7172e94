"""Running each rule of a comparison."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

from thiele.analysis.comparison.items import measure_all
from thiele.analysis.comparison.request import ComparisonRequest, about_rule
from thiele.base.deadline import Deadline, OutOfTime
from thiele.base.errors import InvalidInput, TooLittleTime
from thiele.base.numbers import Number
from thiele.election.model import Election
from thiele.request.request import Request
from thiele.request.result import Result
from thiele.request.rule_table import suiting
from thiele.request.rules import Rule
from thiele.rules.contest import Contest, Votes
from thiele.rules.run import outcome_of
from thiele.rules.trace import Outcome

_NO_OUTCOME = Outcome(None, "unfinished", "Time ran out before the rule had a committee.")
_SECONDS_FOR_A_BUDGET = 30
"""The time for all the rules in an explanation's comparison under a budget. add1 can take any time, and the
rest of the explanation should not wait for it."""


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
    rules = [Rule.parse(each, for_comparison=True) for each in request.rules]
    outcomes = []
    for position, rule in enumerate(rules):
        on_step()
        if not rule.family.is_certified:
            contest = Contest.of_seats(votes(), seats)
            outcomes.append(_counted(rule, contest, Deadline(request.time_limit, on_step=on_step)))
        else:
            outcomes.append(_elected(election, request, position, rule, elect, on_step))
    measures = measure_all(election, [each.members for each in outcomes], request.budget, seats)
    items = []
    for asked, rule, outcome, fields in zip(request.rules, rules, outcomes, measures, strict=True):
        on_step()
        standing = {"basis": outcome.basis, "note": outcome.note}
        name = f"{rule.family.title}: {rule.variant}" if rule.variant else rule.family.title
        items.append({"rule": asked, "name": name, **fields, **standing})
    return items


def quick_comparison(
    election: Election, *, budget: Number | None, seats: int, notes: list[str]
) -> list[dict[str, Any]]:
    """The comparisons that an explanation lists.

    A rule that takes too long is left out, and named in `notes`.
    """
    names = suiting(election.kind, has_budget=budget is not None).explained
    if budget is None:
        # Every tie then goes to the earlier candidate, so that the rules differ only in substance.
        contest = replace(Contest.of_seats(Votes(election.profile), seats), votes_break_ties=False)
        deadline = Deadline()
    else:
        contest = Contest.of(election, Request.of(election, {}, rule=names[0], budget=budget))
        deadline = Deadline(_SECONDS_FOR_A_BUDGET)
    items, committees = [], []
    for name in names:
        rule = Rule.parse(name, for_comparison=True).completed(has_budget=budget is not None)
        title = rule.family.short_title or rule.family.title
        if (members := _counted(rule, contest, deadline).members) is None:
            notes.append(f"{title} took too long to compare.")
        else:
            items.append({"rule": name, "name": title})
            committees.append(members)
    measures = measure_all(election, committees, budget, seats)
    return [item | fields for item, fields in zip(items, measures, strict=True)]


def _counted(rule: Rule, contest: Contest, deadline: Deadline) -> Outcome:
    try:
        return outcome_of(replace(contest, deadline=deadline), rule)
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

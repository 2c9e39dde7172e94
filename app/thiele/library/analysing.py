"""Measuring, explaining, auditing and comparing committees. The answers have the same form as the API's."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, Protocol, runtime_checkable

from thiele.analysis import axioms as audits
from thiele.analysis import comparison, explanation
from thiele.analysis.assignments import assign
from thiele.base.errors import InvalidInput
from thiele.base.iterables import as_items, as_list
from thiele.election.model import Election, check_candidates
from thiele.library.electing import Ids, elect
from thiele.library.reading import ElectionLike, as_election, split_options
from thiele.request.request import Request
from thiele.request.result import Result
from thiele.request.rule_table import DEFAULT_RULE
from thiele.request.rules import RuleLike
from thiele.request.terms import DEFAULT_TIME_LIMIT

Members = Ids | Result


@runtime_checkable
class Certified(Protocol):
    """A `Result` or a client's `Committee`. It is a protocol because this layer may not import the client."""

    @property
    def members(self) -> tuple[str, ...]: ...

    @property
    def certificate(self) -> Mapping[str, Any]: ...


def evaluate(
    election: ElectionLike,
    members: Ids | Certified,
    rule: RuleLike | None = None,
    budget: float | Fraction | str | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Measure any committee: its exact cost and score, and the quick audits.

    A `Result` or a `Committee` is measured under the rule, the budget and the terms of its own run. An
    argument that is given here replaces the run's value. If the given rule cannot take the run's terms,
    the members are measured without those terms.

    Args:
        election: The election, in any form that `elect` takes.
        members: Candidate ids, a `Result`, or a client's `Committee`.
        rule: The rule that defines the cost and the score. With ids, the default is "pav".
        budget: If given, the audits are for this budget and not for a number of seats.
        **options: `size`, `radius`, `opening_costs` and `capacities` as for `elect`, and the options of
            `read`.

    Returns:
        A dictionary that includes `cost`, `score`, their exact values as text in `cost_exact` and
            `score_exact`, and `audits`. Under a counted rule, such as "stv", the cost and the score are
            None.

    >>> measured = thiele.evaluate([{"ash", "elm"}, {"oak"}], {"ash", "elm"})
    >>> measured["score_exact"], measured["audits"]["jr"]["holds"]
    ('3/2', False)
    """
    given = {name: options.pop(name) for name in explanation.COST_TERMS if name in options}
    parsed = as_election(election, **options)
    if not isinstance(members, Result | Certified):
        return _evaluate_ids(parsed, members, DEFAULT_RULE if rule is None else rule, budget, given)
    own = _terms_of(members)
    own_rule, own_budget = own.pop("rule"), own.pop("budget")
    ids, budget = members.members, own_budget if budget is None else budget
    try:
        chosen = own_rule if rule is None else rule
        return explanation.evaluate_under(parsed, ids, chosen, budget, own | given)
    except InvalidInput:
        if rule is None:
            raise
    return _evaluate_ids(parsed, ids, rule, budget, given)


def _evaluate_ids(
    election: Election, ids: Ids, rule: RuleLike, budget: object, terms: Mapping[str, Any]
) -> dict[str, Any]:
    if terms:
        return explanation.evaluate_under(election, ids, rule, budget, terms)
    return explanation.evaluate(election, ids, rule, budget)


def _terms_of(result: Certified) -> dict[str, Any]:
    """The rule, the budget and the terms on which the result's cost depends."""
    # Prefer the request, because the certificate may be large and would have to be parsed.
    request = result.request if isinstance(result, Result) else None
    stated = result.certificate if request is None else request.to_json()
    terms = {name: stated.get(name) for name in ("rule", "budget", *explanation.COST_TERMS)}
    # A certificate has a list of numbers for each of these terms, where a request has a flag.
    return terms | {name: bool(terms[name]) for name in ("opening_costs", "capacities")}


def explain(
    election: ElectionLike | Result,
    members: Members | None = None,
    *,
    compare: bool = False,
    **terms: Any,
) -> dict[str, Any]:
    """Explain a committee: each candidate's support, the margin of each swap, and the quick audits.

    Args:
        election: A `Result`, which needs no `members`. Or an election, in any form that `elect` takes.
        members: With an election, the committee to explain: candidate ids, or a `Result`.
        compare: Whether to add what other rules would elect: five rules for seats, or two for a budget.
            This applies only to approval ballots.
        **terms: The terms of the run as `elect` takes them, such as `rule`, and the options of `read`.
            A `Result` supplies its own terms, and any that are given here replace them.

    Returns:
        A dictionary in the form of the API's explanation, which docs/api.md describes. `members` has an
            item for each elected candidate, and `others` covers the rest.

    >>> result = thiele.elect([{"ash", "elm"}] * 4 + [{"oak"}] * 3, 2)
    >>> [(each["id"], each["best_replacement"], each["loss"]) for each in thiele.explain(result)["members"]]
    [('ash', 'elm', 0.0), ('oak', 'elm', 1.0)]
    """
    return explanation.explain(*_run_of(election, members, terms), compare=compare)


def assignments(
    election: ElectionLike | Result, members: Members | None = None, **terms: Any
) -> list[dict[str, Any]]:
    """List which members serve each voter, with exact costs and weights.

    The arguments `election`, `members` and `**terms` are those of `explain`.

    Returns:
        A dictionary for each pair of a voter and a member who serves that voter. It holds the `voter`
            (an id, or else the row's number from 1), the `candidate`, the voter's `cost` for that
            candidate, the `weight` that is served, and the `rank`, which is 1 for the voter's best
            member. `candidate` is None where the voter's row of costs lists no member.

    Raises:
        InvalidInput: The rule is counted round by round, or the committee has no members.

    >>> result = thiele.elect([[1, 5], [4, 2]], 2, kind="cost", rule="k-median")
    >>> thiele.assignments(result)[1]
    {'voter': '2', 'candidate': '1', 'cost': 2, 'weight': 1, 'rank': 1}
    """
    return list(assign(*_run_of(election, members, terms)).items())


def audit(
    election: ElectionLike | Result,
    members: Members | None = None,
    axioms: Iterable[str] | None = None,
    *,
    size: int | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Any,
) -> dict[str, dict[str, Any]]:
    """Test a committee against axioms for approval ballots. docs/audits.md defines the axioms.

    Args:
        election: A `Result`, which needs no `members`. Or an election, in any form that `elect` takes.
        members: With an election, the committee to test: candidate ids, or a `Result`.
        axioms: Any of "jr", "pjr", "ejr", "ejr+", "fjr", "core", "pareto" and "priceability". By
            default all are tested.
        size: The number of seats, if there are more seats than members.
        time_limit: The limit in seconds for all the axioms together.
        **options: The options of `read`.

    Returns:
        A dictionary from each axiom to its finding: the `status` ("holds", "fails" or "unknown"), a
            `witness` to a failure, a `reason`, and the `basis`, which is "exact" or "solver".

    Raises:
        InvalidInput: An argument is wrong, or the result was elected under a budget. `explain` has the
            audit for a budget.

    >>> ballots = [{"ash", "elm"}] * 4 + [{"oak"}] * 4
    >>> found = thiele.audit(ballots, {"ash", "elm"}, ["core", "pareto"])
    >>> found["core"]["status"], found["pareto"]["status"]
    ('fails', 'holds')
    """
    result = election if isinstance(election, Result) else members
    if isinstance(result, Result) and result.request is not None:
        if result.request.budget is not None:
            raise InvalidInput("these axioms are for seats; `explain` has the audit for a budget")
        size = size or (None if result.request.has_free_size else result.request.size)
    parsed, ids = _committee_of(election, members, options)
    wanted = None if axioms is None else list(as_items(axioms, "axioms"))
    return audits.audit(
        parsed, audits.AuditRequest.of(parsed, ids, axioms=wanted, size=size, time_limit=time_limit)
    )


def compare(
    election: ElectionLike,
    size: int | None = None,
    rules: Iterable[RuleLike] | None = None,
    *,
    budget: float | Fraction | str | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Any,
) -> list[dict[str, Any]]:
    """Count one election under several rules, and return what each elects. See docs/comparisons.md.

    Args:
        election: The election, in any form that `elect` takes.
        size: The number of seats.
        rules: Any rules that `elect` takes, and others that have no certificate, such as "sav",
            "maximin-support" or "minimax-av". The default is some quick rules that suit the election.
        budget: The most that the members may cost together. Give it in place of `size`.
        time_limit: The limit in seconds for each rule.
        **options: The options of `read`.

    Returns:
        A dictionary for each rule, in the order asked. It holds the `rule`, the `members`, the `basis`
            on which that outcome rests, and the fields of `evaluate`. The list can be passed straight
            to a data frame.

    >>> ballots = [{"ash", "elm"}] * 4 + [{"oak"}] * 3
    >>> [(each["rule"], each["members"]) for each in thiele.compare(ballots, 2, ["av", "consensus"])]
    [('av', ['ash', 'elm']), ('consensus', ['ash', 'oak'])]
    """
    parsed = as_election(election, **options)
    wanted = None if rules is None else list(as_list(rules, "rules"))
    request = comparison.ComparisonRequest.of(
        parsed, size, rules=wanted, budget=budget, time_limit=time_limit
    )
    return comparison.compare(parsed, request, elect)


def _ids(members: Members) -> Ids:
    return members.members if isinstance(members, Result) else members


def _committee_of(
    election: ElectionLike | Result, members: Members | None, options: dict[str, Any]
) -> tuple[Election, list[str]]:
    if isinstance(election, Result):
        if members is not None or election.election is None:
            raise InvalidInput("give either a result from `elect`, or an election and members")
        return _committee_of(election.election, election, options)
    if members is None:
        raise InvalidInput.at("members", "name them, or give a result in place of the election")
    parsed = as_election(election, **options)
    return parsed, list(check_candidates(parsed, _ids(members), "members"))


def _run_of(
    election: ElectionLike | Result, members: Members | None, keywords: dict[str, Any]
) -> tuple[Election, Request, list[str]]:
    """The election, the request and the members' ids, from the arguments of `explain` or `assignments`."""
    options, terms = split_options(keywords)
    parsed, elected = _committee_of(election, members, options)
    result = election if isinstance(election, Result) else members
    if isinstance(result, Result) and result.request is not None:
        terms = result.request.to_json() | terms
    size = terms.pop("size", len(elected) if terms.get("budget") is None else {})
    request = Request.of(parsed, size, **terms)
    if not (0 if request.rule.is_counted else request.min_size) <= len(elected) <= request.size:
        raise InvalidInput.at("members", f"{len(elected)} are named, which does not fit the size")
    return parsed, request, elected

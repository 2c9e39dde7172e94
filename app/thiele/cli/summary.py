"""A result as lines of text."""

from collections.abc import Iterator

from thiele.analysis.assignments import assign
from thiele.cli.reading import reading_lines
from thiele.election.cautions import public_warnings
from thiele.election.model import Election
from thiele.formats.reading import Reading
from thiele.request.request import Request
from thiele.request.result import Result
from thiele.wording import promises
from thiele.wording.figures import figure, service_sentence, with_unit


def summary_lines(reading: Reading, request: Request, result: Result) -> Iterator[str]:
    election, conditions = reading.election, list(_conditions(request))
    yield from reading_lines(reading)
    yield ""
    has_budget, family = request.budget is not None, request.rule.family
    title = promises.title(family, election.kind)
    promise = promises.promise_of_result(
        family, election.kind, result.optimal, bool(conditions), has_budget
    )
    if request.capacities and election.kind == "cost":
        promise = promises.WITHIN_CAPACITIES
    if request.radius is not None:
        title, promise = promises.coverage(
            family, with_unit(str(request.radius), election.unit), request.wants_fewest
        )
    served, rule = (
        None,
        request.rule.named_for("approval" if request.radius is not None else election.kind),
    )
    if election.kind == "cost":
        served = assign(election, request, result.members, first_only=True).summary(request.radius)
        yield f"{len(result.members)} sites under {rule}, {title[0].lower()}{title[1:]}:"
    else:
        yield f"Committee of {len(result.members)} under {request.rule}:"
    width = max(map(len, result.members), default=0)
    for member in result.members:
        name = election.candidates[election.position[member]].name
        facts = [
            "" if name == member else name,
            f"load {figure(served['loads'][member])}" if served else "",
        ]
        yield f"  {member:{width}}  {', '.join(filter(None, facts))}".rstrip()
    yield from conditions
    yield ""
    yield promise
    if served:
        yield service_sentence(served)
    yield ""
    yield from _figures(election, request, result)
    yield ""
    others = "committee" if served is None else f"choice under {rule}"
    yield _verdict(result, others, " that meets the conditions" if conditions or has_budget else "")
    if has_budget and election.kind != "cost" and result.rounds is None:
        yield promises.UNSUPPORTED_ARE_BARRED
    # The warnings from reading went to standard error already, in full.
    printed = public_warnings(reading.election.warnings)
    yield from (warning for warning in result.warnings if warning not in printed)
    for tie in result.ties or ():
        yield f"  {', '.join(tie)}"


def _figures(election: Election, request: Request, result: Result) -> Iterator[str]:
    if result.spent is not None:
        budget = (
            ""
            if request.budget is None
            else f" of {with_unit(str(request.budget), election.money_unit)}"
        )
        yield f"Spent        {with_unit(result.spent, election.money_unit)}{budget}"
    if result.cost is not None:
        exact = str(result.cost_exact)
        is_short = "/" in exact[:40] and len(exact) < 60
        yield f"Cost         {result.cost:,.12g}" + (f" (exactly {exact})" if is_short else "")
        yield f"Lower bound  {result.lower_bound:,.12g}"
    if result.score is not None:
        yield f"Score        {result.score:,.12g}"
    yield f"Time         {result.seconds:.3f} s"
    yield f"Election     sha256 {election.sha256}"
    yield f"Question     sha256 {result.question_sha256}"


def _verdict(result: Result, others: str, allowed: str) -> str:
    if result.rounds is not None:
        return "Counted in exact arithmetic, and recounted by the verifier."
    if result.optimal:
        return f"Proved optimal: no other {others}{allowed} costs less."
    within = "has no proved ratio"
    if result.ratio:
        within = f"costs at most {result.ratio - 1:.4%} more than the best{allowed}"
    return f"Not proved optimal: this {others} {within} (stopped by {result.stopped_by})."


def _conditions(request: Request) -> Iterator[str]:
    if request.has_free_size and request.budget is None and not request.wants_fewest:
        yield f"Could have from {request.min_size} to {request.size} members."
    if request.capacities:
        yield "No site serves more than its capacity."
    if request.opening_costs:
        yield "The members' own costs are part of the cost."
    if request.include:
        yield f"Had to be members: {', '.join(request.include)}"
    if request.exclude:
        yield f"Could not be members: {', '.join(request.exclude)}"
    for quota in request.quotas:
        yield f"From {quota.min} to {quota.max} of: {', '.join(quota.candidates)}"
        if quota.bounds_spending:
            most = "any amount" if quota.max_spend is None else quota.max_spend
            yield f"  which had to cost from {quota.min_spend} to {most}"

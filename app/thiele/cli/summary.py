"""A result as lines of text."""

from collections.abc import Iterator

from thiele.analysis.assignments import assign
from thiele.cli.reading import reading_lines
from thiele.election.kinds import KINDS
from thiele.election.model import Election
from thiele.formats.reading import Reading
from thiele.request.request import Request
from thiele.request.result import Result
from thiele.wording import promises, verdicts
from thiele.wording.figures import figure, service_sentence, with_unit


def summary_lines(reading: Reading, request: Request, result: Result) -> Iterator[str]:
    election, conditions = reading.election, list(_conditions(request))
    yield from reading_lines(reading)
    yield ""
    terms, served = request.to_json(), None
    title, promise, *_ = promises.of_a_run(
        terms, election.kind, election.unit, optimal=result.optimal, has_conditions=bool(conditions)
    )
    # Within a radius, a client approves sites, and so the rule goes by its name for approvals.
    rule = request.rule.named_for("approval" if request.radius is not None else election.kind)
    if KINDS[election.kind].is_about_sites:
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
    yield from verdicts.for_a_terminal(
        terms,
        result.to_json(),
        election.kind,
        thing="committee" if served is None else f"choice under {rule}",
        has_conditions=bool(conditions),
    )
    # The warnings from reading went to standard error already, in full.
    printed = reading.election.public_notices
    yield from (notice.text for notice in result.notices if notice not in printed)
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

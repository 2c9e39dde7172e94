"""A result as lines of text, in the order of its web page: outcome, claim, method and figures."""

from collections.abc import Iterator

from thiele.cli.reading import reading_lines
from thiele.cli.standings import standings_lines
from thiele.cli.text import named
from thiele.election.model import Election
from thiele.formats.reading import Reading
from thiele.request.request import Request
from thiele.request.result import Result
from thiele.wording import overview, verdicts
from thiele.wording.figures import service_sentence
from thiele.wording.run import Run
from thiele.wording.standings import Standings


def summary_lines(
    reading: Reading, request: Request, result: Result, run: Run, *, in_full: bool
) -> Iterator[str]:
    election = reading.election
    # The file's totals are left out: the table of candidates has the votes, and a ranking's Borda points
    # play no part in STV.
    yield from reading_lines(reading, with_totals=False)
    yield ""
    yield overview.headline(run)
    if run.service is not None:
        yield service_sentence(run.service)
    yield ""
    yield from standings_lines(Standings(run), in_full=in_full)
    yield ""
    yield verdicts.verdict(run.terms, run.result, election.kind).sentence
    yield from (f"  Just as good: {named(tie, run.names)}" for tie in result.ties or ())
    yield ""
    yield f"{overview.rule_in_words(run).title}:"
    yield from overview.method(run)
    yield from _conditions(request, run)
    # The warnings from reading went to standard error already, in full.
    yield from (each.text for each in result.notices if each not in election.public_notices)


def figure_lines(election: Election, request: Request, result: Result) -> Iterator[str]:
    # Within a radius, a client approves sites, and so the rule goes by its name for approvals.
    rule = request.rule.named_for("approval" if request.radius is not None else election.kind)
    yield f"Rule         {rule}"
    if result.cost is not None:
        stopped = f"Not proved optimal (stopped by {result.stopped_by})"
        yield f"Search       {'Proved optimal' if result.optimal else stopped}"
        exact = str(result.cost_exact)
        is_short = "/" in exact[:40] and len(exact) < 60
        yield f"Cost         {result.cost:,.12g}" + (f" (exactly {exact})" if is_short else "")
        yield f"Lower bound  {result.lower_bound:,.12g}"
    if result.score is not None:
        yield f"Score        {result.score:,.12g}"
    yield f"Time         {result.seconds:.3f} s"
    yield f"Election     sha256 {election.sha256}"
    yield f"Question     sha256 {result.question_sha256}"


def _conditions(request: Request, run: Run) -> Iterator[str]:
    if request.has_free_size and request.budget is None and not request.wants_fewest:
        yield f"Could have from {request.min_size} to {request.size} members."
    if request.capacities:
        yield "No site serves more than its capacity."
    if request.opening_costs:
        yield "The members' own costs are part of the cost."
    if request.include:
        yield f"Had to be members: {named(request.include, run.names)}"
    if request.exclude:
        yield f"Could not be members: {named(request.exclude, run.names)}"
    for quota in request.quotas:
        yield f"From {quota.min} to {quota.max} of: {named(quota.candidates, run.names)}"
        if quota.bounds_spending:
            most = "any amount" if quota.max_spend is None else run.money(quota.max_spend)
            yield f"  which had to cost from {run.money(quota.min_spend)} to {most}"

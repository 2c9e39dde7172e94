"""One whole run of a counted rule: the count, its certificate, and the verifier's recount."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from pkgutil import resolve_name
from typing import Any, cast

from thiele.base.deadline import Deadline, OutOfTime
from thiele.base.errors import InvalidInput, ProofFailed, TooLittleTime
from thiele.base.loading import off_the_clock
from thiele.base.notices import Notice
from thiele.base.numbers import as_number, json_number
from thiele.certificate.document import certificate_json, stated_terms
from thiele.certificate.verify import Invalid, load, verdict
from thiele.certificate.verify.equal_shares import QUICK_WORK
from thiele.election.model import Election
from thiele.request.certificate_formats import lowest_format
from thiele.request.request import Request, tie_breakers
from thiele.request.result import Progress, Result
from thiele.request.rules import Rule
from thiele.rules.contest import Contest
from thiele.rules.trace import Outcome, Tie, Trace

_PROGRESS_INTERVAL = 0.1
"""The seconds between two reports of progress. Nobody reads progress faster."""
_MOST_TIED_NAMED = 20
_WORK_ON_LOWER_ENDOWMENTS = QUICK_WORK // 20
"""A run spends a few tenths of a second on recounting add1's steps, where a verifier spends seconds."""


def run_engine(contest: Contest, rule: Rule) -> Trace | Outcome | list[int]:
    """Counts by the function that the table of rules names. A certified rule's function returns a `Trace`."""
    with off_the_clock():
        engine = resolve_name(f"thiele.rules.{rule.family.engine}")
    return cast(Trace | Outcome | list[int], engine(contest, **rule.fields))


def outcome_of(contest: Contest, rule: Rule) -> Outcome:
    """The committee alone, with no certificate."""
    found = run_engine(contest, rule)
    if isinstance(found, Outcome):
        return found
    return Outcome(found.members if isinstance(found, Trace) else found, "exact")


def count(
    election: Election, request: Request, on_progress: Callable[[Progress], None] | None = None
) -> Result:
    def report() -> None:
        if on_progress is not None and deadline.elapsed >= _PROGRESS_INTERVAL:
            on_progress(Progress(0, 0, None, deadline.checks, round(deadline.elapsed, 3)))

    deadline = Deadline(request.time_limit, on_step=report, interval=_PROGRESS_INTERVAL)
    contest = replace(Contest.of(election, request), deadline=deadline)
    try:
        trace = run_engine(contest, request.rule)
        assert isinstance(trace, Trace)
        certified, version = _certified(trace, request)
    except OutOfTime:
        raise TooLittleTime.at(
            "time_limit", "too short for this count, which has no result until it ends"
        ) from None
    if request.certificate_format < 3 and certified.members != trace.members:
        # A client that knows only format 2 holds the order of the rounds against its own recount.
        trace = certified
    members = election.named(sorted(trace.members))
    endowment = certified.endowment
    claims = {
        "members": members,
        **stated_terms(election, request),
        "count": {} if endowment is None else {"endowment": json_number(endowment)},
        "election_sha256": election.sha256,
    }
    certificate = certificate_json(claims, election.profile, None, request, at_least=version)
    facts = _recounted(certificate, election, trace, is_corrected=trace is not certified)
    return Result(
        members=members,
        cost_exact=None,
        lower_bound_exact=None,
        score_exact=None,
        stopped_by="method",
        guarantee=None,
        seconds=round(deadline.elapsed, 6),
        nodes=None,
        certificate_json=certificate,
        question_sha256=facts["question_sha256"],
        spent_exact=request.spent(election, trace.members),
        rounds=tuple(_rounds(election, request, trace)),
    ).with_notices(*request.notices(election), *_notices(request, trace), *election.public_notices)


def _certified(trace: Trace, request: Request) -> tuple[Trace, int]:
    """The count that the certificate states, and the format that it needs.

    Format 2 stays in use wherever its definition of the rule elects the same members, so that a saved
    verifier can check every count that format 2 gets right.
    """
    if lowest_format(request) == 3:
        return trace, 3
    uncorrected = trace.uncorrected() if trace.uncorrected else trace
    if set(uncorrected.members) == set(trace.members):
        return uncorrected, 2
    if request.certificate_format < 3:
        raise InvalidInput.at(
            "certificate_format",
            f"format 2 holds only an earlier definition of {request.rule.name}, "
            "which elects the wrong members here. Ask for 3, with a current client and verifier",
        )
    return trace, 3


def _ties(trace: Trace) -> list[Tie]:
    return [each.tie for each in trace.rounds if each.tie]


def _recounted(
    certificate: bytes, election: Election, trace: Trace, *, is_corrected: bool
) -> dict[str, Any]:
    """The verifier's verdict, once it agrees with `trace` on the order of election and the ties."""
    try:
        facts = verdict(load(certificate), most_work=_WORK_ON_LOWER_ENDOWMENTS)
    except Invalid as error:
        raise ProofFailed(f"the certificate failed its recount: {error}") from None
    ties = [
        {"picked": election.ids[tie.picked], "tied": len(tie.left_to_priority)}
        for tie in _ties(trace)
        if tie.left_to_priority
    ]
    recount = facts["count"]["corrected"] if is_corrected else facts["count"]
    if (recount["order"], recount["ties"]) != (list(election.named(trace.members)), ties):
        raise ProofFailed("the recount went through other rounds")
    return facts


def _notices(request: Request, trace: Trace) -> Iterator[Notice]:
    yield from trace.notices
    if ties := _ties(trace):
        were = "1 tie was" if len(ties) == 1 else f"{len(ties):,} ties were"
        text = f"{were} broken in the count. `rounds` says among whom, and how."
        yield Notice.for_all("ties-in-count", text, ties=len(ties))
    if request.budget is None and (filled := len(trace.members)) < request.size:
        text = f"The rule filled only {filled:,} of the {request.size:,} seats."
        yield Notice.for_all("seats-unfilled", text, filled=filled, seats=request.size)


def _rounds(election: Election, request: Request, trace: Trace) -> Iterator[dict[str, Any]]:
    def by_id(amounts: dict[int, Fraction]) -> dict[str, float]:
        return {ids[each]: as_number(amount) for each, amount in amounts.items()}

    spent, contest, ids = 0, trace.contest, election.ids
    for each in trace.rounds:
        document: dict[str, Any] = {
            "elected": list(election.named(each.elected)),
            "out": list(election.named(each.out)),
            "reason": each.reason,
            "votes": dict(zip(map(ids.__getitem__, each.votes), each.votes.values(), strict=True)),
            "tie": each.tie and _tie(election, request, each.tie),
            **{name: as_number(figure) for name, figure in each.figures.items()},
        }
        spent += sum(contest.costs[member] for member in each.elected)
        if contest.has_budget:
            document["spent"] = as_number(Fraction(spent, contest.unit))
        if each.transferred is not None:
            document["transferred"] = election.ids[each.transferred]
        if each.left:
            document["left"] = by_id(each.left)
        yield document


def _tie(election: Election, request: Request, tie: Tie) -> dict[str, Any]:
    picked, by = election.ids[tie.picked], tie.by
    if tie.left_to_priority:
        rivals = [[id_] for id_ in election.named(tie.left_to_priority) if id_ != picked]
        by = " and ".join(tie_breakers(request.priority, request.tie_seed, [picked], rivals))
    among = election.named(sorted(tie.among)[:_MOST_TIED_NAMED])
    return {"among": list(among), "count": len(tie.among), "picked": picked, "by": by}

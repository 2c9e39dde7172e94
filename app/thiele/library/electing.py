"""`elect`: the one way into the solver and the counts, for worker, command and library."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from thiele.base.kernels import give_up_if_overdue, tried_uncompiled
from thiele.base.loading import off_the_clock
from thiele.election.model import Election
from thiele.library.reading import ElectionLike, as_election
from thiele.request.request import Request, Size
from thiele.request.result import Progress, Result
from thiele.request.rules import RuleLike
from thiele.request.terms import DEFAULT_TIME_LIMIT, NEWEST_FORMAT, TERMS, Method
from thiele.rules.run import count

Ids = Iterable[str | int]

_MOST_CELLS_UNCOMPILED = 10_000
"""Ballots times candidates. Plain Python seldom gets through more within its second."""
_MOST_MARKS_UNCOMPILED = 500_000
"""Marks on all ballots. NumPy takes one or two microseconds for each, in an election that is easy."""


def elect(
    election: ElectionLike,
    size: Size = None,
    *,
    rule: RuleLike | None = None,
    method: Method = "exact",
    time_limit: float = DEFAULT_TIME_LIMIT,
    gap: float | Fraction | str = 0,
    seed: int | str = 0,
    include: Ids = (),
    exclude: Ids = (),
    priority: Ids = (),
    max_ties: int | None = None,
    quotas: Iterable[Mapping[str, Any]] = (),
    opening_costs: bool = False,
    certificate_format: int | None = NEWEST_FORMAT,
    budget: float | Fraction | str | None = None,
    tie_seed: str | None = None,
    radius: float | Fraction | str | None = None,
    capacities: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    **options: Any,
) -> Result:
    """Elect a committee, and return it with a certificate that has passed an exact check.

    Args:
        election: Anything that `read` takes or returns, or an `Election`.
        size: The seats; a range such as `{"min": 2, "max": 5}`; or "fewest", with a `radius`. It
            may be left out if the election names a size or a budget.
        rule: A name such as "pav", "cc", "equal-shares" or "stv", perhaps with a parameter, as in
            "geometric:1/2" or `{"name": "owa", "weights": [2, 1]}`. "usual" picks the rule that suits
            the election. The default is "pav". See docs/algorithms.md.
        method: "exact" searches for the optimum. "rounding", "derandomized" and "metric-rounding"
            round the linear relaxation, with a guarantee.
        time_limit: Seconds. A search that meets it returns its best committee and a proved bound.
        gap: Stop once cost <= (1 + gap) x lower bound.
        seed: Decides the draw of a rounding.
        include: Ids that must be members. They count towards `size`.
        exclude: Ids that cannot be members.
        priority: Ids in the order in which they win ties. The rest follow in candidate order.
        max_ties: How many other optimal committees to list. By default 10, but 0 for a matrix or
            points without `priority`.
        quotas: Each is `{"candidates": ids, "min": 1, "max": 3}`, and may have `min_spend` and
            `max_spend`.
        opening_costs: Add the members' own costs to the objective.
        certificate_format: The highest to write. 1 suits the oldest verifier, but is slower on maps.
        budget: The most that the members may cost together.
        tie_seed: Any text. Ties that `priority` leaves go by a lot that anyone can draw again.
        radius: A client approves the sites that cost at most this.
        capacities: No site serves more weight than its `capacity`.
        on_progress: Gets a `Progress` about ten times a second. An error from it ends the run.
        should_stop: Asked often. Once it returns True, a search ends as at its time limit.
        **options: For `read`, such as `kind="cost"`.

    Raises:
        InvalidInput: The election or a term is wrong, or the terms cannot all be met.
        ProofFailed: The result failed its own check, which would be a fault of ours.

    >>> result = thiele.elect([{0, 1}] * 4 + [{2}] * 3, 2)
    >>> result
    Result(members=['0', '2'], optimal=True, score=7, ties=1, warnings=1)
    >>> result.indices, result.ties
    ((0, 2), (('1', '2'),))
    >>> thiele.elect([[1, 5, 9], [4, 2, 9], [8, 7, 1]], 2, kind="cost", rule="k-median").cost
    6.0
    """
    terms = {name: value for name, value in locals().items() if name in TERMS}
    parsed = as_election(election, **options)
    return run(
        parsed, Request.of(parsed, **terms), on_progress=on_progress, should_stop=should_stop
    )


def run(
    election: Election,
    request: Request,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    """`elect`, for terms that are checked already."""
    result = _if_small(election, request) or _with_compiled_kernels(
        election, request, on_progress, should_stop
    )
    return replace(result, election=election, request=request)


def _if_small(election: Election, request: Request) -> Result | None:
    """The result with the kernels run uncompiled, or None if that would take too long."""
    # One call of the kernel for loads runs for long, and cannot be given up.
    if request.has_loads or not _is_small(election, request):
        return None
    if request.rule.is_counted and not request.rule.adds_money:
        # Such a count has no kernel.
        return None
    # The attempt is given up whole at the time limit, so the run's own clock must not cut it short.
    unhurried = replace(request, time_limit=max(request.time_limit, DEFAULT_TIME_LIMIT))
    if request.rule.is_counted:
        return tried_uncompiled(lambda: count(election, unhurried), request.time_limit)
    from thiele.solver.run import solve

    # The search asks this even while it calls no kernel, as in GLOP.
    return tried_uncompiled(
        lambda: solve(election, unhurried, should_stop=give_up_if_overdue), request.time_limit
    )


def _is_small(election: Election, request: Request) -> bool:
    if len(election.counts) * len(election.ids) <= _MOST_CELLS_UNCOMPILED:
        return True
    # Only the kernels that search among short ballots have a form in NumPy.
    ballots = election.ballots
    if ballots is None or not ballots.is_sparse or request.rule.is_counted:
        return False
    # Meeting quotas on so many candidates can take HiGHS long, and it cannot be given up halfway.
    if request.quotas:
        return False
    return len(ballots.entries) <= _MOST_MARKS_UNCOMPILED


def _with_compiled_kernels(
    election: Election,
    request: Request,
    on_progress: Callable[[Progress], None] | None,
    should_stop: Callable[[], bool] | None,
) -> Result:
    if request.rule.is_counted:
        return count(election, request, on_progress)
    # The solver loads only in a process that really solves.
    with off_the_clock():
        from thiele.solver.run import solve

    return solve(election, request, on_progress, should_stop)


def load_common_kernels() -> None:
    """These are the first and the last that `compile_all_kernels` saves, so they show if it ended."""
    from thiele.rules import bracketing
    from thiele.solver.warm_up import warm_up_ballots

    warm_up_ballots()
    bracketing.warm_up()


def compile_all_kernels() -> None:
    """For building an image, or before many processes would each compile them."""
    from thiele.rules import bracketing
    from thiele.solver.warm_up import warm_up, warm_up_ballots, warm_up_sites

    warm_up_ballots()
    warm_up()
    warm_up_sites(has_loads=True)
    warm_up_sites(has_loads=False)
    bracketing.warm_up()

"""`elect` and `run`: the only way into the solver and the counts, for the worker, command and library."""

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
"""The most ballots times candidates for which a run is first tried without compiled kernels. Plain
Python seldom gets through more in the one second that the attempt may take."""
_MOST_MARKS_UNCOMPILED = 500_000
"""The most marks on all ballots for which a run is first tried with the kernels' NumPy forms. In an
easy election, NumPy takes one or two microseconds for each mark."""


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
        election: An `Election`, a `Reading`, or anything that `read` takes, such as a path or a list of
            ballots.
        size: The number of seats, or a range such as `{"min": 2, "max": 5}`. With a `radius`, "fewest"
            asks for the fewest sites that cover every client. The size may be left out with a `budget`
            or `opening_costs`, or if the election names its own size or budget.
        rule: A name such as "pav", "cc", "equal-shares" or "stv". Some rules take a parameter, as in
            "geometric:1/2" or `{"name": "owa", "weights": [2, 1]}`. "usual" picks the election's own
            rule, or else one that suits the election. The default is "pav". See docs/algorithms.md.
        method: "exact" searches for the optimum. "rounding", "derandomized" and "metric-rounding" round
            the linear relaxation. `Result.guarantee` says what the method promises.
        time_limit: The limit in seconds. A search that reaches it returns its best committee and a
            proved bound. A counted rule that reaches it raises an error.
        gap: The search stops once cost <= (1 + gap) x lower bound.
        seed: The seed of the random draw in a rounding method.
        include: The ids of candidates who must be members. They count towards `size`.
        exclude: The ids of candidates who cannot be members.
        priority: Candidate ids in the order in which they win ties. The rest follow in candidate order.
        max_ties: The most other optimal committees to list. By default 10, but 0 for a matrix or points
            with neither `priority` nor `tie_seed`.
        quotas: Limits on groups of candidates, each as `{"candidates": ids, "min": 1, "max": 3}`. `min`
            and `max` bound the number of members from the group. `min_spend` and `max_spend` bound what
            those members cost together.
        opening_costs: Whether to add each member's own `cost` to the committee's cost.
        certificate_format: The highest format that the certificate may have. Format 1 suits the oldest
            verifier, but is slower on maps. None picks format 1, unless the run may need a later
            format.
        budget: The most that the members may cost together.
        tie_seed: Any text. Ties that `priority` leaves open are settled by a lot drawn from this text,
            which anyone can draw again.
        radius: For costs or points. Each client is treated as approving the sites that cost it at most
            this much.
        capacities: Whether to limit the weight that each site serves to the site's `capacity`.
        on_progress: A function that is called with a `Progress` about ten times a second. A short run
            may never call it. An exception that it raises ends the run.
        should_stop: A function that a search calls often. Once it returns True, the search ends as it
            would at its time limit. A counted rule does not call it.
        **options: The options of `read`, such as `kind="cost"`.

    Returns:
        A `Result`. Read its `warnings`, and under a rule with a cost, check `optimal`.

    Raises:
        InvalidInput: The election or a term is wrong, or the terms cannot all be met.
        ProofFailed: The result failed its own check, which would be a bug in Thiele.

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
    """Elect as `elect` does, for an election and a request that have been checked already."""
    result = _if_small(election, request) or _with_compiled_kernels(
        election, request, on_progress, should_stop
    )
    return replace(result, election=election, request=request)


def _if_small(election: Election, request: Request) -> Result | None:
    """The result of a run with uncompiled kernels, or None if the run needs compiled kernels."""
    # One call of the kernel for loads takes long, and cannot be interrupted.
    if request.has_loads or not _is_small(election, request):
        return None
    if request.rule.is_counted and not request.rule.adds_money:
        # Of the counted rules, only Equal Shares with add1 uses a kernel.
        return None
    # The attempt is given up whole at the time limit, so the run's own clock must not cut it short.
    unhurried = replace(request, time_limit=max(request.time_limit, DEFAULT_TIME_LIMIT))
    if request.rule.is_counted:
        return tried_uncompiled(lambda: count(election, unhurried), request.time_limit)
    from thiele.solver.run import solve

    # The search calls `should_stop` even while it runs no kernel, for example in GLOP.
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
    # With many candidates, HiGHS can take long to meet the quotas, and it cannot be interrupted.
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
    # The solver is imported here, so that a process that never searches does not load it.
    with off_the_clock():
        from thiele.solver.run import solve

    return solve(election, request, on_progress, should_stop)


def load_common_kernels() -> None:
    """Load the kernels that most runs need.

    They are the first and the last that `compile_all_kernels` saves. So if they are on disk, that
    compilation has finished.
    """
    from thiele.rules import bracketing
    from thiele.solver.warm_up import warm_up_ballots

    warm_up_ballots()
    bracketing.warm_up()


def compile_all_kernels() -> None:
    """Compile all kernels to disk: when building an image, or before many processes would each do so."""
    from thiele.rules import bracketing
    from thiele.solver.warm_up import warm_up, warm_up_ballots, warm_up_sites

    warm_up_ballots()
    warm_up()
    warm_up_sites(has_loads=True)
    warm_up_sites(has_loads=False)
    bracketing.warm_up()

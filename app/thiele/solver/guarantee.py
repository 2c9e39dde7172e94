"""What theory promises for a run, and only in the sense that holds for that run."""

import math
from fractions import Fraction

from thiele.election.model import Election
from thiele.request.request import Request
from thiele.request.result import Guarantee
from thiele.solver.lp.solving import SOLVED

HARMONIC_FACTOR = Fraction("2.3589")
METRIC_FACTOR = 93
_LP_TOLERANCE = 1 + Fraction(1, 20_000)
"""Under the method `rounding`, the LP counts as solved if its cost is at most this factor times the
bound. `HARMONIC_FACTOR` still holds then, since it exceeds the theorem's 2.35872 by a larger factor."""
_UNSOLVED = "The run stopped before its LP was solved, and the factor rests on that."


def guarantee(
    election: Election, request: Request, cost: Fraction, bound: Fraction, lp_cost: Fraction | None
) -> Guarantee:
    """The approximation factor that is proved for this run, or the reason why there is none.

    `cost` is the members' cost, and `bound` is the proved lower bound. `lp_cost` is the cost of the LP's
    shares, or None if the method keeps no shares.
    """
    tolerance = _LP_TOLERANCE if request.method == "rounding" else 1 / (1 - SOLVED)
    solved = lp_cost is not None and lp_cost <= bound * tolerance
    if request.method == "metric-rounding":
        costs = "distances, up to their rounding" if election.points else "metric"
        reason = f"The costs are {costs}, so on average a draw costs at most 93 times the optimum."
        return Guarantee(METRIC_FACTOR, "in expectation", reason) if solved else _none(_UNSOLVED)
    if request.has_loads or request.seeks_a_cover:
        return _none("No factor is claimed for limits on loads, or for covers.")
    if request.has_limits:
        limits = "quotas" if request.budget is None else "a budget"
        return _none(f"No factor is proved for committees with {limits}.")
    if request.has_free_size or request.opening_costs:
        return _none("No factor is proved for a free size or for opening costs.")
    if not (request.rule.family.may_be_harmonic and request.rule.weights(request.size).is_harmonic):
        return _none(_why_none(election, request))
    if request.method == "rounding" and solved:
        reason = "With harmonic weights, a draw costs at most 2.3589 times the optimum on average."
        return Guarantee(float(HARMONIC_FACTOR), "in expectation", reason)
    if request.method != "rounding" and cost <= HARMONIC_FACTOR * bound:
        reason = (
            "With harmonic weights, derandomised rounding costs at most 2.3589 times the optimum."
        )
        return Guarantee(float(HARMONIC_FACTOR), "always", reason)
    return _none(_UNSOLVED)


def _none(why: str) -> Guarantee:
    see_ratio = "The measured `ratio` says how close to the optimum this run came."
    return Guarantee(None, None, f"{why} {see_ratio}")


def _why_none(election: Election, request: Request) -> str:
    rule, plain = request.rule, "The factor 2.3589 is proved only for harmonic weights."
    if election.points is not None:
        return (
            f"{plain} For distances like these, the method metric-rounding promises 93 on average."
        )
    if rule.outline(request.size).depth < request.size:
        return (
            f"{plain} When only a fraction of the weights is above zero and the costs are not metric, "
            "no efficient algorithm can promise any factor, unless P = NP."
        )
    if rule.family.parameter == "p" and rule.parameter < 1 / math.e:
        return (
            f"{plain} For geometric weights with p below 1/e and costs that are not metric, "
            "no efficient algorithm can promise a constant factor, unless P = NP."
        )
    return plain

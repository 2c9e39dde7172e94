"""What theory promises for a run, and only in the sense that holds for that run."""

from fractions import Fraction

from thiele.election.request import Request
from thiele.election.result import Guarantee
from thiele.election.rules import Weights

HARMONIC_FACTOR = Fraction("2.3589")
_LP_TOLERANCE = 1 + Fraction(1, 10**8)
"""The theorem's constant is rounded up by more than this."""
_SEE_RATIO = "See `ratio` for what this run proved."


def guarantee(
    request: Request, weights: Weights, cost: Fraction, bound: Fraction, lp_cost: Fraction | None
) -> Guarantee:
    if not (
        request.rule.name in ("pav", "harmonic-k-median", "owa", "owa-winner")
        and weights.is_harmonic
    ):
        return Guarantee(
            None, None, f"The factor 2.3589 is proved only for harmonic weights. {_SEE_RATIO}"
        )
    factor = float(HARMONIC_FACTOR)
    if request.method != "rounding" and cost <= HARMONIC_FACTOR * bound:
        return Guarantee(
            factor,
            "always",
            "With harmonic weights the cost is at most 2.3589 times the optimum, and the "
            "certificate confirms it.",
        )
    if request.method == "rounding" and lp_cost is not None and lp_cost <= bound * _LP_TOLERANCE:
        return Guarantee(
            factor,
            "in expectation",
            "With harmonic weights, dependent rounding costs at most 2.3589 times the optimum "
            "on average over seeds. One draw may cost more.",
        )
    return Guarantee(
        None,
        None,
        f"The run stopped before its LP was solved, and the factor 2.3589 rests on that. {_SEE_RATIO}",
    )

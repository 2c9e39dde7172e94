"""What a run returns."""

import json
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

from thiele.election.numbers import JSON_SAFE

StoppedBy = Literal["proof", "gap", "time_limit", "proof_size", "method"]


@dataclass(frozen=True)
class Guarantee:
    """What theory promises for this rule and method."""

    factor: float | None
    holds: Literal["always", "in expectation"] | None
    reason: str


@dataclass(frozen=True)
class Progress:
    """A run so far. The numbers are estimates: only the result's are checked."""

    cost: float
    lower_bound: float
    ratio: float | None
    nodes: int
    seconds: float


@dataclass(frozen=True)
class Result:
    """A rule that is counted round by round has `rounds`, and None for all that concerns a search."""

    members: tuple[str, ...]
    cost_exact: Fraction | None
    lower_bound_exact: Fraction | None
    score_exact: Fraction | None
    stopped_by: StoppedBy
    guarantee: Guarantee | None
    seconds: float
    nodes: int | None
    certificate_json: bytes = field(repr=False)
    warnings: tuple[str, ...] = ()
    unique: bool | None = None
    ties: tuple[tuple[str, ...], ...] | None = None
    """Other optimal committees. None if the run did not look for them."""
    marginals: dict[str, float] | None = None
    lp_value: float | None = None
    expected_cost: float | None = None
    expected_cost_exact: Fraction | None = None
    """None where the LP has so many fractions that the expectation was summed in floats."""
    question_sha256: str | None = None
    """Pins the ballots, the rule, the size and every condition. The verifier prints the same."""
    spent_exact: Fraction | None = None
    """What the members cost together, if the run used their costs."""
    rounds: tuple[dict[str, Any], ...] | None = field(default=None, repr=False)

    @property
    def spent(self) -> float | None:
        return None if self.spent_exact is None else as_number(self.spent_exact)

    @property
    def cost(self) -> float | None:
        return None if self.cost_exact is None else as_float(self.cost_exact)

    @property
    def lower_bound(self) -> float | None:
        return None if self.lower_bound_exact is None else as_float(self.lower_bound_exact)

    @property
    def score(self) -> float | None:
        return None if self.score_exact is None else as_float(self.score_exact)

    @property
    def optimal(self) -> bool | None:
        return None if self.cost_exact is None else self.cost_exact == self.lower_bound_exact

    @property
    def ratio(self) -> float | None:
        if self.cost_exact is None or self.lower_bound_exact is None:
            return None
        return ratio_of(self.cost_exact, self.lower_bound_exact)

    @cached_property
    def certificate(self) -> dict[str, Any]:
        return dict(json.loads(self.certificate_json))

    def to_json(self) -> dict[str, Any]:
        """The `result` object of the API."""
        document: dict[str, Any] = {
            "members": list(self.members),
            "cost": self.cost,
            "cost_exact": exact_text(self.cost_exact),
            "score": self.score,
            "score_exact": exact_text(self.score_exact),
            "lower_bound": self.lower_bound,
            "lower_bound_exact": exact_text(self.lower_bound_exact),
            "ratio": self.ratio,
            "optimal": self.optimal,
            "stopped_by": self.stopped_by,
            "guarantee": self.guarantee and asdict(self.guarantee),
            "seconds": self.seconds,
            "nodes": self.nodes,
            "warnings": list(self.warnings),
            "question_sha256": self.question_sha256,
            "spent": self.spent,
            "spent_exact": exact_text(self.spent_exact),
            "rounds": None if self.rounds is None else list(self.rounds),
        }
        if self.ties is not None:
            document |= {"unique": self.unique, "ties": [list(tie) for tie in self.ties]}
        if self.marginals is not None:
            document |= {
                "marginals": self.marginals,
                "lp_value": self.lp_value,
                "expected_cost": self.expected_cost,
                "expected_cost_exact": exact_text(self.expected_cost_exact),
            }
        return document


def exact_text(number: Fraction | None) -> str | None:
    """None also for more digits than Python will print."""
    if number is None or max(abs(number.numerator), number.denominator).bit_length() > 14_000:
        return None
    return str(number)


def as_float(number: Fraction | int) -> float:
    """JSON has no infinity, so what is too large for a float becomes a very large one."""
    return float(min(max(number, -(10**308)), 10**308))


def as_number(number: Fraction | int) -> float:
    """As `as_float`, but a whole number stays one."""
    return (
        int(number)
        if number.denominator == 1 and abs(int(number)) < JSON_SAFE
        else as_float(number)
    )


def ratio_of(cost: Fraction, bound: Fraction) -> float | None:
    if cost == bound:
        return 1.0
    return as_float(cost / bound) if bound else None

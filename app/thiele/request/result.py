"""What a run returns."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, Literal

from thiele.base.notices import Notice, as_fields, for_texts, texts
from thiele.base.numbers import as_float, as_number

if TYPE_CHECKING:
    from thiele.election.model import Election
    from thiele.request.request import Request

_MEMBERS_IN_A_REPR = 8
StoppedBy = Literal["proof", "gap", "time_limit", "proof_size", "method", "interrupt"]


@dataclass(frozen=True)
class Guarantee:
    """What theory promises for this rule and method."""

    factor: float | None
    """The committee's cost is at most this many times the optimum. None if no factor is proved."""
    holds: Literal["always", "in expectation"] | None
    """Whether the factor bounds every result, or only the average over random draws. None with no factor."""
    reason: str
    """Why the factor holds, or why there is none, in words."""


@dataclass(frozen=True)
class Progress:
    """The state of a run so far, which `elect` passes to `on_progress`.

    The numbers are estimates: only those of the `Result` are checked. A counted rule has no cost or
    bound, and reports 0 for both.

    Attributes:
        cost: The cost of the best committee found so far.
        lower_bound: The best lower bound so far on the cost of any committee.
        ratio: `cost` divided by `lower_bound`. None under a counted rule, or if only the bound is 0.
        nodes: The number of nodes searched so far. A counted rule reports its steps here.
        seconds: The time that the run has taken so far.
    """

    cost: float
    lower_bound: float
    ratio: float | None
    nodes: int
    seconds: float


@dataclass(frozen=True)
class Result:
    """An elected committee with its proof, as `elect` returns it.

    `verify`, `verdict`, `explain`, `assignments` and `audit` need nothing but the result. Under a rule
    that is counted round by round, such as "stv", the cost, the bound, the score and the other figures
    of a search are None. `cost`, `lower_bound`, `score` and `spent` are the `..._exact` fractions
    as ordinary numbers.

    Attributes:
        members: The ids of the elected candidates, in candidate order.
        cost_exact: The committee's cost under the rule, which a search minimises.
        lower_bound_exact: A proved bound: no committee that meets the terms costs less.
        score_exact: The committee's score, which the rule maximises. A table of costs has no score.
        spent_exact: What the members cost together. None if the run did not use the candidates' costs.
        stopped_by: Why the run ended: "proof", "gap", "time_limit", "proof_size", "interrupt" (by
            `should_stop`), or "method" for a rounding or a count that ran to its end.
        guarantee: What theory promises for this rule and method.
        seconds: The time that the run took.
        nodes: The number of nodes that the search visited.
        certificate_json: The proof as the bytes of a JSON file. `certificate` gives it as a dictionary.
        warnings: Sentences about ties, unused costs, doubts about the file and the like. Read them
            before you rely on the result. `notices` gives them as data.
        unique: Whether the committee is the only optimal one. None if that is not known.
        ties: Other optimal committees, at most `max_ties`. None if the run did not look for them.
        marginals: Under a rounding method, each candidate's share of a seat in the linear relaxation,
            by id.
        lp_value: The cost of the fractional committee in `marginals`.
        expected_cost: The average cost of a random rounding of `marginals`.
        expected_cost_exact: `expected_cost` as a fraction. None if the relaxation has so many
            fractional shares that the expectation was summed in floats.
        question_sha256: The hash of the ballots, the rule, the size and every condition. The verifier
            prints this hash too.
        rounds: Under a counted rule, a dictionary for each round of the count.
        election: The election that was counted.
        request: The terms of the run.
    """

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
    marginals: dict[str, float] | None = None
    lp_value: float | None = None
    expected_cost: float | None = None
    expected_cost_exact: Fraction | None = None
    question_sha256: str | None = None
    spent_exact: Fraction | None = None
    rounds: tuple[dict[str, Any], ...] | None = field(default=None, repr=False)
    election: "Election | None" = field(default=None, compare=False)
    request: "Request | None" = field(default=None, compare=False)
    _notices: tuple[Notice, ...] = field(default=(), compare=False)

    def __repr__(self) -> str:
        shown = [repr(member) for member in self.members[:_MEMBERS_IN_A_REPR]]
        if hidden := len(self.members) - len(shown):
            shown.append(f"… {hidden:,} more")
        facts = [f"{name}={value}" for name, value in self._headline().items()]
        return f"Result(members=[{', '.join(shown)}], {', '.join(facts)})"

    def _repr_html_(self) -> str:
        """The result as a table, for a notebook."""
        candidates = self.election.candidates if self.election else ()
        names = {each.id: each.name for each in candidates if each.name != each.id}
        members = [f"{id_} ({names[id_]})" if id_ in names else id_ for id_ in self.members]
        rows = [("members", ", ".join(members)), *self._headline().items()]
        rows += [("warning", warning) for warning in self.warnings]
        cells = "".join(
            f'<tr><th>{name}</th><td style="text-align: left">{escape(value)}</td></tr>'
            for name, value in rows
        )
        # Without these classes, a notebook would typeset the text between two dollar signs.
        return f'<table class="tex2jax_ignore mathjax_ignore">{cells}</table>'

    def _headline(self) -> dict[str, str]:
        figures = {"score": self.score} if self.score is not None else {"cost": self.cost}
        figures |= {"ratio": None if self.optimal else self.ratio, "spent": self.spent}
        counts = {"rounds": self.rounds, "ties": self.ties, "warnings": self.warnings}
        return {
            "optimal": str(self.optimal),
            **{name: f"{value:.8g}" for name, value in figures.items() if value is not None},
            **{name: str(len(items)) for name, items in counts.items() if items},
        }

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The `warnings` as data, each with a code, a level and facts."""
        return for_texts(self.warnings, self._notices)

    def with_notices(self, *notices: Notice) -> "Result":
        """A copy of the result, with these notices and their warnings in place of its own."""
        return replace(self, warnings=texts(notices), _notices=notices)

    @property
    def indices(self) -> tuple[int, ...]:
        """The members' positions among the candidates, from 0."""
        ids = self.election.ids if self.election else self.certificate["election"]["candidates"]
        return indices_among(ids, self.members)

    @property
    def spent(self) -> float | None:
        """What the members cost together. None if the run did not use the candidates' costs."""
        return None if self.spent_exact is None else as_number(self.spent_exact)

    @property
    def cost(self) -> float | None:
        """`cost_exact` as a float."""
        return None if self.cost_exact is None else as_float(self.cost_exact)

    @property
    def lower_bound(self) -> float | None:
        """`lower_bound_exact` as a float."""
        return None if self.lower_bound_exact is None else as_float(self.lower_bound_exact)

    @property
    def score(self) -> float | None:
        """`score_exact` as a float."""
        return None if self.score_exact is None else as_float(self.score_exact)

    @property
    def optimal(self) -> bool | None:
        """Whether the committee's cost exactly equals the proved bound. None under a counted rule."""
        return None if self.cost_exact is None else self.cost_exact == self.lower_bound_exact

    @property
    def ratio(self) -> float | None:
        """The cost divided by the lower bound, so the cost is at most this many times the optimum.

        None under a counted rule, or if the bound is 0 and the cost is not.
        """
        if self.cost_exact is None or self.lower_bound_exact is None:
            return None
        return ratio_of(self.cost_exact, self.lower_bound_exact)

    @cached_property
    def certificate(self) -> dict[str, Any]:
        """The proof as a dictionary, parsed from `certificate_json` on first use."""
        return dict(json.loads(self.certificate_json))

    def to_json(self) -> dict[str, Any]:
        """The result as the API's `result` object, which does not include the certificate."""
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
            **as_fields(self.notices),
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


def indices_among(ids: Iterable[str], members: Iterable[str]) -> tuple[int, ...]:
    elected = set(members)
    return tuple(at for at, id_ in enumerate(ids) if id_ in elected)


def exact_text(number: Fraction | None) -> str | None:
    """The fraction as text, or None if it has more digits than Python will print."""
    if number is None or max(abs(number.numerator), number.denominator).bit_length() > 14_000:
        return None
    return str(number)


def ratio_of(cost: Fraction, bound: Fraction) -> float | None:
    if cost == bound:
        return 1.0
    return as_float(cost / bound) if bound else None

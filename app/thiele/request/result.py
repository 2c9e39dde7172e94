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
    """A committee with its proof. `thiele.verify`, `explain` and `audit` take it as it is.

    Attributes:
        members: The ids of the elected, in candidate order.
        indices: Their positions among the candidates, from 0.
        optimal: Whether `cost` and `lower_bound` are exactly equal.
        cost, lower_bound, score, spent: Floats, each also as a `Fraction` under `…_exact`.
        stopped_by: "proof", "gap", "time_limit", "proof_size", "interrupt", or "method" for a
            rounding or a count that ran to its end.
        ties, unique: Other optimal committees, and whether there are none.
        certificate: The proof as a dictionary. `certificate_json` is the same as a file's bytes.
        rounds: The count, under a rule that is counted round by round. Such a result has None
            for all that concerns a search.
        warnings: Read these. They tell of ties, of unused costs and of doubts about the file.
        notices: The warnings as data, each with a code, a level and facts.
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
        return for_texts(self.warnings, self._notices)

    def with_notices(self, *notices: Notice) -> "Result":
        """The result with these notices in place of its own."""
        return replace(self, warnings=texts(notices), _notices=notices)

    @property
    def indices(self) -> tuple[int, ...]:
        ids = self.election.ids if self.election else self.certificate["election"]["candidates"]
        return indices_among(ids, self.members)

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

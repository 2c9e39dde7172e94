"""The table of the terms of a run: each one's default, help and parser, and who honours it.

The API's schema, the command's flags and the checks are all made from it.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated, Any, Literal, get_args

import numpy as np

from thiele.base.numbers import Number
from thiele.election.ballots import Ballots
from thiele.election.kinds import KINDS
from thiele.election.model import Election
from thiele.request import parsing
from thiele.request.parsing import Given
from thiele.request.quotas import Quota
from thiele.request.rule_table import DEFAULT_RULE
from thiele.request.rules import Rule

Method = Literal["exact", "rounding", "derandomized", "metric-rounding"]
METHODS: tuple[Method, ...] = get_args(Method)
DEFAULT_TIME_LIMIT = 60.0
DEFAULT_TIES, MAX_TIES = 10, 10_000
NEWEST_FORMAT = 4

Engine = Literal["count", "rounding", "cover"]
"""The ways to elect that honour only some terms. The exact search for the least cost honours all."""


@dataclass(frozen=True, kw_only=True)
class Term:
    """One row of the table. A term is in use when its value is not the default."""

    default: Any
    json_type: Any
    """The term's type in the OpenAPI document. `Fraction` stands for an exact number."""
    parse: Callable[[Given], Any] | None = None
    """The term's parser. None for the few terms that `Request.of` reads itself. If the default is None,
    a value of None is not parsed."""
    help: str
    bounds: dict[str, int] = field(default_factory=dict)
    """The bounds that the OpenAPI document states, in pydantic's keywords."""
    refused_by: tuple[Engine, ...] = ()
    """The engines that cannot honour the term. A counted rule still does if `RuleFamily.terms` lists it."""
    beyond_format_1: str | None = None
    """Set if the term needs certificate format 2 or later. It holds the words by which a refusal names it."""


@dataclass(frozen=True)
class Terms:
    """The terms of a run, each parsed by itself. A `Request` has also been checked for how they fit
    together."""

    size: Annotated[
        int,
        Term(
            default=None,
            json_type=int,
            help="Required, unless there is a budget or a `default_size`.",
        ),
    ]
    """The most members that the run may elect."""
    rule: Annotated[
        Rule,
        Term(
            default=DEFAULT_RULE,
            json_type=Rule,
            parse=parsing.rule,
            help="See `GET /v1/rules`. `usual` picks the rule that suits the election.",
        ),
    ]
    method: Annotated[
        Method,
        Term(
            default="exact",
            json_type=Method,
            parse=parsing.one_of(METHODS),
            help="`exact` searches for the optimum. The others round the linear relaxation.",
            refused_by=("count",),
        ),
    ]
    time_limit: Annotated[
        float,
        Term(
            default=DEFAULT_TIME_LIMIT,
            json_type=float,
            parse=parsing.seconds,
            help="Seconds. The run then succeeds with what it has.",
            bounds={"gt": 0},
        ),
    ]
    gap: Annotated[
        Number,
        Term(
            default=0,
            json_type=Fraction,
            parse=parsing.amount,
            help="Stop once cost <= (1 + gap) x lower bound.",
            refused_by=("count",),
        ),
    ]
    seed: Annotated[
        int | str,
        Term(
            default=0,
            json_type=int | str,
            parse=parsing.seed,
            help="Decides the draw of a rounding.",
        ),
    ]
    include: Annotated[
        tuple[str, ...],
        Term(
            default=(),
            json_type=list[str],
            parse=parsing.ids,
            help="Must be members. They count towards `size`.",
            refused_by=("count",),
        ),
    ]
    exclude: Annotated[
        tuple[str, ...],
        Term(default=(), json_type=list[str], parse=parsing.ids, help="Cannot be members."),
    ]
    priority: Annotated[
        tuple[str, ...],
        Term(
            default=(),
            json_type=list[str],
            parse=parsing.ids_in_order,
            help="Breaks ties. Those not listed follow in candidate order.",
        ),
    ]
    max_ties: Annotated[
        int,
        Term(
            default=None,
            json_type=int,
            parse=parsing.up_to(MAX_TIES),
            help="How many other optimal committees to list. By default 10, but 0 for a matrix or "
            "points without `priority` or `tie_seed`.",
            bounds={"ge": 0, "le": MAX_TIES},
        ),
    ]
    quotas: Annotated[
        tuple[Quota, ...],
        Term(
            default=(),
            json_type=list[Quota],
            parse=parsing.quotas,
            help="They may overlap. For the method `exact`, and with only `max` and `max_spend` for "
            "greedy.",
            refused_by=("count", "rounding"),
        ),
    ]
    min_size: int
    """The fewest members that the run may elect. It is parsed from the term `size`."""
    opening_costs: Annotated[
        bool,
        Term(
            default=False,
            json_type=bool,
            parse=parsing.flag,
            help="Add the members' `cost`s to the objective.",
            refused_by=("count", "rounding", "cover"),
            beyond_format_1="opening costs",
        ),
    ]
    certificate_format: Annotated[
        int,
        Term(
            default=None,
            json_type=Literal[1, 2, 3, 4],
            help="The highest format to write. 2 allows blocks, which prove runs with many sites far "
            "sooner, and 4 does as much for k-center and the fewest sites. By default 1, unless the "
            "request may need a later one.",
        ),
    ]
    budget: Annotated[
        Number | None,
        Term(
            default=None,
            json_type=Fraction,
            parse=parsing.amount,
            help="The most that the members may cost. With no size at all, the election's own budget.",
            refused_by=("count", "rounding"),
            beyond_format_1="a budget",
        ),
    ]
    tie_seed: Annotated[
        str | None,
        Term(
            default=None,
            json_type=str,
            parse=lambda given: str(parsing.seed(given)),
            help="Ties that `priority` leaves go by a lot drawn from this.",
            refused_by=("rounding", "cover"),
            beyond_format_1="a tie_seed",
        ),
    ]
    radius: Annotated[
        Number | None,
        Term(
            default=None,
            json_type=Fraction,
            parse=parsing.amount,
            help="A client approves the sites that cost at most this.",
            refused_by=("count", "rounding", "cover"),
            beyond_format_1="a radius",
        ),
    ]
    capacities: Annotated[
        bool,
        Term(
            default=False,
            json_type=bool,
            parse=parsing.flag,
            help="No site serves more than its `capacity`. For k-median.",
            refused_by=("count", "rounding", "cover"),
            beyond_format_1="loads on the members",
        ),
    ]
    wants_fewest: bool
    """Whether the `size` was "fewest": as few sites as cover everyone within the radius."""

    def in_use(self) -> Iterator[tuple[str, Term]]:
        """The name and the `Term` of each term that is not at its default, the last field first.

        The later fields are the more specific, so a refusal should name them first.
        """
        for name, term in reversed(TERMS.items()):
            if getattr(self, name) != term.default:
                yield name, term

    def refused_by(self, engine: Engine) -> list[str]:
        """The names of the terms in use that this way to elect does not honour."""
        return [name for name, term in self.in_use() if engine in term.refused_by]

    @property
    def has_free_size(self) -> bool:
        return self.min_size < self.size

    @property
    def has_limits(self) -> bool:
        """Whether the run has quotas, a budget or capacities."""
        return bool(self.quotas) or self.budget is not None or self.capacities

    @property
    def has_loads(self) -> bool:
        """Whether the weight that one member serves is limited."""
        return self.capacities or self.rule.family.has_districts

    @property
    def seeks_a_cover(self) -> bool:
        """Whether the run is a covering problem: the fewest sites within a radius, or k-center."""
        return self.wants_fewest or self.rule.family.aim == "worst"

    @property
    def spends(self) -> bool:
        """Whether what the members cost together is limited."""
        return self.budget is not None or any(quota.bounds_spending for quota in self.quotas)

    def costs(self, election: Election) -> list[Number]:
        """The candidates' own costs in candidate order, or an empty list if these terms do not use them."""
        if self.opening_costs:
            return election.costs("opening_costs")
        return election.costs("quotas" if self.budget is None else "budget") if self.spends else []

    def spent(self, election: Election, members: Iterable[int]) -> Fraction | None:
        """What the members at these positions cost together, or None if these terms use no costs."""
        costs = self.costs(election)
        return Fraction(sum(costs[member] for member in members)) if costs else None

    def barred(self, election: Election) -> set[str]:
        """The ids of the candidates who cannot be members.

        They are the excluded and, in a vote with a budget, any whom no voter supports and `include`
        omits.
        """
        if self.budget is None or not KINDS[election.kind].has_votes:
            return set(self.exclude)
        rows = election.rows()
        assert isinstance(rows.content, Ballots)
        counts = np.repeat(rows.weights.numerators > 0, rows.content.sizes)
        supported = np.zeros(len(election.ids), dtype=bool)
        supported[rows.content.entries[counts & (rows.content.utilities() > 0)]] = True
        return {*self.exclude, *election.named(np.flatnonzero(~supported))} - set(self.include)


TERMS: dict[str, Term] = {
    name: get_args(hint)[1]
    for name, hint in Terms.__annotations__.items()
    if hasattr(hint, "__metadata__")
}


def only_terms(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A stored request without what `Request.to_stored` adds to its terms."""
    return {name: value for name, value in stored.items() if name in TERMS}

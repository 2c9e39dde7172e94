"""Request bodies as the OpenAPI page describes them.

The checks themselves are in `formats` and `election`, where the library and the command line share
them. A test keeps the two lists of fields equal.
"""

from fractions import Fraction
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from thiele.analysis.axioms import AXIOMS
from thiele.election.kinds import Kind
from thiele.election.model import State
from thiele.election.points import DEFAULT_DECIMALS, MAX_DECIMALS, Metric, Rounding
from thiele.request import quotas
from thiele.request.rule_fields import RULE_FIELDS
from thiele.request.rule_table import CERTIFIED, DEFAULT_RULE, RuleFamily
from thiele.request.terms import DEFAULT_TIME_LIMIT, TERMS

ExactNumber = Annotated[
    float | str, Field(description='Exact: 0.1 is one tenth, and text such as "1/3" is accepted.')
]
Matrix = list[list[ExactNumber]]
Location = Annotated[
    list[float] | dict[str, float],
    Field(description="For a map: [latitude, longitude], or {x, y}."),
]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class NewCandidate(Body):
    id: str
    name: str | None = None
    cost: ExactNumber | None = Field(None, description="For a `budget` or `opening_costs`.")
    capacity: ExactNumber | None = Field(None, description="The most weight that it can serve.")
    location: Location | None = None
    existing: bool = Field(False, description="A member in every run that does not exclude it.")
    description: str | None = Field(None, description="Shown to voters on the ballot.")


class Ballot(Body):
    """Give the one of `approves`, `ranking` and `scores` that fits the election's kind."""

    approves: list[str] | None = None
    ranking: list[str | list[str]] | None = Field(
        None, description="Best first. An inner list is a tie, and the unranked tie last."
    )
    scores: dict[str, ExactNumber] | None = Field(None, description="An unscored candidate has 0.")
    count: int = Field(1, ge=1, description="How many identical voters this is.")
    weight: ExactNumber = Field(1, description="The weight of each of them.")
    voter: str | None = Field(
        None, description="A later ballot of the same voter replaces this one."
    )


class NewPoints(Body):
    voters: Matrix
    candidates: Matrix | None = Field(None, description="By default, the voters' own points.")
    metric: Metric = Field(
        "euclidean", description="`haversine` and `chord` take [latitude, longitude] and give km."
    )
    decimals: int = Field(DEFAULT_DECIMALS, ge=0, le=MAX_DECIMALS)
    rounding: Rounding = "nearest"


class NewElection(Body):
    """Give one of `ballots`, `costs`, `utilities` and `points`."""

    name: str = ""
    description: str | None = Field(None, description="Shown to voters above the ballot.")
    kind: Kind | None = Field(None, description="By default, what the content implies.")
    candidates: list[str | NewCandidate] | None = Field(
        None, description='For a matrix or points, "1", "2", ... by default.'
    )
    ballots: list[list[str] | Ballot] | None = None
    costs: Matrix | list[dict[str, ExactNumber]] | None = Field(
        None,
        description="A row for each voter, a column for each candidate. With `missing_cost`, each "
        "row is an object from some candidates to their costs.",
    )
    missing_cost: ExactNumber | None = Field(None, description="Of those whom a row leaves out.")
    utilities: Matrix | None = None
    points: NewPoints | None = None
    voter_weights: list[ExactNumber] | None = None
    voter_names: list[str | None] | None = Field(None, description="For a matrix or points.")
    voter_locations: list[Location | None] | None = None
    default_size: int | None = Field(None, ge=1, description="Used when a run gives no size.")
    default_budget: ExactNumber | None = Field(
        None, description="Used when there is no size at all."
    )
    default_rule: str | dict[str, Any] | None = Field(
        None, description="The organiser's own rule, which the rule `usual` takes."
    )
    unit: str | None = Field(None, description='Of the costs, such as "EUR" or "km".')
    crs: str | None = Field(
        None, description="The reference system of coordinates on a plane, such as EPSG:27700."
    )
    selected: list[str] | None = Field(
        None, description="The organiser's own outcome, to compare with."
    )
    state: State = Field("closed", description="An open election takes ballots until it is closed.")
    min_approvals: int | None = Field(None, ge=0, description="For each ballot.")
    max_approvals: int | None = Field(None, ge=0)


class NewName(Body):
    name: str = Field(min_length=1)


class NewBallots(Body):
    ballots: list[list[str] | Ballot]


class Quota(Body):
    candidates: list[str]
    min: int = Field(0, ge=0)
    max: int | None = Field(None, ge=0)
    min_spend: ExactNumber = Field(0, description="The least that its members cost together.")
    max_spend: ExactNumber | None = None


class SizeRange(Body):
    """Any number of members in this range. Only for the method `exact`."""

    min: int | None = Field(None, ge=0, description="By default 0, and 1 for costs.")
    max: int | None = Field(None, ge=1, description="By default, the number of candidates.")


def _described(json_type: Any) -> Any:
    """A type from the tables of rules and terms, with our own classes replaced by their schemas."""
    schemas: dict[Any, Any] = {
        Fraction: ExactNumber,
        list[Fraction]: list[ExactNumber],
        list[quotas.Quota]: list[Quota],
    }
    return schemas.get(json_type, json_type)


def _rule_object(family: RuleFamily) -> type[Body]:
    fields: dict[str, Any] = {"name": (Literal[family.names], ...)}
    for name in filter(None, (family.parameter, *family.settings)):
        row = RULE_FIELDS[name]
        if name == family.parameter and family.default_parameter is None:
            fields[name] = (_described(row.json_type), _with_help(..., row.help))
        else:
            fields[name] = _optional(_described(row.json_type), row.default, row.help)
    return create_model(family.name.title().replace("-", ""), __base__=Body, **fields)


def _with_help(default: Any, help: str | None, **bounds: Any) -> Any:
    """A field with `help` as its description. With no `help`, it keeps the description of its type."""
    return Field(default, **(bounds | {"description": help} if help else bounds))


def _optional(json_type: Any, default: Any, help: str | None, **bounds: Any) -> tuple[Any, Any]:
    shown = list(default) if isinstance(default, tuple) else default
    return json_type | None if default is None else json_type, _with_help(shown, help, **bounds)


_PLAIN_RULES = [
    name
    for family in CERTIFIED
    if family.parameter is None or family.default_parameter is not None
    for name in family.names
]
RuleField: Any = reduce(
    or_,
    (_rule_object(family) for family in CERTIFIED if family.parameter or family.settings),
    Annotated[str, Field(examples=_PLAIN_RULES)],
)
_OWN_TYPES = {
    "size": Annotated[int, Field(ge=1)] | SizeRange | Literal["fewest"],
    "rule": RuleField,
}
_TERMS: dict[str, Any] = {
    name: _optional(
        _OWN_TYPES.get(name) or _described(term.json_type), term.default, term.help, **term.bounds
    )
    for name, term in TERMS.items()
}
if TYPE_CHECKING:
    Terms = Body
else:
    Terms = create_model("Terms", __base__=Body, __doc__="How an election is counted.", **_TERMS)


class NewCommittee(Terms):
    """Give `election_id`, or the `election` itself, which is then stored too."""

    election_id: str | None = None
    election: NewElection | None = None
    callback_url: str | None = Field(
        None, description="Gets a signed POST when the run ends. The operator must list its host."
    )


class NewEvaluation(Body):
    members: list[str]
    rule: RuleField = DEFAULT_RULE
    budget: ExactNumber | None = Field(
        None, description="Audit for this budget, and not for seats."
    )


class NewComparison(Body):
    size: Annotated[int, Field(ge=1)] | SizeRange | None = None
    rules: list[RuleField] | None = Field(
        None,
        description="Those of a run, and others such as `sav`, `maximin-support` or `minimax-av`. "
        "By default, some quick ones that suit the election.",
    )
    budget: ExactNumber | None = None
    time_limit: float = Field(DEFAULT_TIME_LIMIT, gt=0, description="Seconds, for each rule.")


class NewAudit(Body):
    members: list[str]
    axioms: list[str] | None = Field(None, description=f"By default all of {', '.join(AXIOMS)}.")
    size: int | None = Field(None, ge=1, description="The seats, if there are more than members.")
    time_limit: float = Field(DEFAULT_TIME_LIMIT, gt=0, description="Seconds, for all together.")


class Certificate(BaseModel):
    """docs/certificate.md specifies this document."""

    model_config = ConfigDict(extra="allow")

    format: int
    members: list[str]
    size: int | SizeRange | Literal["fewest"]
    rule: Any
    cost: str | None = None
    lower_bound: str | None = None
    election_sha256: str
    election: dict[str, Any]
    proof: dict[str, Any] | None = None


DESCRIBED: list[type[BaseModel]] = [
    NewElection,
    NewName,
    NewBallots,
    NewCommittee,
    NewEvaluation,
    NewComparison,
    NewAudit,
    Certificate,
]

"""Request bodies as the OpenAPI page describes them.

The checks themselves are in `formats` and `election`, where the library and the command line share
them. A test keeps the two lists of fields equal.
"""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from thiele.analysis.axioms import AXIOMS
from thiele.election.model import State
from thiele.election.points import DEFAULT_DECIMALS, MAX_DECIMALS, Metric, Rounding
from thiele.election.profile import Kind
from thiele.request.families import COUNTED_FAMILIES, FAMILIES
from thiele.request.request import DEFAULT_TIME_LIMIT, MAX_TIES, Method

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
    unit: str | None = Field(None, description='Of the costs, such as "EUR" or "km".')
    selected: list[str] | None = Field(
        None, description="The organiser's own outcome, to compare with."
    )
    state: State = Field("closed", description="An open election takes ballots until it is closed.")
    min_approvals: int | None = Field(None, ge=0, description="For each ballot.")
    max_approvals: int | None = Field(None, ge=0)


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


class Geometric(Body):
    name: Literal["geometric"]
    p: ExactNumber


class FaultTolerant(Body):
    name: Literal["fault-tolerant"]
    r: int | list[int] = Field(
        description="For a matrix or points, this may list one r for each voter."
    )


class Owa(Body):
    name: Literal["owa", "owa-winner"]
    weights: list[ExactNumber]


class EqualShares(Body):
    name: Literal["equal-shares"]
    completion: Literal["none", "add1", "add1-greedy", "phragmen"] | None = Field(
        None, description="By default `add1-greedy` with a budget, and `phragmen` with seats."
    )
    stop: Literal["overspending", "exhaustive"] = Field(
        "overspending",
        description="With `exhaustive`, add1 also stops once nothing more would fit the budget, as "
        "equalshares.net and pabutools do.",
    )
    step: ExactNumber = Field(1, description="The money that add1 gives each voter each time.")


class Greedy(Body):
    name: Literal["greedy"]
    skip: bool = Field(True, description="Pass over what does not fit. If false, stop there.")
    min_votes: ExactNumber = 0


_PLAIN_RULES = [name for family in FAMILIES if family.parameter is None for name in family.names]
_PLAIN_RULES += [family.names[0] for family in COUNTED_FAMILIES]
RuleField = (
    Annotated[str, Field(examples=_PLAIN_RULES)]
    | Geometric
    | FaultTolerant
    | Owa
    | EqualShares
    | Greedy
)


class Terms(Body):
    """How an election is counted."""

    size: Annotated[int, Field(ge=1)] | SizeRange | Literal["fewest"] | None = Field(
        None, description="Required, unless there is a budget or a `default_size`."
    )
    rule: RuleField = Field("pav", description="See `GET /v1/rules`.")
    method: Method = "exact"
    time_limit: float = Field(
        DEFAULT_TIME_LIMIT, gt=0, description="Seconds. The run then succeeds with what it has."
    )
    gap: ExactNumber = Field(0, description="Stop once cost <= (1 + gap) x lower bound.")
    seed: int | str = 0
    include: list[str] = Field([], description="Must be members. They count towards `size`.")
    exclude: list[str] = Field([], description="Cannot be members.")
    max_ties: int | None = Field(
        None,
        ge=0,
        le=MAX_TIES,
        description="How many other optimal committees to list. By default 10, but 0 for a "
        "matrix or points without `priority`.",
    )
    priority: list[str] = Field(
        [], description="Breaks ties. Those not listed follow in candidate order."
    )
    quotas: list[Quota] = Field([], description="They may overlap. Only for the method `exact`.")
    budget: ExactNumber | None = Field(
        None,
        description="The most that the members may cost. With no size at all, the `default_budget`.",
    )
    tie_seed: str | None = Field(
        None, description="Ties that `priority` leaves go by a lot drawn from this."
    )
    radius: ExactNumber | None = Field(
        None, description="A client approves the sites that cost at most this."
    )
    capacities: bool = Field(
        False, description="No site serves more than its `capacity`. For k-median."
    )
    opening_costs: bool = Field(False, description="Add the members' `cost`s to the objective.")
    certificate_format: Literal[1, 2, 3] | None = Field(
        None,
        description="The highest format to write. 2 allows blocks, which prove runs with many sites "
        "far sooner. By default 1, unless the request may need a later one.",
    )


class NewCommittee(Terms):
    """Give `election_id`, or the `election` itself, which is then stored too."""

    election_id: str | None = None
    election: NewElection | None = None
    callback_url: str | None = Field(
        None, description="Gets a signed POST when the run ends. The operator must list its host."
    )


class NewEvaluation(Body):
    members: list[str]
    rule: RuleField = "pav"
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
    NewBallots,
    NewCommittee,
    NewEvaluation,
    NewComparison,
    NewAudit,
    Certificate,
]

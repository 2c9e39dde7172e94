"""Response bodies of elections, runs, certificates and the service itself."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from thiele.base.notices import Level
from thiele.election.kinds import Kind
from thiele.election.model import State
from thiele.request.result import Guarantee, StoppedBy
from thiele.store.tables import Status


class Fault(BaseModel):
    detail: str
    pointer: str | None = Field(None, description="A JSON Pointer into the body, as `#/size`.")
    parameter: str | None = Field(None, description="Or the query parameter or header.")


class Problem(BaseModel):
    type: str = Field(description="Stable, such as `urn:thiele:problem:invalid-input`.")
    title: str
    status: int
    detail: str
    errors: list[Fault] | None = Field(None, description="With 422: each fault and its place.")
    option: str | None = Field(
        None, description="For an ambiguous file: the option that settles it."
    )
    choices: list[str] | None = None
    receipt: str | None = Field(
        None, description="With `already-voted`, if the `nonce` is the same."
    )


class Notice(BaseModel):
    """One of the `warnings`, as data."""

    code: str = Field(description="Stable, unlike the text.")
    level: Level = Field(description="A caution if the result may not be what was meant.")
    text: str
    facts: dict[str, Any]


class Progress(BaseModel):
    """A run so far. The numbers are estimates: only the result's are checked."""

    cost: float
    lower_bound: float
    ratio: float | None
    nodes: int
    seconds: float
    compiling: bool = Field(
        False,
        description="The run waits while a part of the solver is compiled, which happens once "
        "after installing. The time limit does not count that wait.",
    )


class LeftOut(BaseModel):
    what: str
    reason: str


class Reading(BaseModel):
    """How a file was read."""

    format: str
    encoding: str | None
    shape: str | None = None
    kind: Kind
    voter_count: int
    candidate_count: int
    columns_used: list[str]
    columns_ignored: list[str]
    layout: dict[str, Any] | None = Field(
        None, description="Of a table: the role of every row and column. It can be given back."
    )
    totals: dict[str, float] | None = Field(
        None, description="By candidate: approvals, Borda points, scores or summed costs."
    )
    left_out: list[LeftOut] = []
    files: dict[str, "Reading"] = Field(
        {}, description="How each second file was read, under `projects`, `sites` or `clients`."
    )
    warnings: list[str]
    notices: list[Notice]


class Candidate(BaseModel):
    id: str
    name: str
    cost: int | str | None = Field(default=None, description="Only if it has one.")
    capacity: int | str | None = None
    location: list[float] | dict[str, float] | None = None
    existing: bool = False
    description: str | None = None


class Preview(BaseModel):
    """An election as it would be stored."""

    name: str
    description: str | None = None
    kind: Kind
    voter_count: int
    candidates: list[Candidate]
    sha256: str | None = Field(
        description="Of the content alone, whatever the order of the ballots. Null while open."
    )
    warnings: list[str]
    notices: list[Notice]
    default_size: int | None
    default_budget: int | str | None = None
    default_rule: str | dict[str, Any] | None = None
    crs: str | None = None
    unit: str | None = None
    selected: list[str] | None = None
    min_approvals: int | None = None
    max_approvals: int | None = None
    reading: Reading | None


class Election(Preview):
    id: str
    state: State
    secret: bool = Field(False, description="Whether it takes ballots only through invitations.")
    created_at: datetime


class ElectionPage(BaseModel):
    items: list[Election]
    next_cursor: str | None


class Tie(BaseModel):
    among: list[str] = Field(description="The first 20.")
    count: int
    picked: str
    by: str


class Round(BaseModel):
    elected: list[str]
    out: list[str]
    reason: str
    votes: dict[str, float] = Field(
        description="In STV, of all who are not out. Else of those named."
    )
    tie: Tie | None
    spent: float | None = Field(None, description="So far, under a budget.")
    transferred: str | None = Field(None, description="STV: whose surplus moved.")
    quota: float | None = None
    not_transferable: float | None = None
    lost_to_fractions: float | None = Field(
        None,
        description="The part of `not_transferable` that rounding lost. Older results lack it.",
    )
    endowment: float | None = Field(None, description="Equal Shares: what each voter starts with.")
    effective_votes: float | None = None
    left: dict[str, float] | None = Field(
        None, description="What each loser's supporters had left."
    )
    load: float | None = Field(None, description="Phragmén: on each of the winner's supporters.")


class Result(BaseModel):
    """A counted rule has `rounds`, and null for all that concerns a search."""

    members: list[str] = Field(description="In candidate order.")
    cost: float | None
    cost_exact: str | None
    score: float | None = Field(description="The maximisation value. Null for a cost election.")
    score_exact: str | None
    lower_bound: float | None
    lower_bound_exact: str | None
    ratio: float | None = Field(
        description="cost / lower bound: 1 if both are 0, null if only the bound is."
    )
    optimal: bool | None = Field(description="Whether cost and lower bound are exactly equal.")
    stopped_by: StoppedBy
    guarantee: Guarantee | None
    seconds: float
    nodes: int | None
    spent: float | None = Field(None, description="What the members cost, if the run used that.")
    spent_exact: str | None = None
    rounds: list[Round] | None = None
    warnings: list[str] = Field(description="The run's, then those from reading the ballots.")
    notices: list[Notice]
    question_sha256: str | None = Field(
        None,
        description="Pins the ballots, the rule, the size and every condition. Older results lack it.",
    )
    unique: bool | None = Field(
        None, description="With `max_ties` above 0. Null if the run stopped too early to tell."
    )
    ties: list[list[str]] | None = Field(None, description="Other optimal committees, by priority.")
    marginals: dict[str, float] | None = Field(
        None, description="Rounding methods: each candidate's LP value."
    )
    lp_value: float | None = None
    expected_cost: float | None = Field(
        None, description="Of dependent rounding, over all coins. Computed, not sampled."
    )
    expected_cost_exact: str | None = None


class Callback(BaseModel):
    url: str
    status: Literal["pending", "delivered", "failed"]
    attempts: int
    error: str | None


class Committee(BaseModel):
    id: str
    election_id: str
    election_sha256: str
    provisional: bool = Field(
        description="Whether it counts a snapshot of an election that was still open."
    )
    announced: bool = Field(description="Whether it is the count that a vote's closing started.")
    status: Status
    size: int | dict[str, int] | Literal["fewest"] = Field(
        description="A free size has `min` and `max`."
    )
    rule: str | dict[str, Any]
    method: str
    time_limit: float
    gap: int | str
    seed: int | str
    include: list[str] = []
    exclude: list[str] = []
    priority: list[str] = []
    max_ties: int = 0
    quotas: list[dict[str, Any]] = []
    opening_costs: bool = False
    budget: int | str | None = None
    radius: int | str | None = None
    capacities: bool = False
    tie_seed: str | None = None
    certificate_format: int = Field(default=1, description="The highest that the run may write.")
    progress: Progress | None
    error: str | None
    result: Result | None
    callback: Callback | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class CommitteePage(BaseModel):
    items: list[Committee]
    next_cursor: str | None


class Receipt(BaseModel):
    accepted: int
    replaced: int = Field(
        description="How many of them took the place of the same voter's earlier ballot."
    )
    voter_count: int


class Link(BaseModel):
    url: str = Field(description="A path on this service.")
    public_url: str = Field(description="The whole address, to give to others.")
    warnings: list[str]
    notices: list[Notice]


class Draw(BaseModel):
    seed: str
    lp_value: str = Field(description="The exact cost of the marginals.")
    lp_optimal: bool = Field(
        description="Whether they are proved an LP optimum, to one part in 10^9."
    )


class Verdict(BaseModel):
    """If the document fails, all but `valid` and `reason` are null.

    A record fills the fields from `fully_proved` on, and has its certificates' in `questions`.
    """

    valid: bool
    reason: str | None = Field(description="Why it fails. Null if it holds.")
    proves: str | None = Field(description="What it proves. Null if it fails.")
    optimal: bool | None = Field(
        default=None, description="A valid certificate need not prove this."
    )
    members: list[str] | None = None
    cost_exact: str | None = None
    lower_bound_exact: str | None = None
    rule: str | None = Field(default=None, description="As the verifier parsed it.")
    size: dict[str, int] | None = Field(default=None, description="`min` and `max`.")
    opening_costs: bool | None = Field(default=None, description="Whether the cost has them.")
    include: list[str] | None = None
    exclude: list[str] | None = None
    unsupported: list[str] | None = Field(
        default=None, description="Those whom a budget barred, because no voter supports them."
    )
    quotas: list[dict[str, Any]] | None = None
    budget: str | None = None
    radius: str | None = None
    capacities: bool | None = None
    fewest: bool | None = None
    spent_exact: str | None = None
    priority: list[str] | None = None
    tie_seed: str | None = None
    ties: list[list[str]] | None = Field(default=None, description="Checked, under a `tie_seed`.")
    first_among_equals: bool | None = Field(
        default=None,
        description="Whether the proof shows that no equally good committee comes earlier in the tie "
        "order.",
    )
    comes_earlier: list[str] | None = Field(
        default=None, description="Such a committee, if the check came upon one."
    )
    count: dict[str, Any] | None = Field(
        default=None,
        description="Of a counted rule: `order`, `ties`, `endowment`, `every_step` and `corrected`.",
    )
    lottery: Draw | None = None
    election_sha256: str | None = None
    question_sha256: str | None = Field(
        default=None, description="Compare it with the one that the organiser published."
    )
    ballots_compared: bool | None = Field(
        default=None, description="False: this route sees only the ballots inside the certificate."
    )
    fully_proved: bool | None = Field(
        default=None, description="Whether the announced terms can give no other result."
    )
    announcement_sha256: str | None = Field(
        default=None, description="Compare it with the one on a ballot paper."
    )
    title: str | None = None
    is_vote: bool | None = None
    questions: list[dict[str, Any]] | None = None
    receipts: list[dict[str, Any]] | None = None


class RuleInfo(BaseModel):
    name: str
    aliases: list[str]
    parameter: str | None
    weights: str
    counted: bool = Field(description="Whether it is counted round by round, and has no weights.")
    kinds: list[str]
    description: str


class RulePage(BaseModel):
    items: list[RuleInfo]
    next_cursor: None
    methods: list[str]


class Health(BaseModel):
    status: Literal["ok"]


class Readiness(Health):
    workers: int = Field(description="Live worker processes on this database.")
    slots: int

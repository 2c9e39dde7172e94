"""Response bodies."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from thiele.election.model import Candidate, State
from thiele.election.profile import Kind
from thiele.election.result import Guarantee, Progress, StoppedBy
from thiele.store.tables import Status


class Problem(BaseModel):
    type: str
    title: str
    status: int
    detail: str
    option: str | None = Field(
        None, description="For an ambiguous file: the option that settles it."
    )
    choices: list[str] | None = None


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
    warnings: list[str]


class Preview(BaseModel):
    """An election as it would be stored."""

    name: str
    kind: Kind
    voter_count: int
    candidates: list[Candidate]
    sha256: str = Field(description="Of the content alone, whatever the order of the ballots.")
    warnings: list[str]
    default_size: int | None
    reading: Reading | None


class Election(Preview):
    id: str
    state: State
    created_at: datetime


class ElectionPage(BaseModel):
    items: list[Election]
    next_cursor: str | None


class Result(BaseModel):
    members: list[str] = Field(description="In candidate order.")
    cost: float
    cost_exact: str
    score: float | None = Field(description="The maximisation value. Null for a cost election.")
    score_exact: str | None
    lower_bound: float
    lower_bound_exact: str
    ratio: float | None = Field(
        description="cost / lower bound: 1 if both are 0, null if only the bound is."
    )
    optimal: bool = Field(description="Whether cost and lower bound are exactly equal.")
    stopped_by: StoppedBy
    guarantee: Guarantee
    seconds: float
    nodes: int
    warnings: list[str]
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
    status: Status
    size: int
    rule: str | dict[str, Any]
    method: str
    time_limit: float
    gap: int | str
    seed: int | str
    include: list[str] = []
    exclude: list[str] = []
    priority: list[str] = []
    max_ties: int = 0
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


class Verdict(BaseModel):
    valid: bool
    reason: str | None = Field(description="Why it fails. Null if it holds.")
    proves: str | None = Field(description="What it proves. Null if it fails.")


class RuleInfo(BaseModel):
    name: str
    aliases: list[str]
    parameter: str | None
    weights: str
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

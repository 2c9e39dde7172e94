"""Response bodies that measure, explain, compare or audit committees."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from thiele.election.kinds import Kind


class Witness(BaseModel):
    """Voters of weight `size` approve `candidate`, and each fewer than `level` members."""

    candidate: str
    level: int
    size: float
    size_exact: str
    needed: float = Field(description="The weight that deserves `level` seats.")


class Axiom(BaseModel):
    holds: bool
    witness: Witness | None


class AnyAxiom(BaseModel):
    holds: bool
    witness: dict[str, Any] | None


class Level(BaseModel):
    members: int
    voters: float = Field(description="The weight of those who approve just that many members.")


class Measured(BaseModel):
    cost: float | None = Field(description="Null under a counted rule.")
    cost_exact: str | None
    score: float | None
    score_exact: str | None
    spent: float | None = Field(None, description="Under a budget.")
    spent_exact: str | None = None
    audit: dict[Literal["jr", "ejr+"], Axiom] | None = Field(description="For approvals and seats.")
    audits: dict[str, AnyAxiom] = Field(
        {},
        description="All that apply: those two, `ejr+-up-to-any` for a budget, `psc` for rankings.",
    )
    representation: list[Level] | None


class Evaluation(Measured):
    members: list[str]
    rule: str | dict[str, Any]
    election_sha256: str


class Comparison(Measured):
    """Another rule's committee, with its cost under PAV."""

    rule: str
    name: str
    members: list[str]


class Compared(Measured):
    """One rule's committee, with its cost under PAV."""

    rule: str | dict[str, Any] = Field(description="As it was asked for.")
    name: str
    members: list[str] | None = Field(description="Null if the rule had no committee in time.")
    basis: Literal["certificate", "exact", "solver", "unfinished"]
    note: str | None


class Comparisons(BaseModel):
    items: list[Compared]
    election_sha256: str


class Finding(BaseModel):
    holds: bool | None = Field(description="Null if it is unknown.")
    status: Literal["holds", "fails", "unknown"]
    witness: dict[str, Any] | None
    basis: Literal["exact", "solver"] | None = Field(
        description="`solver` means that the answer rests on the word of OR-Tools."
    )
    reason: str


class Audits(BaseModel):
    members: list[str]
    size: int
    audits: dict[str, Finding]
    election_sha256: str


class Served(BaseModel):
    """What each client's first site costs it, by weight."""

    unit: str | None
    demand: float
    mean: float
    p90: float
    worst: float
    covered: float | None = Field(description="The weight within the run's radius.")
    loads: dict[str, float]


class Assignment(BaseModel):
    voter: str = Field(description="Its name, or its number from 1.")
    candidate: str | None = Field(description="Null if the client's row lists none of the members.")
    cost: int | str = Field(description="Exact, for one unit of weight.")
    weight: int | str
    rank: int


class AssignmentPage(BaseModel):
    items: list[Assignment]
    next_cursor: str | None
    summary: Served


class Official(Measured):
    """What the organiser itself funded."""

    members: list[str]


class Supported(BaseModel):
    id: str
    name: str
    support: float | None = Field(description="Approvals, Borda points or scores, by weight.")


class Member(Supported):
    best_replacement: str | None
    loss: float | None = Field(
        description="How much the cost would rise with the best replacement."
    )
    loss_exact: str | None
    unapproved: bool
    load: float | None = Field(
        None, description="The weight of the voters whose best member this is."
    )


class Outsider(Supported):
    best_swap: str | None = Field(description="The member whom it could best replace.")
    shortfall: float | None = Field(description="How much the cost would rise by that.")
    shortfall_exact: str | None


class Explanation(Measured):
    kind: Kind
    members: list[Member]
    others: list[Outsider]
    voter_costs: dict[str, float] | None = Field(
        description="Unless ballots are approvals: one voter's cost."
    )
    comparisons: list[Comparison] | None
    service: Served | None = None
    official: Official | None = None
    notes: list[str]


class Pending(BaseModel):
    status: Literal["pending"]

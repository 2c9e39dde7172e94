"""The table of kinds of ballot: what is true of each, and the nouns that go with it."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["approval", "ranking", "utility", "cost"]


@dataclass(frozen=True)
class Nouns:
    voter: str
    candidate: str
    seat: str
    member: str
    committee: str


@dataclass(frozen=True, kw_only=True)
class BallotKind:
    """One row of the table. No field has a default, so that a new kind must answer each question."""

    has_votes: bool
    """Whether voters support some candidates and not others. A budget funds only those with support,
    and the election's `unit` is then a currency."""
    is_about_sites: bool
    """Whether the rows are clients, each of whom needs a site, and the numbers are their costs."""
    nouns: Nouns
    plural: str
    """The words for what an election of this kind holds."""
    value: str
    """The word for what one voter gives one candidate."""
    support: str
    """The heading over the sum of the values that one candidate received."""
    totals: str
    """The heading over all candidates' sums."""
    counted_as: str
    """A sentence for users that says how a weight rule counts these ballots."""


_OF_A_VOTE = Nouns("voter", "candidate", "seat", "member", "committee")

KINDS: dict[Kind, BallotKind] = {
    "approval": BallotKind(
        has_votes=True,
        is_about_sites=False,
        nouns=_OF_A_VOTE,
        plural="approval ballots",
        value="approval",
        support="Approvals",
        totals="Approvals",
        counted_as="Every approval counts alike.",
    ),
    "ranking": BallotKind(
        has_votes=True,
        is_about_sites=False,
        nouns=_OF_A_VOTE,
        plural="rankings",
        value="Borda points",
        support="Ranking points",
        totals="Borda points",
        counted_as="Ranks become Borda points: one for each candidate ranked lower.",
    ),
    "utility": BallotKind(
        has_votes=True,
        is_about_sites=False,
        nouns=_OF_A_VOTE,
        plural="scores",
        value="score",
        support="Total score",
        totals="Total scores",
        counted_as="Scores count as given, so a voter who spreads them wider has more say.",
    ),
    "cost": BallotKind(
        has_votes=False,
        is_about_sites=True,
        nouns=Nouns("client", "possible site", "site", "site", "choice"),
        plural="costs",
        value="cost",
        support="Summed cost",
        totals="Summed costs",
        counted_as="Costs count as given, so a voter whose costs differ more has more say.",
    ),
}

"""Collects ballots one by one into an election."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from thiele.base.errors import InvalidInput, Where, quoted
from thiele.base.limits import MAX_BALLOTS, MAX_CELLS, check_shape
from thiele.base.numbers import Exact, Ints, Number, as_ints
from thiele.election.ballots import Ballots
from thiele.election.kinds import Kind
from thiele.election.model import Candidate, Election


class BallotBox:
    """Collects ballots, which name candidates by position. The caller must check positions and numbers."""

    def __init__(self, kind: Kind, candidates: tuple[Candidate, ...]) -> None:
        self.kind = kind
        self.candidates = candidates
        self._starts = array("q", [0])
        self._entries = array("i")
        self._values: list[Number] = []
        self._counts: list[int] = []
        self._weights: list[Number] = []
        self._voters: dict[int, str] = {}

    def __len__(self) -> int:
        return len(self._counts)

    def approve(self, approved: Iterable[int], count: int = 1, weight: Number = 1) -> None:
        self._entries.extend(sorted(set(approved)))
        self._end_ballot(count, weight)

    def rank(self, tiers: Iterable[Sequence[int]], count: int = 1, weight: Number = 1) -> None:
        """Add a ranking as Borda points. `tiers` are groups of tied candidates, best first, with no
        repeats."""
        below = len(self.candidates)
        points: dict[int, Number] = {}
        for tier in tiers:
            below -= len(tier)
            points.update(dict.fromkeys(tier, below))
        self.score(points, count, weight)

    def check_ranked_once(self, tiers: Iterable[Sequence[int]], place: Where) -> None:
        ranked: set[int] = set()
        for position in chain.from_iterable(tiers):
            if position in ranked:
                raise InvalidInput.at(
                    place, f"{quoted(self.candidates[position].id)} is ranked twice"
                )
            ranked.add(position)

    def score(self, scores: Mapping[int, Number], count: int = 1, weight: Number = 1) -> None:
        scored = sorted(position for position, score in scores.items() if score)
        self._entries.extend(scored)
        self._values.extend(scores[position] for position in scored)
        self._end_ballot(count, weight)

    def name_voter(self, voter: str) -> None:
        """Say who cast the latest ballot."""
        self._voters[len(self) - 1] = voter

    def _end_ballot(self, count: int, weight: Number) -> None:
        self._starts.append(len(self._entries))
        self._counts.append(count)
        self._weights.append(weight)
        if len(self._entries) > MAX_CELLS or len(self._counts) > MAX_BALLOTS:
            check_shape(ballots=len(self._counts), cells=len(self._entries))

    def election(self) -> Election:
        values = None if self.kind == "approval" else Exact.of(self._values, "scores")
        starts, entries = np.array(self._starts, np.int64), np.array(self._entries, np.int32)
        ballots = Ballots(starts, entries, values)
        check_dense_size(ballots, len(self.candidates))
        return Election(
            kind=self.kind,
            candidates=self.candidates,
            counts=as_ints(self._counts),
            weights=Exact.of(self._weights, "weights"),
            ballots=ballots,
            voters=tuple(map(self._voters.get, range(len(self)))) if self._voters else None,
        )


def check_dense_size(ballots: Ballots, candidates: int) -> None:
    """Refuse ballots with a negative score if ballots times candidates exceeds the limit on cells.

    An unscored candidate beats one with a negative score, so the solver then needs every cell.
    """
    if not ballots.is_sparse:
        check_shape(cells=(len(ballots.starts) - 1) * candidates)


def without_replaced(election: Election) -> Election:
    """The election with only the last ballot of each named voter, as if the others had never been given."""
    voters = election.voters or ()
    named = [voter for voter in voters if voter is not None]
    if len(set(named)) == len(named):
        return election
    unnamed = [row for row, voter in enumerate(voters) if voter is None]
    last = {voter: row for row, voter in enumerate(voters) if voter is not None}
    rows = np.sort([*last.values(), *unnamed])

    def narrowed(numerators: Ints, denominator: int) -> Exact:
        return Exact(as_ints(numerators), denominator).reduced()

    assert election.ballots is not None
    ballots = election.ballots.select(rows)
    if (values := ballots.values) is not None:
        ballots = replace(ballots, values=narrowed(values.numerators, values.denominator))
    return replace(
        election,
        counts=as_ints(election.counts[rows]),
        weights=narrowed(election.weights.numerators[rows], election.weights.denominator),
        ballots=ballots,
        voters=tuple(map(voters.__getitem__, rows.tolist())),
    )


def tiers_of(entries: Sequence[int], points: Sequence[int]) -> list[list[int]]:
    """The ranking behind a ballot's Borda points, as tiers of positions. The tier that is last is left
    out."""
    tiers: dict[int, list[int]] = {}
    for position, score in zip(entries, points, strict=True):
        tiers.setdefault(score, []).append(position)
    return [tiers[score] for score in sorted(tiers, reverse=True)]

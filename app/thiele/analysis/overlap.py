"""How well each candidate's voters are represented by the other winners, on approval ballots.

This is why a weight rule can pass over a candidate with more votes.
"""

import math
from collections.abc import Sequence
from itertools import chain, islice, repeat
from typing import NamedTuple

import numpy as np

from thiele.base.effort import expect
from thiele.base.languages import gettext as _
from thiele.base.numbers import Floats, to_floats
from thiele.election.ballots import Ballots
from thiele.election.model import Election
from thiele.objective.costs import approved_members
from thiele.request.rules import Rule
from thiele.wording.run import Run


class Overlap(NamedTuple):
    id: str
    voters: list[float]
    """The weight of the candidate's voters in each band."""
    worth: float | None
    """What a winner adds to the score, or what a loser would add in one more seat."""


class Overlaps(NamedTuple):
    bands: list[str]
    """Each band's number of other winners, such as "1 to 2"."""
    candidates: list[Overlap]
    represented: float
    """The weight of the voters who approve some winner."""
    electorate: float


def overlaps(election: Election, run: Run, ids: Sequence[str]) -> Overlaps:
    profile = election.rows()
    ballots = profile.content
    assert isinstance(ballots, Ballots)
    expect(len(ballots.entries) * len(ids) // 4)
    members = np.array(sorted(election.positions(run.winners)), dtype=np.int64)
    levels, owners = approved_members(profile, members), ballots.owners()
    weights = to_floats(profile.weights.numerators, profile.weights.denominator)
    # In a large committee nearly every voter has three winners, so the bands widen with the mean.
    width = max(math.ceil(levels @ (weights / weights.sum()) / 2), 1)
    starts = [0, 1, 1 + width, 1 + 2 * width]
    steps, found = _steps(run.rule, int(levels.max()) + 1), []
    for id_ in ids:
        rows = owners[ballots.entries == election.position[id_]]
        others = levels[rows] - (id_ in run.winners)
        bands = np.searchsorted(starts, others, side="right") - 1
        worth = None if steps is None else float(weights[rows] @ steps[others])
        found.append(Overlap(id_, np.bincount(bands, weights[rows], len(starts)).tolist(), worth))
    middle = [
        str(start)
        if width == 1
        else _("%(least)s to %(most)s", least=start, most=start + width - 1)
        for start in starts[1:3]
    ]
    return Overlaps(
        bands=[_("None"), *middle, _("%(number)s or more", number=starts[3])],
        candidates=found,
        represented=float(weights[levels > 0].sum()),
        electorate=float(weights.sum()),
    )


def _steps(rule: Rule, how_many: int) -> Floats | None:
    """What a vote counts for after 0, 1, 2, ... other winners. None if the score is not such a sum."""
    if rule.family.weights is None or rule.is_lexicographic or rule.family.has_districts:
        return None
    weights = chain(rule.family.weights(rule.parameter), repeat(0))
    return np.array([float(each) for each in islice(weights, how_many)])

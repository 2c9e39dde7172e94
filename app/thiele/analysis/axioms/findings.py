"""What a search can report. Candidates are positions in the election."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Basis = Literal["exact", "solver"]


@dataclass(frozen=True)
class Holds:
    basis: Basis
    why: str
    """The reason, worded as the end of a sentence."""


@dataclass(frozen=True)
class Objection:
    """A claim that an axiom fails. It counts only once `witnesses` has checked it."""

    candidates: tuple[int, ...] = ()
    """The candidates whom the group proposes, or for Pareto optimality the better committee."""
    level: int = 0
    """The number of members that each voter of the group, or for PJR the group as a whole, fails to reach."""
    members: tuple[int, ...] = ()
    """For PJR, the only members whom the group's voters may approve."""
    rates: Mapping[int, int] | None = None
    """For priceability, the multipliers of Farkas' lemma."""


Finding = Holds | Objection | None
"""A shortcut that settles nothing returns None."""


class Undecided(Exception):
    """A search gave up, and more time would not help. The message ends a sentence that says why."""

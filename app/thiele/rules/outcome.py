"""What a rule answers in a comparison."""

from dataclasses import dataclass
from typing import Literal

Basis = Literal["certificate", "exact", "solver", "unfinished"]


class OutOfTime(Exception):
    """Raised by a contest's `on_step`. A rule that has a committee by then may catch it."""


@dataclass(frozen=True)
class Outcome:
    members: list[int] | None
    basis: Basis
    note: str | None = None

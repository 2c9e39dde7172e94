"""What a rule answers in a comparison."""

from dataclasses import dataclass
from typing import Literal

Basis = Literal["certificate", "exact", "solver", "unfinished"]


@dataclass(frozen=True)
class Outcome:
    members: list[int] | None
    basis: Basis
    note: str | None = None

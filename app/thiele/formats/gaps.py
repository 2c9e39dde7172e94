"""Rankings that skip a rank, as in 1, 2, 4, and the option `gaps` that says what becomes of them.

An election keeps only the order of each ballot, so a gap must be settled while the file is read.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence, Sized
from typing import TypeVar

from thiele.base.errors import InvalidInput
from thiele.base.notices import Notice
from thiele.base.numbers import Number

GAPS = ("close", "stop")
Tier = TypeVar("Tier", bound=Sized)


def first_after_gap(ranks: Iterable[Number]) -> int | None:
    """The first rank that follows a skipped one, given the rank of each mark on a ballot.

    A ballot that starts at 2 has skipped 1. Equal ranks may use up the numbers after them, so neither
    1, 1, 2 nor 1, 1, 3 has a gap. A fraction counts as its whole part, which lets 1.5, 1.5, 3 pass.
    """
    latest_next = 1
    for rank, marks in sorted(Counter(map(math.floor, ranks)).items()):
        if rank > latest_next:
            return rank
        latest_next = rank + marks
    return None


def check_applies(option: str | None, kind: str) -> None:
    if option is not None and kind != "ranking":
        raise InvalidInput(f"the option gaps does not apply to the kind {kind}")


class Gaps:
    """Applies the option `gaps` to the ballots of one file, and counts the ballots on which it matters."""

    def __init__(self, option: str | None) -> None:
        self.stops = option == "stop"
        self.ballots = 0

    def settled(self, tiers: Sequence[Tier], candidates: int, voters: int = 1) -> Sequence[Tier]:
        """The tiers of a ballot that count. In `tiers`, a skipped rank is an empty tier."""
        return self.settled_at(tier_after_gap(tiers), tiers, candidates, voters)

    def settled_at(
        self, gap: int | None, tiers: Sequence[Tier], candidates: int, voters: int = 1
    ) -> Sequence[Tier]:
        """The tiers that count, where `tiers[gap]` is the first to follow a gap."""
        if gap is None:
            return tiers
        # To be ranked last of all candidates is to be unranked, so such a gap changes nothing.
        following = next(filter(None, map(len, tiers[gap:])), 0)
        if 0 < following < candidates - sum(map(len, tiers[:gap])):
            self.ballots += voters
        return tiers[:gap] if self.stops else tiers

    def notices(self) -> list[Notice]:
        if not self.ballots:
            return []
        subject = "1 ballot skips" if self.ballots == 1 else f"{self.ballots:,} ballots skip"
        if self.stops:
            text = f"{subject} a rank. The choices after the gap were not counted."
            return [Notice.for_all("gaps-stopped", text, "note", ballots=self.ballots)]
        text = (
            f"{subject} a rank. The choices after the gap were moved up. Scottish STV ends a ballot "
            "at a gap, and so does setting `gaps` to stop."
        )
        return [Notice.for_all("gaps-closed", text, ballots=self.ballots, options=["gaps"])]


def tier_after_gap(tiers: Sequence[Sized]) -> int | None:
    """The index of the first tier that follows a gap, where a skipped rank is an empty tier."""
    if all(tiers):
        return None
    rank = first_after_gap(at for at, tier in enumerate(tiers, 1) for _ in range(len(tier)))
    return None if rank is None else rank - 1

"""Whether a proof also shows that no equally good committee comes earlier in the tie order."""

import heapq
from collections.abc import Iterable, Sequence

from thiele.certificate.verify.parsing import Members


class TieBreak:
    """Watches the regions that a proof sets aside at a bound no higher than the members' cost.

    Only such a region can hold an equally good committee. If a region's first committee in the tie order
    does not come before the members, then no committee of that region does.
    """

    def __init__(self, order: Sequence[int], members: Members) -> None:
        self.place, self.members = {i: at for at, i in enumerate(order)}, members
        # The first committee seen that may tie with the members and comes before them.
        self.doubtful: Members | None = None

    def earliest(self, count: int, candidates: Iterable[int]) -> list[int]:
        return heapq.nsmallest(count, candidates, key=self.place.__getitem__)

    def precedes_members(self, committee: Members) -> bool:
        """Whether `committee` holds the earliest candidate on whom it differs from the members."""
        return not committee.isdisjoint(self.earliest(1, committee ^ self.members))

    def watch(self, elected: Iterable[int], free: Iterable[int], seats: int) -> None:
        """Look at a region's first committee, which fills all `seats` with the earliest of `free`."""
        if self.doubtful is None:
            first = frozenset([*elected, *self.earliest(seats, free)])
            self.doubtful = first if self.precedes_members(first) else None

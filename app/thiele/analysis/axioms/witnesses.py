"""Checks each objection against its axiom's definition, and writes it as a witness.

This is the trusted part. It reads the ballots afresh, one at a time, in sets and whole numbers, and
shares no code with the searches.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from thiele.analysis.axioms.findings import Objection
from thiele.base.numbers import as_float
from thiele.election.ballots import Ballots
from thiele.election.profile import Profile

Witness = dict[str, Any]
Ballot = frozenset[int]
_BATCH = 2000
"""The ballots that are read between two calls of `pulse`, which is a few milliseconds of work."""


class Checker:
    """Checks objections against one committee.

    Each check gives the witness, or None if the objection is unfounded.
    """

    def __init__(
        self, profile: Profile, members: Iterable[int], seats: int, pulse: Callable[[], None]
    ) -> None:
        self._profile, self._seats, self._pulse = profile, seats, pulse
        self._members = frozenset(members)
        self._electorate = sum(profile.weights.numerators.tolist())
        self._tallies: dict[Ballot, Counter[Ballot]] = {}

    def check(self, axiom: str, objection: Objection) -> Witness | None:
        checks = {
            "jr": self._jr,
            "ejr+": self._ejr_plus,
            "pjr": self._pjr,
            "ejr": self._ejr,
            "fjr": self._fjr,
            "core": self._core,
            "pareto": self._pareto,
            "priceability": self._priceability,
        }
        return checks[axiom](objection)

    def _jr(self, objection: Objection) -> Witness | None:
        return self._ejr_plus(objection) if objection.level == 1 else None

    def _ejr_plus(self, objection: Objection) -> Witness | None:
        (candidate,), level = objection.candidates, objection.level
        if candidate in self._members:
            return None
        return self._group(
            {"candidate": self._profile.ids[candidate], "level": level},
            "the voters who approve `candidate` and fewer than `level` members",
            lambda ballot: candidate in ballot and len(ballot & self._members) < level,
            objection.candidates,
            seats=level,
        )

    def _pjr(self, objection: Objection) -> Witness | None:
        proposed, allowed = set(objection.candidates), set(objection.members)
        if len(allowed) >= len(proposed):
            return None
        return self._group(
            {
                "candidates": self._ids(proposed),
                "level": len(proposed),
                "members": self._ids(allowed),
            },
            "the voters who approve all of `candidates`, and no member outside `members`",
            lambda ballot: proposed <= ballot and ballot & self._members <= allowed,
            proposed,
            seats=len(proposed),
        )

    def _ejr(self, objection: Objection) -> Witness | None:
        proposed = set(objection.candidates)
        return self._group(
            {"candidates": self._ids(proposed), "level": len(proposed)},
            "the voters who approve all of `candidates`, and fewer than `level` members",
            lambda ballot: proposed <= ballot and len(ballot & self._members) < len(proposed),
            proposed,
            seats=len(proposed),
        )

    def _fjr(self, objection: Objection) -> Witness | None:
        proposed, level = set(objection.candidates), objection.level
        return self._group(
            {"candidates": self._ids(proposed), "level": level},
            "the voters who approve at least `level` of `candidates`, and fewer than `level` members",
            lambda ballot: len(ballot & proposed) >= level > len(ballot & self._members),
            proposed,
            seats=len(proposed),
        )

    def _core(self, objection: Objection) -> Witness | None:
        proposed = set(objection.candidates)
        return self._group(
            {"candidates": self._ids(proposed)},
            "the voters who approve more of `candidates` than of the members",
            lambda ballot: len(ballot & proposed) > len(ballot & self._members),
            proposed,
            seats=len(proposed),
        )

    def _pareto(self, objection: Objection) -> Witness | None:
        other = set(objection.candidates)
        gaining = self._weight(
            other, lambda ballot: len(ballot & other) > len(ballot & self._members)
        )
        losing = self._weight(
            other, lambda ballot: len(ballot & other) < len(ballot & self._members)
        )
        if len(other) != self._seats or losing or not gaining:
            return None
        return {
            "candidates": self._ids(other),
            "group": "the voters who approve more of `candidates` than of the members",
            **self._amount("size", gaining),
        }

    def _priceability(self, objection: Objection) -> Witness | None:
        """docs/audits.md shows why such rates rule out every price system."""
        given = objection.rates or {}
        rates = [given.get(each, 0) for each in range(len(self._profile.ids))]
        outsiders = set(range(len(rates))) - self._members
        if any(rates[each] > 0 for each in outsiders) or sum(rates) <= 0:
            return None
        best_total = 0
        approved: set[int] = set()
        for ballot, weight in self._tally(each for each, rate in enumerate(rates) if rate):
            keeping = sum(rates[each] for each in ballot - self._members)
            best_total += weight * max([keeping, *(rates[each] for each in ballot & self._members)])
            approved |= ballot
        # A committee that has everyone whom anybody approves counts as priceable.
        if best_total > 0 or all(ballot <= self._members for ballot, _ in self._voters()):
            return None
        divisor = math.gcd(*rates)
        named = zip(self._profile.ids, rates, strict=True)
        return {
            "rates": {id_: str(rate // divisor) for id_, rate in named if rate},
            "unsupported": self._ids(self._members - approved),
        }

    def _group(
        self,
        facts: Witness,
        rule: str,
        belongs: Callable[[Ballot], bool],
        named: Iterable[int],
        seats: int,
    ) -> Witness | None:
        """The witness, or None if the voters who belong to the group weigh too little for `seats` seats."""
        weight = self._weight(named, belongs)
        needed = Fraction(seats * self._electorate, self._seats)
        if seats < 1 or weight < needed:
            return None
        return (
            facts | {"group": rule} | self._amount("size", weight) | self._amount("needed", needed)
        )

    def _weight(self, named: Iterable[int], belongs: Callable[[Ballot], bool]) -> int:
        return sum(weight for ballot, weight in self._tally(named) if belongs(ballot))

    def _tally(self, named: Iterable[int]) -> Iterator[tuple[Ballot, int]]:
        """The voters, with only the members and these candidates left on their ballots.

        The tally is kept, since one objection is checked for several axioms.
        """
        relevant = self._members.union(named)
        if relevant not in self._tallies:
            self._tallies[relevant] = Counter()
            for ballot, weight in self._voters():
                self._tallies[relevant][ballot & relevant] += weight
        for each in self._tallies[relevant].items():
            self._pulse()
            yield each

    def _voters(self) -> Iterator[tuple[Ballot, int]]:
        """The ballots that count, each with the numerator of its weight."""
        ballots = self._profile.content
        assert isinstance(ballots, Ballots)
        for first in range(0, len(self._profile), _BATCH):
            self._pulse()
            starts = ballots.starts[first : first + _BATCH + 1].tolist()
            weights = self._profile.weights.numerators[first : first + _BATCH].tolist()
            for start, end, weight in zip(starts[:-1], starts[1:], weights, strict=True):
                if weight:
                    yield frozenset(ballots.entries[start:end].tolist()), weight

    def _amount(self, name: str, numerator: int | Fraction) -> Witness:
        amount = Fraction(numerator, self._profile.weights.denominator)
        return {name: as_float(amount), f"{name}_exact": str(amount)}

    def _ids(self, candidates: Iterable[int]) -> Sequence[str]:
        return [self._profile.ids[each] for each in sorted(candidates)]

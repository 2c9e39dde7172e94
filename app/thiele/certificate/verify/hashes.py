"""The hashes of an election and of a question."""

import hashlib
import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cmp_to_key
from itertools import groupby
from typing import Any, NamedTuple

from thiele.certificate.verify.parsing import Members, compact, sha256
from thiele.certificate.verify.rules import Rule

Quota = tuple[Members, int, int]  # A group, and the least and most members from it.
ROWS_AT_ONCE = 20  # So that rows which are derived are never all held together.


class Content(NamedTuple):
    """What the election's hash covers. The functions give that part of each of some rows."""

    head: list[Any]
    weights: list[int]
    weight_unit: int
    ballots: Callable[[list[int]], list[Any]]
    values: Callable[[list[int]], list[Any]]
    key: Callable[[int], Any]  # Rows are merged and sorted by this.
    rest: list[Any]

    def sha256(self) -> str:
        keys = list(map(self.key, range(len(self.weights))))
        rows, weights = [], []
        for _, equal in groupby(sorted(range(len(keys)), key=keys.__getitem__), keys.__getitem__):
            same = list(equal)
            rows.append(same[0])
            weights.append(sum(map(self.weights.__getitem__, same)))
        return self._hashed(rows, weights)

    def sha256_in_order(self) -> str:
        return self._hashed(list(range(len(self.weights))), self.weights)

    def _hashed(self, rows: list[int], weights: list[int]) -> str:
        common = math.gcd(self.weight_unit, *weights)
        digest = hashlib.sha256(compact([*self.head, self.weight_unit // common])[:-1])
        for part in (self.ballots, self.values):
            digest.update(b",[")
            for first in range(0, len(rows), ROWS_AT_ONCE):
                if some := part(rows[first : first + ROWS_AT_ONCE]):
                    digest.update(b"," * (first > 0) + compact(some)[1:-1])
            digest.update(b"]")
        digest.update(b"," + compact([[weight // common for weight in weights], *self.rest])[1:])
        return digest.hexdigest()


def by_costs(
    stated: Sequence[Any],
    start: Callable[[int], Sequence[int]],
    row: Callable[[int], Sequence[int]],
) -> Callable[[int], Any]:
    """A key that sorts rows by all their costs, and derives those only where their starts agree."""

    def compare(one: int, other: int) -> int:
        if stated[one] == stated[other]:
            return 0
        left, right = list(row(one)), list(row(other))
        return (left > right) - (left < right)

    whole = cmp_to_key(compare)
    return lambda number: (start(number), whole(number))


class Question(NamedTuple):
    """All that is asked about an election."""

    rule: Rule
    fewest: int
    size: int
    include: Members
    exclude: Members
    quotas: Sequence[Quota]
    opening: Iterable[Fraction]

    def sha256(self, election_sha256: str, rows_sha256: str | None) -> str:
        """A term that is not used is left out, so that a new kind of term changes no hash."""
        terms = {
            "election": election_sha256,
            "exclude": sorted(self.exclude),
            "include": sorted(self.include),
            "opening_costs": list(map(str, self.opening)),
            "quotas": sorted((sorted(group), least, most) for group, least, most in self.quotas),
            "rows": rows_sha256,
            "rule": str(self.rule),
            "size": self.size if self.fewest == self.size else [self.fewest, self.size],
        }
        return sha256({key: terms[key] for key in sorted(terms) if terms[key]})

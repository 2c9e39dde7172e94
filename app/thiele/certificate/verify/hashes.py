"""The hash of an election."""

import hashlib
import math
from collections.abc import Callable, Sequence
from functools import cmp_to_key
from itertools import groupby
from typing import Any, NamedTuple

from thiele.certificate.verify.parsing import compact

ROWS_AT_ONCE = 20  # Rows are hashed in batches, so that derived rows are never all in memory.


class Content(NamedTuple):
    """What the election's hash covers. `ballots` and `values` map row numbers to that part of each row."""

    head: list[Any]
    weights: list[int]
    weight_unit: int
    ballots: Callable[[list[int]], list[Any]]
    values: Callable[[list[int]], list[Any]]
    key: Callable[[int], Any]  # Rows are merged and sorted by this.
    rest: list[Any]

    def merged(self) -> tuple[list[int], list[int]]:
        """The number of one row from each set of equal rows, in sorted order, and each set's total weight."""
        keys = list(map(self.key, range(len(self.weights))))
        rows, weights = [], []
        for _, equal in groupby(sorted(range(len(keys)), key=keys.__getitem__), keys.__getitem__):
            same = list(equal)
            rows.append(same[0])
            weights.append(sum(map(self.weights.__getitem__, same)))
        return rows, weights

    def sha256(self) -> str:
        return self._hashed(*self.merged())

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
    """A key that sorts rows by all their costs.

    `start` gives a row's first few costs. `row` derives all costs, and is called only where the starts
    are equal and the `stated` points differ.
    """

    def compare(one: int, other: int) -> int:
        if stated[one] == stated[other]:
            return 0
        left, right = list(row(one)), list(row(other))
        return (left > right) - (left < right)

    whole = cmp_to_key(compare)
    return lambda number: (start(number), whole(number))

"""An election's content in canonical form, and its hash.

Every kind of ballot is held as sparse utilities: an approval is 1, a ranking gives its Borda
points, and zeros are left out. A voter's cost for a candidate is `top` minus the utility.
"""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import orjson

from thiele.election.numbers import JSON_SAFE, Exact, Indexes, Ints, largest, sum_by, widen

Kind = Literal["approval", "ranking", "utility", "cost"]
KINDS: tuple[Kind, ...] = ("approval", "ranking", "utility", "cost")


@dataclass(frozen=True, eq=False)
class Ballots:
    """Ballot j names `entries[starts[j]:starts[j + 1]]`, ascending. Approvals have no `values`."""

    starts: Indexes
    entries: Indexes
    values: Exact | None = None

    @classmethod
    def from_matrix(cls, matrix: Exact) -> "Ballots":
        present = matrix.numerators != 0
        entries = np.nonzero(present)[1].astype(np.int32)
        values = Exact(matrix.numerators[present], matrix.denominator)
        return cls(starts_of(present.sum(axis=1)), entries, values)

    @property
    def sizes(self) -> Indexes:
        return np.diff(self.starts)

    def owners(self) -> Indexes:
        """The ballot that each entry belongs to."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), self.sizes)

    def utilities(self) -> Ints:
        return self.values.numerators if self.values else np.ones(len(self.entries), np.int64)

    @property
    def is_sparse(self) -> bool:
        """Whether no candidate on a ballot costs more than those left off it."""
        return self.values is None or bool(self.values.numerators.min(initial=0) >= 0)

    def reduced(self) -> "Ballots":
        return Ballots(self.starts, self.entries, self.values and self.values.reduced())

    def select(self, rows: Indexes) -> "Ballots":
        sizes = self.starts[rows + 1] - self.starts[rows]
        starts = starts_of(sizes)
        taken = np.repeat(self.starts[rows] - starts[:-1], sizes)
        taken += np.arange(starts[-1])
        values = self.values and Exact(self.values.numerators[taken], self.values.denominator)
        return Ballots(starts, self.entries[taken], values)


def starts_of(sizes: Indexes) -> Indexes:
    starts = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


@dataclass(frozen=True, eq=False)
class Profile:
    """`content` is the ballots, or for the kind `cost` the matrix. `weights` has counts multiplied in."""

    kind: Kind
    ids: tuple[str, ...]
    weights: Exact
    content: Ballots | Exact
    sources: Indexes | None = None
    """After merging: for each row, one of the given rows that it stands for."""

    def __len__(self) -> int:
        return len(self.weights.numerators)

    @property
    def denominator(self) -> int:
        """The common denominator of the costs."""
        values = self.content.values if isinstance(self.content, Ballots) else self.content
        return values.denominator if values else 1

    @cached_property
    def top(self) -> int:
        """The numerator of the cost of a candidate whom a ballot leaves out."""
        assert isinstance(self.content, Ballots)
        if self.kind != "utility":
            return 1 if self.kind == "approval" else len(self.ids) - 1
        utilities = self.content.utilities()
        if len(utilities) == len(self) * len(self.ids):
            return int(utilities.max())
        return int(utilities.max(initial=0))

    def cost_columns(self, columns: Indexes) -> Ints:
        """Every row's cost numerators for these candidates."""
        if isinstance(self.content, Exact):
            return self.content.numerators[:, columns]
        slots = np.full(len(self.ids), -1, dtype=np.int32)
        slots[columns] = np.arange(len(columns))
        slot = slots[self.content.entries]
        wanted = slot >= 0
        utilities = self.content.utilities()
        utilities = widen(utilities, abs(self.top) + largest(utilities))
        costs = np.full((len(self), len(columns)), self.top, dtype=utilities.dtype)
        costs[self.content.owners()[wanted], slot[wanted]] -= utilities[wanted]
        return costs

    def entries_json(self) -> Iterator[bytes]:
        if isinstance(self.content, Exact):
            return iter([b"[]"])
        return _ragged_json(self.content.starts, self.content.entries, portable=False)

    def values_json(self, portable: bool) -> Iterator[bytes]:
        if isinstance(self.content, Exact):
            rows, columns = self.content.numerators.shape
            starts = np.arange(rows + 1) * columns
            return _ragged_json(starts, self.content.numerators.ravel(), portable)
        if self.content.values is None:
            return iter([b"[]"])
        return _ragged_json(self.content.starts, self.content.values.numerators, portable)

    @cached_property
    def sha256(self) -> str:
        """As docs/certificate.md defines it. Only a `merged` profile gives the election's hash."""
        head = [self.kind, self.ids, self.denominator, self.weights.denominator]
        text = json.dumps(head, ensure_ascii=False, separators=(",", ":"))
        digest = hashlib.sha256(text[:-1].encode())
        weights = iter([ints_json(self.weights.numerators, portable=False)])
        for part in (self.entries_json(), self.values_json(portable=False), weights):
            digest.update(b",")
            for piece in part:
                digest.update(piece)
        digest.update(b"]")
        return digest.hexdigest()


def ints_json(values: Ints, portable: bool = True) -> bytes:
    """Compact JSON. `portable` quotes integers that a reader with floats would round."""
    if values.dtype != object and (not portable or largest(values) < JSON_SAFE):
        return orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    values = values.astype(object)
    if portable:
        values = np.frompyfunc(lambda n: n if abs(n) < JSON_SAFE else str(n), 1, 1)(values)
    return json.dumps(values.tolist(), separators=(",", ":")).encode()


def _ragged_json(starts: Indexes, values: Ints, portable: bool) -> Iterator[bytes]:
    """A list of lists. Neighbouring rows of one length are written as one block."""
    sizes = np.diff(starts)
    cuts = [0, *(np.flatnonzero(np.diff(sizes)) + 1).tolist(), len(sizes)]
    yield b"["
    for first, last in zip(cuts, cuts[1:], strict=False):
        if first == last:
            continue
        size = int(sizes[first])
        block = values[starts[first] : starts[last]].reshape(last - first, size)
        rows = ints_json(block, portable)[1:-1] if size else b",".join([b"[]"] * (last - first))
        yield b"," + rows if first else rows
    yield b"]"


def merged(rows: Profile) -> Profile:
    """Identical rows become one; the rest are sorted by length, then entries, then values."""
    content: Ballots | Exact
    if isinstance(rows.content, Exact):
        order, is_new = _sort_rows(_codes(rows.content.numerators))
        content = Exact(rows.content.numerators[order[is_new]], rows.content.denominator)
    else:
        order, is_new = _sort_ballots(rows.content)
        content = rows.content.select(order[is_new])
    weights = sum_by(np.cumsum(is_new) - 1, rows.weights.numerators[order], int(is_new.sum()))
    summed = Exact(weights, rows.weights.denominator).reduced()
    return Profile(rows.kind, rows.ids, summed, content, order[is_new])


def _sort_ballots(ballots: Ballots) -> tuple[Indexes, Indexes]:
    sizes = ballots.sizes
    order = np.argsort(sizes.astype(np.uint16), kind="stable")
    is_new = np.zeros(len(order), dtype=bool)
    codes = _codes(ballots.values.numerators) if ballots.values else None
    first = 0
    for size, count in enumerate(np.bincount(sizes).tolist()):
        if count:
            group = slice(first, first + count)
            cells = ballots.starts[order[group], None] + np.arange(size)
            table = ballots.entries[cells]
            within, is_new[group] = _sort_rows(
                table if codes is None else np.hstack([table, codes[cells]])
            )
            order[group] = order[group][within]
            first += count
    return order, is_new


def _codes(values: Ints) -> Indexes:
    """Non-negative int64 stand-ins that sort as the values do."""
    if values.dtype == object:
        code_of = {value: code for code, value in enumerate(sorted(set(values.ravel().tolist())))}
        return np.array([code_of[v] for v in values.ravel().tolist()]).reshape(values.shape)
    least = values.min(initial=0)
    return values - least if least else values


def _sort_rows(table: Indexes) -> tuple[Indexes, Indexes]:
    """The rows' lexicographic order, and whether each row in it differs from the one before."""
    rows, columns = table.shape
    bits = max(largest(table).bit_length(), 1)
    per_word = 63 // bits
    words = np.zeros((max(1, -(-columns // per_word)), rows), dtype=np.int64)
    for position in range(min(per_word, columns)):
        part = table[:, position::per_word].T
        words[: len(part)] <<= bits
        words[: len(part)] |= part
    order = np.argsort(words[0]) if len(words) == 1 else np.lexsort(words[::-1])
    words = words[:, order]
    is_new = np.ones(rows, dtype=bool)
    is_new[1:] = (words[:, 1:] != words[:, :-1]).any(axis=0)
    return order, is_new

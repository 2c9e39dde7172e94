"""An election's content in canonical form, and its hash.

Every kind of ballot is held as sparse utilities: an approval is 1, a ranking gives its Borda
points, and zeros are left out. A voter's cost for a candidate is `top` minus the utility.
"""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thiele.base.errors import TooLarge
from thiele.base.json_arrays import ints_json, ragged_json
from thiele.base.limits import MAX_CELLS
from thiele.base.numbers import Exact, Indexes, Ints, largest, sum_by, total, widen
from thiele.election.ballots import Ballots
from thiele.election.kinds import Kind
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.sorting import sort_ballots


@dataclass(frozen=True, eq=False)
class Profile:
    """The part of an election that a rule counts: weighted rows of ballots or costs.

    `content` is a matrix for the kind `cost`, and ballots for every other kind. `weights` holds each
    row's weight times its count.
    """

    kind: Kind
    ids: tuple[str, ...]
    weights: Exact
    content: Ballots | CostMatrix
    sources: Indexes | None = None
    """In a merged profile, the index for each row of one of the original rows that it stands for."""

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

    @cached_property
    def span(self) -> int:
        """The most that one rank, such as everyone's second best member, can cost all voters together.

        The span is a numerator over the product of the weights' and the costs' denominators. A
        lexicographic rule takes its base from the span of the merged profile. docs/certificate.md
        proves that this base gives the lexicographic order.
        """
        content = self.content
        if isinstance(content, Ballots):
            highest = self.top - int(content.utilities().min(initial=0))
        elif content.missing is None and content.cells > MAX_CELLS:
            raise TooLarge.at(
                "rule",
                f"a lexicographic rule reads every cost, and takes at most {MAX_CELLS:,}. "
                "k-median has no such limit.",
            )
        else:
            highest = content.highest
        return total(self.weights.numerators) * max(highest, 1)

    @property
    def costs(self) -> CostMatrix:
        """The table of an election of costs."""
        assert isinstance(self.content, CostMatrix)
        return self.content

    def cost_columns(self, columns: Indexes) -> Ints:
        """The numerators of every row's costs for the candidates at `columns`, as rows x columns."""
        if isinstance(self.content, CostMatrix):
            return self.content.block(np.arange(len(self)), columns)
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
        return iter(self._entries_json)

    @cached_property
    def _entries_json(self) -> list[bytes]:
        """The ballots' entries as JSON. It is cached, since the hash and the certificate both need it."""
        assert isinstance(self.content, Ballots)
        return list(ragged_json(self.content.starts, self.content.entries, portable=False))

    def values_json(self, portable: bool) -> Iterator[bytes]:
        if isinstance(self.content, CostMatrix):
            return self.content.costs_json(portable=portable)
        if self.content.values is None:
            return iter([b"[]"])
        return ragged_json(self.content.starts, self.content.values.numerators, portable)

    @cached_property
    def sha256(self) -> str:
        """The hash that docs/certificate.md defines. Only a `merged` profile gives the election's hash."""
        if isinstance(self.content, CostMatrix):
            entries, values, rest = self.content.hashed()
        else:
            entries, values, rest = self.entries_json(), self.values_json(portable=False), b""
        head = [self.kind, self.ids, self.denominator, self.weights.denominator]
        text = json.dumps(head, ensure_ascii=False, separators=(",", ":"))
        digest = hashlib.sha256(text[:-1].encode())
        for part in (entries, values, [ints_json(self.weights.numerators, portable=False)]):
            digest.update(b",")
            for piece in part:
                digest.update(piece)
        digest.update(b",%s]" % rest if rest else b"]")
        return digest.hexdigest()


def merged(rows: Profile) -> Profile:
    """The profile with its rows sorted, and with identical rows merged by adding up their weights."""
    content = rows.content
    order, is_new = sort_ballots(content) if isinstance(content, Ballots) else content.sorted()
    weights = sum_by(np.cumsum(is_new) - 1, rows.weights.numerators[order], int(is_new.sum()))
    summed = Exact(weights, rows.weights.denominator).reduced()
    return Profile(rows.kind, rows.ids, summed, content.select(order[is_new]), order[is_new])

"""The election: its candidates, and each row's weight and costs."""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any

from thiele.certificate.verify.hashes import Content, by_costs
from thiele.certificate.verify.parsing import Members, integers, need, only_keys, positive
from thiele.certificate.verify.points import Points
from thiele.certificate.verify.tables import Derived, Listed

# Above this many costs, format 2 and later hash the election as it is stated, and not every cost.
LARGEST_MATRIX = 50_000_000
FIRST_COSTS = 16  # This many costs nearly always tell two rows apart when rows are sorted.


def integer_rows(rows: Any, count: int) -> list[list[int]]:
    is_table = type(rows) is list and set(map(type, rows)) <= {list}
    need(is_table and len(rows) == count, "each row needs one weight")
    if set(map(type, chain.from_iterable(rows))) <= {int}:
        return list(rows)
    return [integers(row) for row in rows]


class Election:
    """A certificate's election, parsed and checked.

    Costs are integers over `value_unit`, and weights over `weight_unit`. Their products are over
    `denominator`.
    """

    table: Listed | Derived

    def __init__(self, given: Any, version: int) -> None:
        self.kind, self.ids, self.version = given["kind"], given["candidates"], version
        self.needs_format_2 = "missing" in given
        need(self.kind in ("approval", "ranking", "utility", "cost"), "the kind is unknown")
        content = "ballots" if self.kind == "approval" else "ballots values"
        if self.kind == "cost" and "points" in given:
            content = "points"
        elif self.kind == "cost":
            content = "ballots values missing" if "missing" in given else "values"
        keys = f"kind candidates denominator weights weight_denominator {content}"
        only_keys(given, keys, "the election")
        need(given.keys() >= set(content.split()), f"this election needs: {content}")
        is_text = type(self.ids) is list and set(map(type, self.ids)) == {str}
        need(is_text, "candidate ids must be text")
        self.position = {id_: position for position, id_ in enumerate(self.ids)}
        need(len(self.position) == len(self.ids), "a candidate is listed twice")
        self.weights = integers(given["weights"])
        need(min(self.weights) >= 0, "a voter's weight is negative")
        self.weight_unit = positive(given["weight_denominator"])
        self.value_unit = positive(given["denominator"])
        need(self.value_unit == 1 or self.kind in ("utility", "cost"), "the denominator must be 1")
        self.leaves_out = "ballots" in given
        self.content = self._read_points(given) if "points" in given else self._read_lists(given)
        self.denominator = self.value_unit * self.weight_unit

    def _content(self, ballots: Any, values: Any, key: Any, *rest: Any) -> Content:
        """What is hashed.

        `ballots` and `values` each map a row's number to that part of the row, or are None.
        """
        return Content(
            head=[self.kind, self.ids, self.value_unit],
            weights=self.weights,
            weight_unit=self.weight_unit,
            ballots=lambda rows: list(map(ballots, rows)) if ballots else [],
            values=lambda rows: list(map(values, rows)) if values else [],
            key=key,
            rest=list(rest),
        )

    def _is_large(self, stated: Sequence[Any]) -> bool:
        return self.version > 1 and len(set(stated)) * len(self.ids) > LARGEST_MATRIX

    def _read_points(self, given: Any) -> Content:
        points = Points(given["points"])
        need(self.value_unit == points.steps, "the denominator is wrong")
        need(len(points.voters) == len(self.weights), "each row needs one weight")
        need(len(points.sites) == len(self.ids), "each candidate needs one point")
        stated = points.stated_voters
        is_large = self._is_large(stated)
        self.needs_format_2 = is_large or points.metric == "chord" or points.rounding == "up"
        self.table = table = Derived(points, in_lowest_terms=not is_large)
        self.value_unit //= table.divisor
        if is_large:
            return self._content(None, stated.__getitem__, stated.__getitem__, points.stated_rest)
        first = [axis[:FIRST_COSTS] for axis in table.everyone]
        key = by_costs(stated, lambda row: points.distances(row, first), table.row)
        return self._content(None, table.row, key)

    def _read_lists(self, given: Any) -> Content:
        count, rows = len(self.ids), len(self.weights)
        listed: Sequence[Sequence[int]] = [range(count)] * rows
        if self.leaves_out:
            listed = integer_rows(given["ballots"], rows)
            for ballot in listed:
                in_range = not ballot or (ballot[0] >= 0 and ballot[-1] < count)
                need(in_range and ballot == sorted(set(ballot)), "a ballot is malformed")
        if self.kind == "approval":
            zeros = {length: [0] * length for length in set(map(len, listed))}
            self.table = Listed(listed, [zeros[len(ballot)] for ballot in listed], 1, count)
            return self._content(listed.__getitem__, None, lambda j: (len(listed[j]), listed[j]))

        values, [missing] = integer_rows(given["values"], rows), integers([given.get("missing", 0)])
        need(list(map(len, values)) == list(map(len, listed)), "a list has the wrong length")
        divisor = math.gcd(self.value_unit, missing, *(math.gcd(*row) for row in values))
        if divisor > 1:
            values = [[value // divisor for value in row] for row in values]
            self.value_unit, missing = self.value_unit // divisor, missing // divisor
        top, costs = missing, values
        if self.kind != "cost":
            best = max(max(row + [0] * (len(row) < count)) for row in values)
            top = count - 1 if self.kind == "ranking" else best
            costs = [[top - value for value in row] for row in values]
        need(all(min(row, default=0) >= 0 for row in costs), "a cost is negative")
        self.table = table = Listed(listed, costs, top, count)
        if not self.leaves_out:
            return self._content(None, values.__getitem__, values.__getitem__)

        def as_stated(row: int) -> tuple[int, tuple[int, ...], tuple[int, ...]]:
            return len(values[row]), tuple(listed[row]), tuple(values[row])

        if self.kind != "cost":
            return self._content(listed.__getitem__, values.__getitem__, as_stated)
        need(self.is_sparse and min(map(len, listed)) < count, "`missing` is not the highest cost")
        if self._is_large([as_stated(row) for row in range(rows)]):
            return self._content(listed.__getitem__, values.__getitem__, as_stated, missing)

        def by_every_cost(row: int) -> list[tuple[int, int]]:
            """A key that orders rows as their full lists of costs would, without building those lists."""
            pairs = zip(listed[row], costs[row])
            return [*((i, cost) for i, cost in pairs if cost < top), (count, 0)]

        return self._content(None, table.row, by_every_cost)

    @cached_property
    def is_sparse(self) -> bool:
        """Whether rows list their candidates, and no listed candidate costs more than an unlisted one."""
        if not (self.leaves_out and isinstance(self.table, Listed)):
            return False
        if self.kind == "approval":
            return True
        return max(chain.from_iterable(self.table.costs), default=0) <= self.table.top

    def empty_seat(self) -> int:
        """The cost of an empty seat: that of an unlisted candidate, or with no ballots the highest cost."""
        if self.leaves_out and isinstance(self.table, Listed):
            need(self.is_sparse, "a seat cannot stay empty if some score is negative")
            return self.table.top
        return max(max(self.table.row(row)) for row in range(len(self.weights)))

    def reach(self, size: int) -> int:
        """How many of the rule's first weights can make two committees' costs differ."""
        if self.is_sparse and self.kind != "cost" and isinstance(self.table, Listed):
            return max(1, *map(len, self.table.listed))
        return size

    def worst_cost(self, members: Members) -> int:
        """The highest cost of any row of some weight for its nearest member."""
        held = self.table.held(dict.fromkeys(members, 1), [1] * len(self.weights))
        rows = (own for own, weight in zip(held, self.weights) if weight)
        return max(min(cost for cost, share in own if share) for own in rows)

    def values(self) -> Iterator[Iterable[tuple[int, int]]]:
        """For each ballot, the candidates that it lists, with their values over `value_unit`."""
        assert isinstance(self.table, Listed)
        for listed, costs in zip(self.table.listed, self.table.costs):
            yield zip(listed, [self.table.top - cost for cost in costs])

    def supported(self) -> set[int]:
        return set().union(*self.scores)

    def span(self) -> int:
        """N · R of the specification: the most that one seat can cost all rows together, as an integer.

        The weights are taken as the hash takes them, so splitting or reordering rows changes nothing.
        """
        table, (_, weights) = self.table, self.content.merged()
        if self.leaves_out and isinstance(table, Listed):
            highest = max(chain([table.top], *table.costs))
        else:
            highest = self.empty_seat()
        return sum(weights) // math.gcd(self.weight_unit, *weights) * max(highest, 1)

    def approvals(
        self, limit: int, weights: dict[int, int], unit: int, merge: bool = True
    ) -> "Election":
        """An approval election in which each row approves the candidates that cost it less than `limit`.

        `weights` maps the rows to keep to their weights, which are over `unit`.
        """
        rows = list(zip(map(tuple, self.reaches(list(weights), limit)), weights.values()))
        if merge:
            sums: dict[tuple[int, ...], int] = {}
            for ballot, weight in rows:
                sums[ballot] = sums.get(ballot, 0) + weight
            rows = sorted(sums.items(), key=lambda row: (len(row[0]), row[0]))
        ballots = [list(ballot) for ballot, _ in rows]
        return self.of_approvals(self.ids, ballots, [weight for _, weight in rows], unit)

    def reaches(self, rows: list[int], limit: int) -> Iterator[list[int]]:
        """For each of the rows, the candidates that cost it less than `limit`, in ascending order."""
        need(self.kind == "cost", "only costs can be covered")
        cheaper = self.table.finder(list(range(len(self.ids))))
        return (sorted(i for _, i in cheaper(row, limit)) for row in rows)

    def of_approvals(
        self, ids: list[str], ballots: list[list[int]], weights: list[int], unit: int
    ) -> "Election":
        """An approval election of these ballots, with `weights` over `unit`. The solver overrides this."""
        common = math.gcd(unit, *weights)
        given = {
            "kind": "approval",
            "candidates": ids,
            "ballots": ballots,
            "denominator": 1,
            "weights": [weight // common for weight in weights],
            "weight_denominator": unit // common,
        }
        return Election(given, self.version)

    def within(self, radius: Fraction) -> int:
        """The least whole cost that is beyond the radius."""
        return math.floor(radius * self.value_unit) + 1

    @cached_property
    def scores(self) -> list[dict[int, int]]:
        """For each row, the values above 0 that it gives. A row of no weight gives none."""
        assert isinstance(self.table, Listed)
        top, rows = self.table.top, zip(self.weights, self.table.listed, self.table.costs)
        return [
            {i: top - cost for i, cost in zip(listed, costs) if cost < top} if weight else {}
            for weight, listed, costs in rows
        ]

"""The quick reader of ballots in their JSON form, which reads a field at a time into arrays.

`json_election.parse_ballots` defines what ballots mean, and words every refusal. This reader gives the
same election many times faster. It gives up on any fault, and on any type that JSON does not produce.
"""

import re
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import chain, islice, repeat
from operator import itemgetter
from typing import Any

import numpy as np

from thiele.base.errors import InvalidInput
from thiele.base.limits import MAX_CANDIDATES, MAX_DIGITS, MAX_TEXT, check_shape, check_totals
from thiele.base.numbers import Exact, Indexes, Ints, as_ints, largest, parse_number, starts_of
from thiele.election.ballots import Ballots
from thiele.election.builder import check_dense_size
from thiele.election.kinds import Kind
from thiele.election.model import Candidate, Election, check_id

MARKS: dict[str, Kind] = {"approves": "approval", "ranking": "ranking", "scores": "utility"}
BALLOT_FIELDS = (*MARKS, "count", "weight", "voter")

# A decimal that has no exponent, and is too short to exceed the limit on digits.
_PLAIN_DECIMAL = re.compile(r"-?[0-9]{1,40}(?:\.[0-9]{1,40})?")
# The ids that `check_id` makes of whole numbers.
_WHOLE_ID = re.compile(r"0|-?[1-9][0-9]{0,29}")
_POSITION_BITS = MAX_CANDIDATES.bit_length()
_IDS_AT_ONCE = 10_000
"""How many ids are looked up at a time, so that they stay in the processor's cache between passes."""
_LARGEST_TABLE = 2**20
"""Ids below this are looked up in an array, which is quicker than a dictionary of numbers."""


class _Unusual(Exception):
    """These ballots are left to the reader that takes them one by one."""


def read_in_bulk(
    ballots: Sequence[Any], kind: Kind, candidates: tuple[Candidate, ...]
) -> Election | None:
    """The election with these ballots, or None if `parse_ballots` must read them one by one."""
    check_shape(ballots=len(ballots))
    mark = next(mark for mark, marked in MARKS.items() if marked == kind)
    try:
        columns = _columns(ballots, mark)
        content = _CONTENTS[kind](columns[mark], [each.id for each in candidates])
        check_dense_size(content, len(candidates))
        counts, weights = (
            _numbers(_filled(columns[field], 1)) if field in columns else Exact.ones(len(ballots))
            for field in ("count", "weight")
        )
        _require(counts.denominator == 1 and counts.numerators.min(initial=1) >= 1)
        _require(weights.numerators.min(initial=0) >= 0)
        voters = _voters(columns["voter"]) if "voter" in columns else None
        return Election(kind, candidates, counts.numerators, weights, content, voters=voters)
    except (_Unusual, InvalidInput):
        return None


def _require(is_usual: object) -> None:
    if not is_usual:
        raise _Unusual


def _types(values: Iterable[Any], *allowed: type) -> set[type]:
    """The exact types of the values. Gives up the quick reading if any type is not `allowed`.

    Types must be checked because `True`, `1.0` and `1` are the same key to a dictionary, but not the
    same id.
    """
    found = set(map(type, values))
    _require(found.issubset(allowed))
    return found


def _columns(ballots: Sequence[Any], mark: str) -> dict[str, Sequence[Any]]:
    """A column for the field `mark`, and for each other field that any ballot gives.

    A ballot that lacks a field has None there, or an empty list or object in the column of `mark`.
    """
    types = _types(ballots, list, dict)
    if mark == "approves" and dict not in types:
        return {mark: ballots}
    if list in types:
        _require(mark == "approves" or not any(each for each in ballots if type(each) is list))
        ballots = [{mark: each or None} if type(each) is list else each for each in ballots]
    given = _uniform_columns(ballots) or {
        field: list(map(dict.get, ballots, repeat(field))) for field in _fields(ballots)
    }
    columns: dict[str, Sequence[Any]] = {}
    for field, column in ({mark: [None] * len(ballots)} | given).items():
        if field == mark:
            columns[field] = _filled(column, {} if mark == "scores" else [])
        elif any(each is not None for each in column):
            _require(field not in MARKS)
            columns[field] = column
    return columns


def _fields(ballots: Sequence[Any]) -> set[str]:
    fields = set(chain.from_iterable(ballots))
    _require(fields.issubset(BALLOT_FIELDS))
    return fields


def _uniform_columns(ballots: Sequence[Any]) -> dict[str, list[Any]] | None:
    """The columns if every ballot has exactly the first ballot's fields, and otherwise None.

    This common case avoids reading every ballot's keys.
    """
    fields = _fields(ballots[:1])
    with suppress(KeyError):
        if sum(map(len, ballots)) == len(fields) * len(ballots):
            return {field: list(map(itemgetter(field), ballots)) for field in fields}
    return None


def _filled(column: Sequence[Any], default: object) -> list[Any]:
    return [default if each is None else each for each in column]


def _voters(column: Sequence[Any]) -> tuple[str | None, ...]:
    if set(map(type, column)) == {str} and _are_ids(column):
        return tuple(column)
    return tuple([None if each is None else check_id(each, "voter") for each in column])


def _are_ids(texts: Sequence[str]) -> bool:
    """True only if `check_id` would accept each text unchanged.

    The test for printable text rules out a NUL and half of a surrogate pair.
    """
    return (
        max(map(len, texts)) <= MAX_TEXT
        and all(map(str.isprintable, texts))
        and all(map(str.strip, texts))
    )


def _numbers(given: Sequence[Any]) -> Exact:
    if _types(given, int, Decimal, float, str) <= {int}:
        whole = as_ints(given)
        _require(largest(whole) < 10**MAX_DIGITS)
        return Exact(whole)
    # A number's text decides its value, and most texts come many times.
    try:
        texts = list(map(str, given))
    except ValueError:
        raise _Unusual from None
    row_of = {text: row for row, text in enumerate(dict.fromkeys(texts))}
    distinct = _parsed(list(row_of))
    rows = np.fromiter(map(row_of.__getitem__, texts), np.int64, len(texts))
    return Exact(distinct.numerators[rows], distinct.denominator)


def _parsed(texts: list[str]) -> Exact:
    if not all(map(_PLAIN_DECIMAL.fullmatch, texts)):
        return Exact.of([parse_number(text, "number") for text in texts])
    # Stakes can all differ, and a `Fraction` for each would take longer than the solver.
    parts = [text.partition(".") for text in texts]
    places = max(len(decimals) for _, _, decimals in parts)
    scaled = [int(whole + decimals.ljust(places, "0")) for whole, _, decimals in parts]
    return Exact(as_ints(scaled), 10**places).reduced()


def _positions(groups: Sequence[Iterable[Any]], ids: Sequence[str]) -> Iterator[Indexes]:
    """The positions of the ids in `groups`, in parts that stay in the processor's cache."""
    by_text = {id_: position for position, id_ in enumerate(ids)}
    all_named = chain.from_iterable(groups)
    parts = iter(lambda: list(islice(all_named, _IDS_AT_ONCE)), [])
    for named in parts:
        try:
            yield _looked_up(named, by_text)
        except (KeyError, TypeError):
            yield from _positions_with_numbers(chain([named], parts), by_text)


def _positions_with_numbers(
    parts: Iterable[list[Any]], by_text: Mapping[str, int]
) -> Iterator[Indexes]:
    """As `_positions`, where an id may be given as a whole number."""
    by_number = {int(id_): by_text[id_] for id_ in filter(_WHOLE_ID.fullmatch, by_text)}
    by_either = dict[Any, int](chain(by_text.items(), by_number.items()))
    table = _table_of(by_number)
    for named in parts:
        found = _in_table(named, table) if _types(named, str, int) == {int} else None
        try:
            yield _looked_up(named, by_either) if found is None else found
        except KeyError:
            raise _Unusual from None


def _looked_up(named: list[Any], position_of: Mapping[Any, int]) -> Indexes:
    # `itemgetter` is quickest, but gives a tuple only for two keys or more.
    found = itemgetter(*named)(position_of) if len(named) > 1 else [position_of[n] for n in named]
    return np.frombuffer(struct.pack(f"{len(named)}i", *found), np.intc)


def _table_of(by_number: Mapping[int, int]) -> Indexes:
    """For each small number the position of the candidate with that id, or -1."""
    small = {number: at for number, at in by_number.items() if 0 <= number < _LARGEST_TABLE}
    table = np.full(max(small, default=-1) + 1, -1, np.int32)
    table[list(small)] = list(small.values())
    return table


def _in_table(numbers: list[int], table: Indexes) -> Indexes | None:
    """The numbers' positions, or None unless the table has them all."""
    with suppress(struct.error, IndexError):
        found = table[np.frombuffer(struct.pack(f"{len(numbers)}I", *numbers), np.uintc)]
        if found.min() >= 0:
            return found
    return None


def _cells(groups: Sequence[Iterable[Any]], sizes: Indexes, ids: Sequence[str]) -> Indexes:
    """For each id in `groups`, its ballot's index and its candidate's position packed into one number.

    The numbers sort by ballot and then by position. Ballot j has the next `sizes[j]` of the ids.
    """
    count = int(sizes.sum())
    check_totals(candidates=len(ids), cells=count)
    cells = np.repeat(np.arange(len(sizes)) << _POSITION_BITS, sizes)
    done = 0
    for part in _positions(groups, ids):
        cells[done : done + len(part)] |= part
        done += len(part)
    return cells


def _ballots(cells: Indexes, count: int, values: Exact | None = None) -> Ballots:
    """Unpack the ascending numbers of `_cells` into `count` ballots."""
    starts = np.searchsorted(cells, np.arange(count + 1) << _POSITION_BITS)
    entries = cells.astype(np.int32)
    entries &= (1 << _POSITION_BITS) - 1
    return Ballots(starts, entries, values)


def _sizes(groups: Sequence[Any]) -> Indexes:
    return np.fromiter(map(len, groups), np.int64, len(groups))


def _approvals(marks: Sequence[Any], ids: Sequence[str]) -> Ballots:
    _types(marks, list)
    cells = _cells(marks, _sizes(marks), ids)
    if not np.all(cells[1:] > cells[:-1]):
        cells.sort()
        # To approve of someone twice is to approve of them once.
        cells = cells[np.append(True, cells[1:] != cells[:-1])]
    return _ballots(cells, len(marks))


def _rankings(marks: Sequence[Any], ids: Sequence[str]) -> Ballots:
    _types(marks, list)
    first_tiers = starts_of(_sizes(marks))
    groups, tier_sizes = marks, np.ones(first_tiers[-1], np.int64)
    if list in _types(chain.from_iterable(marks), str, int, list):
        groups = [tier if type(tier) is list else (tier,) for tier in chain.from_iterable(marks)]
        tier_sizes = _sizes(groups)
    tier_starts = starts_of(tier_sizes)
    starts = tier_starts[first_tiers]
    sizes = np.diff(starts)
    cells = _cells(groups, sizes, ids)
    # Borda points: the number of candidates who are neither in this tier nor above it.
    points: Ints = np.repeat(starts[:-1] + len(ids), sizes)
    points -= np.repeat(tier_starts[1:], tier_sizes)
    return _valued(cells, Exact(points), len(marks))


def _scores(marks: Sequence[Any], ids: Sequence[str]) -> Ballots:
    _types(marks, dict)
    cells = _cells(marks, _sizes(marks), ids)
    scores = _numbers(list(chain.from_iterable(map(dict.values, marks))))
    return _valued(cells, scores, len(marks))


def _valued(cells: Indexes, values: Exact, count: int) -> Ballots:
    """Ballots from cells and their values, without the zeros. Gives up if a ballot names a candidate
    twice."""
    order = np.argsort(cells, kind="stable")
    cells, numerators = cells[order], values.numerators[order]
    _require(np.all(cells[1:] != cells[:-1]))
    kept = numerators != 0
    return _ballots(cells[kept], count, Exact(numerators[kept], values.denominator))


_CONTENTS: Mapping[Kind, Callable[[Sequence[Any], Sequence[str]], Ballots]] = {
    "approval": _approvals,
    "ranking": _rankings,
    "utility": _scores,
}

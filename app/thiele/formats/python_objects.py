"""Elections from the objects that a Python program has at hand, without importing their packages.

Where an object has no ids, a candidate's id is its index from 0. What could be read in two ways is
refused, as for a file.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, Key, Place, quoted
from thiele.base.iterables import as_items, as_list, is_collection, is_unordered
from thiele.base.limits import check_shape
from thiele.base.notices import Notice
from thiele.base.numbers import Exact, parse_non_negative
from thiele.election.kinds import KINDS
from thiele.election.model import Election, check_candidates, check_id
from thiele.formats import frames
from thiele.formats.gaps import Gaps, check_applies
from thiele.formats.json_bulk import MARKS
from thiele.formats.json_election import read_election
from thiele.formats.python_matrices import dense_document, sparse_document
from thiele.formats.reading import Reading, ReadOptions

_LISTS_OR_GRID = (
    "each row may list candidates by their numbers, or hold a value for every candidate"
)
_MOST_NAMED = 5


def read_object(
    given: Any, options: ReadOptions, *, weights: Any = None, costs: Any = None
) -> Reading:
    """Read an election from a Python object.

    `weights` are the voters' weights, and `costs` the candidates' own costs. They are only for lists,
    arrays and data frames of plain numbers, which have no place for them.
    """
    if costs is not None and not hasattr(costs, "items"):
        costs = as_list(costs, "costs")
    if frames.is_frame(given) and frames.is_a_plain_matrix(given, options):
        weights = frames.in_row_order(weights, given)
        reading = read_object(*frames.as_array(given, options), weights=weights, costs=costs)
        return frames.with_voters(reading, given)
    is_profile = hasattr(given, "num_cand") and hasattr(given, "cand_names")
    has_own_fields = frames.is_frame(given) or isinstance(given, Mapping) or is_profile
    if has_own_fields and (weights is not None or costs is not None):
        raise InvalidInput(
            "weights and costs go only with a list, an array or a data frame of plain numbers"
        )
    if frames.is_frame(given):
        return frames.read_as_spreadsheet(given, options)
    if isinstance(given, Mapping):
        options.require_only((), "a dictionary")
        stated = {} if options.kind is None else {"kind": options.kind}
        format, document, notices = "json", {**stated, **given}, list[Notice]()
    elif is_profile:
        options.require_only((), "an abcvoting profile")
        format, document, notices = "abcvoting", _profile_document(given), []
    else:
        options.require_only(("shape", "candidates", "missing_cost"), "a list or an array")
        format, (document, notices) = "python", _rows_document(given, options, costs)
    election = read_election(document, Gaps(options.gaps))
    if options.kind not in (None, election.kind):
        raise InvalidInput.at("kind", f"this holds the kind {election.kind}, not {options.kind}")
    check_applies(options.gaps, election.kind)
    if weights is not None:
        election = _with_weights(election, weights)
    if costs is not None:
        election = _with_costs(election, costs)
    return Reading(replace(election, unit=options.unit or election.unit), format).telling(*notices)


def _with_weights(election: Election, given: Any) -> Election:
    if isinstance(given, Mapping):
        raise InvalidInput.at("weights", "give a list, with a weight for each voter in order")
    listed = as_list(given, "weights")
    if len(listed) != len(election.counts):
        raise InvalidInput.at(
            "weights", f"{len(listed):,} are given, but there are {len(election.counts):,} voters"
        )
    weights = [parse_non_negative(each, Place("weights", at)) for at, each in enumerate(listed)]
    return replace(election, weights=Exact.of(weights, "weights")).require_voters()


def _costs_by_id(given: Any) -> dict[str, Any] | None:
    """The costs by candidate id, from a dictionary or a pandas series. None if they go by position."""
    if not hasattr(given, "items"):
        return None
    costs = {check_id(id_, "costs"): cost for id_, cost in given.items()}
    if len(costs) < len(given):
        raise InvalidInput.at("costs", "a candidate is listed twice")
    return costs


def _with_costs(election: Election, given: Any) -> Election:
    costs = _costs_by_id(given)
    if costs is None:
        if len(given) != len(election.ids):
            raise InvalidInput.at(
                "costs", f"{len(given):,} are given, but there are {len(election.ids):,} candidates"
            )
        costs = dict(zip(election.ids, given, strict=True))
    check_candidates(election, costs.keys(), "costs")
    candidates = []
    for each in election.candidates:
        if each.id not in costs:
            raise InvalidInput.at("costs", f"{quoted(each.id)} has no cost")
        cost = parse_non_negative(costs[each.id], Place("costs", Key(each.id)))
        candidates.append(replace(each, cost=cost))
    return replace(election, candidates=tuple(candidates))


def _profile_document(profile: Any) -> dict[str, Any]:
    return {
        "candidates": [{"id": at, "name": str(name)} for at, name in enumerate(profile.cand_names)],
        "ballots": [{"approves": list(each.approved), "weight": each.weight} for each in profile],
    }


def _rows_document(
    given: Any, options: ReadOptions, costs: Any
) -> tuple[dict[str, Any], list[Notice]]:
    if options.shape not in (None, "lists", "grid"):
        raise InvalidInput.at(
            "shape", f"for a list or an array it is lists or grid, not {options.shape}"
        )
    if hasattr(given, "tocsr"):
        return sparse_document(given, options), []
    if not is_collection(given):
        raise InvalidInput(
            "the election must be a path, a dictionary, a list of ballots, an array, a data frame "
            f"or an abcvoting profile, not {quoted(given)}"
        )
    rows = [
        row if isinstance(row, Mapping) or is_unordered(row) else as_list(row, Place("ballots", at))
        for at, row in enumerate(as_list(given, "the election"))
    ]
    if not rows:
        raise InvalidInput("the election has no voters: it needs at least one ballot or row")
    if _is_grid(rows, options, is_array=getattr(given, "ndim", 1) == 2):
        return dense_document(rows, options), []
    return _ballots_document(rows, options, costs)


def _is_grid(rows: Sequence[Any], options: ReadOptions, is_array: bool) -> bool:
    """Whether each row holds a value for every candidate, and is not a list of candidates.

    Raises `Ambiguous` if the rows could be either.
    """
    if options.shape is not None:
        return options.shape == "grid"
    if any(isinstance(row, Mapping) or is_unordered(row) for row in rows):
        return False
    if options.kind in ("cost", "utility"):
        return True
    cells = list(chain.from_iterable(rows))
    if any(isinstance(cell, str) or is_collection(cell) for cell in cells):
        return False
    if not all(map(_is_index, cells)):
        return True
    if not cells or any(len(one) != len(other) for one, other in pairwise(rows)):
        return False
    if any(len(set(row)) < len(row) for row in rows):
        return True
    are_marks = bool(max(cells) <= 1)
    if options.kind is None and is_array and are_marks:
        return True
    if options.kind == "approval" and (is_array or not are_marks):
        return are_marks
    if options.kind == "ranking" and not is_array:
        return False
    if options.kind is None and not are_marks:
        raise Ambiguous("the numbers may be candidates, scores or costs", "kind", tuple(KINDS))
    raise Ambiguous(_LISTS_OR_GRID, "shape", ("lists", "grid"))


def _is_index(value: Any) -> bool:
    return (type(value) is int or isinstance(value, np.integer)) and bool(value >= 0)


def _ballots_document(
    rows: Sequence[Any], options: ReadOptions, costs: Any
) -> tuple[dict[str, Any], list[Notice]]:
    """The JSON document and the notices for rows that name candidates.

    A row is a set or list of approvals, a ranking with the best first, or scores or costs by candidate.
    """
    if any(isinstance(row, Mapping) and row.keys() & MARKS for row in rows):
        raise InvalidInput(
            "ballots in the API's form go in a dictionary, as {'candidates': …, 'ballots': …}"
        )
    has_scores = any(isinstance(row, Mapping) for row in rows)
    if has_scores and options.kind is None:
        raise Ambiguous("the values may be scores or costs", "kind", ("utility", "cost"))
    if options.kind == "ranking":
        rows = [
            [
                list(each) if is_collection(each) else each
                for each in as_list(row, Place("ballots", at))
            ]
            for at, row in enumerate(rows)
        ]
    named = [
        each
        for at, row in enumerate(rows)
        for item in (row if isinstance(row, Mapping) else as_items(row, Place("ballots", at)))
        for each in (item if isinstance(item, list) else [item])
    ]
    listed = options.candidates or _priced(costs, named)
    candidates, notices = (list(listed), []) if listed else _found(named)
    is_in_order = not any(map(is_unordered, rows))
    if (
        options.kind is None
        and is_in_order
        and all(len(row) == len(candidates) > 1 for row in rows)
    ):
        raise Ambiguous("every ballot lists every candidate", "kind", ("ranking", "approval"))
    document: dict[str, Any] = {"candidates": candidates}
    if options.kind == "cost":
        return document | _costs(rows, candidates, options), notices
    mark = next(mark for mark, kind in MARKS.items() if kind == (options.kind or "approval"))
    return document | {"ballots": [{mark: row} for row in rows]}, notices


def _priced(costs: Any, named: Sequence[Any]) -> list[str]:
    """The candidates for whom costs are given, since a project may be on no ballot."""
    if costs is None:
        return []
    if (by_id := _costs_by_id(costs)) is not None:
        return list(by_id)
    if not all(map(_is_index, named)):
        raise InvalidInput.at(
            "costs", "the ballots give the candidates no order; give a dictionary, or `candidates`"
        )
    return [str(number) for number in range(len(costs))]


def _found(named: Sequence[Any]) -> tuple[list[str], list[Notice]]:
    """The ids of the candidates, worked out from those that the ballots name, and any notices.

    Names are sorted, so that their order does not depend on how sets are iterated. Whole numbers give
    the ids from 0 to the highest.
    """
    if not named:
        raise InvalidInput.at("candidates", "no ballot names any, so list them")
    ids = {check_id(each, "a ballot") for each in named}
    if not all(map(_is_index, named)):
        return sorted(ids), []
    check_shape(candidates=int(max(named)) + 1)
    numbers = [str(number) for number in range(int(max(named)) + 1)]
    unnamed = [each for each in numbers if each not in ids]
    if not unnamed:
        return numbers, []
    listed = ", ".join(unnamed[:_MOST_NAMED]) + (", …" if unnamed[_MOST_NAMED:] else "")
    text = (
        f"Candidates are numbered from 0, so some stand who are on no ballot: {listed}. "
        "`candidates` changes that."
    )
    return numbers, [Notice.for_all("numbered-from-0", text, options=["candidates"])]


def _costs(rows: Sequence[Any], candidates: list[str], options: ReadOptions) -> dict[str, Any]:
    is_whole = all(len(row) == len(candidates) for row in rows)
    if options.missing_cost is None and not is_whole:
        raise Ambiguous("some rows leave out a candidate", "missing_cost")
    return {"costs": rows, "missing_cost": options.missing_cost or 0}

"""A matrix with a row for each voter, dense or sparse, as an election's JSON document."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, groupby, pairwise
from typing import Any

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.base.limits import check_map
from thiele.base.numbers import parse_number
from thiele.formats.gaps import first_after_gap
from thiele.formats.reading import ReadOptions

Row = dict[int, Any]
"""The cells of one row that are not empty, by their column."""


def dense_document(rows: Sequence[Sequence[Any]], options: ReadOptions) -> dict[str, Any]:
    """The JSON document for a dense matrix, in which None and NaN are empty cells."""
    width = len(rows[0])
    for number, row in enumerate(rows):
        if len(row) != width:
            raise InvalidInput(f"row {number} has {len(row)} entries, but row 0 has {width}")
    filled = [_filled(enumerate(row)) for row in rows]
    return _document(filled, width, options)


def sparse_document(matrix: Any, options: ReadOptions) -> dict[str, Any]:
    """The JSON document for a SciPy sparse matrix. A cell that is not stored is empty, but a stored 0
    is 0."""
    if len(matrix.shape) != 2:
        raise InvalidInput(
            "a sparse matrix needs a row for each voter and a column for each candidate"
        )
    check_map(*matrix.shape)
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    columns, values = rows.indices.tolist(), rows.data.tolist()
    filled = [
        _filled(zip(columns[first:last], values[first:last], strict=True))
        for first, last in pairwise(rows.indptr.tolist())
    ]
    return _document(filled, matrix.shape[1], options)


def _filled(cells: Iterable[tuple[int, Any]]) -> Row:
    return {
        column: int(cell) if isinstance(cell, bool | np.bool_) else cell
        for column, cell in cells
        if cell is not None and not (isinstance(cell, float | np.floating) and math.isnan(cell))
    }


def _document(rows: Sequence[Row], width: int, options: ReadOptions) -> dict[str, Any]:
    ids = list(options.candidates or map(str, range(width)))
    if len(ids) != width:
        raise InvalidInput.at("candidates", f"{len(ids)} are listed, but there are {width} columns")
    kind = options.kind or "approval"
    if options.missing_cost is not None and kind != "cost":
        raise InvalidInput("the option missing_cost goes with the kind cost")
    if kind == "approval":
        _require_marks(rows, options)
        ballots = [[ids[column] for column, cell in row.items() if cell] for row in rows]
        return {"candidates": ids, "ballots": ballots}
    if kind == "ranking":
        return {
            "candidates": ids,
            "ballots": [_ranking(row, ids, at) for at, row in enumerate(rows)],
        }
    if options.missing_cost is None and all(len(row) == width for row in rows):
        values = [list(row.values()) for row in rows]
        return {"candidates": ids, "costs" if kind == "cost" else "utilities": values}
    listed = [{ids[column]: cell for column, cell in row.items()} for row in rows]
    if kind == "utility":
        return {"candidates": ids, "ballots": [{"scores": row} for row in listed]}
    if options.missing_cost is None:
        raise Ambiguous("some cells hold no cost", "missing_cost")
    return {"candidates": ids, "costs": listed, "missing_cost": options.missing_cost}


def _require_marks(rows: Sequence[Row], options: ReadOptions) -> None:
    for cell in chain.from_iterable(row.values() for row in rows):
        if cell not in (0, 1):
            if options.kind is None:
                kinds = ("utility", "cost", "ranking")
                raise Ambiguous("the numbers may be scores, costs or ranks", "kind", kinds)
            raise InvalidInput.at("kind", f"an approval is 0 or 1, not {quoted(cell)}")


def _ranking(row: Row, ids: Sequence[str], number: int) -> dict[str, Any]:
    ranks = {ids[at]: parse_number(cell, f"row {number}, column {at}") for at, cell in row.items()}
    if any(rank < 1 for rank in ranks.values()):
        raise InvalidInput(f"row {number}: the best rank is 1, and NaN leaves a candidate unranked")
    in_order = sorted(ranks, key=ranks.__getitem__)
    tiers = [list(tied) for _, tied in groupby(in_order, key=ranks.__getitem__)]
    if (rank := first_after_gap(ranks.values())) is not None:
        gap = sum(ranks[tier[0]] < rank for tier in tiers)
        # A tie of n candidates uses up n - 1 empty tiers, so it takes n to show a gap.
        tiers[gap:gap] = [[]] * (len(tiers[gap - 1]) if gap else 1)
    return {"ranking": tiers}

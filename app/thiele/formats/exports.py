"""Writing elections and results. An election that is exported imports again with the same hash."""

import csv
import io
import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any, Literal, NamedTuple
from urllib.parse import quote

import numpy as np

from thiele.base.errors import InvalidInput, TooLarge
from thiele.base.limits import MAX_CELLS, MAX_TEXT
from thiele.base.numbers import Exact, as_decimal, json_number
from thiele.election.builder import tiers_of
from thiele.election.model import Election
from thiele.formats.json_export import election_document
from thiele.formats.tables.cells import as_text

ExportFormat = Literal["json", "csv", "preflib"]

# PrefLib's data type, by whether any order has a tie and whether every order is complete.
_ORDER_TYPES = {
    (False, True): "soc",
    (False, False): "soi",
    (True, True): "toc",
    (True, False): "toi",
}


class Exported(NamedTuple):
    content: bytes
    media_type: str
    suffix: str


def export(election: Election, format: ExportFormat = "json") -> Exported:
    if format not in _WRITERS:
        raise InvalidInput.at("format", f"must be one of {', '.join(_WRITERS)}")
    return _WRITERS[format](in_export_order(election))


def in_export_order(election: Election) -> Election:
    """The election with its ballots sorted by voter id and then content, which hides when each was cast.

    The rows of a matrix keep their order, since a rule with a list `r` refers to them by position.
    """
    ballots = election.ballots
    if ballots is None:
        return election
    voters = election.voters or (None,) * len(election.counts)
    starts, entries = ballots.starts.tolist(), ballots.entries.tolist()
    values = ballots.values.numerators.tolist() if ballots.values else []
    counts, weights = election.counts.tolist(), election.weights.numerators.tolist()

    def content(row: int) -> tuple[Any, ...]:
        marks = slice(starts[row], starts[row + 1])
        return (
            voters[row] or "",
            tuple(entries[marks]),
            tuple(values[marks]),
            counts[row],
            weights[row],
        )

    order = sorted(range(len(counts)), key=content)
    rows = np.array(order, dtype=np.int64)
    return replace(
        election,
        ballots=ballots.select(rows),
        counts=election.counts[rows],
        weights=Exact(election.weights.numerators[rows], election.weights.denominator),
        voters=election.voters and tuple(voters[row] for row in order),
    )


def _json(election: Election) -> Exported:
    return Exported(
        json.dumps(election_document(election), ensure_ascii=False).encode(),
        "application/json",
        "json",
    )


def as_csv(rows: Iterable[Sequence[object]]) -> Exported:
    file = io.StringIO()
    # Quoting all text keeps a semicolon or a tab in a name from starting a cell in other locales.
    csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    # Without the byte-order mark, Excel reads the file in the system's code page.
    return Exported(file.getvalue().encode("utf-8-sig"), "text/csv; charset=utf-8", "csv")


def _marks(election: Election) -> Iterator[list[Any]]:
    """A row of cells for each ballot, with a cell for each candidate."""
    if election.matrix is not None:
        yield from ([as_decimal(cell) for cell in row] for row in election.matrix.to_json())
        return
    for entries, values in _ballots(election):
        row: list[Any] = ["" if election.kind == "ranking" else 0] * len(election.ids)
        if election.kind == "ranking":
            ranks = {
                i: rank for rank, tier in enumerate(tiers_of(entries, values), 1) for i in tier
            }
            values = [ranks[i] for i in entries]
        for position, value in zip(entries, values, strict=True):
            row[position] = as_decimal(value)
        yield row


def _ballots(election: Election) -> Iterator[tuple[list[int], list[Any]]]:
    ballots = election.ballots
    assert ballots is not None
    starts, entries = ballots.starts.tolist(), ballots.entries.tolist()
    values = (ballots.values or Exact(ballots.utilities())).to_json()
    for first, last in pairwise(starts):
        yield entries[first:last], values[first:last]


def _csv(election: Election) -> Exported:
    from thiele.formats.tables.propose.products import (
        OWN_CAPACITIES_ROW,
        OWN_COSTS_ROW,
        OWN_HEADER,
        OWN_NAMES_ROW,
    )

    if (len(election.counts) + 2) * (len(election.ids) + 3) > MAX_CELLS:
        raise TooLarge(
            f"format: as a table this election has more than {MAX_CELLS:,} cells; use json"
        )
    if any("\r" in id_ for id_ in election.ids):
        raise InvalidInput.at(
            "format", "a candidate id holds a carriage return, which CSV would not keep; use json"
        )
    rows: list[Sequence[object]] = [
        [OWN_HEADER.format(kind=election.kind), "count", "weight", *map(as_text, election.ids)]
    ]
    if any(each.name != each.id for each in election.candidates):
        rows.append([OWN_NAMES_ROW, "", "", *(as_text(each.name) for each in election.candidates)])
    facts = {
        OWN_COSTS_ROW: [election.default_budget, *(each.cost for each in election.candidates)],
        OWN_CAPACITIES_ROW: [None, *(each.capacity for each in election.candidates)],
    }
    for label, amounts in facts.items():
        cells = ["" if each is None else as_decimal(json_number(each)) for each in amounts]
        if any(each is not None for each in amounts):
            rows.append([label, "", *cells])
    voters = election.voters or [None] * len(election.counts)
    for voter, count, weight, marks in zip(
        voters, election.counts.tolist(), election.weights.to_json(), _marks(election), strict=True
    ):
        rows.append([as_text(voter or ""), count, as_decimal(weight), *marks])
    return as_csv(rows)


def _preflib(election: Election) -> Exported:
    if election.kind not in ("approval", "ranking"):
        raise InvalidInput.at(
            "format",
            f"PrefLib holds approvals and rankings, not the kind {election.kind}; use json or csv",
        )
    if np.any(election.weights.numerators.astype(object) != election.weights.denominator):
        raise InvalidInput.at(
            "format", "a PrefLib file cannot hold the voters' weights; use json or csv"
        )

    def group(positions: Sequence[int]) -> str:
        numbers = ",".join(str(position + 1) for position in positions)
        return numbers if len(positions) == 1 else f"{{{numbers}}}"

    is_ranking, orders = election.kind == "ranking", Counter[str]()
    has_ties, is_complete = False, True
    for (entries, values), count in zip(_ballots(election), election.counts.tolist(), strict=True):
        tiers = _order(entries, values, len(election.ids)) if is_ranking else [entries]
        listed = sum(map(len, tiers))
        has_ties |= listed > len(tiers)
        is_complete &= listed == len(election.ids)
        orders[",".join(map(group, tiers))] += count
    # PrefLib asks for the narrowest type that fits the orders.
    suffix = _ORDER_TYPES[has_ties, is_complete] if is_ranking else "cat"
    today = datetime.now(UTC).date()
    header: dict[str, object] = {
        "FILE NAME": f"election.{suffix}",
        "TITLE": election.name,
        "DESCRIPTION": "",
        "DATA TYPE": suffix,
        "MODIFICATION TYPE": "original",
        "RELATES TO": "",
        "RELATED FILES": "",
        "PUBLICATION DATE": today,
        "MODIFICATION DATE": today,
        "NUMBER ALTERNATIVES": len(election.ids),
        "NUMBER VOTERS": election.voter_count,
        "NUMBER UNIQUE ORDERS" if is_ranking else "NUMBER UNIQUE PREFERENCES": len(orders),
    }
    if not is_ranking:
        header |= {"NUMBER CATEGORIES": 1, "CATEGORY NAME 1": "Approved"}
    for number, name in enumerate(_distinct_names(election), 1):
        header[f"ALTERNATIVE NAME {number}"] = name
    header |= {
        f"ALTERNATIVE ID {n}": quote(id_) for n, id_ in enumerate(election.ids, 1) if id_ != str(n)
    }
    for number, candidate in enumerate(election.candidates, 1):
        if candidate.cost is not None:
            header[f"ALTERNATIVE COST {number}"] = candidate.cost
    if election.default_budget is not None:
        header["DEFAULT BUDGET"] = election.default_budget
    lines = [f"# {key}: {' '.join(str(value).split())}" for key, value in header.items()]
    lines += [f"{count}: {order}" for order, count in orders.most_common()]
    return Exported("\n".join([*lines, ""]).encode(), "text/plain; charset=utf-8", suffix)


def _order(entries: list[int], points: list[int], candidates: int) -> list[list[int]]:
    """A ranking's tiers. The tier that is last is left out, unless it holds one candidate or all of them."""
    tiers = tiers_of(entries, points)
    if len(entries) in (0, candidates - 1):
        tiers.append(sorted(set(range(candidates)) - set(entries)))
    return tiers


def _distinct_names(election: Election) -> list[str]:
    """PrefLib lets no two alternatives share a name, so a repeated one gets its number."""
    names: dict[str, None] = {}
    for number, candidate in enumerate(election.candidates, 1):
        name = given = " ".join(candidate.name.split())
        tag = f" ({number})"
        while name in names:
            name = (given[: MAX_TEXT - len(tag)].rstrip() + tag).lstrip()
            tag += "'"
        names[name] = None
    return list(names)


_WRITERS: dict[str, Callable[[Election], Exported]] = {
    "json": _json,
    "csv": _csv,
    "preflib": _preflib,
}


def result_csv(
    candidates: Iterable[Mapping[str, str]],
    result: Mapping[str, Any],
    further: Iterable[Iterable[object]] = (),
) -> Exported:
    """A result as CSV, with a row for each candidate. `candidates` and `result` are in the API's form.

    `further` holds more columns, as a header and then a row for each candidate.
    """
    members, marginals = set(result["members"]), result.get("marginals")
    rows: list[list[object]] = [["id", "name", "elected", *(["marginal"] if marginals else [])]]
    if has_costs := result.get("spent") is not None:
        rows[0].append("cost")
    for each in candidates:
        rows.append(
            [as_text(each["id"]), as_text(each["name"]), "yes" if each["id"] in members else "no"]
        )
        rows[-1] += [marginals[each["id"]]] if marginals else []
        if has_costs:
            rows[-1].append(as_decimal(each["cost"]))
    for row, cells in zip(rows, further, strict=False):
        row += [as_text(cell) if isinstance(cell, str) else cell for cell in cells]
    return as_csv(rows)

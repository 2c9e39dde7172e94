"""An election from its JSON form. Every refusal names the place, as a path into the document."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from thiele.election.builder import BallotBox, without_replaced
from thiele.election.errors import InvalidInput, quoted
from thiele.election.limits import MAX_DIGITS, check_shape
from thiele.election.model import (
    STATES,
    Candidate,
    Election,
    check_id,
    check_text,
    known_fields,
    make_candidates,
    matrix_election,
)
from thiele.election.numbers import (
    Exact,
    Number,
    as_ints,
    largest,
    parse_non_negative,
    parse_number,
    parse_whole,
)
from thiele.election.points import DEFAULT_DECIMALS, MAX_DECIMALS, METRICS, ROUNDINGS, Points
from thiele.election.profile import KINDS, Kind
from thiele.formats.json_bulk import BALLOT_FIELDS, MARKS, read_in_bulk

Choice = TypeVar("Choice", bound=str)

_SOURCES: dict[str, Kind | None] = {
    "ballots": None,
    "costs": "cost",
    "utilities": "utility",
    "points": "cost",
}
_APPROVAL_LIMITS = ("min_approvals", "max_approvals")
_FIELDS = (
    "name",
    "kind",
    "candidates",
    *_SOURCES,
    "voter_weights",
    "default_size",
    "state",
    *_APPROVAL_LIMITS,
)
_POINTS_FIELDS = ("voters", "candidates", "metric", "decimals", "rounding")


def parse_election(document: object) -> Election:
    given = known_fields(document, _FIELDS, "the election")
    state = choice(given.get("state", "closed"), STATES, "state")
    if state == "open":
        if any(source in given for source in _SOURCES if source != "ballots"):
            raise InvalidInput("state: only an election with ballots can be open")
        given.setdefault("ballots", [])
    sources = [source for source in _SOURCES if source in given]
    if not sources:
        raise InvalidInput("the election has no voters: give ballots, costs, utilities or points")
    if len(sources) > 1:
        raise InvalidInput(f"give only one of {' and '.join(sources)}")
    kind = choice(given["kind"], KINDS, "kind") if "kind" in given else None
    candidates = parse_candidates(given["candidates"]) if "candidates" in given else None
    if "ballots" in given:
        election = _empty_election(given, kind, candidates)
    else:
        election = _matrix_election(given, sources[0], kind, candidates)
    size = (
        parse_whole(given["default_size"], "default_size", least=1)
        if "default_size" in given
        else None
    )
    least, most = (
        parse_whole(given[limit], limit) if limit in given else None for limit in _APPROVAL_LIMITS
    )
    if (least, most) != (None, None) and election.kind != "approval":
        raise InvalidInput("min_approvals and max_approvals are for approval ballots")
    if (least or 0) > min(len(election.ids), len(election.ids) if most is None else most):
        raise InvalidInput("min_approvals: it is above max_approvals or the number of candidates")
    name = check_text(given.get("name", ""), "name")
    election = replace(
        election, name=name, default_size=size, state=state, min_approvals=least, max_approvals=most
    )
    if "ballots" in given:
        election = with_ballots(election, as_list(given["ballots"], "ballots"))
    return election if state == "open" else election.require_voters()


def with_ballots(election: Election, ballots: Sequence[Any]) -> Election:
    """The election with these ballots in place of its own. Of one voter's, only the last stands."""
    parsed = (
        read_in_bulk(ballots, election.kind, election.candidates)
        or parse_ballots(ballots, election.kind, election.candidates).election()
    )
    assert parsed.ballots is not None
    sizes, least, most = parsed.ballots.sizes, election.min_approvals or 0, election.max_approvals
    for at in np.flatnonzero(
        (sizes < least)
        | (sizes > min(len(election.ids), len(election.ids) if most is None else most))
    )[:1]:
        limit = f"min_approvals is {least}" if sizes[at] < least else f"max_approvals is {most}"
        raise InvalidInput(f"ballots[{at}] approves {sizes[at]} candidates, but {limit}")
    warnings: tuple[str, ...] = ()
    parsed = without_replaced(parsed)
    if replaced := len(ballots) - len(parsed.counts):
        warnings = (f"{replaced:,} ballots were replaced by a later ballot of the same voter.",)
    return replace(
        election,
        counts=parsed.counts,
        weights=parsed.weights,
        ballots=parsed.ballots,
        voters=parsed.voters,
        warnings=warnings,
    )


def choice(value: object, choices: Sequence[Choice], place: str) -> Choice:
    for each in choices:
        if isinstance(value, str) and value == each:
            return each
    raise InvalidInput(f"{place}: {quoted(value)} is not one of {', '.join(choices)}")


def as_list(value: object, place: str) -> Sequence[Any]:
    if isinstance(value, np.ndarray) and value.ndim:
        return list(value.tolist())
    if not isinstance(value, list | tuple):
        raise InvalidInput(f"{place} must be a list, not {quoted(value)}")
    return value


def parse_candidates(given: object) -> tuple[Candidate, ...]:
    def named(position: int, item: object) -> tuple[object, object]:
        if not isinstance(item, Mapping):
            return item, None
        fields = known_fields(item, ("id", "name"), f"candidates[{position}]")
        if "id" not in fields:
            raise InvalidInput(f"candidates[{position}] needs an id")
        return fields["id"], fields.get("name")

    return make_candidates(named(*pair) for pair in enumerate(as_list(given, "candidates")))


def _empty_election(
    given: dict[str, Any], kind: Kind | None, candidates: tuple[Candidate, ...] | None
) -> Election:
    if candidates is None:
        raise InvalidInput("candidates: an election with ballots must list its candidates")
    if "voter_weights" in given:
        raise InvalidInput("voter_weights goes with a matrix or points; give each ballot a weight")
    if kind == "cost":
        raise InvalidInput("kind: a cost election is given as costs or points, not as ballots")
    return BallotBox(kind or _kind_of(as_list(given["ballots"], "ballots")), candidates).election()


def _kind_of(ballots: Sequence[Any]) -> Kind:
    for ballot in ballots:
        if isinstance(ballot, Mapping):
            for mark, kind in MARKS.items():
                if ballot.get(mark) is not None:
                    return kind
        elif ballot:
            break
    return "approval"


def parse_ballots(
    ballots: Sequence[Any], kind: Kind, candidates: tuple[Candidate, ...]
) -> BallotBox:
    check_shape(ballots=len(ballots))
    box = BallotBox(kind, candidates)
    position_of = {candidate.id: position for position, candidate in enumerate(candidates)}
    mark = next(mark for mark, marked in MARKS.items() if marked == kind)

    def positions(named: Sequence[Any], place: str) -> list[int]:
        try:
            return [position_of[id_] for id_ in named]
        except (KeyError, TypeError):
            ids = [check_id(id_, place) for id_ in named]
        for id_ in ids:
            if id_ not in position_of:
                raise InvalidInput(f"{place}: {quoted(id_)} is not a candidate")
        return [position_of[id_] for id_ in ids]

    for number, ballot in enumerate(ballots):
        place, count, voter = f"ballots[{number}]", 1, None
        weight: Number = 1
        if type(ballot) is not list and isinstance(ballot, Mapping):
            fields = known_fields(ballot, BALLOT_FIELDS, place)
            for other in MARKS:
                if other != mark and other in fields:
                    raise InvalidInput(
                        f"{place}: {other} does not fit an election of the kind {kind}"
                    )
            count = parse_whole(fields.get("count", 1), f"{place}.count", least=1)
            weight = parse_non_negative(fields.get("weight", 1), f"{place}.weight")
            voter = check_id(fields["voter"], f"{place}.voter") if "voter" in fields else None
            ballot, place = fields.get(mark, []), f"{place}.{mark}"
        elif kind != "approval" and ballot != []:
            raise InvalidInput(
                f"{place}: in an election of the kind {kind}, a ballot is an object with {mark}"
            )
        if kind == "approval":
            box.approve(positions(as_list(ballot, place), place), count, weight)
        elif kind == "ranking":
            tiers = [
                positions(t if isinstance(t, list | tuple) else [t], place)
                for t in as_list(ballot, place)
            ]
            box.check_ranked_once(tiers, place)
            box.rank(tiers, count, weight)
        elif isinstance(ballot, Mapping) or ballot == []:
            scores = [parse_number(ballot[id_], f"{place}[{quoted(id_)}]") for id_ in ballot]
            box.score(dict(zip(positions(list(ballot), place), scores, strict=True)), count, weight)
        else:
            raise InvalidInput(f"{place} must be an object from candidates to scores")
        if voter is not None:
            box.name_voter(voter)
    return box


def _matrix_election(
    given: dict[str, Any], source: str, kind: Kind | None, candidates: tuple[Candidate, ...] | None
) -> Election:
    implied = _SOURCES[source]
    assert implied is not None
    if kind not in (None, implied):
        raise InvalidInput(f"kind: {source} make an election of the kind {implied}, not {kind}")
    points = _points(given[source]) if source == "points" else None
    matrix = points.distances() if points else _matrix(given[source], source)
    rows, columns = matrix.numerators.shape
    if implied == "cost" and matrix.numerators.min() < 0:
        row, column = np.argwhere(matrix.numerators < 0)[0]
        raise InvalidInput(
            f"costs[{row}][{column}]: {quoted(given[source][row][column])} is negative"
        )
    if candidates is not None and len(candidates) != columns:
        raise InvalidInput(f"candidates: {len(candidates)} are listed, but {source} has {columns}")
    weights = None
    if "voter_weights" in given:
        listed = as_list(given["voter_weights"], "voter_weights")
        if len(listed) != rows:
            raise InvalidInput(f"voter_weights: {len(listed)} weights for {rows} voters")
        weights = Exact.of(
            [parse_non_negative(w, f"voter_weights[{at}]") for at, w in enumerate(listed)],
            "weights",
        )
    return matrix_election(implied, matrix, candidates, weights, points)


def _matrix(given: object, place: str) -> Exact:
    numbers = _table(given, place)
    return Exact.of(numbers[0], place).reshaped(-1, numbers[1])


def _table(given: object, place: str) -> tuple[list[Number], int]:
    """The cells row by row, and the width."""
    rows = as_list(given, place)
    if not rows:
        raise InvalidInput(f"{place} has no rows: the election has no voters or no candidates")
    width = len(as_list(rows[0], f"{place}[0]"))
    if not width:
        raise InvalidInput(f"{place}[0] is empty")
    check_shape(len(rows), width, len(rows) * width)
    cells: list[Number] = []
    for number, each in enumerate(rows):
        row = as_list(each, f"{place}[{number}]")
        if len(row) != width:
            raise InvalidInput(
                f"{place}[{number}] has {len(row)} entries, but {place}[0] has {width}"
            )
        if set(map(type, row)) == {int} and largest(as_ints(row)) < 10**MAX_DIGITS:
            cells += row
        else:
            cells += (parse_number(cell, f"{place}[{number}][{at}]") for at, cell in enumerate(row))
    return cells, width


def _points(given: object) -> Points:
    fields = known_fields(given, _POINTS_FIELDS, "points")
    voters, width = _table(fields.get("voters", []), "points.voters")
    sites, site_width = (
        _table(fields["candidates"], "points.candidates")
        if "candidates" in fields
        else (voters, width)
    )
    if site_width != width:
        raise InvalidInput(
            f"points.candidates have {site_width} coordinates, but points.voters have {width}"
        )
    decimals = parse_whole(fields.get("decimals", DEFAULT_DECIMALS), "points.decimals")
    if decimals > MAX_DECIMALS:
        raise InvalidInput(f"points.decimals: at most {MAX_DECIMALS}")
    both = Exact.of(voters + sites, "coordinates").reshaped(-1, width)
    return Points(
        voters=both.numerators[: len(voters) // width],
        candidates=both.numerators[len(voters) // width :],
        denominator=both.denominator,
        metric=choice(fields.get("metric", "euclidean"), METRICS, "points.metric"),
        decimals=decimals,
        rounding=choice(fields.get("rounding", "nearest"), ROUNDINGS, "points.rounding"),
    )

"""An election from its JSON form. Every refusal names the place, as a path into the document."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from thiele.base.errors import InvalidInput, Key, Place, Where, quoted
from thiele.base.faults import Faults
from thiele.base.iterables import as_items, as_list, is_collection
from thiele.base.limits import check_shape
from thiele.base.notices import Notices
from thiele.base.numbers import (
    Number,
    parse_non_negative,
    parse_number,
    parse_whole,
)
from thiele.election.builder import BallotBox, without_replaced
from thiele.election.kinds import KINDS, Kind
from thiele.election.model import (
    EXTRAS,
    FACTS,
    STATES,
    Candidate,
    Election,
    check_id,
    check_text,
    choice,
    known_fields,
    make_candidates,
)
from thiele.formats.gaps import Gaps
from thiele.formats.json_bulk import BALLOT_FIELDS, MARKS, read_in_bulk
from thiele.formats.json_matrices import MATRICES, matrix_election_of
from thiele.request.checks import check_kind
from thiele.request.rules import Rule

_SOURCES = ("ballots", *MATRICES)
_APPROVAL_LIMITS = ("min_approvals", "max_approvals")
_ABOUT_ROWS = ("voter_weights", "voter_names", "voter_locations")
_FIELDS = (
    "name",
    "kind",
    "candidates",
    *_SOURCES,
    "missing_cost",
    *_ABOUT_ROWS,
    "default_size",
    *EXTRAS,
    "state",
    *_APPROVAL_LIMITS,
)


def parse_election(document: object) -> Election:
    """Make an `Election` from a dictionary in the API's form, which docs/api.md describes.

    Args:
        document: A dictionary with one of `ballots`, `costs`, `utilities` or `points`. With `ballots`,
            it must also list the `candidates`.

    Raises:
        InvalidInput: The dictionary is not a valid election. The message names the place of the fault.

    >>> thiele.parse_election({"candidates": ["ash", "elm"], "ballots": [{"approves": ["elm"], "count": 3}]})
    <Election: approval, 3 voters, 2 candidates>
    """
    return read_election(document, Gaps(None))


def read_election(document: object, gaps: Gaps) -> Election:
    """As `parse_election`. An empty tier in a ranking is a skipped rank, which `gaps` settles."""
    given = known_fields(document, _FIELDS, "the election")
    state = choice(given.get("state", "closed"), STATES, "state")
    if state == "open":
        if any(source in given for source in _SOURCES if source != "ballots"):
            raise InvalidInput.at("state", "only an election with ballots can be open")
        given.setdefault("ballots", [])
    sources = [source for source in _SOURCES if source in given]
    if not sources:
        raise InvalidInput("the election has no voters: give ballots, costs, utilities or points")
    if len(sources) > 1:
        raise InvalidInput(f"give only one of {' and '.join(sources)}")
    kind = choice(given["kind"], KINDS, "kind") if "kind" in given else None
    if "missing_cost" in given and "costs" not in given:
        raise InvalidInput.at("missing_cost", "goes with costs", joint=" ")
    are_sites, candidates = "points" in given or "missing_cost" in given, None
    if "candidates" in given:
        candidates = parse_candidates(given["candidates"], are_sites)
    if "ballots" in given:
        given["ballots"] = as_list(given["ballots"], "ballots")
        election = _empty_election(given, kind, candidates)
    else:
        election = matrix_election_of(given, sources[0], kind, candidates)
    size = (
        parse_whole(given["default_size"], "default_size", least=1)
        if "default_size" in given
        else None
    )
    least, most = (
        parse_whole(given[limit], limit) if limit in given else None for limit in _APPROVAL_LIMITS
    )
    if (least, most) != (None, None) and election.kind != "approval":
        raise InvalidInput.at(
            "min_approvals", "and max_approvals are for approval ballots", joint=" "
        )
    if (least or 0) > min(len(election.ids), len(election.ids) if most is None else most):
        raise InvalidInput.at(
            "min_approvals", "it is above max_approvals or the number of candidates"
        )
    name = check_text(given.get("name", ""), "name")
    if "default_rule" in given:
        given["default_rule"] = _default_rule(given["default_rule"], election)
    election = replace(
        election, name=name, default_size=size, state=state, min_approvals=least, max_approvals=most
    ).with_extras(given)
    if "ballots" in given:
        election = with_ballots(election, given["ballots"], gaps)
    return election if state == "open" else election.require_voters()


def _default_rule(given: Any, election: Election) -> str | dict[str, Any]:
    try:
        rule = Rule.parse(given)
        check_kind(election, rule)
    except InvalidInput as error:
        raise error.moved_to(Place("default_rule", *Place(error.place or "")[1:])) from None
    return rule.to_json()


def with_ballots(election: Election, ballots: Sequence[Any], gaps: Gaps | None = None) -> Election:
    """The election with these ballots in place of its own. Only the last ballot of each voter is kept."""
    parsed = read_in_bulk(ballots, election.kind, election.candidates)
    if parsed is None or (gaps and election.kind == "ranking" and _has_empty_tier(ballots)):
        parsed = parse_ballots(ballots, election.kind, election.candidates, gaps).election()
    assert parsed.ballots is not None
    sizes, least, most = parsed.ballots.sizes, election.min_approvals or 0, election.max_approvals
    for at in np.flatnonzero(
        (sizes < least)
        | (sizes > min(len(election.ids), len(election.ids) if most is None else most))
    )[:1]:
        limit = f"min_approvals is {least}" if sizes[at] < least else f"max_approvals is {most}"
        raise InvalidInput.at(
            Place("ballots", at), f"approves {sizes[at]} candidates, but {limit}", joint=" "
        )
    notices = Notices()
    parsed = without_replaced(parsed)
    if replaced := len(ballots) - len(parsed.counts):
        text = f"{replaced:,} ballots were replaced by a later ballot of the same voter."
        notices.for_all("ballots-replaced", text, ballots=replaced)
    return replace(
        election,
        counts=parsed.counts,
        weights=parsed.weights,
        ballots=parsed.ballots,
        voters=parsed.voters,
    ).with_notices(*notices, *(gaps.notices() if gaps else ()))


def _has_empty_tier(ballots: Sequence[Any]) -> bool:
    """Whether any ranking skips a rank. The quick reader would close such a gap without counting it."""
    return any(isinstance(each, dict) and [] in (each.get("ranking") or ()) for each in ballots)


def parse_candidates(given: object, are_sites: bool = False) -> tuple[Candidate, ...]:
    described: dict[int, dict[str, Any]] = {}

    def named(position: int, item: object) -> tuple[object, object]:
        if not isinstance(item, Mapping):
            return item, None
        place = Place("candidates", position)
        fields = described[position] = known_fields(item, ("id", "name", *FACTS), place)
        if "id" not in fields:
            raise InvalidInput.at(place, "needs an id", joint=" ")
        return fields["id"], fields.get("name")

    pairs = (named(*pair) for pair in enumerate(as_list(given, "candidates")))
    return tuple(
        each.with_facts(described[at], Place("candidates", at)) if at in described else each
        for at, each in enumerate(make_candidates(pairs, are_sites))
    )


def _empty_election(
    given: dict[str, Any], kind: Kind | None, candidates: tuple[Candidate, ...] | None
) -> Election:
    if candidates is None:
        raise InvalidInput.at("candidates", "an election with ballots must list its candidates")
    for field in given.keys() & _ABOUT_ROWS:
        raise InvalidInput.at(
            field, "goes with a matrix or points; a ballot has its own weight and voter", joint=" "
        )
    if kind == "cost":
        raise InvalidInput.at("kind", "a cost election is given as costs or points, not as ballots")
    return BallotBox(kind or _kind_of(given["ballots"]), candidates).election()


def _kind_of(ballots: Sequence[Any]) -> Kind:
    for ballot in ballots:
        if isinstance(ballot, Mapping):
            for mark, kind in MARKS.items():
                if ballot.get(mark) is not None:
                    return kind
        elif is_collection(ballot) and not _is_blank(ballot):
            break
    return "approval"


def _is_blank(ballot: object) -> bool:
    return isinstance(ballot, list) and not ballot


def parse_ballots(
    ballots: Sequence[Any], kind: Kind, candidates: tuple[Candidate, ...], gaps: Gaps | None = None
) -> BallotBox:
    gaps = gaps or Gaps(None)
    check_shape(ballots=len(ballots))
    box = BallotBox(kind, candidates)
    position_of = {candidate.id: position for position, candidate in enumerate(candidates)}
    mark = next(mark for mark, marked in MARKS.items() if marked == kind)

    def positions(named: Sequence[Any], place: Where) -> list[int]:
        try:
            return [position_of[id_] for id_ in named]
        except (KeyError, TypeError):
            ids = [check_id(id_, place) for id_ in named]
        for id_ in ids:
            if id_ not in position_of:
                raise InvalidInput.at(place, f"{quoted(id_)} is not a candidate")
        return [position_of[id_] for id_ in ids]

    def add(ballot: Any, place: Where) -> None:
        count, voter = 1, None
        weight: Number = 1
        if type(ballot) is not list and isinstance(ballot, Mapping):
            fields = known_fields(ballot, BALLOT_FIELDS, place)
            for other in MARKS:
                if other != mark and other in fields:
                    raise InvalidInput.at(
                        place, f"{other} does not fit an election of the kind {kind}"
                    )
            count = parse_whole(fields.get("count", 1), Place(place, "count"), least=1)
            weight = parse_non_negative(fields.get("weight", 1), Place(place, "weight"))
            voter = check_id(fields["voter"], Place(place, "voter")) if "voter" in fields else None
            ballot, place = fields.get(mark, []), Place(place, mark)
        elif kind != "approval" and not _is_blank(ballot):
            raise InvalidInput.at(
                place, f"in an election of the kind {kind}, a ballot is an object with {mark}"
            )
        if kind == "approval":
            box.approve(positions(as_items(ballot, place), place), count, weight)
        elif kind == "ranking":
            tiers = [
                positions(as_items(t, place) if is_collection(t) else [t], place)
                for t in as_list(ballot, place)
            ]
            box.check_ranked_once(tiers, place)
            box.rank(gaps.settled(tiers, len(candidates), count), count, weight)
        elif isinstance(ballot, Mapping) or _is_blank(ballot):
            scores = [parse_number(ballot[id_], Place(place, Key.of(id_))) for id_ in ballot]
            box.score(dict(zip(positions(list(ballot), place), scores, strict=True)), count, weight)
        else:
            raise InvalidInput.at(place, "must be an object from candidates to scores", joint=" ")
        if voter is not None:
            box.name_voter(voter)

    faults = Faults()
    for number, ballot in enumerate(ballots):
        faults.checked(None, add, ballot, Place("ballots", number))
    faults.raise_if_any()
    return box

"""An election as it was given: its candidates, and one row for each ballot or matrix row."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from thiele.base.errors import InvalidInput, Place, Where, quoted
from thiele.base.faults import Faults
from thiele.base.iterables import as_items, is_collection
from thiele.base.limits import MAX_TEXT, check_map, check_shape
from thiele.base.notices import Notice, as_fields, for_texts, texts
from thiele.base.numbers import (
    Exact,
    Ints,
    Number,
    json_number,
    multiply,
    parse_non_negative,
    total,
)
from thiele.election.ballots import Ballots
from thiele.election.kinds import KINDS, Kind
from thiele.election.locations import Location
from thiele.election.matrices.dense import DenseCosts
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.points import Points
from thiele.election.profile import Profile, merged

Choice = TypeVar("Choice", bound=str)
State = Literal["open", "closed"]
STATES: tuple[State, ...] = ("open", "closed")
FACTS = ("cost", "capacity", "location", "existing", "description")
EXTRAS = ("default_budget", "unit", "selected", "description", "default_rule", "crs")


@dataclass(frozen=True)
class Candidate:
    """A person, a project or a site that can be elected.

    Attributes:
        id: The text by which ballots, terms and results name the candidate.
        name: The name to display. Readers use the id if no name is given.
        cost: What electing the candidate costs. It is used only with a budget, a quota on spending or
            opening costs, and is not part of the election's `sha256`.
        capacity: The most voter weight that the candidate can serve. It is used only with
            `capacities=True`, and is not part of the election's `sha256`.
        location: Where the candidate is drawn on a map.
        existing: Whether the candidate is a member in every run that does not exclude it.
        description: A text that voters are shown on the ballot.
    """

    id: str
    name: str
    cost: Number | None = None
    capacity: Number | None = None
    location: Location | None = None
    existing: bool = False
    description: str = ""

    def facts(self) -> dict[str, Any]:
        """The optional fields that are set, as JSON."""
        facts = {
            "cost": None if self.cost is None else json_number(self.cost),
            "capacity": None if self.capacity is None else json_number(self.capacity),
            "location": self.location and self.location.to_json(),
            "existing": self.existing or None,
            "description": self.description or None,
        }
        return {name: value for name, value in facts.items() if value is not None}

    def with_facts(self, given: Mapping[str, Any], place: Where) -> "Candidate":
        """A copy of the candidate with the optional fields in `given`, which are checked as JSON values."""
        facts: dict[str, Any] = {
            name: parse_non_negative(given[name], Place(place, name))
            for name in ("cost", "capacity")
            if name in given
        }
        if "location" in given:
            facts["location"] = Location.parse(given["location"], Place(place, "location"))
        if "existing" in given:
            if type(given["existing"]) is not bool:
                raise InvalidInput.at(
                    Place(place, "existing"), f"{quoted(given['existing'])} is not true or false"
                )
            facts["existing"] = given["existing"]
        if "description" in given:
            facts["description"] = check_text(given["description"], Place(place, "description"))
        return replace(self, **facts) if facts else self

    def to_json(self) -> dict[str, Any]:
        """The candidate as the API gives it."""
        return {"id": self.id, "name": self.name} | self.facts()


@dataclass(frozen=True, eq=False)
class Election:
    """Candidates and ballots, checked and held in exact numbers.

    Get an election from `thiele.read(...).election` or from `thiele.parse_election`. Most programs need
    only `kind`, `candidates`, `ids`, `voter_count`, `sha256`, and `warnings` or `notices`. A row is one
    ballot, or one row of a matrix, in the order given.

    Attributes:
        kind: What the ballots hold: "approval", "ranking", "utility" or "cost".
        candidates: The candidates, in the order that breaks ties by default.
        counts: For each row, how many voters cast it.
        weights: For each row, the weight of each of those voters.
        ballots: The rows as sparse ballots. Exactly one of `ballots` and `matrix` is set.
        matrix: The rows as a table of costs or utilities, with a column for each candidate. A table of
            points or of listed costs computes its `numerators` only when they are asked for.
        points: The coordinates from which `matrix` was derived, if any.
        voters: For each row, the id of its voter or None. The whole field may be None.
        name: The election's title.
        default_size: The number of seats for a run that gives no size.
        state: "open" while a service is still collecting ballots, and otherwise "closed".
        min_approvals: The fewest candidates that an approval ballot may name.
        max_approvals: The most candidates that an approval ballot may name.
        warnings: Sentences about doubts that arose while the election was read.
        default_budget: The budget for a run that gives neither a size nor a budget, if there is no
            `default_size`.
        unit: What the costs are measured in, such as "EUR" or "km".
        selected: The ids of the candidates that the election's own organiser elected or funded, if
            known.
        voter_locations: For each row, where its client is drawn on a map, if known.
        description: A text that describes the election.
        default_rule: The rule that the election's own organiser counts by, as JSON. The rule "usual"
            stands for it.
        crs: The reference system of coordinates on a plane, such as "EPSG:27700". It is not part of
            `sha256`.
    """

    kind: Kind
    candidates: tuple[Candidate, ...]
    counts: Ints
    weights: Exact
    ballots: Ballots | None = None
    matrix: Exact | CostMatrix | None = None
    points: Points | None = None
    voters: tuple[str | None, ...] | None = None
    name: str = ""
    default_size: int | None = None
    state: State = "closed"
    min_approvals: int | None = None
    max_approvals: int | None = None
    warnings: tuple[str, ...] = ()
    default_budget: Number | None = None
    unit: str | None = None
    selected: tuple[str, ...] | None = None
    voter_locations: tuple[Location | None, ...] | None = None
    description: str = ""
    default_rule: str | Mapping[str, Any] | None = None
    crs: str | None = None
    _notices: tuple[Notice, ...] = ()

    def __repr__(self) -> str:
        name = f" {quoted(self.name)}" if self.name else ""
        return f"<Election{name}: {self.kind}, {self.voter_count:,} voters, {len(self.ids):,} candidates>"

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The `warnings` as data. A warning that a caller gave as bare text is never published."""
        return for_texts(self.warnings, self._notices)

    @property
    def public_notices(self) -> tuple[Notice, ...]:
        """The notices as a result carries them: each once, and with nothing that names a voter."""
        return tuple(dict.fromkeys(filter(None, map(Notice.published, self.notices))))

    def with_notices(self, *notices: Notice) -> "Election":
        """A copy of the election, with these notices and their warnings in place of its own."""
        return replace(self, warnings=texts(notices), _notices=notices)

    @cached_property
    def ids(self) -> tuple[str, ...]:
        """The candidates' ids, in candidate order."""
        return tuple(candidate.id for candidate in self.candidates)

    @cached_property
    def position(self) -> dict[str, int]:
        """Each candidate's position from 0, by id."""
        return {id_: position for position, id_ in enumerate(self.ids)}

    def positions(self, ids: Iterable[str]) -> list[int]:
        return [self.position[id_] for id_ in ids]

    def named(self, positions: Iterable[int]) -> tuple[str, ...]:
        """The ids of the candidates at these positions."""
        return tuple(self.ids[position] for position in positions)

    @property
    def has_costs(self) -> bool:
        return any(candidate.cost is not None for candidate in self.candidates)

    @cached_property
    def total_weight(self) -> Fraction:
        """The weight of all voters together."""
        return Fraction(
            total(multiply(self.counts, self.weights.numerators)), self.weights.denominator
        )

    def capacities(self) -> list[Number]:
        """The weight that each candidate can serve, which is at most the total weight."""
        most = self.total_weight
        return [
            most if each.capacity is None else min(each.capacity, most) for each in self.candidates
        ]

    @property
    def money_unit(self) -> str | None:
        """The currency, if known. In a cost election, `unit` measures distances or times instead."""
        return self.unit if KINDS[self.kind].has_votes else None

    def voter_name(self, row: int) -> str:
        """The id of the row's voter, or else the row's number from 1."""
        return (self.voters[row] if self.voters else None) or str(row + 1)

    def costs(self, needed_for: Where) -> list[Number]:
        """Every candidate's own cost. If one has none, raises `InvalidInput` at the place `needed_for`."""
        for candidate in self.candidates:
            if candidate.cost is None:
                raise InvalidInput.at(needed_for, f"{quoted(candidate.id)} has no cost")
        return [candidate.cost or 0 for candidate in self.candidates]

    def summary(self) -> dict[str, Any]:
        """A description of the election without its ballots, as JSON."""
        return {
            "name": self.name,
            "kind": self.kind,
            "voter_count": self.voter_count,
            "candidates": [each.to_json() for each in self.candidates],
            "default_size": self.default_size,
            **self.extras(),
            "min_approvals": self.min_approvals,
            "max_approvals": self.max_approvals,
            **as_fields(self.notices),
        }

    def extras(self) -> dict[str, Any]:
        """The fields among `EXTRAS` that are set, as JSON."""
        budget = None if self.default_budget is None else json_number(self.default_budget)
        selected = None if self.selected is None else list(self.selected)
        extras = {
            "default_budget": budget,
            "unit": self.unit,
            "selected": selected,
            "description": self.description or None,
            "default_rule": self.default_rule,
            "crs": self.crs,
        }
        return {name: value for name, value in extras.items() if value is not None}

    def with_extras(self, given: Mapping[str, Any]) -> "Election":
        """A copy of the election with the fields of `EXTRAS` parsed from `given`. A missing field is cleared.

        The caller must check any `default_rule`, since this layer does not know the rules.
        """
        budget, unit, selected, description, rule, crs = map(given.get, EXTRAS)
        if crs is not None and not re.fullmatch(r"[A-Z]+:\w+", check_text(crs, "crs"), re.ASCII):
            raise InvalidInput.at("crs", f"{quoted(crs)} is not a code such as EPSG:27700")
        if budget is not None:
            budget = parse_non_negative(budget, "default_budget")
            self.costs("default_budget")
        return replace(
            self,
            default_budget=budget,
            unit=None if unit is None else check_text(unit, "unit"),
            selected=None if selected is None else check_candidates(self, selected, "selected"),
            description="" if description is None else check_text(description, "description"),
            default_rule=rule,
            crs=crs,
        )

    @property
    def voter_count(self) -> int:
        """The number of voters, whatever their weights."""
        return total(self.counts)

    @cached_property
    def profile(self) -> Profile:
        """The ballots or costs in canonical form: identical rows are merged, and the rows are sorted."""
        return merged(self.rows())

    @property
    def sha256(self) -> str:
        """The hash of the kind, the candidates' ids and the weighted ballots or costs, in hexadecimal.

        It depends on neither the names nor the order of the ballots. docs/certificate.md defines it.
        """
        return self.profile.sha256

    def rows(self) -> Profile:
        """The ballots or costs as a `Profile` that is not merged: its rows are those given, in their
        order."""
        weights = Exact(multiply(self.counts, self.weights.numerators), self.weights.denominator)
        if self.ballots is not None:
            return Profile(self.kind, self.ids, weights.reduced(), self.ballots.reduced())
        assert self.matrix is not None
        content: Ballots | CostMatrix
        if isinstance(self.matrix, CostMatrix):
            content = self.matrix
        elif self.kind == "cost":
            content = DenseCosts(self.matrix.reduced())
        else:
            content = Ballots.from_matrix(self.matrix.reduced())
        return Profile(self.kind, self.ids, weights.reduced(), content)

    def require_voters(self) -> "Election":
        """Return the election, or raise `InvalidInput` if no voter has a weight above 0."""
        if len(self.counts) == 0:
            raise InvalidInput("the election has no voters: it needs at least one ballot or row")
        if not np.any(self.weights.numerators):
            raise InvalidInput("the election has no voters who count: every weight is 0")
        return self


def known_fields(value: object, known: Collection[str], place: Where) -> dict[str, Any]:
    """The fields of a JSON object that are not null. A field that is not in `known` is refused."""
    if not isinstance(value, Mapping):
        raise InvalidInput.at(place, f"must be an object, not {quoted(value)}", joint=" ")
    if unknown := [field for field in value if field not in known]:
        faults = Faults()
        for field in unknown:
            error = InvalidInput.at(
                place,
                f"has an unknown field {quoted(field)}; known are {', '.join(known)}",
                joint=" ",
            )
            error.unknown_field = field
            faults.add(error)
        faults.raise_if_any()
    return {field: item for field, item in value.items() if item is not None}


def choice(value: object, choices: Collection[Choice], place: Where) -> Choice:
    for each in choices:
        if isinstance(value, str) and value == each:
            return each
    raise InvalidInput.at(place, f"{quoted(value)} is not one of {', '.join(choices)}")


def check_text(value: object, place: Where) -> str:
    if not isinstance(value, str):
        raise InvalidInput.at(place, f"{quoted(value)} is not text")
    if len(value) > MAX_TEXT:
        raise InvalidInput.at(place, f"text may have at most {MAX_TEXT:,} characters")
    if "\0" in value or not (value.isascii() or _is_unicode(value)):
        raise InvalidInput.at(place, f"{quoted(value)} holds a NUL or half of a surrogate pair")
    return value


def _is_unicode(text: str) -> bool:
    try:
        text.encode()
    except UnicodeEncodeError:
        return False
    return True


def check_id(value: object, place: Where) -> str:
    """The value as an id, which is text that is not blank. A whole number stands for its digits."""
    if isinstance(value, np.integer) or (type(value) is int and abs(value) < 10**30):
        return str(value)
    if not check_text(value, place).strip():
        raise InvalidInput.at(place, "an id cannot be blank")
    return str(value)


def check_candidates(election: Election, given: object, place: Where) -> tuple[str, ...]:
    if not is_collection(given):
        raise InvalidInput.at(
            place, f"must be a list of candidate ids, not {quoted(given)}", joint=" "
        )
    ids: dict[str, None] = {}
    for each in as_items(given, place):
        id_ = check_id(each, place)
        if id_ not in election.position:
            raise InvalidInput.at(place, f"{quoted(id_)} is not a candidate")
        if id_ in ids:
            raise InvalidInput.at(place, f"{quoted(id_)} is listed twice")
        ids[id_] = None
    return tuple(ids)


def check_candidate_count(count: int, are_sites: bool) -> None:
    """Refuse too many candidates. Sites have a higher limit, so a matrix of them needs its own check."""
    if are_sites:
        check_map(0, count)
    else:
        check_shape(candidates=count)


def make_candidates(
    named: Iterable[tuple[object, object]], are_sites: bool = False
) -> tuple[Candidate, ...]:
    """Candidates from (id, name) pairs. A missing name is the id."""
    found: dict[str, Candidate] = {}
    for position, (given_id, given_name) in enumerate(named):
        check_candidate_count(position + 1, are_sites)
        place = Place("candidates", position)
        id_ = check_id(given_id, place)
        if id_ in found:
            raise InvalidInput.at(place, f"the candidate {quoted(id_)} is listed twice")
        name = id_ if given_name is None else check_text(given_name, Place(place, "name"))
        found[id_] = Candidate(id_, name or id_)
    if not found:
        raise InvalidInput.at("candidates", "the election needs at least one candidate")
    return tuple(found.values())


def numbered_candidates(
    count: int, first: int = 1, are_sites: bool = False
) -> tuple[Candidate, ...]:
    check_candidate_count(count, are_sites)
    return make_candidates(((str(n), None) for n in range(first, first + count)), are_sites)


def matrix_election(
    kind: Kind,
    matrix: Exact | CostMatrix,
    candidates: tuple[Candidate, ...] | None = None,
    weights: Exact | None = None,
    points: Points | None = None,
) -> Election:
    rows, columns = matrix.shape
    return Election(
        kind=kind,
        candidates=candidates or numbered_candidates(columns, are_sites=True),
        counts=np.ones(rows, dtype=np.int64),
        weights=weights or Exact.ones(rows),
        matrix=matrix,
        points=points,
    ).require_voters()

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
    """A person who stands, a project or a site. Ballots and results name it by its `id`."""

    id: str
    name: str
    cost: Number | None = None
    """What electing it costs. Used only with a budget or opening costs, and not in the `sha256`."""
    capacity: Number | None = None
    """The most weight that it can serve. Used only with `capacities=True`, and not in the `sha256`."""
    location: Location | None = None
    existing: bool = False
    """Whether the candidate is a member in every run that does not exclude it."""
    description: str = ""
    """Shown to voters on the ballot."""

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
        return {"id": self.id, "name": self.name} | self.facts()


@dataclass(frozen=True, eq=False)
class Election:
    """Candidates and ballots, checked and exact. `thiele.read` and `parse_election` make one.

    A program reads `kind`, `candidates`, `ids`, `voter_count`, `notices` or their texts in
    `warnings`, and `sha256`, which depends on neither names nor the order of the ballots.

    Inside, exactly one of `ballots` and `matrix` is set. `points`, if set, is where the matrix came
    from. A matrix of points or of listed costs works out its `numerators` only if they are asked for.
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
    """What the costs are measured in, such as "EUR" or "km"."""
    selected: tuple[str, ...] | None = None
    """Those whom the election's own organiser elected or funded, if that is known."""
    voter_locations: tuple[Location | None, ...] | None = None
    description: str = ""
    default_rule: str | Mapping[str, Any] | None = None
    """The rule that the election's own organiser counts by, as JSON. The rule "usual" takes it."""
    crs: str | None = None
    """The reference system of coordinates on a plane, such as "EPSG:27700". Not in the `sha256`."""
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
        """The election with these notices in place of its own."""
        return replace(self, warnings=texts(notices), _notices=notices)

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return tuple(candidate.id for candidate in self.candidates)

    @cached_property
    def position(self) -> dict[str, int]:
        return {id_: position for position, id_ in enumerate(self.ids)}

    def positions(self, ids: Iterable[str]) -> list[int]:
        return [self.position[id_] for id_ in ids]

    def named(self, positions: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.ids[position] for position in positions)

    @property
    def has_costs(self) -> bool:
        return any(candidate.cost is not None for candidate in self.candidates)

    @cached_property
    def total_weight(self) -> Fraction:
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
        for candidate in self.candidates:
            if candidate.cost is None:
                raise InvalidInput.at(needed_for, f"{quoted(candidate.id)} has no cost")
        return [candidate.cost or 0 for candidate in self.candidates]

    def summary(self) -> dict[str, Any]:
        """All but the ballots, as JSON."""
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
        """The caller has checked any `default_rule`, since this layer does not know the rules."""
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
        return total(self.counts)

    @cached_property
    def profile(self) -> Profile:
        """The content alone: identical rows merged, in a fixed order."""
        return merged(self.rows())

    @property
    def sha256(self) -> str:
        return self.profile.sha256

    def rows(self) -> Profile:
        """The content with one row for each row given, in the order given."""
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
        if len(self.counts) == 0:
            raise InvalidInput("the election has no voters: it needs at least one ballot or row")
        if not np.any(self.weights.numerators):
            raise InvalidInput("the election has no voters who count: every weight is 0")
        return self


def known_fields(value: object, known: Collection[str], place: Where) -> dict[str, Any]:
    """The object's fields. A null counts as left out."""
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
    """An id is text. A whole number stands for its digits."""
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
    """Sites have a higher limit. Whatever then builds a matrix of them checks its shape."""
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

"""Reading each term of a run by itself, and checking it against the election."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from thiele.base.errors import InvalidInput, Place, quoted
from thiele.base.iterables import as_list
from thiele.base.limits import check_limit
from thiele.base.numbers import Number, parse_non_negative, parse_whole
from thiele.election.kinds import KINDS, Kind
from thiele.election.model import Election, check_candidates, check_text, choice, known_fields
from thiele.request.quotas import MAX_QUOTAS, Quota
from thiele.request.rule_table import USUAL, suiting
from thiele.request.rules import Rule, RuleLike


class Given(NamedTuple):
    """One term as the user gave it, with all that its parser may need to know."""

    value: Any
    place: Place
    election: Election
    seats: int
    """The most members that the run may elect."""
    has_budget: bool = False


def amount(given: Given) -> Number:
    return parse_non_negative(given.value, given.place)


def seconds(given: Given) -> float:
    if not (limit := amount(given)):
        raise InvalidInput.at(given.place, "it must be above 0 seconds")
    return float(limit)


def flag(given: Given) -> bool:
    if type(given.value) is not bool:
        raise InvalidInput.at(given.place, f"{quoted(given.value)} is not true or false")
    return given.value


def seed(given: Given) -> int | str:
    value = given.value
    return value if type(value) is int and abs(value) < 10**100 else check_text(value, given.place)


def ids(given: Given) -> tuple[str, ...]:
    return check_candidates(given.election, given.value, given.place)


def ids_in_order(given: Given) -> tuple[str, ...]:
    """Candidate ids whose order matters. A set is refused, since it has no order."""
    return check_candidates(given.election, as_list(given.value, given.place), given.place)


def one_of(choices: tuple[str, ...]) -> Callable[[Given], str]:
    return lambda given: choice(given.value, choices, given.place)


def up_to(most: int) -> Callable[[Given], int]:
    def parse(given: Given) -> int:
        if (number := parse_whole(given.value, given.place)) > most:
            raise InvalidInput.at(given.place, f"at most {most:,}")
        return number

    return parse


def quotas(given: Given) -> tuple[Quota, ...]:
    listed = as_list(given.value, given.place)
    check_limit(len(listed), MAX_QUOTAS, "quotas")
    return tuple(
        _quota(given._replace(value=each, place=Place(given.place, number)))
        for number, each in enumerate(listed)
    )


def _quota(given: Given) -> Quota:
    value, place, election, size, _ = given
    known = known_fields(value, ("candidates", "min", "max", "min_spend", "max_spend"), place)
    group = check_candidates(election, known.get("candidates"), Place(place, "candidates"))
    least = parse_whole(known.get("min", 0), Place(place, "min"))
    most = parse_whole(known.get("max", size), Place(place, "max"))
    if least > min(size, len(group), most):
        raise InvalidInput.at(
            place,
            f"is impossible: min is {least}, with max {most}, {len(group)} candidates and "
            f"{size} seats",
            joint=" ",
        )
    floor = parse_non_negative(known.get("min_spend", 0), Place(place, "min_spend"))
    cap = None
    if "max_spend" in known:
        cap = parse_non_negative(known["max_spend"], Place(place, "max_spend"))
    if cap is not None and floor > cap:
        raise InvalidInput.at(place, "is impossible: min_spend is above max_spend", joint=" ")
    return Quota(group, least, min(most, size), floor, cap)


def with_existing(
    election: Election,
    *,
    fewest: int,
    most: int,
    include: tuple[str, ...],
    exclude: tuple[str, ...],
) -> tuple[str, ...]:
    """The ids in `include`, followed by the existing sites that are not excluded.

    Refuses `include` and `exclude` if they overlap, or if they do not fit a size from `fewest` to
    `most`.
    """
    if both := set(include).intersection(exclude):
        raise InvalidInput.at("exclude", f"{quoted(min(both))} is in both include and exclude")
    gone = set(exclude)
    existing = [each.id for each in election.candidates if each.existing and each.id not in gone]
    include = tuple(dict.fromkeys((*include, *existing)))
    if len(include) > most:
        what = "candidates with the existing sites" if existing else "candidates"
        raise InvalidInput.at("include", f"{len(include)} {what}, but the size is {most}")
    if (left := len(election.candidates) - len(exclude)) < fewest:
        raise InvalidInput.at("exclude", f"that leaves {left} candidates, but the size is {fewest}")
    return include


def check_size(election: Election, size: object) -> tuple[int, int]:
    """Parse the term `size`, and return the fewest and the most members that it allows."""
    if not isinstance(size, Mapping):
        seats = _check_seats(election, size)
        return seats, seats
    given, count = known_fields(size, ("min", "max"), "size"), len(election.candidates)
    # A client with no site has no cost, whereas a voter can do without members.
    least = 1 if KINDS[election.kind].is_about_sites else 0
    fewest = parse_whole(given.get("min", least), Place("size", "min"), least=least)
    most = min(parse_whole(given.get("max", count), Place("size", "max"), least=1), count)
    if fewest > most:
        raise InvalidInput.at("size", f"min is {fewest}, but there can be at most {most} members")
    return fewest, most


def _check_seats(election: Election, size: object) -> int:
    if size is None and election.default_size is None:
        other = ", or give a budget" if election.has_costs else ""
        raise InvalidInput.at("size", f"say how many seats to fill{other}")
    seats = parse_whole(election.default_size if size is None else size, "size", least=1)
    if seats > len(election.candidates):
        raise InvalidInput.at(
            "size", f"{seats} seats, but there are only {len(election.candidates)} candidates"
        )
    return seats


def rule(given: Given) -> Rule:
    return check_rule(given.election, given.value, given.seats, has_budget=given.has_budget)


def usual_for(kind: Kind, default_rule: RuleLike | None, *, has_budget: bool) -> Rule:
    """The rule that the election names itself, or else the first rule that suits its kind and budget."""
    own = None if default_rule is None else Rule.parse(default_rule)
    if own is None or (own.adds_money and not has_budget):
        return Rule(suiting(kind, has_budget=has_budget).offered[0])
    return own


def resolved(election: Election, given: RuleLike, *, has_budget: bool) -> RuleLike:
    """The rule that "usual" stands for in this election. Any other rule is returned as it is."""
    if isinstance(given, str | Mapping) and given in (USUAL, {"name": USUAL}):
        return usual_for(election.kind, election.default_rule, has_budget=has_budget)
    return given


def check_rule(election: Election, given: RuleLike, size: int, *, has_budget: bool) -> Rule:
    rule, place = Rule.parse(resolved(election, given, has_budget=has_budget)), Place("rule", "r")
    if rule.per_voter and election.matrix is None:
        raise InvalidInput.at(place, "one r for each voter needs a matrix or points, not ballots")
    if rule.per_voter and len(rule.parameter) != len(election.counts):
        raise InvalidInput.at(
            place, f"the list has {len(rule.parameter)} entries for {len(election.counts)} voters"
        )
    if not rule.is_counted:
        rule.outline(size)
    return rule

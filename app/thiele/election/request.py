"""What a run is asked to do, checked against its election."""

from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

from thiele.election.errors import InvalidInput, quoted
from thiele.election.model import Election, check_text
from thiele.election.numbers import Number, json_number, parse_non_negative, parse_whole
from thiele.election.rules import Rule, RuleLike

Method = Literal["exact", "rounding"]
METHODS: tuple[Method, ...] = get_args(Method)
DEFAULT_TIME_LIMIT = 60.0


@dataclass(frozen=True)
class Request:
    size: int
    rule: Rule
    method: Method
    time_limit: float
    gap: Number
    seed: int | str

    @classmethod
    def of(
        cls,
        election: Election,
        size: object = None,
        rule: RuleLike = "pav",
        method: str = "exact",
        time_limit: object = DEFAULT_TIME_LIMIT,
        gap: object = 0,
        seed: object = 0,
    ) -> "Request":
        election.require_voters()
        if method not in METHODS:
            raise InvalidInput(f"method: {quoted(method)} is not one of {', '.join(METHODS)}")
        seconds = parse_non_negative(time_limit, "time_limit")
        if not seconds:
            raise InvalidInput("time_limit: it must be above 0 seconds")
        seats = check_size(election, size)
        return cls(
            size=seats,
            rule=check_rule(election, rule, seats),
            method=method,
            time_limit=float(seconds),
            gap=parse_non_negative(gap, "gap"),
            seed=seed if type(seed) is int and abs(seed) < 10**100 else check_text(seed, "seed"),
        )

    def to_json(self) -> dict[str, Any]:
        """Keyword arguments for `of`, as JSON."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return given | {"rule": self.rule.to_json(), "gap": json_number(self.gap)}


def check_size(election: Election, size: object) -> int:
    if size is None and election.default_size is None:
        raise InvalidInput("size: say how many seats to fill")
    seats = parse_whole(election.default_size if size is None else size, "size", least=1)
    if seats > len(election.candidates):
        raise InvalidInput(
            f"size: {seats} seats, but there are only {len(election.candidates)} candidates"
        )
    return seats


def check_rule(election: Election, given: RuleLike, size: int) -> Rule:
    rule = Rule.parse(given)
    if rule.per_voter and election.matrix is None:
        raise InvalidInput("rule.r: one r for each voter needs a matrix or points, not ballots")
    if rule.per_voter and len(rule.parameter) != len(election.counts):
        raise InvalidInput(
            f"rule.r: the list has {len(rule.parameter)} entries for {len(election.counts)} voters"
        )
    rule.weights(size)
    return rule

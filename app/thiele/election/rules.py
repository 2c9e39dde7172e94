"""The rules. A weight rule says what a voter's best, second best, ... member counts for."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, chain, count, islice, repeat
from typing import Any

import numpy as np

from thiele.election.errors import InvalidInput, TooLarge, quoted
from thiele.election.limits import MAX_RULE_DIGITS
from thiele.election.numbers import Floats, Number, json_number, parse_non_negative, parse_whole


@dataclass(frozen=True)
class RuleFamily:
    names: tuple[str, ...]
    parameter: str | None
    formula: str
    title: str
    counting: str
    shares: str
    """Whether seats follow the sizes of groups."""
    weights: Callable[[Any], Iterator[Number]] | None = None
    """None for a rule that is counted round by round."""
    kinds: tuple[str, ...] = ("approval", "ranking", "utility", "cost")
    terms: tuple[str, ...] = ()
    """Which of `budget` and `include` a counted rule can honour."""
    outweighs: Callable[[int], int] | None = None
    """Set for a lexicographic rule, whose `weights` take a base in place of a parameter.

    From the size, it gives how many times the election's span the base must exceed.
    """

    @property
    def description(self) -> str:
        """Like `title`, true for every kind of ballot. `promises` has the words for one kind."""
        return f"{self.counting} {self.shares}"


def _ones(r: int | tuple[int, ...]) -> Iterator[Number]:
    return (1 for _ in range(r if isinstance(r, int) else max(r)))


FAMILIES = (
    RuleFamily(
        ("pav", "harmonic-k-median"),
        None,
        "1, 1/2, 1/3, ...",
        "Harmonic weights (PAV)",
        "A voter's best member counts in full, the second a half, the third a third.",
        "This is proportional on approval ballots only, and not on rankings, scores or costs.",
        lambda _: (Fraction(1, rank) for rank in count(1)),
    ),
    RuleFamily(
        ("cc", "k-median"),
        None,
        "1, 0, 0, ...",
        "Someone for everyone (k-median)",
        "Only each voter's best or nearest member counts.",
        "This is not proportional.",
        lambda _: iter([1]),
    ),
    RuleFamily(
        ("slav",),
        None,
        "1, 1/3, 1/5, ...",
        "Odd divisors (Sainte-Laguë)",
        "A voter's best member counts in full, the second a third, the third a fifth.",
        "This is proportional on approval ballots only, and kinder to small groups than PAV.",
        lambda _: (Fraction(1, odd) for odd in count(1, 2)),
    ),
    RuleFamily(
        ("av",),
        None,
        "1, 1, 1, ...",
        "Best totals (approval voting, Borda count)",
        "Every member counts in full, so the candidates with the best totals win.",
        "This is not proportional: one group can take every seat.",
        lambda _: repeat(1),
    ),
    RuleFamily(
        ("lex-cc",),
        None,
        "1, 1/B, 1/B^2, ..., for a large B",
        "Someone for everyone, then a second (lexicographic CC)",
        "The voters' best members decide. Their second best only break ties, then the third best.",
        "This is not proportional.",
        lambda base: (Fraction(1, base**power) for power in count()),
        outweighs=lambda size: 1,
    ),
    RuleFamily(
        ("adams",),
        None,
        "1, 1/B, 1/(2B), 1/(3B), ..., for a large B",
        "Someone for everyone, then shares (Adams)",
        "The voters' best members decide. In a tie, the second best counts in full, the third a "
        "half, the fourth a third.",
        "This is not proportional: a small group's first seat comes before a large group's second.",
        lambda base: chain([1], (Fraction(1, base * rank) for rank in count(1))),
        outweighs=lambda size: size,
    ),
    RuleFamily(
        ("geometric",),
        "p",
        "1, p, p^2, ...",
        "Geometric",
        "Each member fails with chance p, and the voter turns to the next best.",
        "This is not proportional.",
        lambda p: (p**power for power in count()),
    ),
    RuleFamily(
        ("fault-tolerant",),
        "r",
        "r ones, then zeros",
        "Fault-tolerant",
        "Each voter needs r members, and all r count alike.",
        "This is not proportional.",
        _ones,
    ),
    RuleFamily(
        ("owa", "owa-winner"),
        "weights",
        "as given, then zeros",
        "Your own weights (OWA)",
        "You say what a voter's best, second best and later members count for.",
        "Only 1, 1/2, 1/3, ... on approval ballots give a group its full share of the seats.",
        iter,
    ),
    RuleFamily(
        ("k-center",),
        None,
        "the worst of 1, 0, 0, ...",
        "Least worst case (k-center)",
        "Only the client who is furthest from its nearest site counts.",
        "The total may be far from the least.",
        lambda _: iter([1]),
        kinds=("cost",),
    ),
    RuleFamily(
        ("monroe",),
        None,
        "1, 0, 0, ..., in equal districts",
        "Equal districts (Monroe)",
        "Each voter is given to one member, and all members get equally many.",
        "Only that member counts for the voter.",
        lambda _: iter([1]),
    ),
)
_SCORED = ("approval", "ranking", "utility")
COUNTED_FAMILIES = (
    RuleFamily(
        ("equal-shares",),
        "completion",
        "none",
        "Method of Equal Shares",
        "Each voter has an equal share of the money or the seats, and pays for what they support.",
        "This is proportional on approval ballots, under a budget too.",
        kinds=_SCORED,
        terms=("budget",),
    ),
    RuleFamily(
        ("greedy",),
        None,
        "none",
        "Most votes first (greedy)",
        "Candidates win in order of their votes, for as long as they fit.",
        "This is not proportional: a majority can take everything.",
        kinds=_SCORED,
        terms=("budget", "include"),
    ),
    RuleFamily(
        ("seq-pav",),
        None,
        "none",
        "Sequential PAV",
        "Each round elects whoever adds most to the PAV score.",
        "This is proportional on party lists, but can leave a large group out.",
        kinds=("approval",),
        terms=("include",),
    ),
    RuleFamily(
        ("seq-phragmen",),
        None,
        "none",
        "Sequential Phragmén",
        "Each round elects whoever leaves its supporters with the least load.",
        "This is proportional: a large group that agrees gets its share between its members.",
        kinds=("approval",),
        terms=("budget",),
    ),
    RuleFamily(
        ("stv",),
        None,
        "none",
        "Single transferable vote (Scottish STV)",
        "Votes that a winner does not need, or that a loser cannot use, pass to the next choice.",
        "This is proportional: a group that ranks the same candidates first gets a seat for each quota.",
        kinds=("ranking",),
    ),
)
RULES_OF_FORMAT_2 = ("k-center", "monroe", "lex-cc", "adams")
"""The weight rules whose names a verifier of format 1 does not know."""
COMPLETIONS = ("none", "add1", "add1-greedy", "phragmen")
_FAMILY_OF = {name: family for family in (*FAMILIES, *COUNTED_FAMILIES) for name in family.names}


@dataclass(frozen=True)
class Weights:
    """A rule's weights for one committee size, as integers over a common denominator."""

    numerators: tuple[int, ...]
    denominator: int
    depths: tuple[int, ...] | None = None
    """If set, row j uses only its first `depths[j]` weights, all of which are 1."""
    is_lexicographic: bool = False
    """If so, they span more digits than a float has, and fall by powers of ten."""

    @cached_property
    def depth(self) -> int:
        """How many of the weights are above zero."""
        return sum(weight > 0 for weight in self.numerators)

    @cached_property
    def sums(self) -> tuple[int, ...]:
        """`sums[t]` adds up the first t weights."""
        return (0, *accumulate(self.numerators))

    @cached_property
    def drops(self) -> dict[int, int]:
        """w_r - w_(r+1) for each rank r, counted from 1, where that is above zero."""
        pairs = zip(self.numerators, (*self.numerators[1:], 0), strict=True)
        return {rank: this - then for rank, (this, then) in enumerate(pairs, 1) if this > then}

    @cached_property
    def floats(self) -> Floats:
        """As fractions of the first, with a closing zero."""
        return np.array([weight / self.numerators[0] for weight in (*self.numerators, 0)])

    @property
    def is_harmonic(self) -> bool:
        """True also for scaled harmonic weights."""
        first = self.numerators[0]
        return all(weight * rank == first for rank, weight in enumerate(self.numerators, 1))


@dataclass(frozen=True)
class Rule:
    name: str = "pav"
    parameter: Any = None
    skip: bool = True
    """Whether greedy passes over what does not fit. If not, it stops there."""
    min_votes: Number = 0

    @property
    def is_counted(self) -> bool:
        return self.family.weights is None

    @property
    def is_lexicographic(self) -> bool:
        return self.family.outweighs is not None

    @property
    def family(self) -> RuleFamily:
        return _family(self.name)

    @property
    def per_voter(self) -> bool:
        return self.name == "fault-tolerant" and isinstance(self.parameter, tuple)

    @classmethod
    def parse(cls, given: "RuleLike") -> "Rule":
        """From a name, `name:parameter` text, or an object as in the API."""
        if isinstance(given, Rule):
            given = given.to_json()
        fields: dict[str, Any]
        if isinstance(given, str):
            name, colon, text = given.partition(":")
            family = _family(name)
            is_list = family.parameter == "weights" or "," in text
            value = text.split(",") if is_list else text
            fields = {family.parameter or "parameter": value} if colon else {}
            if name == "greedy" and colon:
                fields = dict(each.partition("=")[::2] for each in text.split(","))
        elif isinstance(given, Mapping):
            fields = dict(given)
            name = fields.pop("name", None)
            family = _family(name)
        else:
            raise InvalidInput(f"rule: {quoted(given)} is neither a name nor an object")
        for field in fields:
            if field not in (("skip", "min_votes") if name == "greedy" else (family.parameter,)):
                raise InvalidInput(f"rule: {name} has no field {quoted(field)}")
        if name == "greedy":
            least = parse_non_negative(fields.get("min_votes", 0), "rule.min_votes")
            return cls(name, None, _parse_skip(fields.get("skip", True)), least)
        if family.parameter is None or (
            family.weights is None and fields.get(family.parameter) is None
        ):
            return cls(name)
        if family.parameter not in fields:
            raise InvalidInput(f"rule: {name} needs the field {family.parameter}")
        return cls(name, _PARSERS[family.parameter](fields[family.parameter]))

    def to_json(self) -> str | dict[str, Any]:
        field = self.family.parameter
        if not self.skip or self.min_votes:
            return {"name": self.name, "skip": self.skip, "min_votes": json_number(self.min_votes)}
        if field is None or self.parameter is None:
            return self.name
        if self.is_counted:
            return {"name": self.name, field: self.parameter}
        if isinstance(self.parameter, tuple | list):
            return {"name": self.name, field: [json_number(each) for each in self.parameter]}
        return {"name": self.name, field: json_number(self.parameter)}

    def named_for(self, kind: str) -> str:
        """Planners know `pav` and `cc` by other names."""
        for_sites = {"pav": "harmonic-k-median", "cc": "k-median"} if kind == "cost" else {}
        return for_sites.get(self.name, str(self))

    def __str__(self) -> str:
        if not self.skip or self.min_votes:
            return f"{self.name}:skip={str(self.skip).lower()},min_votes={self.min_votes}"
        if self.parameter is None:
            return self.name
        if self.per_voter:
            return f"{self.name}, with an r for each voter"
        values = self.parameter if isinstance(self.parameter, tuple) else [self.parameter]
        return f"{self.name}:{','.join(map(str, values))}"

    def outline(self, size: int) -> Weights:
        """Weights that tell which places count, in any election. Costs need `weights`."""
        return self.weights(size, span=1)

    def weights(self, size: int, span: int | None = None) -> Weights:
        """A lexicographic rule needs the election's `span`: see `lexicographic.span_of`."""
        if self.family.weights is None:
            raise InvalidInput(f"rule: {self.name} is counted round by round, and has no cost")
        parameter = self.parameter
        if self.family.outweighs is not None:
            assert span is not None, f"the weights of {self.name} depend on the election"
            parameter = _power_of_ten_above(span * self.family.outweighs(size))
        weights: list[Number] = []
        denominator, limit = 1, 10**MAX_RULE_DIGITS
        for weight in islice(chain(self.family.weights(parameter), repeat(0)), size):
            denominator = math.lcm(denominator, weight.denominator)
            if denominator > limit:
                raise TooLarge(
                    f"size: the weights of {self.name} need more than {MAX_RULE_DIGITS:,} digits "
                    f"beyond {len(weights):,} seats"
                )
            weights.append(weight)
        depths = tuple(min(r, size) for r in self.parameter) if self.per_voter else None
        numerators = tuple(int(weight * denominator) for weight in weights)
        return Weights(numerators, denominator, depths, self.is_lexicographic)


RuleLike = Rule | str | Mapping[str, Any]


def _power_of_ten_above(number: int) -> int:
    """In such a base, each level of a score has decimal places of its own."""
    power = 10
    while power <= number:
        power *= 10
    return power


def _family(name: object) -> RuleFamily:
    if not isinstance(name, str) or name not in _FAMILY_OF:
        raise InvalidInput(f"rule: {quoted(name)} is not one of {', '.join(_FAMILY_OF)}")
    return _FAMILY_OF[name]


def _parse_ratio(given: object) -> Number:
    ratio = parse_non_negative(given, "rule.p")
    if ratio > 1:
        raise InvalidInput(f"rule.p: {ratio} is above 1, which gives increasing weights")
    return ratio


def _parse_requirement(given: object) -> int | tuple[int, ...]:
    if not isinstance(given, list | tuple | np.ndarray):
        return parse_whole(given, "rule.r", least=1)
    if len(given) == 0:
        raise InvalidInput("rule.r: the list is empty")
    return tuple(parse_whole(r, f"rule.r[{row}]", least=1) for row, r in enumerate(given))


def _parse_weights(given: object) -> tuple[Number, ...]:
    if not isinstance(given, list | tuple | np.ndarray):
        raise InvalidInput("rule.weights: give a list of numbers")
    weights = tuple(parse_non_negative(w, f"rule.weights[{at}]") for at, w in enumerate(given))
    for at in range(1, len(weights)):
        if weights[at] > weights[at - 1]:
            raise InvalidInput(
                f"rule.weights[{at}]: weights must not increase, but {weights[at]} follows "
                f"{weights[at - 1]}"
            )
    if not any(weights):
        raise InvalidInput("rule.weights: the first weight must be above 0")
    return weights


def _parse_completion(given: object) -> str:
    if not isinstance(given, str) or given not in COMPLETIONS:
        raise InvalidInput(
            f"rule.completion: {quoted(given)} is not one of {', '.join(COMPLETIONS)}"
        )
    return given


def _parse_skip(given: object) -> bool:
    if type(given) is not bool and given not in ("true", "false"):
        raise InvalidInput(f"rule.skip: {quoted(given)} is not true or false")
    return given in (True, "true")


_PARSERS: dict[str, Callable[[object], Any]] = {
    "p": _parse_ratio,
    "r": _parse_requirement,
    "weights": _parse_weights,
    "completion": _parse_completion,
}

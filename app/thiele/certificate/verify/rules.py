"""The rules' names and parameters, and their weights."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from thiele.certificate.verify.parsing import integers, need, only_keys, rational

# Each weight rule, with the lowest format that holds it. `recount` has the table of counted rules.
WEIGHT_RULES = {
    **dict.fromkeys(("pav", "harmonic-k-median", "slav", "cc", "k-median", "av"), 1),
    **dict.fromkeys(("geometric", "fault-tolerant", "owa", "owa-winner"), 1),
    **dict.fromkeys(("k-center", "monroe", "lex-cc", "adams"), 2),
}
PARAMETERS = {"geometric": "p", "fault-tolerant": "r", "owa": "weights", "owa-winner": "weights"}
LEXICOGRAPHIC = ("lex-cc", "adams")


class Rule(NamedTuple):
    name: str
    numbers: list[Fraction]  # The rule's parameter: its p, its r or its weights.
    per_row: bool
    completion: str = ""
    skip: bool = True
    min_votes: Fraction = Fraction(0)
    exhaustive: bool = False  # Whether add1 also stops once nothing more would fit.
    step: Fraction = Fraction(1)
    points: Sequence[Fraction] = ()  # Greedy's points for the first rank, the second and so on.

    @property
    def is_counted(self) -> bool:
        return self.name not in WEIGHT_RULES

    @property
    def needs_format_3(self) -> bool:
        return self.exhaustive or self.step != 1 or bool(self.points)

    def __str__(self) -> str:
        if self.completion:
            stop = ",stop=exhaustive" if self.exhaustive else ""
            step = "" if self.step == 1 else f",step={self.step}"
            return f"{self.name}:{self.completion}{stop}{step}"
        settings = []
        if not self.skip or self.min_votes:
            settings.append(f"skip={str(self.skip).lower()},min_votes={self.min_votes}")
        if self.points:
            settings.append(f"points={','.join(map(str, self.points))}")
        if settings:
            return f"{self.name}:{','.join(settings)}"
        return f"{self.name}:{','.join(map(str, self.numbers))}" if self.numbers else self.name


def parse_rule(given: Any) -> Rule:
    fields = {"name": given} if type(given) is str else given
    name = fields["name"]
    if name == "equal-shares":
        return parse_equal_shares(fields)
    if name == "greedy":
        return parse_greedy(fields)
    if name not in PARAMETERS:
        only_keys(fields, "name", "the rule")
        return Rule(name, [], False)
    key = PARAMETERS[name]
    only_keys(fields, f"name {key}", "the rule")
    is_list = type(fields[key]) is list
    need(key == "r" or is_list == (key == "weights"), f"the rule's {key} is malformed")
    stated = fields[key] if is_list else [fields[key]]
    numbers = list(map(rational, integers(stated) if key == "r" else stated))
    need(key != "p" or 0 <= numbers[0] <= 1, "the rule's weights increase or are negative")
    return Rule(name, numbers, is_list and key == "r")


def parse_greedy(fields: Any) -> Rule:
    only_keys(fields, "name skip min_votes points", "the rule")
    skip, min_votes = fields.get("skip", True), rational(fields.get("min_votes", 0))
    need(type(skip) is bool, "skip must be true or false")
    need(min_votes >= 0, "min_votes is negative")
    points = []
    if "points" in fields:
        need(type(fields["points"]) is list, "points must be a list")
        points = list(map(rational, fields["points"]))
        falls = all(a >= b for a, b in pairwise([*points, Fraction(0)]))
        need(any(points) and falls, "points start above 0, and never rise")
    return Rule("greedy", [], False, skip=skip, min_votes=min_votes, points=points)


def parse_equal_shares(fields: Any) -> Rule:
    """`stop` and `step` are stated only for add1, and only if they are not the defaults."""
    completion = fields["completion"]
    need(completion in ("none", "add1", "add1-greedy", "phragmen"), "the completion is unknown")
    only_keys(fields, "name completion" + " stop step" * completion.startswith("add1"), "the rule")
    need(fields.get("stop", "exhaustive") == "exhaustive", "the stop is unknown")
    step = rational(fields.get("step", 1))
    need(step > 0 and (step != 1) == ("step" in fields), "a stated step is above 0, and not 1")
    return Rule("equal-shares", [], False, completion, exhaustive="stop" in fields, step=step)


def lexicographic_weights(name: str, size: int, span: int) -> list[Fraction]:
    """The weights of lex-cc or adams.

    Their base is so large that later seats cannot outweigh an earlier seat.
    """
    base = 10
    while base <= span * (size if name == "adams" else 1):
        base *= 10
    if name == "adams":
        return [Fraction(1), *(Fraction(1, base * t) for t in range(1, size))]
    return [Fraction(1, base**t) for t in range(size)]


def rule_weights(
    rule: Rule, size: int, rows: int, span: Callable[[], int]
) -> tuple[list[Fraction | int], list[int]]:
    """The rule's first `size` weights, and how many of them each row uses.

    `span` is called only for a lexicographic rule.
    """
    name = rule.name
    depths = [size] * rows
    weights: Sequence[Fraction | int]
    if name in ("pav", "harmonic-k-median", "slav"):
        weights = [Fraction(1, 1 + (2 if name == "slav" else 1) * t) for t in range(size)]
    elif name in ("cc", "k-median", "av", "monroe"):
        weights = [1] * (size if name == "av" else 1)
    elif name in LEXICOGRAPHIC:
        weights = lexicographic_weights(name, size, span())
    elif name == "geometric":
        weights = [rule.numbers[0] ** t for t in range(size)]
    elif name == "fault-tolerant":
        need(all(r > 0 and r.denominator == 1 for r in rule.numbers), "r must be 1, 2, 3, ...")
        depths = [min(int(r), size) for r in rule.numbers] * (1 if rule.per_row else rows)
        need(len(depths) == rows, "the rule needs one r for each row")
        weights = [1] * max(depths)
    else:
        weights = rule.numbers
    need(weights and weights[0] > 0, "the rule's first weight is not above 0")
    need(all(a >= b for a, b in pairwise([*weights, 0])), "the rule's weights increase")
    return [*weights, *[0] * size][:size], depths

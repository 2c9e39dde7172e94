"""The rules that elect, each with its names, its weights and what it does in words."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, count, repeat
from typing import Any

from thiele.base.numbers import Number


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

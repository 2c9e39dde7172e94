"""The table of rules, and of which rules suit which election. No other code tests a rule's name.

CONTRIBUTING.md says how to add a rule. `scripts/translations` takes its texts from this table.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, count, repeat
from typing import Any, Literal, NamedTuple

from thiele.base.numbers import Number
from thiele.election.kinds import KINDS, Kind


class Words(NamedTuple):
    """What is said of a rule for one kind of ballot, or under a radius.

    An empty text means that the general wording is used.
    """

    title: str = ""
    promise: str = ""
    claim: str = ""
    """The sentence which says that no choice is better. `%(limits)s` is where any limits are named."""
    name: str = ""
    """The name by which people in this setting know the rule."""


@dataclass(frozen=True, kw_only=True, eq=False)
class RuleFamily:
    """One row of the table: a rule, whatever its parameter and settings."""

    names: tuple[str, ...]
    """The rule's own names. A request and a certificate state whichever name was asked for."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Other programs' names, each with the text of the rule that it stands for. A `#` at the end of an
    alias matches a whole number, which then replaces the `#` in the rule's text."""
    parameter: str | None = None
    """The field that `name:value` gives. `rule_fields.py` describes each field."""
    default_parameter: Callable[[bool], str] | None = None
    """Gives the default parameter from whether the run has a budget. If None, the parameter is required."""
    settings: tuple[str, ...] = ()
    """Further fields, which are written `name:field=value`."""
    kinds: tuple[Kind, ...] = tuple(KINDS)
    terms: tuple[str, ...] = ()
    """The terms that this rule honours, among those that only some rules honour."""
    certificate_format: int | None = 1
    """The lowest format that holds the rule. None for a rule without certificates, which is only compared."""

    weights: Callable[[Any], Iterator[Number]] | None = None
    """Given the parameter, yields the weights of a voter's best member, second best member and so on.
    None for a rule that is counted round by round."""
    formula: str = "none"
    outweighs: Callable[[int], int] | None = None
    """Set only for a lexicographic rule, whose `weights` take a base in place of a parameter. The base
    must exceed `outweighs(size)` times the election's `Profile.span`."""
    aim: Literal["total", "worst"] = "total"
    """Whether the cost is the sum over the voters, or that of the voter who is worst off."""
    has_districts: bool = False
    """Whether each member must serve an equal part of the voters."""
    may_be_harmonic: bool = False
    """Whether the guarantee of 2.3589 for harmonic weights may apply. The weights of other rules are
    harmonic only by accident, as when two seats give 1 and 1/2."""

    engine: str | None = None
    """The function in `thiele.rules` that counts the rule, given a `Contest` and the rule's fields."""
    follows_ranks: bool = False
    """Whether a vote is transferred from choice to choice, and so cannot go on past equal ranks."""
    most_candidates: int | None = None

    title: str
    short_title: str = ""
    counting: str = ""
    """A sentence for users that says how the rule counts."""
    shares: str = ""
    """A sentence for users that says whether seats follow the sizes of groups."""
    on: Mapping[Kind, Words] = field(default_factory=dict)
    """The wording for particular kinds of ballot."""
    covering: Words = field(default_factory=Words)
    """The wording for a run with a radius. `%(radius)s` stands for the radius."""

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def is_counted(self) -> bool:
        return self.weights is None

    @property
    def is_certified(self) -> bool:
        return self.certificate_format is not None

    @property
    def description(self) -> str:
        """The description of the rule that is true for every kind of ballot."""
        return f"{self.counting} {self.shares}"


def _ones(r: int | tuple[int, ...]) -> Iterator[Number]:
    return (1 for _ in range(r if isinstance(r, int) else max(r)))


def _for_comparison(name: str, title: str, *, engine: str, alias: str | None = None) -> RuleFamily:
    return RuleFamily(
        names=(name,),
        aliases={} if alias is None else {alias: name},
        kinds=("approval",),
        certificate_format=None,
        engine=engine,
        title=title,
    )


_VOTES = tuple(name for name, kind in KINDS.items() if kind.has_votes)
_MOST_IN_STAGES = 1000
"""The most candidates in a count with transferable votes, each stage of which lists every candidate."""
_MOST_DEMAND = "The aim is that as much demand as possible has a site within %(radius)s."
_COVERING_BY_LEVELS = Words(
    "Maximal covering, then backups", f"{_MOST_DEMAND} Further sites in reach break ties."
)

FAMILIES = (
    RuleFamily(
        names=("pav", "harmonic-k-median"),
        weights=lambda _: (Fraction(1, rank) for rank in count(1)),
        formula="1, 1/2, 1/3, ...",
        may_be_harmonic=True,
        title="Harmonic weights (PAV)",
        counting="A voter's best member counts in full, the second a half, the third a third.",
        shares="This is proportional on approval ballots only, and not on rankings, scores or costs.",
        on={
            "approval": Words(
                "Proportional (PAV)",
                "A group that agrees on enough candidates gets seats in step with its size.",
            ),
            "cost": Words(
                "Every site counts (harmonic k-median)",
                "A client's nearest site counts in full, the second a half, the third a third, which "
                "draws sites towards the busy areas. Plain k-median would count only the nearest, "
                "and spread them out.",
                claim="No other choice%(limits)s costs less under harmonic k-median; anyone can check this.",
                name="harmonic-k-median",
            ),
        },
        covering=Words("Fair covering"),
    ),
    RuleFamily(
        names=("cc", "k-median"),
        terms=("capacities", "fewest"),
        weights=lambda _: iter([1]),
        formula="1, 0, 0, ...",
        title="Someone for everyone (k-median)",
        counting="Only each voter's best or nearest member counts.",
        shares="This is not proportional.",
        on={
            "approval": Words(
                promise="As many voters as possible approve at least one member. This is not "
                "proportional."
            ),
            "cost": Words(
                "Nearest site (k-median)",
                "Each client uses its nearest site, and the aim is the least total cost. Harmonic "
                "k-median would also count the further sites, and so draw them towards the busy areas.",
                claim="No other choice%(limits)s has a lower total cost to the nearest "
                "site; anyone can check this.",
                name="k-median",
            ),
        },
        covering=Words("Maximal covering", _MOST_DEMAND),
    ),
    RuleFamily(
        names=("slav",),
        weights=lambda _: (Fraction(1, odd) for odd in count(1, 2)),
        formula="1, 1/3, 1/5, ...",
        title="Odd divisors (Sainte-Laguë)",
        counting="A voter's best member counts in full, the second a third, the third a fifth.",
        shares="This is proportional on approval ballots only, and kinder to small groups than PAV.",
        on={
            "approval": Words(
                "Proportional (Sainte-Laguë)",
                "Like PAV, but kinder to small groups, so a large one can get less than its share.",
            )
        },
    ),
    RuleFamily(
        names=("av",),
        weights=lambda _: repeat(1),
        formula="1, 1, 1, ...",
        engine="av.approval_voting",
        title="Best totals (approval voting, Borda count)",
        short_title="Approval voting",
        counting="Every member counts in full, so the candidates with the best totals win.",
        shares="This is not proportional: one group can take every seat.",
        on={
            "approval": Words(
                "Most popular (approval voting)",
                "The most approved win. This is not proportional: a majority can take every seat.",
            ),
            "ranking": Words("Most points (Borda count)"),
            "utility": Words("Highest total scores"),
            "cost": Words("Lowest total costs"),
        },
    ),
    RuleFamily(
        names=("lex-cc",),
        aliases={"lexcc": "lex-cc"},
        certificate_format=2,
        weights=lambda base: (Fraction(1, base**power) for power in count()),
        formula="1, 1/B, 1/B^2, ..., for a large B",
        outweighs=lambda size: 1,
        title="Someone for everyone, then a second (lexicographic CC)",
        counting="The voters' best members decide. Their second best only break ties, then the third "
        "best.",
        shares="This is not proportional.",
        on={
            "approval": Words(
                promise="As many voters as possible approve at least one member. In a tie, as many as "
                "possible approve two, then three. This is not proportional."
            )
        },
        covering=_COVERING_BY_LEVELS,
    ),
    RuleFamily(
        names=("adams",),
        certificate_format=2,
        weights=lambda base: chain([1], (Fraction(1, base * rank) for rank in count(1))),
        formula="1, 1/B, 1/(2B), 1/(3B), ..., for a large B",
        outweighs=lambda size: size,
        title="Someone for everyone, then shares (Adams)",
        counting="The voters' best members decide. In a tie, the second best counts in full, the third "
        "a half, the fourth a third.",
        shares="This is not proportional: a small group's first seat comes before a large group's "
        "second.",
        on={
            "approval": Words(
                promise="As many voters as possible approve at least one member. In a tie, the further "
                "seats follow the sizes of groups. This is not proportional: it favours small groups."
            )
        },
        covering=_COVERING_BY_LEVELS,
    ),
    RuleFamily(
        names=("geometric",),
        aliases={"geom#": "geometric:1/#"},
        parameter="p",
        weights=lambda p: (p**power for power in count()),
        formula="1, p, p^2, ...",
        title="Geometric",
        counting="Each member fails with chance p, and the voter turns to the next best.",
        shares="This is not proportional.",
    ),
    RuleFamily(
        names=("fault-tolerant",),
        parameter="r",
        weights=_ones,
        formula="r ones, then zeros",
        title="Fault-tolerant",
        counting="Each voter needs r members, and all r count alike.",
        shares="This is not proportional.",
    ),
    RuleFamily(
        names=("owa", "owa-winner"),
        parameter="weights",
        weights=iter,
        formula="as given, then zeros",
        may_be_harmonic=True,
        title="Your own weights (OWA)",
        counting="You say what a voter's best, second best and later members count for.",
        shares="Only 1, 1/2, 1/3, ... on approval ballots give a group its full share of the seats.",
    ),
    RuleFamily(
        names=("k-center",),
        kinds=("cost",),
        certificate_format=2,
        weights=lambda _: iter([1]),
        formula="the worst of 1, 0, 0, ...",
        aim="worst",
        title="Least worst case (k-center)",
        counting="Only the client who is furthest from its nearest site counts.",
        shares="The total may be far from the least.",
        on={
            "cost": Words(
                claim="No other choice%(limits)s has a lower worst cost; anyone can check this."
            )
        },
    ),
    RuleFamily(
        names=("monroe",),
        certificate_format=2,
        weights=lambda _: iter([1]),
        formula="1, 0, 0, ..., in equal districts",
        has_districts=True,
        title="Equal districts (Monroe)",
        counting="Each voter is given to one member, and all members get equally many.",
        shares="Only that member counts for the voter.",
        on={
            "cost": Words(
                promise="Every site serves equally much, and the aim is the least total cost."
            )
        },
    ),
    RuleFamily(
        names=("equal-shares",),
        aliases={
            "rule-x": "equal-shares:phragmen",
            "equal-shares-with-seqphragmen-completion": "equal-shares:phragmen",
            "rule-x-without-phragmen-phase": "equal-shares:none",
            "equal-shares-without-completion": "equal-shares:none",
        },
        parameter="completion",
        default_parameter=lambda has_budget: "add1-greedy" if has_budget else "phragmen",
        settings=("stop", "step"),
        kinds=_VOTES,
        terms=("budget",),
        certificate_format=2,
        engine="equal_shares.equal_shares",
        title="Method of Equal Shares",
        counting="Each voter has an equal share of the money or the seats, and pays for what they "
        "support.",
        shares="This is proportional on approval ballots, under a budget too.",
    ),
    RuleFamily(
        names=("greedy",),
        settings=("skip", "min_votes", "points"),
        kinds=_VOTES,
        terms=("budget", "include", "quotas"),
        certificate_format=2,
        engine="greedy.greedy",
        title="Most votes first (greedy)",
        short_title="Most votes first",
        counting="Candidates win in order of their votes, for as long as they fit.",
        shares="This is not proportional: a majority can take everything.",
    ),
    RuleFamily(
        names=("seq-pav",),
        aliases={"seqpav": "seq-pav"},
        kinds=("approval",),
        terms=("include",),
        certificate_format=2,
        engine="seq_pav.sequential_pav",
        title="Sequential PAV",
        counting="Each round elects whoever adds most to the PAV score.",
        shares="This is proportional on party lists, but can leave a large group out.",
    ),
    RuleFamily(
        names=("seq-phragmen",),
        aliases={"seqphragmen": "seq-phragmen"},
        kinds=("approval",),
        terms=("budget",),
        certificate_format=2,
        engine="seq_phragmen.sequential_phragmen",
        title="Sequential Phragmén",
        counting="Each round elects whoever leaves its supporters with the least load.",
        shares="This is proportional: a large group that agrees gets its share between its members.",
    ),
    RuleFamily(
        names=("stv",),
        kinds=("ranking",),
        certificate_format=2,
        engine="stv.stv",
        follows_ranks=True,
        most_candidates=_MOST_IN_STAGES,
        title="Single transferable vote (Scottish STV)",
        counting="Votes that a winner does not need, or that a loser cannot use, pass to the next "
        "choice.",
        shares="This is proportional: a group that ranks the same candidates first gets a seat for "
        "each quota.",
    ),
    RuleFamily(
        names=("meek",),
        kinds=("ranking",),
        certificate_format=3,
        engine="meek.meek",
        follows_ranks=True,
        most_candidates=_MOST_IN_STAGES,
        title="Single transferable vote (Meek STV)",
        counting="A winner keeps just the part of each vote that it needs. The rest, and a loser's "
        "votes, pass to the next choice.",
        shares="This is proportional: a group that ranks the same candidates first gets a seat for "
        "each quota.",
    ),
    _for_comparison(
        "sav", "Satisfaction approval voting", engine="av.satisfaction_approval_voting"
    ),
    _for_comparison(
        "seq-slav",
        "Sequential Sainte-Laguë approval voting",
        engine="seq_pav.sequential_slav",
        alias="seqslav",
    ),
    _for_comparison(
        "seq-cc", "Sequential Chamberlin-Courant", engine="seq_pav.sequential_cc", alias="seqcc"
    ),
    _for_comparison(
        "reverse-seq-pav",
        "Reverse sequential PAV",
        engine="split_votes.reverse_sequential_pav",
        alias="revseqpav",
    ),
    _for_comparison(
        "maximin-support", "Maximin support method", engine="maximin_support.maximin_support"
    ),
    _for_comparison(
        "phragmen-enestroem", "Phragmén-Eneström", engine="phragmen_enestroem.phragmen_enestroem"
    ),
    _for_comparison(
        "consensus", "Consensus rule", engine="consensus.consensus", alias="consensus-rule"
    ),
    _for_comparison("e-pluribus-hugo", "E Pluribus Hugo", engine="split_votes.e_pluribus_hugo"),
    _for_comparison(
        "eph", "E Pluribus Hugo, abcvoting's variant", engine="split_votes.hugo_as_in_abcvoting"
    ),
    _for_comparison(
        "minimax-av", "Minimax approval voting", engine="minimax_av.minimax_av", alias="minimaxav"
    ),
    _for_comparison(
        "minimax-phragmen",
        "Phragmén's minimax rule",
        engine="minimax_phragmen.minimax_phragmen",
        alias="minimaxphragmen",
    ),
)
FAMILY_OF = {name: family for family in FAMILIES for name in family.names}
CERTIFIED = tuple(family for family in FAMILIES if family.is_certified)
"""The rules that `elect` takes."""
NOT_COUNTED = {
    "greedy-monroe": "depends on the order of the ballots, which Thiele does not keep. monroe does "
    "not depend on it."
}
"""Rules that other programs have and Thiele does not, each with the reason that a refusal gives."""

DEFAULT_RULE = "pav"
"""The rule of a run that names none. Comparisons also measure every committee by it."""
USUAL = "usual"
"""The name that stands for an election's own rule, or else for the first rule that suits the election."""
NEAREST_ONLY = "cc"
"""The rule under which only a voter's best member counts. It takes every kind of ballot."""


class Suiting(NamedTuple):
    """The rules that suit one sort of election: a vote with a budget, or seats with one kind of ballot."""

    offered: tuple[str, ...]
    """The rules that a page shows, while it folds the others away. The first is the usual rule."""
    compared: tuple[str, ...]
    """The rules of a comparison that names no rules."""
    explained: tuple[str, ...] = ()
    """The quick counts that an explanation sets beside a committee. The first is drawn in a chart."""
    for_a_vote: tuple[tuple[str, str], ...] = ()
    """The few rules that the organiser of a vote is shown, each with its purpose in plain words."""


_FOR_A_BUDGET = Suiting(
    offered=("equal-shares", "greedy", "pav"),
    compared=("greedy", "equal-shares", "seq-phragmen"),
    explained=("greedy", "equal-shares"),
    for_a_vote=(
        ("equal-shares", "Every voter steers an equal part of the money"),
        ("greedy", "The most popular projects win, until the money runs out"),
    ),
)
_FOR_SEATS: dict[Kind, Suiting] = {
    "approval": Suiting(
        offered=("pav", "cc", "slav", "av"),
        compared=(
            *("pav", "av", "sav", "seq-pav", "seq-cc"),
            *("seq-phragmen", "equal-shares", "phragmen-enestroem"),
        ),
        explained=("av", "sav", "seqpav", "seqphragmen", "equal-shares"),
        for_a_vote=(("pav", "Every group gets its share of the seats"), ("av", "Most ticks win")),
    ),
    "ranking": Suiting(
        offered=("stv", "meek", "pav", "cc", "slav", "av"),
        compared=("pav", "av", "cc", "stv", "meek"),
        for_a_vote=(
            ("stv", "Every group gets its share of the seats, or a majority the one seat"),
            ("av", "Higher ranks give more points, and most points win"),
        ),
    ),
    "utility": Suiting(
        offered=("pav", "cc", "slav", "av"),
        compared=("pav", "av", "cc", "equal-shares"),
        for_a_vote=(("pav", "The seats are spread among the voters"), ("av", "Highest totals win")),
    ),
    "cost": Suiting(
        offered=("k-median", "pav", "k-center"),
        compared=("k-median", "harmonic-k-median", "k-center"),
    ),
}
COMPARED_UNDER_ANY_TERMS = ("pav", "av", "cc")
"""The rules of a comparison whose terms none of the rules in `Suiting.compared` can honour."""


def suiting(kind: Kind, *, has_budget: bool) -> Suiting:
    return _FOR_A_BUDGET if has_budget and KINDS[kind].has_votes else _FOR_SEATS[kind]
